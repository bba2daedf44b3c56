//! `status --check` and the metrics.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use jiff::Timestamp;

use crate::host::*;
use crate::receivers::break_down;

/// The one line that `status --check` prints.
#[track_caller]
fn check(host: &Host, status: i32) -> String {
    let said = host.run("status --check", status);
    assert_eq!(said.lines().count(), 1, "{said}");
    said
}

struct Daemon {
    _process: Process,
    address: SocketAddr,
}

impl Daemon {
    fn start(host: &Host) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        drop(listener);
        let _process = host.start(&format!("daemon --listen {address}"));
        eventually(|| TcpStream::connect(address).is_ok());
        Self { _process, address }
    }

    fn metrics(&self) -> String {
        let mut stream = TcpStream::connect(self.address).unwrap();
        write!(stream, "GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        reply
    }

    /// The value of the first series that starts with `oai2sip_` and `name`.
    fn metric(&self, name: &str) -> Option<i64> {
        let (metrics, start) = (self.metrics(), format!("oai2sip_{name}"));
        let line = metrics.lines().find(|line| line.starts_with(&start))?;
        line.rsplit(' ').next()?.parse().ok()
    }
}

#[test]
fn the_check_follows_the_worst_repository_and_names_all_concerned() {
    let host = Host::new(2);
    check(&host, 0);
    host.run("harvest", 0);
    assert_says(
        &check(&host, 0),
        "OK - 1 repository, all well | pending=0 packaged=2",
    );
    host.save(3, |_| {});
    host.on_file(3, |_, reply| *reply = Reply::status(404));
    host.run("harvest", 1);
    assert_says(&check(&host, 1), "WARNING - uni: 1 record failed");
    for number in 1..=5 {
        host.configure_other(&format!("z{number}"), &host.repo.url(), "<key>a|b</key>");
    }
    let line = check(&host, 2);
    assert_says(&line, "CRITICAL - z1: failing, configs/z1.xml:3");
    assert_says(&line, "also z5, uni | ");
    assert_eq!(line.matches('|').count(), 1);
    host.run("status --check uni", 1);
}

#[test]
fn a_broken_ledger_is_critical_and_a_missing_config_a_warning_until_it_is_given_up() {
    let host = Host::new(1);
    host.configure_other("other", &host.repo.url(), "");
    host.run("harvest", 0);
    fs::rename(host.path("configs/uni.xml"), host.path("away")).unwrap();
    assert_says(&check(&host, 1), "uni: its config is gone");
    fs::rename(host.path("away"), host.path("configs/uni.retired")).unwrap();
    check(&host, 0);
    fs::write(host.path("state/ledger.sqlite"), "no database at all").unwrap();
    assert_says(&check(&host, 2), "CRITICAL - cannot open the ledger");
    fs::remove_dir_all(host.path("state")).unwrap();
    fs::remove_dir_all(host.path("configs")).unwrap();
    assert_says(&check(&host, 1), "there is none in configs");
}

#[test]
fn a_harvest_is_overdue_by_its_own_schedule() {
    let host = Host::new(1);
    host.run("harvest", 0);
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let sql = "UPDATE repositories SET last_success = last_success - 4 * 86400000";
    ledger.execute(sql, []).unwrap();
    assert_says(&check(&host, 1), "is overdue");
    let in_two_days = Timestamp::now() + jiff::SignedDuration::from_hours(48);
    let weekday = in_two_days.strftime("%w");
    host.configure(&format!(
        r#"<schedule timezone="UTC">0 3 * * {weekday}</schedule>"#
    ));
    check(&host, 0);
}

#[test]
fn the_metrics_tell_of_disks_backups_held_updates_and_the_schedule() {
    let host = Host::new(3);
    host.configure(r#"<schedule timezone="UTC">@yearly</schedule><limits maxUpdates="1"/>"#);
    host.run("harvest", 0);
    let daemon = Daemon::start(&host);
    for folder in ["output", "state"] {
        let free = daemon.metric(&format!("disk_free_bytes{{folder=\"{folder}\"}}"));
        assert!(Some(0) < free && free < daemon.metric("disk_size_bytes"));
    }
    let due = Timestamp::from_second(daemon.metric("harvest_due").unwrap()).unwrap();
    assert!(due > Timestamp::now() && due.to_string().ends_with("-01-01T00:00:00Z"));

    assert_eq!(daemon.metric("last_backup"), Some(0));
    let before = Timestamp::now().as_second();
    host.run("backup copy.sqlite", 0);
    assert!(daemon.metric("last_backup") >= Some(before));

    assert_eq!(daemon.metric("updates_held"), Some(0));
    for number in 1..=3 {
        host.save(number, |item| {
            item.files[0] = File::new("new.pdf", pdf("new"))
        });
    }
    host.run("harvest", 1);
    assert_eq!(daemon.metric("updates_held"), Some(2));

    let rules = include_str!("../../monitoring/alerts.yml");
    let metrics = daemon.metrics();
    for name in regex::Regex::new(r"oai2sip_\w+").unwrap().find_iter(rules) {
        // There are no such series without <deposit>, or on a file system without inodes.
        let is_optional = name.as_str().ends_with("inodes") || name.as_str() == "oai2sip_deposits";
        assert!(metrics.contains(name.as_str()) || is_optional, "{name:?}");
    }
}

#[test]
fn the_metrics_stay_loud_for_a_broken_or_removed_config_until_it_is_given_up() {
    let host = Host::new(1);
    host.run("harvest", 0);
    break_down(&host);
    host.run("harvest", 1);
    host.configure("<");
    let daemon = Daemon::start(&host);
    let assert_loud = || {
        assert_eq!(daemon.metric("failing"), Some(1));
        assert_eq!(daemon.metric("harvest_due"), daemon.metric("last_success"));
    };
    assert_eq!(daemon.metric("config_broken"), Some(1));
    assert_loud();
    fs::remove_file(host.path("configs/uni.xml")).unwrap();
    eventually(|| daemon.metric("config_missing") == Some(1));
    assert_loud();
    fs::write(host.path("configs/uni.retired"), "").unwrap();
    assert_eq!(daemon.metric("failing"), None);
}
