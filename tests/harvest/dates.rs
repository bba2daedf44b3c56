//! Dates and increments: the next run fetches what changed, and only that.

use jiff::SignedDuration;

use crate::host::*;

fn next_from(host: &Host) -> Option<String> {
    host.asked();
    host.run("harvest", 0);
    host.repo
        .take_requests()
        .iter()
        .rfind(|request| request.is("ListRecords") && !is_resumed(request))?
        .argument("from")
        .map(String::from)
}

#[test]
fn the_first_list_has_no_from_and_later_ones_no_until() {
    let host = Host::new(5);
    assert_eq!(next_from(&host), None);
    host.run("harvest", 0);
    let requests = host.repo.take_requests();
    assert_eq!(
        requests
            .iter()
            .map(|request| request.argument("verb").unwrap())
            .collect::<Vec<_>>(),
        ["Identify", "ListRecords"]
    );
    assert!(requests[1].argument("from").is_some() && requests[1].argument("until").is_none());
    host.run("harvest", 0);
    assert_eq!(host.asked(), ["ListRecords"]);
}

#[test]
fn a_server_that_announces_seconds_and_rejects_them_gets_days() {
    let host = Host::new(1);
    host.repo.edit(|holdings| holdings.days_only = true);
    host.on("Identify", |_, _, reply| {
        replace(reply, "YYYY-MM-DD", "yyyy-mm-ddThh:mm:ss")
    });
    host.run("harvest", 0);
    host.save(2, |_| {});
    assert_eq!(next_from(&host).unwrap().len(), 10);
    host.assert_all_packaged();
    host.run("harvest", 0);
    assert_eq!(host.asked(), ["ListRecords"]);
}

#[test]
fn the_overlap_by_the_servers_clock_catches_late_records_and_the_audit_older_ones() {
    let host = Host::new(1);
    host.configure(r#"<intervals overlap="5d"/>"#);
    host.repo
        .edit(|holdings| holdings.clock_offset = SignedDuration::from_hours(-900));
    host.save(1, |_| {});
    host.run("harvest", 0);
    host.save(2, |item| {
        item.datestamp -= SignedDuration::from_hours(4 * 24)
    });
    host.save(3, |item| {
        item.datestamp -= SignedDuration::from_hours(6 * 24)
    });
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "2"]);
    host.run("audit", 0);
    host.assert_all_packaged();
}

#[test]
fn a_clock_that_ran_ahead_loses_nothing_once_it_is_set_right() {
    let host = Host::new(1);
    host.repo
        .edit(|holdings| holdings.clock_offset = SignedDuration::from_hours(9000));
    host.run("harvest", 0);
    host.repo
        .edit(|holdings| holdings.clock_offset = SignedDuration::ZERO);
    host.save(2, |_| {});
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn windows_cover_a_list_even_if_the_server_gives_nothing_for_a_single_datestamp() {
    let host = Host::new(12);
    host.on("ListRecords ListIdentifiers", |request, holdings, reply| {
        if is_resumed(request) {
            *reply = Reply::status(504);
        } else if request
            .argument("from")
            .is_some_and(|from| Some(from) == request.argument("until"))
        {
            *reply = holdings.error("noRecordsMatch");
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_restamped_record_or_an_ignored_from_is_no_change() {
    let host = Host::new(3);
    host.run("harvest", 0);
    host.save(1, |_| {});
    host.on("ListRecords", |_, holdings, reply| {
        *reply = holdings.answer(&Request::of(
            "/oai/request?verb=ListRecords&metadataPrefix=xoai",
        ))
    });
    host.asked();
    assert_says(&host.run("harvest", 0), "0 new, 0 updated, 3 unchanged");
    assert_eq!(host.times_asked("file"), 0);
    host.assert_all_packaged();
}

#[test]
fn a_change_without_a_datestamp_is_found_by_a_full_run() {
    let host = Host::new(2);
    host.run("harvest", 0);
    host.edit(1, |item| item.set("title", Some("Corrected")));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "2"]);
    host.run("harvest --full", 0);
    assert_eq!(host.packages(), ["1", "1_v2", "2"]);
}

#[test]
fn an_embargo_holds_until_its_date_or_until_it_is_found_lifted() {
    let host = Host::new(2);
    host.edit(1, |item| item.set("date.embargoEnd", Some("2999-01-01")));
    host.edit(2, |item| item.set("date.embargoEnd", Some("2001-01-01")));
    host.run("harvest", 0);
    assert_eq!(
        [host.state(1), host.state(2)],
        ["restricted embargo", "packaged"]
    );
    assert_eq!(host.times_asked("file"), 2);
    host.edit(1, |item| item.set("date.embargoEnd", None));
    host.run("harvest", 0);
    assert_eq!(host.state(1), "restricted embargo");
    host.run("harvest --retry", 0);
    host.assert_all_packaged();
}

#[test]
fn a_set_that_is_added_has_its_own_bookmark() {
    let host = Host::new(3);
    host.edit(2, |item| item.sets = vec!["col_2"]);
    host.edit(3, |item| item.sets.push("col_2"));
    host.configure("<set>col_1</set>");
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "3"]);
    host.configure("<set>col_1</set><set>col_2</set>");
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn an_incomplete_list_moves_no_bookmark() {
    let host = Host::new(6);
    host.repo.misbehave(|request, _, reply| {
        if is_resumed(request)
            || request.is("ListIdentifiers")
            || request.argument("until").is_some()
        {
            *reply = Reply::status(500);
        }
    });
    assert_says(
        &host.run("harvest", 1),
        "the xoai list is incomplete: the server answered HTTP 500",
    );
    assert!(host.json("status")[0]["last_success"].is_null());
    host.repo.behave();
    assert_eq!(next_from(&host), None);
    host.assert_all_packaged();
}

#[test]
fn a_cached_list_does_not_undo_a_newer_version() {
    let host = Host::new(1);
    host.run("harvest", 0);
    let cached = host.repo.edit(|holdings| {
        holdings.answer(&Request::of(
            "/oai/request?verb=ListRecords&metadataPrefix=xoai",
        ))
    });
    host.save(1, |item| item.set("title", Some("Corrected")));
    host.run("reharvest 123456789/1", 0);
    host.on("ListRecords", move |_, _, reply| *reply = cached.clone());
    host.run("harvest", 0);
    assert_eq!(
        (host.packages(), &*host.state(1)),
        (vec!["1".into(), "1_v2".into()], "packaged")
    );
}

#[test]
fn a_full_list_that_breaks_is_still_owed() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.edit(2, |_| {});
    host.repo
        .misbehave(|_, _, reply| *reply = Reply::status(403));
    host.run("harvest --full", 1);
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn what_a_dropped_set_left_pending_is_set_aside_until_it_comes_back() {
    let host = Host::new(4);
    host.edit(4, |item| item.sets = vec!["col_2"]);
    host.on_file(4, |_, reply| *reply = Reply::status(404));
    host.run("harvest", 1);
    host.repo.behave();
    host.configure("<set>col_1</set>");
    host.run("harvest --retry", 0);
    assert_eq!(host.state(4), "rejected out-of-scope");
    host.configure("");
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_restricted_record_is_tried_again_when_its_datestamp_moves() {
    let host = Host::new(1);
    host.on_file(1, |_, reply| *reply = Reply::status(403));
    host.run("harvest", 0);
    host.repo.behave();
    host.save(1, |_| {});
    host.run("harvest", 0);
    host.assert_all_packaged();
}
