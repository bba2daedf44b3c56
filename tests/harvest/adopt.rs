//! `adopt`: what the archive holds from an earlier tool is packaged only when it changes.

use std::fs;

use crate::host::*;

#[track_caller]
fn adopt(host: &Host, list: &str, status: i32) -> String {
    fs::write(host.path("list.csv"), list).unwrap();
    host.run("adopt list.csv --repo uni", status)
}

#[test]
fn an_adopted_object_is_not_downloaded_and_counts_as_version_1() {
    let host = Host::new(2);
    adopt(&host, "Handle;IE PID\r\nhdl:123456789/1;IE7\r\n", 0);
    host.run("harvest", 0);
    host.run("audit --files", 0);
    assert_eq!(host.times_asked("file"), 2);
    assert_eq!(host.ingest(), ["2"]);
    assert_eq!(host.state(1), "packaged");
    assert_eq!(host.row(1)["ie_pid"], "IE7");
    assert_says(&host.run("report", 0), "; in the archive as IE7");

    fs::remove_dir_all(host.path("state")).unwrap();
    host.retitle(1, "Corrected");
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1_v2"]);
    assert_says(&host.mets("1_v2"), "follows IE7");
}

#[test]
fn a_record_that_changed_after_the_archive_took_it_gets_version_2() {
    let host = Host::new(2);
    let list = "handle,date\n123456789/1,12.09.2020\n123456789/2,2020-09-13\n";
    assert_says(&adopt(&host, list, 0), "re-indexing");
    let dry_run = &host.json("harvest --dry-run")[0];
    assert_eq!(
        [&dry_run["new"], &dry_run["updated"], &dry_run["unchanged"]],
        [0, 1, 1]
    );
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1_v2"]);
}

#[test]
fn a_later_list_settles_a_failed_record_and_adds_only_a_pid_to_a_packaged_one() {
    let host = Host::new(2);
    host.on_file(1, |_, reply| *reply = Reply::status(404));
    host.run("harvest", 1);
    adopt(&host, "key\tie_pid\n123456789/1\t\n123456789/2\tIE8\n", 0);
    adopt(&host, "123456789/2", 0);
    host.run("harvest", 0);
    assert_eq!(host.state(1), "packaged");
    assert_eq!(host.row(2)["ie_pid"], "IE8");
    assert_eq!(host.packages(), ["2"]);
}

#[test]
fn neither_a_dry_run_nor_a_list_with_a_bad_line_adopts_anything() {
    let host = Host::new(1);
    fs::write(host.path("list.csv"), "123456789/1").unwrap();
    assert_eq!(
        host.json("adopt list.csv --repo uni --dry-run")["adopted"],
        1
    );
    let said = adopt(&host, "handle,date\n123456789/1,\n123456789/2,3/4/2021", 2);
    assert_says(&said, "list.csv: line 3");
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_package_path_is_adopted_as_its_handle_and_a_dry_run_names_keys_without_a_record() {
    let host = Host::new(1);
    adopt(&host, "uni/123456789_1_v2\n12345678/1\n", 0);
    assert_says(
        &host.run("harvest --dry-run", 0),
        "1 adopted key, such as 12345678/1;",
    );
    host.run("harvest", 0);
    assert!(host.packages().is_empty());
}

#[test]
fn a_quotation_mark_that_would_hide_rows_is_named() {
    let host = Host::new(0);
    for rest in ["1/3,Flood\n", "1/3,\"Flood\n1/4,Tide"] {
        let list = format!("handle,title\n1/1,\"A\n\"\"B\"\"\"\n1/2,\"Ebb\n{rest}");
        assert_says(&adopt(&host, &list, 2), "line 4: a quotation mark");
    }
}

#[test]
fn what_an_audit_has_seen_of_adopted_files_outlives_the_ledger() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[0].states_fixity = false);
    adopt(&host, "123456789/1", 0);
    host.run("harvest", 0);
    host.run("audit --files", 0);
    fs::remove_dir_all(host.path("state")).unwrap();
    host.save(1, |_| {});
    host.run("harvest", 0);
    assert!(host.packages().is_empty());
}
