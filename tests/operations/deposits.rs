//! Messages about deposits that need a person, and about a Rosetta that cannot be used.

use std::fs;

use crate::host::*;
use crate::receivers::Webhook;
use crate::site::Site;

/// A host whose `<deposit>` is imported, but for its producer. Its Rosetta only answers with
/// errors, which does not matter to packages that are damaged or gone.
fn depositing_host(items: u64, hook: &Webhook) -> Host {
    let host = Host::new(items);
    let rosetta = Webhook::start(500).url;
    fs::create_dir_all(host.path("configs/site/share")).unwrap();
    fs::write(host.path("configs/site/login"), "clerk:word").unwrap();
    fs::write(host.path("configs/site/ssh"), "").unwrap();
    let shared = format!(
        r#"<harvest><deposit url="{rosetta}" institution="I" materialFlow="1" interval="50ms"
            credentials="login" folder="share" sshConfig="ssh"/></harvest>"#
    );
    fs::write(host.path("configs/site/a.xml"), shared).unwrap();
    let own = r#"<import file="site/a.xml"/><deposit producer="2"/>"#;
    host.configure(&(hook.setting(r#"digest="weekly""#) + own));
    host.run("harvest", 0);
    host
}

fn damage(host: &Host, package: &str) {
    let file = "content/streams/MASTER/data.csv";
    fs::write(host.package(package).join(file), "changed").unwrap();
}

#[test]
fn a_run_sends_one_message_for_all_deposits_that_newly_need_a_person() {
    let hook = Webhook::start(200);
    let host = depositing_host(22, &hook);
    fs::remove_dir_all(host.package("1")).unwrap();
    for number in 2..=22 {
        damage(&host, &number.to_string());
    }
    host.run("deposit --dry-run", 0);
    assert!(hook.events().is_empty());
    host.run("deposit", 1);
    host.run("deposit", 1);
    assert_eq!(hook.events(), ["deposit"]);
    for part in [
        "22 deposits of uni",
        "_1 is unknown",
        "is refused: it is damaged",
        "and 2 more",
    ] {
        assert_says(&hook.last_text(), part);
    }
    assert_says(
        &host.run("status --check", 1),
        "22 deposits refused or unknown",
    );

    host.save(23, |_| {});
    host.run("harvest", 0);
    damage(&host, "23");
    host.run("deposit", 1);
    assert_eq!(hook.events(), ["deposit", "deposit"]);
    assert_says(&hook.last_text(), "at 1 deposit of uni");

    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let sql = "UPDATE receivers SET told = json_set(told, '$.digest.time', '2001-01-01T00:00Z')";
    ledger.execute(sql, []).unwrap();
    host.run("harvest", 0);
    assert_says(&hook.last_text(), "- 22 refused\n- 1 unknown");
}

#[test]
fn the_daemon_tells_of_deposits_too() {
    let hook = Webhook::start(200);
    let host = depositing_host(1, &hook);
    damage(&host, "1");
    let _daemon = host.start("daemon");
    eventually(|| hook.events() == ["deposit"]);
}

#[test]
fn a_sip_is_told_of_each_time_it_stalls_and_when_it_is_refused() {
    let hook = Webhook::start(200);
    let site = Site::harvested(1);
    site.set("", &hook.setting(""));
    site.run("deposit", 0);
    for (status, exit, messages) in [
        ("ACTIVE", 0, 0),
        ("IN_TA", 0, 1),
        ("IN_TA", 0, 1),
        ("ACTIVE", 0, 1),
        ("IN_TA", 0, 2),
        ("REJECTED", 1, 3),
    ] {
        site.set_status(0, status);
        site.run("deposit", exit);
        assert_eq!(hook.events(), vec!["deposit"; messages], "{status}");
    }
    assert_says(&hook.last_text(), "deposit --again uni/123456789_1");
}

#[test]
fn each_outage_is_told_once_but_no_two_within_a_day() {
    let hook = Webhook::start(200);
    let site = Site::harvested(1);
    site.set("", &hook.setting(""));
    let deposit_with = |password: &str, exit, messages| {
        site.rosetta
            .edit(|archive| archive.password = password.into());
        site.run("deposit", exit);
        assert_eq!(hook.events(), vec!["deposit"; messages]);
    };
    let let_a_day_pass = || {
        let ledger = rusqlite::Connection::open(site.path("state/ledger.sqlite")).unwrap();
        let sql = "UPDATE receivers
            SET told = json_set(told, '$.last_outage_message', '2001-01-01T00:00Z')";
        ledger.execute(sql, []).unwrap();
    };
    let right = site.rosetta.edit(|archive| archive.password.clone());

    deposit_with("changed", 1, 1);
    assert_says(&hook.last_text(), "refuses the login");
    deposit_with(&right, 0, 1);
    deposit_with("changed", 1, 1);
    let_a_day_pass();
    deposit_with("changed", 1, 2);
    let_a_day_pass();
    deposit_with("changed", 1, 2);
}
