//! Tokens and paging: an unfinished list is never a success.

use std::collections::HashSet;
use std::time::Duration;

use crate::host::*;

const LISTS: &str = "ListRecords ListIdentifiers";
const TOKEN: &str = "<resumptionToken.*</resumptionToken>";

/// A page with these items that ends in `token`.
fn page_of(holdings: &Holdings, verb: &str, numbers: &[u64], token: &str) -> Reply {
    let page = Holdings {
        items: numbers
            .iter()
            .map(|number| (*number, holdings.items[number].clone()))
            .collect(),
        ..holdings.clone()
    };
    let mut reply = page.answer(&Request::of(&format!(
        "/oai/request?verb={verb}&metadataPrefix=xoai"
    )));
    replace(
        &mut reply,
        &format!("</{verb}>"),
        format!("{token}</{verb}>"),
    );
    reply
}

#[test]
fn a_token_with_reserved_characters_is_trimmed_and_encoded_once() {
    let host = Host::new(9);
    host.on(LISTS, |_, _, reply| {
        replace(reply, ">(page [^<]+)<", ">\n  $1\n<")
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    let requests = host.repo.take_requests();
    let resumed: Vec<_> = requests
        .iter()
        .filter(|request| is_resumed(request))
        .collect();
    assert_eq!(resumed.len(), 2);
    assert_eq!(
        resumed[0].query,
        "verb=ListRecords&resumptionToken=page%20metadataPrefix%3Dxoai%26next%3D5%26size%3D9%26verb%3DListRecords"
    );
}

#[test]
fn a_server_that_cannot_decode_tokens_gets_minimal_escaping() {
    let host = Host::new(9);
    host.configure("<tokenEscaping>minimal</tokenEscaping>");
    host.on(LISTS, |request, _, reply| {
        if request.query.contains("%3D") {
            *reply = Reply::status(400);
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_last_page_may_have_a_blank_token_or_none() {
    for ending in [
        "",
        "<resumptionToken> \n </resumptionToken>",
        "<resumptionToken/>",
    ] {
        let host = Host::new(6);
        host.on(LISTS, move |_, _, reply| {
            replace(reply, "<resumptionToken[^>]*></resumptionToken>", ending)
        });
        host.run("harvest", 0);
        host.assert_all_packaged();
        assert_eq!(host.times_asked("ListIdentifiers"), 0);
    }
}

#[test]
fn new_tokens_without_new_records_leave_the_list_incomplete() {
    let (host, mut pages) = (Host::new(6), 0);
    host.on(LISTS, move |request, holdings, reply| {
        pages += 1;
        *reply = page_of(
            holdings,
            request.argument("verb").unwrap(),
            &[1, 2],
            &format!("<resumptionToken>{pages}</resumptionToken>"),
        );
    });
    assert_says(&host.run("harvest", 1), "go round in circles");
    assert!(host.times_asked("ListRecords") < 60);
    assert_eq!(host.packages(), ["1", "2"]);
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

/// The server keeps the position by a cookie, and loses its reply to the request with this number.
fn keep_position_on_the_server(host: &Host, lost: usize) {
    let (mut next, mut requests) = (1, 0);
    host.on(LISTS, move |request, holdings, reply| {
        assert!(!is_resumed(request) || request.header("cookie") == Some("session=1"));
        (next, requests) = (if is_resumed(request) { next + 2 } else { 1 }, requests + 1);
        let token = if next < 7 {
            "<resumptionToken>same</resumptionToken>"
        } else {
            ""
        };
        *reply = page_of(
            holdings,
            request.argument("verb").unwrap(),
            &[next, next + 1],
            token,
        )
        .header("Set-Cookie", "session=1");
        reply.cut_after = (requests == lost).then_some(100);
    });
}

#[test]
fn a_token_that_stays_the_same_is_followed_but_never_retried() {
    for lost in 0..4 {
        let host = Host::new(8);
        keep_position_on_the_server(&host, lost);
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn an_empty_page_with_a_token_is_followed() {
    let (host, mut has_paused) = (Host::new(9), false);
    host.on(LISTS, move |request, holdings, reply| {
        if let Some(token) = request
            .argument("resumptionToken")
            .filter(|_| !std::mem::replace(&mut has_paused, true))
        {
            let token = token.replace('&', "&amp;") + "&amp;again";
            *reply = holdings.envelope(&format!(
                "<ListRecords><resumptionToken>{token}</resumptionToken></ListRecords>"
            ));
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_token_that_leads_to_nothing_ends_the_list_if_the_count_is_reached() {
    let host = Host::new(8);
    host.on(LISTS, |request, holdings, reply| {
        match request.argument("resumptionToken") {
            Some("beyond") => *reply = holdings.error("noRecordsMatch"),
            _ => replace(reply, "></resumptionToken>", ">beyond</resumptionToken>"),
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(host.times_asked("ListIdentifiers"), 0);
}

#[test]
fn a_token_that_leads_to_nothing_too_early_is_audited_or_incomplete() {
    for (verbs, status) in [("ListRecords", 0), (LISTS, 1)] {
        let host = Host::new(9);
        host.repo.edit(|holdings| {
            holdings
                .items
                .values_mut()
                .for_each(|it| it.datestamp = item(1).datestamp)
        });
        host.on(verbs, |request, holdings, reply| {
            if is_resumed(request) {
                *reply = holdings.error("noRecordsMatch");
            }
        });
        host.run("harvest", status);
        assert_eq!(host.packages().len(), [9, 4][status as usize]);
    }
}

#[test]
fn a_token_for_one_use_restarts_the_list_without_repeating_downloads() {
    let (host, mut used, mut has_failed) = (Host::new(13), HashSet::new(), false);
    host.on(LISTS, move |request, holdings, reply| {
        match request.argument("resumptionToken") {
            None => used.clear(),
            Some(token) if !used.insert(token.to_owned()) => {
                *reply = holdings.error("badResumptionToken")
            }
            Some(_) if used.len() == 2 && !std::mem::replace(&mut has_failed, true) => {
                reply.cut_after = Some(50)
            }
            Some(_) => {}
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(host.times_asked("file"), 26);
}

#[test]
fn tokens_that_always_fail_are_got_around_by_date_windows() {
    let faults: [fn(&Holdings) -> Reply; 3] = [
        |_| Reply::status(500),
        |it| it.error("badArgument"),
        |it| it.error("badResumptionToken"),
    ];
    for fault in faults {
        let host = Host::new(14);
        host.on(LISTS, move |request, holdings, reply| {
            if is_resumed(request) {
                *reply = fault(holdings);
            }
        });
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn a_list_that_ends_early_is_settled_by_its_identifiers_or_by_windows() {
    for verbs in ["ListRecords", LISTS] {
        let host = Host::new(14);
        host.on(verbs, |_, _, reply| replace(reply, ">page [^<]+<", "><"));
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn a_list_smaller_than_the_last_is_doubted_even_without_a_size() {
    let host = Host::new(9);
    host.run("harvest", 0);
    host.edit(10, |_| {});
    host.on("ListRecords", |_, _, reply| replace(reply, TOKEN, ""));
    host.run("harvest --full", 0);
    host.assert_all_packaged();
}

#[test]
fn a_wrong_size_is_a_warning_and_neither_ends_nor_prolongs_the_list() {
    for size in ["2", "500"] {
        let host = Host::new(9);
        host.on(LISTS, move |_, _, reply| {
            replace(reply, r#"Size="\d+""#, format!(r#"Size="{size}""#))
        });
        assert_eq!(
            host.run("harvest", 0)
                .contains("announces 500 records, but has 9"),
            size == "500"
        );
        host.assert_all_packaged();
        host.asked();
        host.run("harvest", 0);
        assert!(host.asked().len() <= 2);
    }
}

#[test]
fn records_that_offset_paging_skips_are_fetched_singly() {
    let host = Host::new(8);
    host.on("ListRecords", |request, holdings, reply| {
        match is_resumed(request) {
            true => *reply = page_of(holdings, "ListRecords", &[3, 4, 7, 8], ""),
            false => replace(reply, r#" completeListSize="\d+""#, ""),
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(host.times_asked("GetRecord"), 2);
}

#[test]
fn a_killed_list_goes_on_from_the_token_of_its_last_page() {
    let host = Host::new(14);
    host.on("ListRecords", |_, _, reply| {
        reply.delay = Duration::from_secs(if has(reply, "no. 13;") { 100 } else { 0 })
    });
    let process = host.start("harvest");
    eventually(|| host.json("report").as_array().unwrap().len() == 12);
    drop(process);
    host.repo.behave();
    host.asked();
    host.run("harvest", 0);
    let requests = host.repo.take_requests();
    assert_says(
        requests
            .iter()
            .find_map(|request| request.argument("resumptionToken"))
            .unwrap(),
        "next=13",
    );
    host.assert_all_packaged();
}

#[test]
fn under_random_faults_success_always_means_that_nothing_is_missing() {
    for seed in 0..12 {
        let (host, mut chance) = (Host::new(17), fastrand::Rng::with_seed(seed));
        host.on(LISTS, move |request, holdings, reply| {
            match chance.u8(..14) {
                0 => *reply = Reply::status(502),
                1 => reply.cut_after = Some(chance.usize(..reply.body.len())),
                2 => reply.body.truncate(chance.usize(..reply.body.len() - 10)),
                3 => *reply = html(LOGIN),
                4 => replace(reply, ">page [^<]+<", "><"),
                5 if is_resumed(request) => *reply = holdings.error("badResumptionToken"),
                6 if is_resumed(request) => *reply = holdings.error("noRecordsMatch"),
                _ => {}
            }
        });
        assert!(
            (0..8).any(|_| host.command("harvest").output().unwrap().status.success()),
            "seed {seed}"
        );
        host.assert_all_packaged();
    }
}

/// Three items a day, listed by days.
fn by_days(items: u64) -> Host {
    let host = Host::new(items);
    host.repo.edit(|holdings| {
        holdings.days_only = true;
        holdings.items.iter_mut().for_each(|(number, item)| {
            item.datestamp += Duration::from_hours((number - 1) / 3 * 24)
        });
    });
    host
}

#[test]
fn a_capped_list_is_covered_day_by_day_or_stays_incomplete() {
    for (page_size, status) in [(4, 0), (2, 1)] {
        let host = by_days(12);
        host.repo.edit(|holdings| holdings.page_size = page_size);
        host.on(LISTS, |_, _, reply| replace(reply, ">page [^<]+<", "><"));
        host.run("harvest", status);
        assert_eq!(host.packages().len(), [12, 8][status as usize]);
    }
}

#[test]
fn a_short_list_whose_check_fails_is_incomplete() {
    let host = Host::new(9);
    host.on(LISTS, |request, _, reply| {
        match request.argument("from").or(request.argument("until")) {
            Some(_) => *reply = Reply::status(500),
            None => replace(reply, ">page [^<]+<", "><"),
        }
    });
    host.run("harvest", 1);
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_broken_list_is_not_confirmed_by_identifiers_that_end_at_the_same_place() {
    let host = Host::new(9);
    host.on(LISTS, |request, _, reply| match request.is("ListRecords") {
        true if is_resumed(request) => *reply = Reply::status(500),
        true => replace(reply, r#" completeListSize="\d+""#, ""),
        false => replace(
            reply,
            if request.arguments.len() == 2 {
                TOKEN
            } else {
                r#" completeListSize="\d+""#
            },
            "",
        ),
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn windows_are_cut_even_if_there_is_no_list_identifiers() {
    let host = Host::new(9);
    host.on(LISTS, |request, holdings, reply| {
        match request.is("ListRecords") {
            true => reply.status = if is_resumed(request) { 504 } else { 200 },
            false => *reply = holdings.error("badVerb"),
        }
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn an_empty_first_page_without_an_error_is_doubted() {
    let host = Host::new(2);
    host.on("ListRecords", |_, holdings, reply| {
        *reply = holdings.envelope("<ListRecords/>")
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_wrong_size_behind_a_trailing_token_is_settled_by_windows_or_by_the_config() {
    for is_one_datestamp in [false, true] {
        let host = Host::new(8);
        (1..=8)
            .filter(|_| is_one_datestamp)
            .for_each(|number| host.edit(number, |it| it.datestamp = item(1).datestamp));
        host.on(LISTS, |request, holdings, reply| {
            match request.argument("resumptionToken") {
                Some("beyond") => *reply = holdings.error("noRecordsMatch"),
                _ => replace(reply, r#"Size="\d+"></"#, r#"Size="99">beyond</"#),
            }
        });
        assert_eq!(
            host.run("harvest", is_one_datestamp.into())
                .contains("<announcedSize>"),
            is_one_datestamp
        );
        host.configure("<announcedSize>ignored</announcedSize>");
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn a_stored_token_that_is_refused_restarts_the_list() {
    let host = Host::new(14);
    host.on(LISTS, |_, _, reply| {
        *reply = if has(reply, "no. 13;") {
            Reply::status(403)
        } else {
            reply.clone()
        }
    });
    host.run("harvest", 1);
    host.repo.behave();
    let mut has_session = false;
    host.on(LISTS, move |request, _, reply| {
        has_session |= !is_resumed(request);
        reply.status = if has_session { 200 } else { 403 };
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_change_within_one_day_is_found_by_identifiers_too() {
    let host = by_days(1);
    host.save(1, |_| {});
    host.run("harvest", 0);
    host.edit(1, |item| item.set("title", Some("Corrected")));
    host.on("ListRecords", |_, _, reply| *reply = Reply::status(500));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "1_v2"]);
}

#[test]
fn a_limit_does_not_hide_a_broken_list() {
    let host = Host::new(9);
    // The list keeps the only connection, so it breaks before any file is downloaded.
    host.configure(r#"<limits connections="1"/>"#);
    host.on("ListRecords", |request, _, reply| {
        if is_resumed(request) {
            *reply = Reply::status(403);
        }
    });
    assert_says(&host.run("harvest --limit 2", 1), "incomplete");
}
