//! `stats`, and what it needs to survive.

use std::fs;

use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use crate::host::*;

const CC_BY: &str = "https://creativecommons.org/licenses/by/4.0/";

/// The day (UTC) that is so many days from today.
pub fn day(offset: i64) -> String {
    let moment = Timestamp::now() + (24 * offset).hours();
    moment.strftime("%Y-%m-%d").to_string()
}

/// Two objects with a PDF and a table each, of which the first has a second version with the PDF.
fn harvested_twice() -> Host {
    let host = Host::new(2);
    host.configure("<defaultLicense>=agreement</defaultLicense>");
    host.edit(2, |item| item.set("rights.uri", None));
    host.run("harvest", 0);
    host.save(1, |item| item.files.truncate(1));
    host.run("harvest", 0);
    host
}

#[test]
fn every_version_counts_and_each_breakdown_adds_up() {
    let stats = &harvested_twice().json("stats")[0];
    let pdf_bytes = 3 * pdf("1").len();
    assert_eq!(
        [&stats["packages"], &stats["files"], &stats["bytes"]],
        [3, 5, pdf_bytes + 8].map(Value::from).each_ref()
    );
    let months = stats["by_month"].as_object().unwrap().values();
    assert_eq!(months.filter_map(Value::as_u64).sum::<u64>(), 3);
    assert_eq!(
        stats["by_format"],
        json!([
            {"media_type": "application/pdf", "puid": null, "files": 3, "bytes": pdf_bytes},
            {"media_type": "text/csv", "puid": null, "files": 2, "bytes": 8},
        ])
    );
    assert_eq!(
        stats["by_license"],
        json!([{"license": CC_BY, "packages": 2}, {"license": "=agreement", "packages": 1}])
    );
}

#[test]
fn both_bounds_are_included_and_wrong_ones_are_refused() {
    let start = day(0);
    let host = harvested_twice();
    let packages = |bounds: String| host.json(&format!("stats {bounds}"))[0]["packages"].clone();
    assert_eq!(packages(format!("--since {start} --until {}", day(0))), 3);
    assert_eq!(packages(format!("--since {}", day(1))), 0);
    assert_eq!(packages("--until 31.12.2001".into()), 0);
    assert_says(
        &host.run("stats --since 2027-02-30", 2),
        "a day that exists",
    );
    assert_says(&host.run("stats --since 1.2.27", 2), "a day that exists");
    assert_says(
        &host.run("stats --since 2027-02-02 --until 2027-02-01", 2),
        "swap",
    );
    assert_says(&host.run("stats unj", 2), "did you mean `uni`");
}

#[test]
fn text_and_csv_have_the_figures_also_of_a_repository_without_a_config() {
    let host = harvested_twice();
    fs::remove_file(host.path("configs/uni.xml")).unwrap();
    assert_says(&host.run("stats uni", 0), "uni: 3 packages, 5 files");
    let table = host.run("stats --semicolons", 0);
    assert_says(&table, r#""uni";"format";"";"text/csv";"";"";"";2;8"#);
    assert_says(&table, r#""'=agreement";1"#);
}

#[test]
fn figures_files_and_links_outlive_the_ledger_and_the_journal_in_turn() {
    let host = harvested_twice();
    let known = || {
        let shown = &host.json("show 123456789/1")[0];
        [
            host.json("stats"),
            shown["files"].clone(),
            shown["url"].clone(),
        ]
    };
    let before = known();
    assert!(before.iter().all(|value| !value.is_null()));
    fs::remove_dir_all(host.path("sips/uni")).unwrap();
    // With empty lists, nothing can come back from the repository itself.
    host.repo.edit(|holdings| holdings.items.clear());
    for lost in ["state", "sips/.journal", "state"] {
        fs::remove_dir_all(host.path(lost)).unwrap();
        host.run("harvest", 0);
        assert_eq!(known(), before, "{lost}");
    }
}

#[test]
fn the_packages_of_schema_1_count_without_format_and_licence() {
    let host = Host::new(0);
    fs::create_dir(host.path("state")).unwrap();
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    ledger
        .execute_batch(include_str!("../harvest/fixtures/ledger-1.sql"))
        .unwrap();
    let sql = "SELECT count(*), sum(files), sum(bytes) FROM versions";
    let totals = ledger.query_row(sql, [], |row| row.try_into());
    let (packages, files, bytes): (i64, i64, i64) = totals.unwrap();
    let stats = &host.json("stats")[0];
    assert_eq!(
        stats["by_license"],
        json!([{"license": null, "packages": packages}])
    );
    assert_eq!(
        stats["by_format"],
        json!([{"media_type": null, "puid": null, "files": files, "bytes": bytes}])
    );
}

#[test]
fn beyond_a_thousand_licences_the_rest_are_counted_together() {
    let host = Host::new(1);
    host.run("harvest", 0);
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let sql = "UPDATE days SET packages = 1201;
        WITH RECURSIVE numbers(n) AS (SELECT 1 UNION SELECT n + 1 FROM numbers WHERE n < 1200)
        INSERT INTO license_days SELECT repository, 'Author ' || n, day, 1 FROM numbers, days";
    ledger.execute_batch(sql).unwrap();
    let rest = json!({"license": "(other statements)", "packages": 201});
    assert_eq!(host.json("stats")[0]["by_license"][1000], rest);
}
