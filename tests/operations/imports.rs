//! `<import>`.

use std::fs;

use crate::host::*;
use crate::receivers::Webhook;

fn write(host: &Host, name: &str, content: impl AsRef<[u8]>) {
    let path = host.path("configs").join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(host.path("draft"), content).unwrap();
    fs::rename(host.path("draft"), path).unwrap();
}

fn share(host: &Host, name: &str, settings: &str) {
    write(host, name, format!("<harvest>\n{settings}\n</harvest>"));
}

#[test]
fn attributes_merge_and_each_file_wins_over_what_it_imports() {
    let host = Host::new(1);
    let base = r#"<rights agreement="base-a" archivingRight="base-r"/>
        <package entityType="base-e" userDefinedA="base-u"/>"#;
    share(&host, "site/base.xml", base);
    let first = r#"<import file="base.xml"/><package entityType="first-e"/>
        <rights archivingRight="first-r"/>"#;
    share(&host, "site/first.xml", first);
    let second = r#"<rights archivingRight="second-r"/><import file="../site/base.xml"/>"#;
    share(&host, "site/second.xml", second);
    host.configure(
        r#"<rights agreement="own-a"/>
        <import file="site/first.xml"/><import file="site/second.xml"/>"#,
    );
    host.run("harvest", 0);
    let mets = host.mets("1");
    for value in ["own-a", "second-r", "first-e", "base-u"] {
        assert_says(&mets, value);
    }
}

#[test]
fn repeatable_settings_add_up_and_a_file_or_a_receiver_counts_once() {
    let host = Host::new(1);
    let (shared, own) = (Webhook::start(200), Webhook::start(200));
    let info = r#"<package format="bagit"/><bagInfo name="Note">site</bagInfo>"#;
    share(&host, "site/a.xml", &(shared.setting("") + info));
    host.configure(&format!(
        r#"<import file="site/a.xml"/><import file="./site/a.xml"/>
        <bagInfo name="Note">own</bagInfo>{}{}"#,
        own.setting(""),
        shared.setting("")
    ));
    host.run("harvest", 0);
    let info = fs::read_to_string(host.package("1").join("bag-info.txt")).unwrap();
    let notes: Vec<_> = info.lines().filter(|it| it.starts_with("Note")).collect();
    assert_eq!(notes, ["Note: own", "Note: site"]);
    host.run("check --notify", 0);
    assert_eq!([own.events(), shared.events()], [["test"], ["test"]]);
}

#[test]
fn the_own_endpoint_format_and_sets_replace_imported_ones() {
    let host = Host::new(1);
    let other = repository("127.0.0.1", 0);
    let shared = format!(
        "<primarySeedURL>{}</primarySeedURL><metadataPrefix>other</metadataPrefix><set>theirs</set>",
        other.url()
    );
    share(&host, "site/a.xml", &shared);
    host.configure(r#"<import file="site/a.xml"/><set>ours</set>"#);
    host.command("harvest").output().unwrap();
    let requests = host.repo.take_requests();
    let queries: String = requests.iter().map(|it| it.query.as_str()).collect();
    assert_says(&queries, "set=ours");
    assert!(!queries.contains("theirs") && !queries.contains("other"));
}

#[test]
fn a_schedule_and_its_zone_may_come_from_different_files() {
    let host = Host::new(0);
    share(&host, "site/a.xml", "<schedule>0 12 1 7 *</schedule>");
    host.configure(r#"<schedule timezone="Asia/Tokyo"/><import file="site/a.xml"/>"#);
    let next = host.json("check")[0]["next_scheduled"].to_string();
    assert_says(&next, "-07-01T03:00:00Z");
}

#[test]
fn a_path_starts_at_the_folder_of_the_file_that_has_the_attribute() {
    let host = Host::new(0);
    write(&host, "site/login", "X-Login: right");
    write(&host, "login", "X-Login: wrong");
    // An editor on Windows has saved this file.
    let text = "\u{feff}<?xml version='1.0'?>\r\n<harvest><Credentials FILE=' login '/></harvest>";
    let utf_16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    write(&host, "site/a.xml", utf_16);
    host.configure(r#"<import file="site/a.xml"/><credentials/>"#);
    host.run("harvest", 0);
    let request = &host.repo.take_requests()[0];
    assert_eq!(request.header("x-login"), Some("right"));
}

#[test]
fn a_mistake_is_named_with_the_file_and_the_line_where_it_stands() {
    let host = Host::new(0);
    host.configure(r#"<import file="site/a.xml"/>"#);
    for (settings, message) in [
        (
            r#"<import file="../uni.xml"/>"#,
            "the imports go in a circle",
        ),
        (r#"<import file="a.xml"/>"#, "the imports go in a circle"),
        (
            r#"<import file="b.xml"/>"#,
            "configs/site/b.xml cannot be read",
        ),
        (r#"<import file="."/>"#, "configs/site/. cannot be read"),
        ("<import/>", "<import> lacks `file`"),
        ("<shedule/>", "unknown setting <shedule>"),
        (r#"<limits connections="0"/>"#, "connections cannot be `0`"),
        ("<group>R & D</group>", "not well-formed"),
    ] {
        share(&host, "site/a.xml", settings);
        let error = host.json("check")[0]["error"].to_string();
        assert_says(&error, &format!("site/a.xml:2: {message}"));
    }
    for number in 0..=100 {
        let import = format!(r#"<import file="{}.xml"/>"#, number + 1);
        share(&host, &format!("site/{number}.xml"), &import);
    }
    host.configure(r#"<import file="site/0.xml"/>"#);
    assert_says(&host.run("check", 2), "more than 100 files");
}

#[test]
fn the_daemon_notices_a_change_in_a_nested_import() {
    let host = Host::new(1);
    share(&host, "site/a.xml", r#"<import file="b.xml"/>"#);
    share(&host, "site/b.xml", r#"<exclude key="123456789/1"/>"#);
    host.configure(r#"<schedule>@yearly</schedule><import file="site/a.xml"/>"#);
    let _daemon = host.start("daemon");
    eventually(|| host.json("status")[0]["last_success"].is_string());
    assert_eq!(host.state(1), "rejected excluded");
    share(&host, "site/b.xml", "");
    eventually(|| host.package("1").exists());
}
