//! Flawed XML: the smallest repair, on record, and one bad record costs only itself.

use crate::host::*;

#[test]
fn text_around_the_envelope_is_cut_off_but_no_envelope_is_an_error() {
    let host = Host::new(5);
    host.on("ListRecords", |_, _, reply| {
        reply.body = [
            &b"\xef\xbb\xbf\n\n<b>Warning</b>: a & b"[..],
            &reply.body,
            b"<br>done",
        ]
        .concat()
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert!(!host.mets("1").contains("xml-repair"));
    host.repo
        .misbehave(|_, _, reply| *reply = Reply::new("<b>Fatal error</b>"));
    assert_says(&host.run("harvest", 1), "not OAI-PMH");
}

#[test]
fn a_repair_keeps_the_text_and_the_bytes_as_received_and_is_recorded() {
    let flaws: [(&[u8], &str); 5] = [
        (b"R & D", "R &amp; D"),
        (b"G&ouml;del", "Gödel"),
        (b"G\xf6del \xc3\xa4", "Gödel ä"),
        (b"Tab\x0bstop", "stop"),
        (b"<?xml version='1.0'?>Twice", "Twice"),
    ];
    for (flaw, title) in flaws {
        let host = Host::new(2);
        host.on("ListRecords", move |_, _, reply| {
            replace(reply, "Study no. 1;", flaw)
        });
        host.run("harvest", 0);
        host.assert_all_packaged();
        assert_says(&host.mets("1"), &format!("{title}</dc:title>"));
        assert!(host.mets("1").contains("xml-repair") && host.mets("1").contains("<received>"));
        assert!(!host.mets("2").contains("xml-repair"));
    }
}

#[test]
fn a_declared_entity_is_never_expanded() {
    let host = Host::new(1);
    host.repo.misbehave(|_, _, reply| {
        replace(
            reply,
            r"\?><OAI-PMH",
            r#"?><!DOCTYPE OAI-PMH [<!ENTITY x SYSTEM "configs/uni.xml">]><OAI-PMH"#,
        );
        replace(reply, "Study", "&x;");
    });
    assert_says(&host.run("harvest", 1), "DTD");
    assert!(host.packages().is_empty());
}

#[test]
fn a_record_at_which_every_reply_stops_is_isolated() {
    let host = Host::new(10);
    host.repo
        .misbehave(|_, _, reply| replace(reply, "no. 6;.*", ""));
    host.run("harvest", 1);
    assert_eq!(
        (host.packages().len(), &*host.state(6)),
        (9, "failed unreadable-record")
    );
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_record_that_is_nested_too_deeply_or_beyond_repair_costs_only_itself() {
    let host = Host::new(3);
    host.repo.misbehave(|_, _, reply| {
        replace(reply, "no. 1;", "<a>".repeat(5000) + &"</a>".repeat(5000));
        replace(reply, "no. 2;", "<i>open");
    });
    host.run("harvest", 1);
    assert_eq!(
        [1, 2, 3].map(|number| host.state(number)),
        [
            "failed unreadable-record",
            "failed unreadable-record",
            "packaged"
        ]
    );
}

#[test]
fn namespaces_on_the_envelope_go_with_the_record() {
    let host = Host::new(1);
    host.on("ListRecords", |_, _, reply| {
        replace(reply, "<OAI-PMH ", r#"<OAI-PMH xmlns:site="urn:site" "#);
        replace(
            reply,
            r#"<element name="dc""#,
            r#"<element site:note="x" name="dc""#,
        );
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_says(&host.mets("1"), r#"xmlns:site="urn:site""#);
}

#[test]
fn a_record_without_metadata_identifier_or_datestamp_is_listed_and_the_rest_goes_on() {
    let host = Host::new(4);
    host.repo.misbehave(|_, _, reply| {
        replace(
            reply,
            "(/1</identifier>.*?</header>)<metadata>.*?</metadata></record>",
            "$1</record>",
        );
        replace(reply, "<identifier>[^<]*/2</identifier>", "");
        replace(reply, "(/3</identifier>)<datestamp>.*?</datestamp>", "$1");
    });
    host.run("harvest", 1);
    assert_eq!(host.packages(), ["3", "4"]);
    assert_eq!(host.state(1), "failed unreadable-record");
    let nameless = &host.json("report --state-is rejected")[0];
    assert_eq!(
        (&nameless["handle"], &nameless["reasons"][0]),
        (&"123456789/2".into(), &"missing-identifier".into())
    );
}
