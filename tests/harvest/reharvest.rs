//! `reharvest`.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use crate::host::*;

#[test]
fn handles_that_were_never_listed_are_fetched_however_they_are_pasted() {
    let host = Host::new(9);
    let list = format!(
        "# from the ticket\r\nhdl:123456789/2\r\n\r\n{}/handle/123456789/3/\r\n{}\r\n123456789/2",
        host.repo.origin(),
        item(7).identifier
    );
    let utf16: Vec<u8> = format!("\u{feff}{list}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(host.path("list.txt"), utf16).unwrap();
    let output = host
        .command("reharvest 123456789/1 -")
        .stdin(fs::File::open(host.path("list.txt")).unwrap())
        .output()
        .unwrap();
    assert_eq!(
        (
            output.status.code(),
            String::from_utf8(output.stdout).unwrap().lines().count()
        ),
        (Some(0), 4)
    );
    assert_eq!(host.packages(), ["1", "2", "3", "7"]);
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_dspace_7_landing_page_is_resolved_to_its_handle() {
    const ITEM: &str = "items/0b6b2a3e-5c1d-4e7f-8a90-123456789abc";
    let host = Host::new(2);
    host.repo.misbehave(|request, _, reply| {
        if request.path == format!("/server/api/core/{ITEM}") {
            *reply = Reply::new(r#"{"handle": "123456789/2"}"#);
        }
    });
    host.run(&format!("reharvest {}/{ITEM}", host.repo.origin()), 0);
    assert_eq!(host.packages(), ["2"]);
}

#[test]
fn a_version_is_written_for_a_swapped_file_or_by_force_only() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[0].states_fixity = false);
    host.run("harvest", 0);
    assert_says(&host.run("reharvest 123456789/1", 0), "unchanged");
    host.edit(1, |item| item.files[0].content = pdf("swapped").into());
    assert_says(
        &host.run("reharvest 123456789/1", 0),
        "packaged as uni/123456789_1_v2",
    );
    assert_eq!(
        host.json("reharvest 123456789/1 --force")[0]["package"],
        "uni/123456789_1_v3"
    );
    assert_eq!(host.streams("1_v3")["article.pdf"], pdf("swapped"));
}

#[test]
fn each_handle_without_a_package_gets_its_reason() {
    let host = Host::new(3);
    host.edit(2, |item| item.set("title", None));
    host.edit(3, |item| item.deleted = true);
    let said = host.run(
        "reharvest 123456789/1 123456789/2 123456789/3 123456789/4",
        1,
    );
    for outcome in [
        "/1: packaged",
        "/2: rejected (missing-title)",
        "/3: GetRecord says that the record is deleted",
        "/4: not found",
    ] {
        assert_says(&said, outcome);
    }
}

#[test]
fn a_handle_that_two_repositories_have_needs_its_landing_page_or_the_option() {
    let (host, other) = (Host::new(1), repository("127.0.0.1", 1));
    host.configure_other("other", &other.url(), "");
    host.run("harvest", 0);
    assert_says(&host.run("reharvest 123456789/1", 2), "--repo (other, uni)");
    host.run(
        &format!(
            "reharvest --force {}/handle/123456789/1",
            host.repo.origin()
        ),
        0,
    );
    host.run("reharvest --force 123456789/1 --repo uni", 0);
    assert_eq!(host.packages(), ["1", "1_v2", "1_v3"]);
}

#[test]
fn a_request_overtakes_the_daemons_backlog() {
    let host = Host::new(200);
    host.repo.edit(|holdings| holdings.page_size = 200);
    host.repo
        .misbehave(|_, _, reply| reply.delay = std::time::Duration::from_millis(300));
    let _daemon = host.start("daemon");
    eventually(|| !host.packages().is_empty());
    host.run("reharvest 123456789/200", 0);
    assert!(host.package("200").exists() && !host.package("199").exists());
}

#[test]
fn a_group_that_may_take_packages_from_the_output_folder_may_remove_ours() {
    let host = Host::new(1);
    fs::create_dir(host.path("sips")).unwrap();
    fs::set_permissions(host.path("sips"), fs::Permissions::from_mode(0o770)).unwrap();
    host.run("reharvest 123456789/1", 0);
    assert_eq!(host.package("1").metadata().unwrap().mode() & 0o070, 0o070);
}

#[test]
#[ignore = "needs root; .ci/run runs it there"]
fn under_sudo_no_file_is_left_that_the_service_cannot_use() {
    const SERVICE: u32 = 65534;
    let host = Host::new(1);
    fs::set_permissions(host.root.path(), fs::Permissions::from_mode(0o755)).unwrap();
    for folder in ["state", "sips"] {
        fs::create_dir(host.path(folder)).unwrap();
        chown(host.path(folder), Some(SERVICE), None).unwrap();
    }
    host.run("reharvest 123456789/1", 0);
    host.run("rename uni new", 0);
    assert!(host.path("configs/new.xml").exists());
    for folder in ["state", "sips"] {
        for entry in walkdir::WalkDir::new(host.path(folder)) {
            assert_eq!(entry.unwrap().metadata().unwrap().uid(), SERVICE);
        }
    }
}

#[test]
fn a_reharvest_that_failed_is_really_made_up() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[0].states_fixity = false);
    host.run("harvest", 0);
    host.edit(1, |item| item.files[0].content = pdf("swapped").into());
    host.on_file(1, |_, reply| *reply = Reply::status(500));
    host.run("reharvest 123456789/1", 1);
    host.repo.behave();
    host.run("harvest", 0);
    assert_eq!(host.streams("1_v2")["article.pdf"], pdf("swapped"));
}
