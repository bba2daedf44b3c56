//! Which changes make a version, how many may go out at once, and which records are in scope.

use std::fs;

use crate::files::unstated;
use crate::host::*;

fn unchecked_article(text: &str) -> Vec<File> {
    vec![unstated(File::new("article.pdf", pdf(text)))]
}

/// Harvested items with one file each, for which no checksum is stated.
fn harvested_unchecked(items: u64) -> Host {
    let host = Host::new(items);
    for number in 1..=items {
        host.edit(number, |item| item.files = unchecked_article("first"));
    }
    host.run("harvest", 0);
    host.asked();
    host
}

#[test]
fn a_new_datestamp_has_an_unchecked_file_looked_at_by_a_conditional_request() {
    let host = harvested_unchecked(2);
    host.save(1, |_| {});
    host.save(2, |item| item.files = unchecked_article("second"));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "2", "2_v2"]);
    let requests = host.repo.take_requests();
    let first = requests
        .iter()
        .find(|request| request.path == File::path(1, 0));
    assert!(first.unwrap().header("if-none-match").is_some());
    assert_says(
        &host.mets("2_v2"),
        "Version 2, which follows 123456789_2; cause: files changed (article.pdf)",
    );
}

#[test]
fn a_restless_server_costs_no_nightly_downloads_and_hides_no_change_of_a_record() {
    let host = harvested_unchecked(3);
    let mut downloads = Vec::new();
    for _ in 0..5 {
        for number in 1..=3 {
            host.save(number, |_| {});
        }
        host.run("harvest", 0);
        downloads.push(host.times_asked("file"));
    }
    assert_eq!(downloads, [3, 3, 3, 0, 0]);
    assert_says(&host.run("status", 0), "only every 30 days");
    host.retitle(1, "Corrected");
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2", "2", "3"]);
}

#[test]
fn a_file_that_differs_on_every_fetch_makes_a_version_only_by_force() {
    let host = harvested_unchecked(1);
    let mut fetches = 0;
    host.on_file(1, move |_, reply| {
        fetches += 1;
        *reply = Reply::new(pdf(&format!("printed {fetches}")));
    });
    host.save(1, |_| {});
    assert_says(&host.run("harvest", 0), "came differently on two fetches");
    host.run("audit --files", 0);
    host.run("reharvest 123456789/1", 0);
    assert_eq!(host.packages(), ["1"]);
    host.run("reharvest 123456789/1 --force", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn an_audit_of_files_counts_each_record_once() {
    let host = harvested_unchecked(3);
    host.on_file(1, |_, reply| *reply = Reply::new(pdf("replaced")));
    host.retitle(2, "Corrected");
    let said = host.run("audit --files", 0);
    assert_says(&said, "0 new, 2 updated, 1 unchanged");
}

#[test]
fn an_audit_of_files_finds_what_changed_without_a_datestamp() {
    let host = harvested_unchecked(2);
    host.save(3, |_| {});
    host.save(4, |_| {});
    host.run("harvest", 0);
    host.edit(1, |item| item.files = unchecked_article("swapped"));
    host.edit(3, |item| item.files.truncate(1));
    host.run("audit", 0);
    assert_eq!(host.packages().len(), 4);
    host.run("audit --files", 0);
    assert_eq!(host.packages(), ["1", "1_v2", "2", "3", "3_v2", "4"]);
    assert_says(&host.run("show uni/123456789_3_v2", 0), "data.csv removed");
}

#[test]
fn the_daemon_audits_files_if_it_has_an_interval_for_that() {
    let host = harvested_unchecked(1);
    host.edit(1, |item| item.files = unchecked_article("swapped"));
    host.configure(r#"<intervals files="1s"/><schedule>* * * * * *</schedule>"#);
    let _daemon = host.start("daemon");
    eventually(|| host.package("1_v2").exists());
}

#[test]
fn updates_past_the_limit_are_held_until_they_are_accepted() {
    let host = Host::new(5);
    host.configure(r#"<limits maxUpdates="2"/>"#);
    host.run("harvest", 0);
    host.ingest();
    for number in 1..=6 {
        host.retitle(number, "Respelt");
    }
    let dry_run = &host.json("harvest --dry-run")[0];
    assert_eq!([&dry_run["new"], &dry_run["updated"]], [1, 5]);
    assert_says(&host.run("harvest", 1), "3 with metadata changed (title)");
    assert_eq!(host.ingest().len(), 3);
    host.run("harvest --full --retry", 1);
    host.run("audit", 1);
    assert!(host.packages().is_empty());
    host.run("harvest --accept-updates", 0);
    assert_eq!(host.ingest().len(), 3);

    host.retitle(1, "Again");
    host.retitle(2, "Again");
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1_v3", "2_v3"]);
}

#[test]
fn an_exclusion_binds_every_command_and_lifting_it_makes_no_version() {
    let host = Host::new(2);
    host.run("harvest", 0);
    host.configure(r#"<exclude key="hdl:123456789/1" note="Takedown 7"/>"#);
    host.run("harvest", 0);
    host.run("audit --files", 0);
    host.run("reharvest --force 123456789/1", 1);
    assert_eq!(
        [host.state(1), host.detail(1)],
        ["rejected excluded", "Takedown 7"]
    );
    host.configure("");
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn only_and_exclude_select_by_field_and_a_value_that_no_record_has_is_reported() {
    let host = Host::new(3);
    host.edit(1, |item| item.set("type", Some("Thesis")));
    host.edit(2, |item| item.set("type", Some("Lecture")));
    host.edit(3, |item| item.set("type", Some("thesis")));
    host.configure(
        r#"<only field="type" value="THESIS"/><only field="dc:type" value="book"/>
           <exclude field="title" value="Study no. 3;"/>"#,
    );
    assert_says(&host.run("harvest", 0), "values seen are: lecture, thesis");
    assert_eq!(host.packages(), ["1"]);
    host.configure(r#"<only field="typ" value="thesis"/>"#);
    assert_says(&host.run("check", 2), "did you mean `type`?");
}

#[test]
fn a_new_address_of_the_object_is_no_change() {
    let host = Host::new(1);
    host.edit(1, |item| {
        item.set("identifier.uri", Some("http://hdl.handle.net/123456789/1"))
    });
    host.run("harvest", 0);
    host.save(1, |item| {
        item.set(
            "identifier.uri",
            Some("https://new.example.org/handle/123456789/1"),
        )
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn reharvest_of_merged_formats_makes_no_version_even_while_one_is_missing() {
    let host = Host::new(1);
    host.configure("<metadataPrefix>ore</metadataPrefix><metadataPrefix>oai_dc</metadataPrefix>");
    host.run("harvest", 0);
    host.run("reharvest 123456789/1", 0);
    host.on("GetRecord", |request, holdings, reply| {
        if request.argument("metadataPrefix") == Some("oai_dc") {
            *reply = holdings.error("cannotDisseminateFormat");
        }
    });
    host.run("reharvest 123456789/1", 0);
    host.assert_all_packaged();
}

#[test]
fn a_config_change_is_owed_to_a_record_that_the_list_left_out_at_the_time() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[1].bundle = "EXTRAS");
    host.run("harvest", 0);
    host.configure("<contentBundle>EXTRAS</contentBundle>");
    host.on("ListRecords ListIdentifiers", |_, holdings, reply| {
        *reply = holdings.error("noRecordsMatch")
    });
    host.run("harvest", 0);
    host.repo.behave();
    host.run("harvest", 0);
    assert_eq!(host.streams("1_v2").len(), 2);
}

#[test]
fn a_warning_about_left_out_files_stays_while_its_cause_does() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[1].bundle = "EXTRAS");
    host.run("harvest", 0);
    host.run("harvest", 0);
    assert_says(&host.run("status", 0), "unknown bundle EXTRAS");
    host.configure("<ignoreBundle>EXTRAS</ignoreBundle>");
    host.run("harvest", 0);
    assert!(!host.run("status", 0).contains("EXTRAS"));
    assert_eq!(fs::read_dir(host.path("sips/uni")).unwrap().count(), 1);
}

#[test]
fn a_swapped_file_that_an_audit_found_is_still_owed_after_its_update_was_held() {
    let host = harvested_unchecked(3);
    host.configure(r#"<limits maxUpdates="1"/>"#);
    host.ingest();
    for number in 1..=3 {
        host.edit(number, |item| item.files = unchecked_article("swapped"));
    }
    host.run("audit --files", 1);
    host.run("harvest --retry", 1);
    assert_eq!(host.json("harvest --dry-run")[0]["updated"], 2);
    host.run("harvest --accept-updates", 0);
    assert_eq!(host.packages(), ["1_v2", "2_v2", "3_v2"]);
}

#[test]
fn a_swapped_file_that_an_audit_found_is_still_owed_after_another_file_failed() {
    let host = Host::new(1);
    let swap = |text| {
        host.edit(1, |item| {
            item.files[1] = unstated(File::new("b.pdf", pdf(text)))
        })
    };
    swap("first");
    host.run("harvest", 0);
    swap("second");
    host.instead_of_file(1, Reply::status(404));
    host.run("audit --files", 1);
    host.repo.behave();
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn the_limit_holds_nothing_once_reharvest_has_written_the_held_updates() {
    let host = Host::new(2);
    host.configure(r#"<limits maxUpdates="1"/>"#);
    host.run("harvest", 0);
    host.retitle(1, "Second");
    host.retitle(2, "Second");
    host.run("harvest", 1);
    host.run("reharvest 123456789/1 123456789/2", 0);
    host.retitle(1, "Third");
    host.run("harvest", 0);
    assert!(host.package("1_v3").exists());
}

#[test]
fn a_file_that_was_replaced_during_an_exclusion_is_packaged_when_that_is_lifted() {
    let host = harvested_unchecked(1);
    host.configure(r#"<only field="type" value="book"/>"#);
    host.run("harvest", 0);
    host.save(1, |item| item.files = unchecked_article("second"));
    host.run("harvest", 0);
    host.configure("");
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn an_exclusion_takes_any_name_of_a_packaged_record_and_warns_of_one_that_is_none() {
    let host = Host::new(3);
    host.configure("<key>oai</key>");
    host.run("harvest", 0);
    host.configure(&format!(
        r#"<key>oai</key><exclude key="uni/123456789_1"/><exclude key="{}"/>
           <exclude key="https://repo.test/items/0a1b2c3d-0000-4000-8000-0123456789ab"/>"#,
        item(2).identifier.to_uppercase()
    ));
    assert_says(&host.run("harvest", 0), "excludes nothing");
    assert_eq!(
        [1, 2, 3].map(|number| host.state(number)),
        ["rejected excluded", "rejected excluded", "packaged"]
    );
}

#[test]
fn a_list_brings_back_an_excluded_record_where_get_record_does_not_work() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.on("GetRecord", |_, holdings, reply| {
        *reply = holdings.error("badVerb")
    });
    host.configure(r#"<exclude key="123456789/1"/>"#);
    host.run("harvest", 0);
    host.configure("");
    host.run("harvest --full", 0);
    host.assert_all_packaged();
}
