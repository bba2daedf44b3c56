//! Deletions and identity: an object is its key, and only a complete audit calls a record vanished.

use crate::host::*;

#[test]
fn a_tombstone_and_a_revival_are_recorded_and_packages_stay() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.save(1, |item| item.deleted = true);
    host.run("harvest", 0);
    assert_eq!(host.state(1), "deleted withdrawn");
    host.save(1, |item| item.deleted = false);
    host.run("harvest", 0);
    host.assert_all_packaged();
    let history = &host.json("show 123456789/1")[0]["history"];
    assert_eq!(
        history
            .as_array()
            .unwrap()
            .iter()
            .map(|moment| &moment["state"])
            .collect::<Vec<_>>(),
        ["packaged", "deleted", "packaged"]
    );
}

#[test]
fn a_tombstone_in_one_set_does_not_delete_what_another_has() {
    let host = Host::new(1);
    host.configure("<set>col_1</set><set>col_2</set>");
    host.on("ListRecords", |request, holdings, reply| {
        if request.argument("set") == Some("col_2") {
            let header = format!(
                r#"<header status="deleted"><identifier>{}</identifier></header>"#,
                item(1).identifier
            );
            *reply = holdings.envelope(&format!(
                "<ListRecords><record>{header}</record></ListRecords>"
            ));
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_record_vanishes_only_by_a_complete_audit_that_get_record_confirms() {
    let host = Host::new(9);
    host.run("harvest", 0);
    host.repo.edit(|holdings| holdings.items.remove(&1));
    host.edit(2, |item| item.sets.clear());
    host.configure("<set>col_1</set>");
    host.run("harvest --full", 0);
    host.on("GetRecord", |_, _, reply| *reply = Reply::status(500));
    assert_says(
        &host.run("audit", 1),
        "cannot tell whether 2 unlisted records vanished",
    );
    host.on("ListIdentifiers", |_, _, reply| reply.cut_after = Some(300));
    assert_says(&host.run("audit", 1), "nothing was marked");
    assert_eq!(host.state(1), "packaged");
    host.repo.behave();
    assert_says(
        &host.run("audit", 0),
        "no list has 1 record that the repository still serves",
    );
    assert_eq!(
        [host.state(1), host.state(2)],
        ["deleted vanished", "packaged"]
    );
}

#[test]
fn mass_loss_raises_an_alarm_and_marks_nothing_until_it_is_accepted() {
    let host = Host::new(10);
    host.run("harvest", 0);
    host.repo
        .edit(|holdings| holdings.items.retain(|number, _| *number > 6));
    assert_says(&host.run("audit", 1), "mass loss");
    let status = &host.json("status")[0];
    assert_eq!(
        (&status["health"], &status["counts"]["deleted"]),
        (&"failing".into(), &0.into())
    );
    host.run("audit --accept-loss", 0);
    let status = &host.json("status")[0];
    assert_eq!(
        (&status["health"], &status["counts"]["deleted"]),
        (&"healthy".into(), &6.into())
    );
}

#[test]
fn a_record_with_no_handle_or_several_is_held_and_another_key_files_it() {
    let host = Host::new(2);
    for number in [1, 2] {
        host.edit(number, |item| {
            (item.handle, item.identifier) =
                (None, format!("oai:journal.example.org:article:{number}"))
        });
    }
    host.edit(1, |item| item.set("identifier.doi", Some("10.5555/One")));
    host.edit(2, |item| {
        item.fields.extend(["8", "9"].map(|n| {
            (
                "identifier.uri",
                format!("http://hdl.handle.net/20.500.1/{n}"),
            )
        }))
    });
    host.run("harvest", 0);
    assert_eq!(
        [host.state(1), host.state(2)],
        ["rejected missing-identifier"; 2]
    );
    assert_says(&host.detail(1), "<key>doi</key>");
    host.configure("<key>doi</key>");
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["10.5555_one"]);
}

#[test]
fn objects_keep_their_key_when_the_config_names_another() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.configure("<key>oai</key>");
    host.save(1, |item| item.set("title", Some("Corrected")));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn identifiers_that_are_unfit_for_paths_get_safe_and_distinct_names() {
    let host = Host::new(4);
    host.configure("<key>oai</key>");
    for (number, identifier) in (1..).zip(["../../x", "..\\..\\x", ".hidden", &"long/".repeat(200)])
    {
        host.edit(number, |item| item.identifier = identifier.into());
    }
    host.run("harvest", 0);
    assert_eq!(
        host.packages()
            .iter()
            .filter(|name| name.len() < 100 && !name.starts_with('.'))
            .count(),
        4
    );
}

#[test]
fn a_second_live_record_with_a_key_waits_until_the_first_is_gone() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.save(2, |item| item.handle = Some("123456789/1".into()));
    host.run("harvest", 0);
    assert_eq!(host.state(2), "rejected duplicate-key");
    host.save(1, |item| item.deleted = true);
    host.run("harvest", 0);
    assert_eq!(
        (host.packages(), &*host.state(2)),
        (vec!["1".into(), "1_v2".into()], "packaged")
    );
}

#[test]
fn new_identifiers_and_addresses_after_a_platform_move_are_no_change_and_no_loss() {
    let host = Host::new(6);
    host.run("harvest", 0);
    for number in 1..=6 {
        let link = format!("{}/new{}", host.repo.origin(), File::path(number, 0));
        host.edit(number, |item| {
            (item.identifier, item.files[0].link) =
                (item.identifier.replace("repo.", "new."), Some(link))
        });
    }
    host.asked();
    host.run("audit", 0);
    assert_eq!(host.times_asked("file"), 0);
    host.assert_all_packaged();
    assert_eq!(
        host.json("report --state-is deleted")[0]["reasons"][0],
        "superseded"
    );
}

#[test]
fn two_live_records_never_take_turns_when_get_record_denies_both() {
    let host = Host::new(2);
    host.edit(2, |item| item.handle = Some("123456789/1".into()));
    host.on("GetRecord", |_, holdings, reply| {
        *reply = holdings.error("idDoesNotExist")
    });
    (0..3).for_each(|_| drop(host.run("harvest --full --retry", 0)));
    assert_eq!(host.packages(), ["1"]);
}

#[test]
fn a_move_completes_if_the_old_identifier_draws_a_plain_404() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.save(1, |item| {
        item.identifier = "oai:new.example.org:123456789/1".into()
    });
    host.on("GetRecord", |_, _, reply| {
        *reply = if has(reply, "idDoesNotExist") {
            Reply::status(404)
        } else {
            reply.clone()
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_record_that_changes_its_handle_keeps_its_packages_and_frees_its_duplicate() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.save(1, |item| item.handle = Some("123456789/7".into()));
    host.run("harvest", 0);
    assert_eq!(
        host.row(1)["packages"],
        serde_json::json!(["uni/123456789_1", "uni/123456789_7"])
    );
    host.save(2, |item| item.handle = Some("123456789/7".into()));
    host.run("harvest", 0);
    assert_eq!(host.state(2), "rejected duplicate-key");
    host.save(1, |item| item.handle = Some("123456789/8".into()));
    (0..2).for_each(|_| drop(host.run("harvest", 0)));
    assert_eq!(host.state(2), "packaged");
}

#[test]
fn a_header_without_identifier_is_listed_once_and_never_asked_for() {
    let host = Host::new(2);
    host.repo
        .misbehave(|_, _, reply| replace(reply, "<identifier>[^<]*/2</identifier>", ""));
    ["harvest", "harvest --retry", "audit"]
        .into_iter()
        .for_each(|command| drop(host.run(command, 0)));
    assert_eq!(
        (
            host.json("report").as_array().unwrap().len(),
            host.times_asked("GetRecord")
        ),
        (2, 0)
    );
}
