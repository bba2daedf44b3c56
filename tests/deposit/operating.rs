//! Deposits in the daemon, the status page, `check`, `rename` and the demo.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use crate::site::*;

fn get(port: u16, path: &str) -> String {
    let mut page = String::new();
    if let Ok(mut stream) = TcpStream::connect(("127.0.0.1", port)) {
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut page).unwrap();
    }
    page
}

fn silence() -> Reply {
    Reply {
        delay: Duration::from_secs(300),
        ..Reply::status(500)
    }
}

#[test]
fn the_daemon_deposits_and_its_pages_show_the_way() {
    let site = Site::harvested(2);
    site.set("interval='50ms'", "");
    site.run("deposit --limit 1", 0);
    site.rosetta.edit(|archive| {
        archive.sips[0].status = "DECLINED";
        archive.sips[0].reason = Some("<script>".into());
    });
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let _daemon = site.start(&format!("daemon --listen 127.0.0.1:{port}"));
    let archived = "oai2sip_deposits{repository=\"uni\",state=\"archived\"} 1";
    eventually(|| get(port, "/metrics").contains(archived));
    assert_says(
        &get(port, "/metrics"),
        "oai2sip_deposits_undecided{repository=\"uni\"} 1",
    );
    let overview = get(port, "/");
    for part in [
        "needs attention",
        "Archived",
        "width: 50%",
        "deposit=refused",
    ] {
        assert_says(&overview, part);
    }
    let refused = get(port, "/records?repository=uni&deposit=refused");
    assert_says(&refused, "--again uni/123456789_1");
    assert!(!refused.contains("<script>") && !refused.contains("123456789/2"));
    assert_says(
        &get(port, "/object?name=123456789/2"),
        &site.sips()[1].ie_pid(),
    );
}

#[test]
fn a_silent_rosetta_holds_up_no_harvest() {
    let site = Site::new(1);
    site.set(
        "interval='50ms'",
        "<schedule>* * * * * *</schedule><limits connections='1'/>",
    );
    site.answer("deposit", silence());
    let _daemon = site.start("daemon");
    eventually(|| site.calls("deposit") > 0);
    site.save(2, |_| {});
    eventually(|| site.package("2").exists());
}

#[test]
fn a_rename_waits_for_a_deposit_run_and_submits_nothing_again() {
    let site = Site::harvested(1);
    site.spoil("deposit", silence());
    let run = site.start("deposit");
    eventually(|| !site.sips().is_empty());
    assert_says(&site.run("rename uni other", 1), "being deposited");
    drop(run);
    site.run("rename uni other", 0);
    site.lose_ledger();
    site.assert_archived_once();
}

#[test]
fn check_tries_the_login_and_the_folder_and_leaves_nothing() {
    let site = Site::harvested(1);
    assert_says(&site.run("check", 0), "unencrypted");
    assert!(site.rosetta.take_calls().is_empty());
    site.run("check --online", 0);
    assert_eq!((site.calls("deposit"), site.copies()), (0, 0));

    site.rosetta
        .edit(|archive| archive.password = "changed".into());
    fs::remove_dir(site.path("share")).unwrap();
    let said = site.run("check --online", 1);
    assert_says(&said, "refuses the login");
    assert_says(&said, "never created");
}

#[test]
fn mistakes_in_the_setting_are_named_and_credentials_may_be_saved_by_any_editor() {
    let site = Site::harvested(1);
    for (attribute, message) in [
        ("updates='inplace'", "in-place"),
        ("structure='cvs'", "csv"),
        ("maxOpn='5'", "did you mean `maxOpen`"),
        ("maxOpen='0'", "from 1"),
        ("folderOnRosetta='deposit'", "Rosetta's host"),
        ("statusUrl='https://me:hush@a.test'", "put the login"),
        ("sshConfig='missing'", "no file"),
    ] {
        site.set(attribute, "");
        let said = site.run("deposit", 2);
        assert_says(&said, message);
        assert!(!said.contains("hush"));
    }
    site.configure("");
    assert_says(&site.run("deposit", 2), "no config has <deposit>");

    site.set("", "");
    let secret = site.path("configs/rosetta.secret");
    fs::write(&secret, "hush").unwrap();
    assert!(!site.run("check", 2).contains("hush"));
    let line = format!("\u{feff}{}:{} \r\n\r\n", Archive::USER, Archive::PASSWORD);
    fs::write(
        &secret,
        Vec::from_iter(line.encode_utf16().flat_map(u16::to_le_bytes)),
    )
    .unwrap();
    site.assert_archived_once();
}

#[test]
fn the_demo_ends_in_the_stand_in_and_keeps_its_packages() {
    let host = Host::new(0);
    for _ in 0..2 {
        let said = host.run("demo", 0);
        assert_says(&said, "stand-in for Rosetta");
        assert_eq!(said.matches("archived as IE").count(), 7, "{said}");
    }
    assert_eq!(fs::read_dir(host.path("sips/demo")).unwrap().count(), 7);
    assert!(!host.path("sips/.journal").exists());
}
