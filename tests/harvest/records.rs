//! From a record to its package and its versions.

use std::fs;

use crate::host::*;

#[test]
fn a_harvested_sip_has_description_rights_provenance_and_files() {
    let host = Host::new(0);
    host.repo.edit(|holdings| {
        holdings
            .items
            .insert(3, oai2sip::demo::sample().items[&3].clone())
    });
    host.configure(
        r#"<targetName>Example Repository</targetName><group>Example University</group>
        <rights archivingRight="by contract" agreement="Agreement 7"/><accessLevel from="openAccess" to="public" policy="AR_ALL"/>
        <package entityType="Article" userDefinedA="OAI"/>"#,
    );
    host.run("harvest", 0);
    let mets = host
        .mets("3")
        .replace(&host.repo.origin(), "http://repo.test")
        .replace(env!("CARGO_PKG_VERSION"), "VERSION");
    insta::assert_snapshot!(
        regex::Regex::new(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
            .unwrap()
            .replace_all(&mets, "TIME")
    );
}

#[test]
fn each_failed_check_is_a_reason_and_mending_record_or_config_lifts_it() {
    let host = Host::new(3);
    host.edit(1, |item| {
        (item.fields, item.files) = (
            vec![("rights.accessRights", "openAccess".into())],
            Vec::new(),
        )
    });
    host.edit(2, |item| item.set("rights.uri", None));
    host.run("harvest", 0);
    assert_eq!(
        host.state(1),
        "rejected missing-title missing-license missing-files"
    );
    assert_eq!(host.packages(), ["3"]);
    host.save(1, |it| {
        (it.fields, it.files) = (item(1).fields, item(1).files)
    });
    host.configure("<defaultLicense>By agreement</defaultLicense>");
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert!(
        host.mets("2").contains(">By agreement</dc:rights>")
            && !host.mets("1").contains("By agreement")
    );
}

#[test]
fn only_a_real_change_makes_a_version_and_history_says_which() {
    let host = Host::new(5);
    host.edit(4, |item| item.files[0].states_fixity = false);
    host.run("harvest", 0);
    host.save(1, |item| item.set("subject", Some("Tides")));
    host.save(2, |item| item.files[1].name = "renamed.csv".into());
    host.save(3, |item| item.files.reverse());
    let moved = format!("{}/moved{}", host.repo.origin(), File::path(4, 0));
    host.save(4, |item| item.files[0].link = Some(moved));
    host.save(5, |item| {
        item.files.push(File {
            bundle: "THUMBNAIL",
            ..File::new("small.jpg", &b"jpg"[..])
        })
    });
    host.configure(r#"<rights agreement="A new agreement"/>"#);
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2", "2", "2_v2", "3", "4", "5"]);
    assert_says(
        &host.run("show 123456789/1", 0),
        "123456789_1_v2 (metadata changed",
    );
    assert_says(
        &host.run("show 123456789/2", 0),
        "123456789_2_v2 (files changed",
    );
}

#[test]
fn a_package_that_the_ingest_took_is_not_written_again() {
    let host = Host::new(1);
    host.run("harvest", 0);
    fs::remove_dir_all(host.path("sips")).unwrap();
    host.run("harvest --full", 0);
    assert!(host.packages().is_empty());
    host.save(1, |item| item.set("title", Some("Corrected")));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1_v2"]);
}

#[test]
fn without_ledger_and_journal_what_is_there_is_kept_and_nothing_is_overwritten() {
    for format in ["rosetta", "tib", "bagit"] {
        let host = Host::new(3);
        host.configure(&format!(r#"<package format="{format}"/>"#));
        host.run("harvest", 0);
        host.save(2, |item| item.set("title", Some("Second")));
        host.run("harvest", 0);
        fs::remove_dir_all(host.package("2")).unwrap();
        fs::remove_dir_all(host.path("state")).unwrap();
        fs::remove_dir_all(host.path("sips/.journal")).unwrap();
        host.save(3, |item| item.set("title", Some("Changed meanwhile")));
        assert_says(&host.run("harvest", 0), "2 already in the output folder");
        assert_eq!(host.packages(), ["1", "2_v2", "3", "3_v2"], "{format}");
        host.run("verify sips/uni", 0);
    }
}

#[test]
fn a_failed_record_is_tried_on_each_run_and_then_with_gaps() {
    let host = Host::new(1);
    host.on_file(1, |_, reply| *reply = Reply::status(410));
    let tries = [(); 6].map(|()| (host.run("harvest", 1), host.times_asked("file") > 0).1);
    assert_eq!(tries, [true, true, true, true, false, false]);
    assert_says(&host.run("show 123456789/1", 0), "Next attempt    20");
    host.repo.behave();
    host.run("harvest --retry", 0);
    host.assert_all_packaged();
}

#[test]
fn an_unknown_bundle_is_reported_and_can_be_declared_content() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[1].bundle = "EXTRAS");
    assert_says(&host.run("harvest", 0), "unknown bundle EXTRAS");
    assert_says(&host.detail(1), "<contentBundle>");
    host.configure("<contentBundle>EXTRAS</contentBundle>");
    host.run("harvest", 0);
    assert_eq!(
        (host.streams("1").len(), host.streams("1_v2").len()),
        (1, 2)
    );
    assert!(host.row(1)["detail"].is_null());
}

#[test]
fn formats_are_merged_where_no_single_one_has_files_and_licence_and_the_choice_stays() {
    let host = Host::new(6);
    host.configure("<!-- no metadataPrefix -->");
    host.on("ListMetadataFormats", hide_xoai);
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(host.times_asked("GetRecord"), 0);
    host.repo.behave();
    host.run("harvest --full", 0);
    host.assert_all_packaged();
}

#[test]
fn a_format_that_one_list_leaves_out_is_fetched_singly() {
    let host = Host::new(2);
    host.configure("<metadataPrefix>ore</metadataPrefix><metadataPrefix>oai_dc</metadataPrefix>");
    host.on("ListRecords", |request, holdings, reply| {
        if request.argument("metadataPrefix") == Some("oai_dc") {
            *reply = holdings.error("noRecordsMatch");
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_sites_own_fields_can_be_mapped() {
    let host = Host::new(1);
    host.edit(1, |item| {
        item.fields = vec![
            ("local.heading", "Own title".into()),
            ("local.terms", "Copyright ours".into()),
        ]
    });
    host.run("harvest", 0);
    assert_eq!(host.state(1), "rejected missing-title missing-license");
    host.configure(r#"<mapping title="//element[@name='heading']//field" license="//element[@name='terms']//field"/>"#);
    host.run("harvest", 0);
    assert!(
        host.mets("1").contains(">Own title</dc:title>")
            && host.mets("1").contains(">Copyright ours</dc:rights>")
    );
}

#[test]
fn a_format_that_is_missing_for_a_moment_makes_no_poorer_version() {
    let host = Host::new(1);
    host.configure("<metadataPrefix>ore</metadataPrefix><metadataPrefix>oai_dc</metadataPrefix><defaultLicense>Ours</defaultLicense>");
    host.run("harvest", 0);
    host.save(1, |item| item.files[1].name = "renamed.csv".into());
    host.repo.misbehave(|request, holdings, reply| {
        if request.argument("metadataPrefix") == Some("oai_dc") {
            *reply = holdings.error(if request.is("GetRecord") {
                "idDoesNotExist"
            } else {
                "noRecordsMatch"
            });
        }
    });
    assert_says(&host.run("harvest", 1), "no longer served as oai_dc");
    host.repo.behave();
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
    assert_says(&host.mets("1_v2"), "creativecommons");
}

#[test]
fn formats_that_were_chosen_during_an_outage_are_chosen_again() {
    let host = Host::new(1);
    host.configure("<!-- no metadataPrefix -->");
    host.on("ListMetadataFormats", hide_xoai);
    host.on("ListRecords ListIdentifiers", |_, _, reply| {
        *reply = Reply::status(500)
    });
    host.run("harvest", 1);
    host.repo.behave();
    host.on("ListMetadataFormats", hide_xoai);
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_lost_ledger_and_an_edit_of_the_rights_repeat_no_package() {
    let host = Host::new(1);
    host.run("harvest", 0);
    fs::remove_dir_all(host.path("state")).unwrap();
    host.configure(r#"<rights agreement="A new agreement"/>"#);
    host.run("harvest", 0);
    host.assert_all_packaged();
}

fn hide_xoai(_: &Request, _: &Holdings, reply: &mut Reply) {
    replace(
        reply,
        "<metadataFormat><metadataPrefix>xoai.*?</metadataFormat>",
        "",
    );
}
