//! The commands around a harvest: `demo`, `add`, `check`, `inspect`, `report` and `backup`.

use std::fs;
use std::os::unix::fs::MetadataExt;

use crate::host::*;

#[test]
fn the_demo_can_be_repeated_and_touches_no_state() {
    let host = Host::new(0);
    assert_says(
        &host.run("demo", 0),
        "7 new, 0 updated, 0 unchanged, 2 rejected, 1 restricted, 1 deleted",
    );
    assert_says(&host.run("demo", 0), "7 already in the output folder");
    host.run("verify sips/demo", 0);
    assert!(!host.path("state").exists());
    assert!(host.asked().is_empty());
}

#[test]
fn a_dry_run_and_looking_create_nothing() {
    let host = Host::new(6);
    host.edit(2, |item| item.set("title", None));
    for prefixes in [
        "",
        "<metadataPrefix>ore</metadataPrefix><metadataPrefix>oai_dc</metadataPrefix>",
    ] {
        host.configure(prefixes);
        let run = &host.json("harvest --dry-run")[0];
        assert_eq!(run["listed"], 6);
        assert_eq!(run["ready"], 5);
        assert_eq!(run["reasons"]["missing-title"], 1);
    }
    assert_eq!(host.json("report"), serde_json::json!([]));
    assert_eq!(host.json("status")[0]["health"], "new");
    host.run("show 123456789/1", 1);
    assert!(!host.path("state").exists());
    assert!(!host.path("sips").exists());
    assert_eq!(host.times_asked("file"), 0);
}

#[test]
fn the_limit_counts_packages_and_downloads_nothing_beyond_them() {
    let host = Host::new(9);
    host.edit(1, |item| item.set("title", None));
    assert_says(&host.run("harvest --limit 3", 0), "Stopped at --limit");
    assert_eq!(host.packages().len(), 3);
    assert_eq!(host.times_asked("file"), 6);
    host.run("harvest", 0);
    assert_eq!(host.packages().len(), 8);
}

#[test]
fn a_broken_config_is_exit_2_with_its_line_and_stops_no_other() {
    let host = Host::new(1);
    host.configure_other("typo", &host.repo.url(), r#"<package format="roseta"/>"#);
    let said = host.run("harvest", 2);
    assert_says(&said, "typo.xml:3");
    assert_says(&said, "did you mean `rosetta`?");
    assert_eq!(host.packages(), ["1"]);
    assert_says(&host.run("harvest unni", 2), "did you mean `uni`?");
}

#[test]
fn add_finds_the_endpoint_from_the_home_page_and_says_what_to_expect() {
    let host = Host::new(4);
    host.edit(4, |item| item.set("rights.uri", None));
    host.on("Identify", |_, _, reply| {
        replace(reply, "Example University", "A --&gt; &lt;B&gt;")
    });
    assert_says(
        &host.run(&format!("add {} --name uni", host.repo.origin()), 2),
        "never overwritten",
    );
    fs::remove_file(host.path("configs/uni.xml")).unwrap();
    let said = host.run(
        &format!("add {} --name uni --set col_1", host.repo.origin()),
        0,
    );
    for part in [
        "A --> <B> Repository",
        "xoai",
        "Records     4",
        "75 %  ready",
        "25 %  rejected: no licence",
    ] {
        assert_says(&said, part);
    }
    host.run("harvest --limit 1", 0);
    assert_says(
        &host.mets(&host.packages()[0]),
        "A --&gt; &lt;B&gt; Repository",
    );
}

#[test]
fn add_picks_a_key_that_the_records_have() {
    let host = Host::new(1);
    host.edit(1, |item| {
        item.handle = None;
        item.identifier = "oai:opus.example.org:1".into();
        item.set("identifier.urn", Some("urn:nbn:de:0000-opus-17"))
    });
    assert_says(
        &host.run(&format!("add {} --dry-run", host.repo.url()), 0),
        "<key>urn</key>",
    );
    assert_eq!(fs::read_dir(host.path("configs")).unwrap().count(), 1);
}

#[test]
fn check_online_names_a_missing_set_or_format() {
    let host = Host::new(1);
    assert_says(&host.run("check --online", 0), "100 %  ready");
    host.configure("<set>col_11</set>");
    host.run("check", 0);
    assert_says(
        &host.run("check --online", 1),
        "no set col_11 (did you mean col_1?)",
    );
    host.configure("<metadataPrefix>mets</metadataPrefix>");
    assert_says(&host.run("check --online", 1), "one of oai_dc, ore, xoai");
}

#[test]
fn inspect_reads_a_response_the_same_however_it_was_saved() {
    let host = Host::new(1);
    host.edit(1, |item| item.set("title", Some("Größe – 1")));
    let reply = host.repo.edit(|holdings| {
        holdings.answer(&Request::of(
            "/oai/request?verb=ListRecords&metadataPrefix=xoai",
        ))
    });
    let text = String::from_utf8(reply.body)
        .unwrap()
        .replace("><", ">\r\n<");
    let utf16 = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    for saved in [
        text.clone().into_bytes(),
        utf16,
        encoding_rs::WINDOWS_1252.encode(&text).0.into(),
    ] {
        fs::write(host.path("saved.xml"), saved).unwrap();
        let record = &host.json("inspect saved.xml")[0];
        assert_eq!(record["title"], "Größe – 1");
        assert_eq!(record["handle"], "123456789/1");
        assert_eq!(record["files"][1]["name"], "data.csv");
    }
    fs::write(host.path("saved.xml"), &text[..text.len() / 2]).unwrap();
    assert_says(
        &host.run("inspect saved.xml", 1),
        "saved.xml: the reply is cut off",
    );
}

#[test]
fn a_repositorys_text_stays_text_in_spreadsheets_and_terminals() {
    let host = Host::new(1);
    host.edit(1, |item| {
        item.fields = vec![("title", "=SUM(A1) \"ä\"; \u{9b}2J".into())];
        item.identifier = "@cmd".into();
    });
    host.run("harvest", 0);
    let csv = host.run("report --format csv --semicolons", 0);
    assert!(
        csv.starts_with("\u{feff}\"repository\";") && csv.ends_with("\r\n"),
        "{csv}"
    );
    assert_says(
        &csv,
        r#""uni";"'@cmd";"123456789/1";"123456789/1";"'=SUM(A1) ""ä"";"#,
    );
    assert!(!(csv + &host.run("show @cmd", 0)).contains('\u{9b}'));
}

#[test]
fn a_restored_backup_goes_on_where_it_was_made() {
    let host = Host::new(2);
    host.run("backup copy.sqlite", 2);
    host.run("harvest", 0);
    host.run("backup copy.sqlite", 0);
    assert_says(&host.run("backup copy.sqlite", 2), "never overwrites");
    let mode = host.path("copy.sqlite").metadata().unwrap().mode();
    assert_eq!(mode & 0o077, 0, "only its owner may read a backup");
    for folder in ["state", "sips"] {
        fs::remove_dir_all(host.path(folder)).unwrap();
    }
    fs::create_dir(host.path("state")).unwrap();
    fs::rename(host.path("copy.sqlite"), host.path("state/ledger.sqlite")).unwrap();
    host.save(3, |_| {});
    host.run("harvest --full", 0);
    assert_eq!(host.packages(), ["3"]);
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let journal_mode: String = ledger
        .pragma_query_value(None, "journal_mode", |row| row.get(0))
        .unwrap();
    assert_eq!(journal_mode, "wal");
}

#[test]
fn every_shipped_config_is_valid() {
    let host = Host::new(0);
    for name in ["reference.xml.example", "uni-hannover.xml"] {
        // `check` without --online sends no request.
        fs::copy(
            format!("{}/harvest-configs/{name}", env!("CARGO_MANIFEST_DIR")),
            host.path("configs/uni.xml"),
        )
        .unwrap();
        host.run("check", 0);
    }
}

#[test]
fn a_config_in_two_encodings_is_refused_with_its_line() {
    let host = Host::new(0);
    host.configure("<group>Universität</group>");
    let path = host.path("configs/uni.xml");
    fs::write(
        &path,
        [&fs::read(&path).unwrap()[..], b"<!-- \xfc -->"].concat(),
    )
    .unwrap();
    assert_says(
        &host.run("check", 2),
        "line 4 has a byte of another encoding",
    );
}

#[test]
fn a_closed_pipe_does_not_turn_a_failure_into_a_success() {
    let host = Host::new(0);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = host
        .command("reharvest 123456789/1")
        .stdout(writer)
        .status()
        .unwrap();
    assert_eq!(status.code(), Some(1));
}

#[test]
fn a_state_given_as_the_state_folder_is_no_all_clear() {
    let host = Host::new(0);
    assert_says(
        &host.run("report --state rejected", 2),
        "did you mean `--state-is rejected`?",
    );
}
