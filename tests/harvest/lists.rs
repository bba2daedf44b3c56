//! Lists that look complete and are not: empty, stale, cached, or of other records than asked for.

use jiff::SignedDuration;

use crate::host::*;

fn tombstone(number: u64) -> String {
    let identifier = item(number).identifier;
    format!(
        r#"<record><header status="deleted"><identifier>{identifier}</identifier></header></record>"#
    )
}

/// The reply to the same request with other arguments. An empty value removes the argument.
fn answer_with(holdings: &Holdings, request: &Request, changes: &[(&str, &str)]) -> Reply {
    let mut changed = Request::of(&format!("{}?{}", request.path, request.query));
    for (name, value) in changes {
        changed.arguments.remove(*name);
        if !value.is_empty() {
            changed
                .arguments
                .insert(name.to_string(), value.to_string());
        }
    }
    holdings.answer(&changed)
}

#[test]
fn an_empty_first_list_sets_no_bookmark() {
    let host = Host::new(3);
    host.on("ListRecords", |_, holdings, reply| {
        *reply = holdings.error("noRecordsMatch")
    });
    host.run("harvest", 0);
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn an_index_that_stood_still_for_weeks_loses_nothing() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.run("harvest", 0);
    host.save(2, |item| {
        item.datestamp -= SignedDuration::from_hours(40 * 24)
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn an_earlier_miscount_does_not_excuse_a_list_that_is_cut_short() {
    let host = Host::new(6);
    host.repo.misbehave(|_, _, reply| {
        replace(reply, r#"completeListSize="6""#, r#"completeListSize="9""#)
    });
    host.run("harvest", 0);
    host.repo.behave();
    for number in 7..=12 {
        host.save(number, |item| {
            item.datestamp -= SignedDuration::from_mins(60 - number as i64)
        });
    }
    host.repo
        .misbehave(|_, _, reply| replace(reply, ">[^<]+</resumptionToken>", "></resumptionToken>"));
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn records_in_another_format_are_fetched_singly() {
    let host = Host::new(3);
    host.on("ListRecords", |request, holdings, reply| {
        *reply = answer_with(holdings, request, &[("metadataPrefix", "oai_dc")]);
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(host.times_asked("GetRecord"), 3);
}

#[test]
fn records_of_another_set_are_listed_but_not_archived() {
    let host = Host::new(2);
    host.edit(2, |item| item.sets = vec!["col_2"]);
    host.configure("<set>col_1</set>");
    host.on("ListRecords", |request, holdings, reply| {
        *reply = answer_with(holdings, request, &[("set", "")]);
    });
    assert_says(&host.run("harvest", 0), "name only other sets");
    assert_eq!(host.packages(), ["1"]);
    assert_eq!(host.state(2), "rejected out-of-scope");
}

#[test]
fn a_server_that_refuses_all_dates_is_kept_up_with() {
    let host = Host::new(1);
    host.on("ListRecords ListIdentifiers", |request, holdings, reply| {
        if request.argument("from").is_some() {
            *reply = holdings.error("badArgument");
        }
    });
    host.run("harvest", 0);
    host.save(2, |_| {});
    assert_says(&host.run("harvest", 0), "so all of it was listed");
    host.assert_all_packaged();
}

#[test]
fn a_cached_answer_that_never_moves_is_got_around() {
    let host = Host::new(1);
    let set_clock = |hours| {
        host.repo
            .edit(|it| it.clock_offset = SignedDuration::from_hours(hours))
    };
    set_clock(-48);
    host.repo.remember_pages();
    host.run("harvest", 0);
    host.run("harvest", 0);
    set_clock(0);
    host.save(2, |_| {});
    assert_says(&host.run("harvest", 0), "as if from a cache");
    host.assert_all_packaged();
}

#[test]
fn a_token_that_stands_only_in_the_request_element_is_followed() {
    let host = Host::new(6);
    host.on("ListRecords", |_, _, reply| {
        let token = "<ListRecords>(.*)<resumptionToken[^>]*>([^<]+)</resumptionToken>";
        replace(
            reply,
            token,
            r#"<request resumptionToken="$2">x</request><ListRecords>$1"#,
        );
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_tombstone_that_a_live_header_or_get_record_contradicts_withdraws_nothing() {
    let host = Host::new(2);
    host.on("ListRecords", |_, _, reply| {
        replace(
            reply,
            "</ListRecords>",
            format!("{}</ListRecords>", tombstone(1)),
        );
    });
    host.run("harvest", 0);
    host.on("ListRecords", |_, holdings, reply| {
        *reply = holdings.envelope(&format!("<ListRecords>{}</ListRecords>", tombstone(2)));
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_tombstone_from_get_record_alone_withdraws_nothing() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.on("GetRecord", |_, holdings, reply| {
        *reply = holdings.envelope(&format!("<GetRecord>{}</GetRecord>", tombstone(1)));
    });
    host.run("reharvest 123456789/1", 1);
    host.assert_all_packaged();
}

#[test]
fn two_works_under_one_identifier_are_both_accounted_for() {
    let host = Host::new(2);
    host.edit(2, |second| second.identifier = item(1).identifier);
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1"]);
    let rejected = &host.json("report --state-is rejected")[0];
    assert_eq!(rejected["handle"], "123456789/2");
    assert_eq!(rejected["reasons"][0], "duplicate-identifier");
}

#[test]
fn a_server_that_is_down_gets_its_retries_and_is_then_left_alone() {
    for (status, expected) in [(503, vec![]), (502, vec!["Identify"])] {
        let host = Host::new(1);
        host.configure("<set>col_1</set><set>col_2</set>");
        host.repo
            .misbehave(move |_, _, reply| *reply = Reply::status(status));
        host.run("harvest", 1);
        assert_eq!(host.asked(), [vec!["ListRecords"; 3], expected].concat());
    }
}

#[test]
fn a_reply_without_a_declaration_is_read_in_the_charset_of_its_header() {
    let host = Host::new(1);
    host.on("ListRecords", |_, _, reply| {
        replace(reply, r"<\?xml[^>]*>", "");
        replace(reply, "Study", b"\xa3\xf3d\xbc");
        reply
            .headers
            .insert("Content-Type", "text/xml; charset=ISO-8859-2".into());
    });
    host.run("harvest", 0);
    assert_says(&host.mets("1"), "<dc:title>Łódź no. 1;");
}

#[test]
fn items_that_only_dspaces_search_finds_give_a_warning() {
    let host = Host::new(2);
    host.repo.misbehave(|request, _, reply| {
        if request.path == "/api/discover/search/objects" {
            *reply = Reply::new(r#"{"_embedded":{"searchResult":{"page":{"totalElements":7}}}}"#);
        }
    });
    for command in ["check --online", "audit"] {
        assert_says(&host.run(command, 0), "finds 7 items, but OAI-PMH lists 2");
    }
}

#[test]
fn a_tombstone_in_one_set_withdraws_nothing_that_another_set_lists_as_live() {
    let host = Host::new(1);
    host.edit(1, |item| item.sets = vec!["a", "b"]);
    host.configure("<set>a</set><set>b</set>");
    host.run("harvest", 0);
    host.on("ListRecords GetRecord", |request, holdings, reply| {
        if request.is("GetRecord") {
            *reply = holdings.error("badVerb");
        } else if request.argument("set") == Some("b") {
            *reply = holdings.envelope(&format!("<ListRecords>{}</ListRecords>", tombstone(1)));
        }
    });
    host.run("harvest --full", 0);
    assert_eq!(host.state(1), "packaged");

    host.repo.behave();
    host.save(1, |item| item.deleted = true);
    host.run("harvest", 0);
    assert_eq!(host.state(1), "deleted withdrawn");
}
