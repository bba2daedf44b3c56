//! What a release stored opens whole in every later one.
//!
//! `fixtures/ledger-1.sql` is the dump of a schema 1 ledger after it harvested `fixtures/list.xml`,
//! whose files hold their own names. Neither file may ever change; a new schema adds a new dump.

use std::fs;
use std::time::Duration;

use crate::files::unstated;
use crate::host::*;

const LIST: &str = include_str!("fixtures/list.xml");

/// Serves the records of the dump, after `edit`. Their links stay as they were and are rewritten.
fn serve(host: &Host, edit: fn(&str) -> String) {
    host.configure(&format!(
        r#"<rewrite from="http://repo.test/" to="{}/"/>"#,
        host.repo.origin()
    ));
    host.repo.behave();
    host.repo.misbehave(
        move |request, holdings, reply| match request.argument("identifier") {
            Some(identifier) => {
                let record = edit(LIST)
                    .lines()
                    .find(|line| line.contains(&format!(">{identifier}<")))
                    .unwrap()
                    .to_owned();
                *reply = holdings.envelope(&format!("<GetRecord>{record}</GetRecord>"));
            }
            None if request.is("ListRecords") => *reply = holdings.envelope(&edit(LIST)),
            None if request.path.ends_with("closed.txt") => *reply = Reply::status(403),
            None if request.path.starts_with("/files/") => {
                *reply = Reply::new(&request.path["/files/".len()..])
            }
            None => {}
        },
    );
}

fn restore(host: &Host, dump: &str) -> rusqlite::Connection {
    fs::create_dir(host.path("state")).unwrap();
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    ledger.execute_batch(dump).unwrap();
    ledger
}

#[test]
fn the_objects_in_a_schema_1_ledger_are_unchanged_after_a_harvest() {
    let host = Host::new(0);
    drop(restore(&host, include_str!("fixtures/ledger-1.sql")));
    let states = || [1, 2, 3, 4, 5].map(|number| host.state(number));
    let expected = [
        "packaged",
        "packaged",
        "rejected missing-license",
        "restricted access-denied",
        "deleted withdrawn",
    ];
    assert_eq!(states(), expected);
    // As they were; then with other bytes that map to the same; then with their files fetched again.
    for edit in [
        |list: &str| list.to_owned(),
        |list: &str| list.replace("<field ", "<field  "),
    ] {
        serve(&host, edit);
        assert_says(
            &host.run("harvest --full", 0),
            "0 new, 0 updated, 2 unchanged",
        );
    }
    host.run("reharvest 123456789/1 123456789/2", 0);
    assert_eq!(
        (states(), host.packages().len()),
        (expected.map(String::from), 0)
    );

    serve(&host, |list| list.replace("Tides", "Tides, corrected"));
    host.run("harvest --full", 0);
    assert_eq!(
        host.row(1)["packages"],
        serde_json::json!(["uni/123456789_1", "uni/123456789_1_v2"])
    );
}

#[test]
#[cfg(debug_assertions)]
fn a_kill_during_the_migration_loses_nothing_and_the_first_harvest_writes_the_journal() {
    let host = Host::new(0);
    let ledger = restore(&host, include_str!("fixtures/ledger-1.sql"));
    serve(&host, str::to_owned);
    host.crash("harvest", "migrating");
    let schema = ledger.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0));
    assert_eq!(schema.unwrap(), 1);
    drop(ledger);
    assert_says(&host.run("harvest", 0), "0 new, 0 updated, 2 unchanged");
    fs::remove_dir_all(host.path("state")).unwrap();
    assert_says(&host.run("harvest", 0), "0 new, 0 updated, 2 unchanged");
}

#[test]
fn a_newer_or_damaged_ledger_is_refused_untouched() {
    let host = Host::new(1);
    drop(restore(
        &host,
        "CREATE TABLE future (x); PRAGMA user_version = 99;",
    ));
    let path = host.path("state/ledger.sqlite");
    for (bytes, advice) in [
        (fs::read(&path).unwrap(), "install the newer version"),
        (vec![7; 5000], "restore it from a backup"),
    ] {
        fs::write(&path, &bytes).unwrap();
        assert_says(&host.run("harvest", 1), advice);
        assert!(fs::read(&path).unwrap() == bytes && host.asked().is_empty());
    }
}

/// Harvests an item, and leaves the ledger as a release would that took other files from it.
fn packaged_with_other_files() -> Host {
    let host = Host::new(1);
    host.edit(1, |item| item.files[0].states_fixity = false);
    host.run("harvest", 0);
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let sql = "UPDATE objects SET contents = NULL,
        fingerprint = unhex(substr(hex(fingerprint), 1, 64) || hex(randomblob(32)))";
    ledger.execute(sql, []).unwrap();
    host.save(1, |item| item.datestamp += Duration::from_secs(60));
    assert_says(&host.run("harvest", 0), "`oai2sip audit --files` writes");
    assert_eq!(host.packages(), ["1"]);
    host
}

#[test]
fn files_that_are_only_read_differently_get_their_version_from_an_audit_and_not_a_datestamp() {
    let host = packaged_with_other_files();
    host.save(1, |_| {});
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1"]);
    host.run("audit --files", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn a_later_change_shows_even_in_files_that_are_read_differently() {
    let host = packaged_with_other_files();
    host.save(1, |item| {
        item.files[0] = unstated(File::new("article.pdf", pdf("swapped")))
    });
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}
