//! What is submitted, in which form, and what a call without a clear answer leads to.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::site::*;

#[test]
fn every_format_goes_in_either_structure_with_its_text_unchanged() {
    let title = "=SUM(1,2) \"so\",FILE; <b>&amp; Wärme";
    for format in ["rosetta", "tib", "bagit"] {
        for structure in ["mets", "csv"] {
            let site = Site::new(1);
            let package = format!("<package format='{format}' collection='Theses/2026'/>");
            site.set(&format!("structure='{structure}'"), &package);
            site.edit(1, |item| {
                item.files.push(File::new("=Maß, 'roh'.csv", *b"t;v\n"))
            });
            site.retitle(1, title);
            site.run("harvest", 0);
            site.assert_archived_once();
            assert_eq!(site.sips()[0].values("title"), [title]);
            site.run("verify sips/uni", 0);
        }
    }
}

#[test]
fn a_csv_deposit_has_tibs_rows_and_columns() {
    let site = Site::new(1);
    site.set(
        "structure='csv'",
        "<package collection='Theses/2026' entityType='Article'/>",
    );
    site.run("harvest", 0);
    site.run("deposit", 0);
    let copy = site.path("share").join(&site.sips()[0].subdirectory);
    let mut table = csv::Reader::from_path(copy.join("content/123456789_1.csv")).unwrap();
    let header = table.headers().unwrap().clone();
    let rows: Vec<_> = table.records().map(Result::unwrap).collect();
    let types: Vec<_> = rows.iter().map(|row| &row[0]).collect();
    assert_eq!(
        types.join(" "),
        "SIP Collection Collection IE REP FILE FILE"
    );
    for (row, column, value) in [
        (2, "Is Part Of (DCTERMS)", "Theses"),
        (3, "Is Part Of (DCTERMS)", "Theses/2026"),
        (3, "IE Entity Type", "Article"),
        (3, "OAI (Object Identifier - IE)", &item(1).identifier),
        (4, "Preservation Type", "PRESERVATION_MASTER"),
        (5, "File Original Path", "123456789_1/MASTER/"),
        (5, "File Original Name", "article.pdf"),
    ] {
        let mut cells = header.iter().zip(&rows[row]);
        assert!(cells.any(|cell| cell == (column, value)), "{column}");
    }
}

#[test]
fn a_call_without_a_clear_answer_gives_one_sip_whether_or_not_it_was_taken() {
    let replies = [
        Reply::status(Rosetta::HANG_UP),
        Reply::status(502),
        Reply::status(303),
        html(LOGIN),
        Reply::new("{}"),
        Reply::new(" ".repeat(5_000_000)),
    ];
    for reply in replies {
        for make_it_fail in [Site::answer, Site::spoil] {
            let site = Site::harvested(1);
            make_it_fail(&site, "deposit", reply.clone());
            site.run("deposit", 1);
            assert_eq!(
                (site.states().as_str(), site.calls("deposit")),
                ("unknown", 1)
            );
            site.assert_archived_once();
        }
    }
}

#[test]
fn absence_counts_only_from_a_whole_list_and_after_the_interval() {
    let site = Site::harvested(1);
    site.answer("deposit", Reply::status(504));
    site.run("deposit", 1);
    let entries: Vec<_> = (0..100)
        .map(|id| format!(r#"{{"id":{id},"subdirectory":"x"}}"#))
        .collect();
    for list in [
        Reply::status(500),
        Reply::new(r#"{"error":"busy"}"#),
        Reply::new(r#"{"total_record_count":7,"deposit":null}"#),
        Reply::new(r#"{"deposit":[{"id":"1"}]}"#),
        Reply::new(format!(r#"{{"deposit":[{}]}}"#, entries.join(","))),
    ] {
        site.rosetta.behave();
        site.answer("list", list);
        site.run("deposit --wait", 1);
        assert_eq!(site.states(), "unknown");
    }
    site.rosetta.behave();
    site.set("interval='1h'", "");
    site.run("deposit", 1);
    assert_eq!(site.calls("deposit"), 1);
    site.set("", "");
    site.assert_archived_once();
}

#[test]
fn a_lost_call_is_found_on_a_later_page_of_another_day() {
    for hours in [-24, 24] {
        let site = Site::harvested(1);
        site.rosetta.edit(|archive| {
            for _ in 0..210 {
                archive.hold("other");
            }
        });
        site.spoil("deposit", Reply::status(Rosetta::HANG_UP));
        site.run("deposit", 1);
        site.rosetta
            .edit(|archive| archive.sips[210].created += jiff::SignedDuration::from_hours(hours));
        site.assert_archived_once();
    }
}

#[test]
fn waiting_gives_up_on_a_rosetta_that_never_answers_clearly() {
    let site = Site::harvested(1);
    site.answer("deposit", Reply::status(500));
    assert_says(&site.run("deposit --wait", 1), "no clear answer");
}

#[test]
fn wrong_settings_give_one_error_refuse_nothing_and_copy_little() {
    let mut site = Site::harvested(5);
    let right = site.attributes.clone();
    for (from, to, message) in [
        (
            "producer=\"100",
            "producer=\"101",
            "check url, producer and materialFlow",
        ),
        ("/share", "/unmounted", "unmounted"),
        ("DEMO", "OTHER", "refuses the login"),
    ] {
        site.attributes = right.replace(from, to);
        site.set("", "");
        let said = site.run("deposit --wait", 1);
        assert_says(&said, message);
        assert_eq!(said.matches("error:").count(), 1, "{said}");
        assert_eq!(site.states(), ["waiting"; 5].join(" "));
        assert_eq!(site.copies(), 3);
        assert_says(&site.run("status", 0), message);
    }
    site.attributes = right;
    site.set("", "");
    site.assert_archived_once();
    assert_eq!(site.json("status")[0]["health"], "healthy");
}

#[test]
fn a_password_that_rosetta_repeats_is_stored_nowhere() {
    let site = Site::harvested(1);
    site.rosetta.misbehave(|call, reply| {
        let header = call.request.header("authorization").unwrap();
        *reply = Reply::new(format!("{header} {}\x1b[2J", Archive::PASSWORD));
        reply.status = 400;
    });
    let mut seen = site.run("deposit -vv", 1) + &site.run("report", 0);
    assert!(!seen.contains('\x1b'));
    seen += &fs::read_to_string(site.path("sips/.journal/uni/deposits.jsonl")).unwrap();
    assert_says(&seen, "Basic *** ***");
    assert!(!seen.contains(Archive::PASSWORD));
}

#[test]
fn a_damaged_or_missing_package_holds_up_no_other() {
    for structure in ["structure='mets'", "structure='csv'"] {
        let site = Site::harvested(3);
        site.set(structure, "");
        let file = site.package("1").join("content/streams/MASTER/data.csv");
        fs::write(&file, "n\n9\n").unwrap();
        fs::rename(site.package("2"), site.path("away")).unwrap();
        assert_says(&site.run("deposit --wait", 1), "data.csv");
        site.run("deposit --again uni/123456789_1", 1);
        assert_eq!(site.states(), "refused unknown archived");

        fs::write(&file, "n\n1\n").unwrap();
        fs::rename(site.path("away"), site.package("2")).unwrap();
        site.run("deposit --again uni/123456789_1", 1);
        site.run("deposit --again sips/uni/123456789_2/", 0);
        site.assert_archived_once();
    }
}

#[test]
fn limit_and_max_open_take_the_oldest_and_a_dry_run_tells() {
    let site = Site::harvested(4);
    site.rosetta.edit(|archive| archive.works_by_itself = false);
    site.set("maxOpen='2'", "");
    let forecast = site.json("deposit --dry-run --limit 3");
    let prospects = forecast
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["prospect"].as_str().unwrap());
    assert_eq!(
        Vec::from_iter(prospects),
        ["submit", "submit", "after-open-sips"]
    );
    assert!(site.rosetta.take_calls().is_empty());
    assert!(!site.path("sips/.journal/uni/deposits.jsonl").exists());

    site.run("deposit --limit 1", 0);
    assert_eq!(site.states(), "submitted waiting waiting waiting");
    site.set_status(0, "IN_TA");
    site.run("deposit", 0);
    assert_eq!(site.states(), "stalled submitted waiting waiting");
    site.rosetta.edit(|archive| archive.works_by_itself = true);
    site.run("deposit --wait --limit 1", 0);
    assert_eq!(site.states(), "stalled archived archived waiting");
}

#[test]
fn an_exclusion_holds_a_package_even_before_the_next_harvest() {
    let site = Site::harvested(3);
    let exclusions =
        "<exclude key='hdl:123456789/1'/><exclude field='title' value='study no. 2;'/>";
    site.set("", exclusions);
    site.run("deposit --wait", 0);
    assert_eq!(site.states(), "waiting waiting archived");
    site.set("", "");
    site.assert_archived_once();
}

#[test]
fn runs_at_once_submit_each_package_once_even_with_two_state_folders() {
    let site = Site::harvested(4);
    let mut other = std::process::Command::new(env!("CARGO_BIN_EXE_oai2sip"));
    other
        .current_dir(site.root.path())
        .stdout(std::process::Stdio::null());
    other.args("--configs configs --state other --output sips deposit".split(' '));
    let runs = [
        site.start("deposit"),
        site.start("deposit"),
        Process(other.spawn().unwrap()),
    ];
    for mut run in runs {
        run.0.wait().unwrap();
    }
    site.assert_archived_once();
}

#[test]
#[ignore = "needs OpenSSH's sftp-server"]
fn the_folder_may_be_on_an_sftp_server() {
    let mut site = Site::harvested(2);
    site.attributes = site
        .attributes
        .replace("folder=\"", "folder=\"sftp://127.0.0.1");
    fs::write(site.path("configs/ssh.conf"), "").unwrap();
    site.set("sshConfig='ssh.conf' updates='in-place'", "");
    site.save(1, |item| {
        item.files.push(File::new("erratum.pdf", pdf("e")))
    });
    site.run("harvest", 0);
    // A script takes the place of `ssh`, so no connection is made.
    let ssh = site.path("ssh");
    fs::write(
        &ssh,
        "#!/bin/sh\necho \"$@\" > asked\nexec /usr/lib/openssh/sftp-server\n",
    )
    .unwrap();
    fs::set_permissions(&ssh, fs::Permissions::from_mode(0o755)).unwrap();
    let output = site
        .command("deposit --wait")
        .env("PATH", site.root.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_says(
        &fs::read_to_string(site.path("asked")).unwrap(),
        "-F configs/ssh.conf",
    );
    site.assert_archived_once();
}

#[test]
fn packages_that_rosetta_never_takes_do_not_hold_up_the_others() {
    let site = Site::harvested(4);
    site.rosetta.intercept(|call| {
        let is_refused = call.kind == "deposit" && !call.body.contains("123456789_4");
        is_refused.then(|| bad_request("no"))
    });
    site.run("deposit", 1);
    assert_eq!(site.states(), "waiting waiting waiting waiting");
    site.run("deposit", 1);
    assert_eq!(site.states(), "waiting waiting waiting submitted");
    site.assert_archived_once();
}

#[test]
fn a_list_with_a_deposit_without_folder_does_not_show_that_a_call_is_absent() {
    let site = Site::harvested(1);
    site.spoil("deposit", Reply::new("cut off"));
    site.run("deposit", 1);
    let list = r#"{"deposit":[{"id":"1","subdirectory":null},{"id":"2","subdirectory":"other"}]}"#;
    site.answer("list", Reply::new(list));
    assert_says(&site.run("deposit", 1), "does not name the folder of each");
    assert_eq!(site.states(), "unknown");
    site.assert_archived_once();
}

#[test]
fn a_password_is_hidden_however_an_error_escapes_it() {
    let site = Site::harvested(1);
    std::fs::write(site.path("configs/rosetta.secret"), "user:grün\"&7xq").unwrap();
    for body in [
        r#"{"error":"not gr\u00fcn\"\u00267xq"}"#,
        "<error>not gr&#252;n&quot;&amp;7xq</error>",
    ] {
        site.rosetta.behave();
        site.answer("deposit", bad_request(body));
        let said = site.run("deposit", 1);
        assert_says(&said, "not ***");
        assert!(!said.contains("7xq"), "{said}");
    }
}

fn bad_request(body: &str) -> Reply {
    let mut reply = Reply::new(body.to_owned());
    reply.status = 400;
    reply
}
