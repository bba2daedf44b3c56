//! The filters of `report`, and its page for a repository's staff.

use crate::host::*;
use crate::stats::day;

/// Item 1 is packaged, 2 has no licence, 3 has a dead link and 4 is excluded.
fn one_of_each() -> Host {
    let host = Host::new(4);
    host.configure(r#"<exclude key="123456789/4" note="Lawyer's letter"/>"#);
    host.edit(2, |item| {
        item.fields = vec![("title", "<script>Tides</script>".into())]
    });
    host.edit(3, |item| item.files[0].name = "<img> (1).pdf".into());
    host.on_file(3, |_, reply| *reply = Reply::status(404));
    host.run("harvest", 1);
    host
}

fn numbers(host: &Host, options: &str) -> String {
    let rows = host.json(&format!("report {options}"));
    let handles = rows
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["handle"].as_str().unwrap());
    handles
        .map(|handle| handle.replace("123456789/", ""))
        .collect()
}

#[test]
fn several_states_add_up_and_a_day_leaves_out_what_has_stayed_as_it_was() {
    let host = one_of_each();
    assert_eq!(
        numbers(&host, "--state-is failed --state-is packaged"),
        "13"
    );
    assert_eq!(
        numbers(&host, "--repo uni --state-is rejected,failed"),
        "234"
    );
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let sql = "UPDATE versions SET time = 0; UPDATE events SET time = 0;
        UPDATE records SET first_listed = 0";
    ledger.execute_batch(sql).unwrap();
    let since = format!("--since {}", day(-1));
    assert_eq!(numbers(&host, &since), "");

    host.save(1, |item| item.set("title", Some("Renamed")));
    host.save(2, |item| item.deleted = true);
    host.run("harvest", 1);
    assert_eq!(numbers(&host, &since), "12");
    let page = host.run(&format!("report --format html {since}"), 0);
    assert!(
        page.contains("Renamed") && !page.contains("123456789/3"),
        "{page}"
    );
}

#[test]
fn the_page_groups_by_reason_links_to_each_record_and_keeps_our_settings_to_itself() {
    let host = one_of_each();
    let page = host.run("report --format html", 0);
    for part in [
        "You can help with 2 records",
        "Please state a licence",
        "&#60;script&#62;Tides",
        "&#60;img&#62; (1).pdf",
        "HTTP 404",
        &format!(r#"href="{}""#, host.row(2)["url"].as_str().unwrap()),
    ] {
        assert_says(&page, part);
    }
    for part in ["<script", "<img", "defaultLicense", "Lawyer", "config"] {
        assert!(!page.contains(part), "{part}");
    }
    assert!(page.find("No licence") < page.find("Packaged for the archive"));
    let page = host.run("report --format html --state-is pending", 0);
    assert_says(&page, "There are no such records");
}

#[test]
fn the_csv_and_show_have_the_link_and_show_has_the_files() {
    let host = one_of_each();
    let url = host.row(1)["url"].as_str().unwrap().to_owned();
    assert!(url.starts_with("http") && url.ends_with("/123456789/1"));
    assert_says(
        &host.run("report --format csv", 0),
        &format!(",\"{url}\"\r\n"),
    );
    let shown = host.run("show 123456789/1", 0);
    assert_says(&shown, &url);
    assert_says(
        &shown,
        &format!("data.csv (4 B, text/csv, MD5 {})", item(1).files[1].md5),
    );
    assert!(host.json("show 123456789/2")[0]["files"].is_null());
}
