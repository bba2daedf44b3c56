//! Which messages are sent, and that each arrives once and in order.

use std::fs;

use rustix::process::Signal;

use crate::host::*;
use crate::receivers::{Webhook, break_down};

fn host_with(hook: &Webhook, more: &str) -> Host {
    let host = Host::new(1);
    host.configure(&hook.setting(more));
    host
}

fn change_ledger(host: &Host, sql: &str) {
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    ledger.execute_batch(sql).unwrap();
}

#[test]
fn an_outage_is_told_when_it_starts_and_when_it_ends_but_not_by_a_dry_run() {
    let hook = Webhook::start(204);
    let host = host_with(&hook, "");
    host.run("harvest", 0);
    break_down(&host);
    host.run("harvest --dry-run", 1);
    assert!(hook.events().is_empty());
    host.run("harvest", 1);
    host.run("harvest", 1);
    assert_says(&hook.last_text(), "uni has been failing since");
    assert_says(&hook.last_text(), "502");
    host.repo.behave();
    host.run("harvest", 0);
    host.run("harvest", 0);
    assert_eq!(hook.events(), ["failing", "recovered"]);
    assert_eq!(hook.state().taken[0]["repository"], "uni");
}

#[test]
fn a_failed_audit_is_failing_until_an_audit_completes() {
    let hook = Webhook::start(200);
    let host = host_with(&hook, "");
    host.run("harvest", 0);
    break_down(&host);
    host.run("audit", 1);
    host.repo.behave();
    host.run("harvest", 0);
    assert_eq!(hook.events(), ["failing"]);
    host.run("audit", 0);
    assert_eq!(hook.events(), ["failing", "recovered"]);
}

#[test]
fn messages_wait_in_order_for_a_receiver_that_errs_redirects_or_keeps_silent() {
    for (status, cause) in [(500, "500"), (302, "redirects"), (0, "did not answer")] {
        let (hook, other) = (Webhook::start(status), Webhook::start(200));
        let host = Host::new(1);
        host.configure(&(hook.setting(r#"timeout="300ms""#) + &other.setting("")));
        break_down(&host);
        host.run("harvest", 1);
        host.repo.behave();
        let said = host.run("harvest", 0) + &host.run("status --check", 1);
        assert_says(&said, cause);
        assert_says(&said, "2 messages unsent");
        assert!(!said.contains("hush"), "{said}");

        hook.state().status = 200;
        host.configure(&(hook.setting("") + &other.setting("")));
        host.run("harvest", 0);
        assert_eq!(hook.events(), ["failing", "recovered"]);
        assert_eq!(other.events(), ["failing", "recovered"]);
        host.run("status --check", 0);
    }
}

#[test]
fn a_message_survives_a_kill_and_is_repeated_under_the_same_key() {
    let hook = Webhook::start(0);
    let host = host_with(&hook, "");
    break_down(&host);
    let harvest = host.start("harvest");
    eventually(|| !hook.state().heads.is_empty());
    drop(harvest);
    hook.state().status = 200;
    host.run("harvest", 1);
    assert_eq!(hook.events(), ["failing"]);
    let heads = &hook.state().heads;
    assert_says(&heads[0], "idempotency-key");
    assert_eq!(heads[0], heads[1]);
}

#[test]
fn a_corrected_address_gets_the_kept_messages_and_a_removed_one_is_forgotten() {
    let (wrong, right) = (Webhook::start(404), Webhook::start(200));
    let host = host_with(&wrong, "");
    break_down(&host);
    host.run("harvest", 1);
    host.repo.behave();
    host.configure(&right.setting(""));
    host.run("harvest", 0);
    assert_eq!(right.events(), ["failing", "recovered"]);

    right.state().status = 500;
    break_down(&host);
    host.run("harvest", 1);
    host.repo.behave();
    host.configure("");
    host.run("harvest", 0);
    host.run("status --check", 0);
}

#[test]
fn a_renamed_repository_keeps_what_was_told() {
    let hook = Webhook::start(200);
    let host = host_with(&hook, "");
    host.run("harvest", 0);
    break_down(&host);
    host.run("harvest", 1);
    host.run("rename uni college", 0);
    host.repo.behave();
    host.run("harvest", 0);
    assert_eq!(hook.events(), ["failing", "recovered"]);
}

#[test]
fn a_broken_config_is_told_to_the_receivers_that_can_still_be_read() {
    let hook = Webhook::start(200);
    let host = Host::new(1);
    let mistakes = r#"<import file="absent"/><notify url="x"/>"#;
    host.configure(&(hook.setting("") + mistakes));
    host.run("harvest --dry-run", 2);
    assert!(hook.events().is_empty());
    host.run("harvest", 2);
    host.run("harvest", 2);
    assert_says(&hook.last_text(), "uni.xml:3");
    host.configure(&hook.setting(""));
    host.run("harvest", 0);
    assert_eq!(hook.events(), ["failing", "recovered"]);
}

#[test]
fn audit_and_deposit_tell_of_a_broken_config_too() {
    for command in ["audit", "deposit"] {
        let hook = Webhook::start(200);
        let host = Host::new(1);
        host.configure(&(hook.setting("") + "<misspelt/>"));
        host.run("deposit --dry-run", 2);
        assert!(hook.events().is_empty());
        host.run(command, 2);
        assert_eq!(hook.events(), ["failing"], "{command}");
    }
}

#[test]
fn the_daemon_tells_of_a_config_that_is_no_xml_and_of_an_outage() {
    let hook = Webhook::start(200);
    let host = Host::new(1);
    let settings = hook.setting("") + "<schedule>* * * * * *</schedule>";
    host.configure(&settings);
    let _daemon = host.start("daemon");
    eventually(|| host.package("1").exists());
    host.configure("<");
    eventually(|| hook.events() == ["failing"]);
    host.configure(&settings);
    eventually(|| hook.events() == ["failing", "recovered"]);
    break_down(&host);
    eventually(|| host.json("status")[0]["errors"].as_u64() >= Some(3));
    host.repo.behave();
    eventually(|| hook.events() == ["failing", "recovered", "failing", "recovered"]);
}

#[test]
fn a_silent_receiver_holds_up_neither_the_daemons_harvests_nor_its_stop() {
    let hook = Webhook::start(0);
    let host = host_with(&hook, r#"timeout="1h""#);
    break_down(&host);
    let mut daemon = host.start("daemon");
    eventually(|| !hook.state().heads.is_empty());
    host.repo.behave();
    eventually(|| host.package("1").exists());
    daemon.signal(Signal::TERM);
    assert_eq!(daemon.0.wait().unwrap().code(), Some(0));
    assert_eq!(hook.state().heads.len(), 1);
}

#[test]
fn a_low_disk_is_told_once_for_all_repositories_and_again_after_there_was_room() {
    let hook = Webhook::start(200);
    let host = Host::new(0);
    let harvest_with = |min_free_space: &str| {
        let settings = hook.setting("") + &format!(r#"<limits minFreeSpace="{min_free_space}"/>"#);
        host.configure(&settings);
        host.configure_other("other", &host.repo.url(), &settings);
        host.run("harvest", 0);
    };
    harvest_with("900TB");
    harvest_with("900TB");
    assert_eq!(hook.events(), ["disk"]);
    assert_says(&hook.last_text(), "the output folder sips has");
    assert_says(&host.run("status --check", 1), "disk: the output folder");
    harvest_with("1kB");
    harvest_with("900TB");
    assert_eq!(hook.events(), ["disk", "disk"]);
}

#[test]
fn a_ledger_that_cannot_be_written_is_told_without_the_outbox() {
    let hook = Webhook::start(200);
    let host = Host::new(1);
    host.run("harvest", 0);
    for (change, table) in [("UPDATE", "repositories"), ("INSERT", "receivers")] {
        let trigger = format!(
            "CREATE TRIGGER full_{table} BEFORE {change} ON {table}
             BEGIN SELECT raise(ABORT, 'disk is full'); END"
        );
        change_ledger(&host, &trigger);
    }
    host.configure(&hook.setting(""));
    let _daemon = host.start("daemon");
    eventually(|| hook.events() == ["failing"]);
    assert_says(&hook.last_text(), "disk is full");
    change_ledger(
        &host,
        "DROP TRIGGER full_repositories; DROP TRIGGER full_receivers",
    );
    host.configure(&(hook.setting("") + "<!-- edited -->"));
    eventually(|| hook.events() == ["failing", "recovered"]);
}

#[test]
fn the_digest_comes_after_a_week_and_counts_that_weeks_packages() {
    let (hook, other) = (Webhook::start(200), Webhook::start(200));
    let host = Host::new(3);
    host.configure(&(hook.setting(r#"digest="weekly""#) + &other.setting("")));
    host.run("harvest", 0);
    host.save(4, |_| {});
    host.save(5, |item| item.files.clear());
    host.run("harvest", 0);
    assert!(hook.events().is_empty());
    let a_week_passes = "UPDATE receivers SET told = json_replace(
        told, '$.digest.time', strftime('%FT%TZ', 'now', '-8 days'))";
    change_ledger(&host, a_week_passes);
    host.run("harvest", 0);
    host.run("harvest", 0);
    assert_eq!(hook.events(), ["digest"]);
    for line in ["Written: 1 package (", "- 4 packaged", "- 1 rejected: no"] {
        assert_says(&hook.last_text(), line);
    }
    assert!(other.events().is_empty());
}

#[test]
fn a_test_carries_the_webhooks_own_credentials_and_is_not_kept() {
    let hook = Webhook::start(500);
    let host = Host::new(0);
    assert_says(&host.run("check --notify", 1), "has no <notify>");
    fs::write(host.path("configs/hook"), "X-Token: for-the-hook").unwrap();
    fs::write(host.path("configs/source"), "X-Source: for-the-source").unwrap();
    host.configure(&(hook.setting(r#"credentials="hook""#) + r#"<credentials file="source"/>"#));
    assert_says(&host.run("check --notify", 1), "500");
    hook.state().status = 200;
    assert_says(&host.run("check --notify", 0), "Test sent");
    host.run("harvest", 0);
    assert_eq!(hook.events(), ["test"]);
    let head = &hook.state().heads[0];
    assert!(head.contains("x-token: for-the-hook") && !head.contains("source"));
}

#[test]
fn a_wrong_notify_is_a_config_error_that_shows_no_password() {
    let host = Host::new(0);
    fs::write(host.path("configs/login"), "me:hush").unwrap();
    fs::write(host.path("configs/token"), "hush").unwrap();
    let mail = "mail='a@a.test' from='b@a.test'";
    for (attributes, message) in [
        ("", "needs either `mail` or `url`"),
        ("mail='ops'", "mail cannot be `ops`"),
        ("mail='a@a.test&#13;&#10;Bcc: c@a.test'", "mail cannot be"),
        ("MAIL", "lacks `smtp`"),
        ("MAIL smtp='localhost:25'", "write smtp://HOST:PORT"),
        ("MAIL smtp='smtp://me:hush@localhost'", "put the login into"),
        (
            "MAIL smtp='smtp://localhost' credentials='token'",
            "user:password",
        ),
        (
            "MAIL smtp='smtps://localhost' starttls='never'",
            "remove `starttls`",
        ),
        ("url='ftp://localhost/'", "starts with https://"),
        ("url='http://me:hush@localhost/'", "put the login into"),
        ("url='http://a.test/' credentials='login'", "unencrypted"),
        (
            "url='http://localhost/' from='a@a.test'",
            "no meaning beside",
        ),
        (
            "url='http://localhost/' digest='weakly'",
            "did you mean `weekly`?",
        ),
    ] {
        host.configure(&format!("<notify {}/>", attributes.replace("MAIL", mail)));
        let said = host.run("check --json", 2);
        assert_says(&said, "uni.xml:3");
        assert_says(&said, message);
        assert!(!said.contains("hush"), "{said}");
    }
}
