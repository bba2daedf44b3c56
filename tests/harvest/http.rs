//! HTTP: statuses, pauses, limits, redirects, bot walls, logins, proxies and private CAs.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use crate::host::*;

#[test]
fn an_oai_error_counts_under_a_failure_status_but_a_bare_404_is_no_empty_list() {
    let host = Host::new(0);
    host.on("ListRecords", |_, _, reply| reply.status = 422);
    host.run("harvest", 0);
    host.on("ListRecords", |_, _, reply| reply.status = 500);
    host.run("harvest", 0);
    host.repo
        .misbehave(|_, _, reply| *reply = Reply::status(404));
    assert_says(&host.run("harvest", 1), "404");
}

#[test]
fn retry_after_pauses_the_host_unless_it_is_too_long_or_on_a_success() {
    let (host, mut is_first) = (Host::new(1), true);
    host.on("ListRecords", move |_, _, reply| {
        match std::mem::take(&mut is_first) {
            true => *reply = Reply::status(429).header("Retry-After", "1"),
            false => drop(reply.headers.insert("Retry-After", "9999".into())),
        }
    });
    host.run("harvest", 0);
    let requests = host.repo.take_requests();
    assert!(requests[1].time - requests[0].time >= Duration::from_secs(1));
    host.assert_all_packaged();

    host.on("ListRecords", |_, _, reply| {
        *reply = Reply::status(503).header("Retry-After", "Fri, 01 Jan 2100 00:00:00 GMT")
    });
    assert_says(&host.run("harvest --full", 1), "maxRetryAfter");
    assert_eq!(host.asked(), ["ListRecords"]);
}

#[test]
fn a_server_that_sends_too_much_or_never_goes_on_is_given_up() {
    let host = Host::new(4);
    host.configure(r#"<limits maxReplySize="500"/>"#);
    assert_says(&host.run("harvest", 1), "maxReplySize");
    host.configure(r#"<limits timeout="50ms"/>"#);
    host.repo.misbehave(|_, _, reply| {
        (reply.cut_after, reply.stall) = (Some(10), Duration::from_hours(24))
    });
    assert_says(&host.run("harvest", 1), "silent for 50ms");
}

#[test]
fn a_permanent_move_is_followed_and_reported_and_a_loop_is_not() {
    let (host, old) = (Host::new(5), repository("127.0.0.1", 0));
    let new = host.repo.url();
    old.misbehave(move |request, _, reply| {
        *reply = Reply::status(301).header("Location", &format!("{new}?{}", request.query))
    });
    host.configure_other("uni", &old.url(), "");
    assert_says(
        &host.run("harvest", 0),
        &format!("moved permanently to {}", host.repo.url()),
    );
    host.assert_all_packaged();
    old.misbehave(|_, _, reply| *reply = Reply::status(302).header("Location", "/again"));
    assert_says(&host.run("harvest", 1), "redirects do not end");
}

#[test]
fn credentials_reach_the_endpoint_but_no_other_host_log_or_package() {
    let (host, other) = (Host::new(1), repository("127.0.0.1", 1));
    fs::write(
        host.path("configs/uni.secret"),
        "\u{feff}X-Api-Key: open-sesame\r\n",
    )
    .unwrap();
    host.configure(r#"<credentials file="uni.secret"/>"#);
    let elsewhere = other.origin() + &File::path(1, 0);
    host.on_file(1, move |_, reply| {
        *reply = Reply::status(302).header("Location", &elsewhere)
    });
    let said = host.run("harvest -vv", 0);
    assert!(
        host.repo
            .take_requests()
            .iter()
            .all(|request| request.header("x-api-key") == Some("open-sesame"))
    );
    assert_eq!(
        other
            .take_requests()
            .iter()
            .map(|request| request.header("x-api-key"))
            .collect::<Vec<_>>(),
        [None]
    );
    assert!(!(said + &host.mets("1")).contains("sesame"));
}

#[test]
fn a_reply_in_unannounced_gzip_is_read() {
    let host = Host::new(5);
    host.on("ListRecords", |_, _, reply| {
        reply.body = crate::files::gzip(&reply.body)
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_bot_wall_is_reported_as_such_and_not_hammered() {
    let walls = [
        html("<html><title>Making sure you're not a bot!</title></html>"),
        Reply {
            status: 403,
            ..html("<html><title>Just a moment...</title></html>")
        },
        Reply::status(202).header("x-amzn-waf-action", "challenge"),
    ];
    for wall in walls {
        let host = Host::new(1);
        host.repo
            .misbehave(move |_, _, reply| *reply = wall.clone());
        assert_says(&host.run("harvest", 1), "blocked by");
        assert_eq!(host.asked().len(), 1);
        host.repo.behave();
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn another_record_than_the_one_asked_for_is_never_packaged() {
    let host = Host::new(2);
    host.on("ListRecords", |_, _, reply| *reply = Reply::status(500));
    let first = format!(
        "/oai/request?verb=GetRecord&metadataPrefix=xoai&identifier={}",
        item(1).identifier
    );
    host.on("GetRecord", move |_, holdings, reply| {
        *reply = holdings.answer(&Request::of(&first))
    });
    host.run("harvest", 1);
    assert_eq!(host.packages(), ["1"]);
    assert_says(&host.detail(2), "answered with another record");
}

#[test]
fn a_server_that_stops_answering_ends_the_run_instead_of_failing_every_record() {
    let host = Host::new(80);
    host.repo.edit(|holdings| holdings.page_size = 100);
    host.repo.misbehave(|request, _, reply| {
        reply.status = if request.is("ListRecords") { 200 } else { 502 }
    });
    assert_says(&host.run("harvest", 1), "50 records in a row");
    assert!(host.json("status")[0]["counts"]["pending"].as_u64() > Some(20));
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn requests_are_signed_and_go_through_the_configured_proxy() {
    let (host, proxy) = (Host::new(0), repository("127.0.0.1", 0));
    proxy.misbehave(|_, holdings, reply| *reply = holdings.error("noRecordsMatch"));
    host.configure(&format!(
        "<proxy>{}</proxy><contact>us@example.org</contact>",
        proxy.origin()
    ));
    host.run("harvest", 0);
    let request = proxy.take_requests().remove(0);
    assert_eq!(
        (&*request.path, request.header("from")),
        (&*host.repo.url(), Some("us@example.org"))
    );
    assert!(
        request
            .header("user-agent")
            .unwrap()
            .starts_with("oai2sip/")
            && host.asked().is_empty()
    );
}

#[test]
fn a_private_ca_must_be_configured() {
    let (host, listener) = (Host::new(0), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("https://{}/oai", listener.local_addr().unwrap());
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    fs::write(host.path("configs/ca.pem"), identity.cert.pem()).unwrap();
    let key = identity.signing_key.serialize_der().try_into().unwrap();
    let tls = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::aws_lc_rs::default_provider().into(),
    )
    .with_safe_default_protocol_versions()
    .unwrap()
    .with_no_client_auth()
    .with_single_cert(vec![identity.cert.der().clone()], key)
    .unwrap();
    let (tls, body) = (
        Arc::new(tls),
        Holdings::default().error("noRecordsMatch").body,
    );
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let mut stream = rustls::StreamOwned::new(
                rustls::ServerConnection::new(tls.clone()).unwrap(),
                stream,
            );
            let head = format!(
                "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                body.len()
            );
            let _ = stream
                .read(&mut [0; 4096])
                .and_then(|_| stream.write_all(&[head.as_bytes(), &body].concat()));
        }
    });
    host.configure_other("uni", &url, "");
    assert_says(&host.run("harvest", 1), "<caCertificate>");
    host.configure_other("uni", &url, r#"<caCertificate file="ca.pem"/>"#);
    host.run("harvest", 0);
}
