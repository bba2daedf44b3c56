//! Sending by WebDAV, to a server that fails in the ways that real ones do.

use std::fs;

use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::PrivateKeyDer;

use crate::dav_server::{DavServer, LOGIN, Reaction};
use crate::outbox::{assert_arrived, with_foreign_package, with_package};
use crate::scratch::{Scratch, assert_contains, in_common_encodings};

const LARGE_FILE: &str = "PUT inbox/.KB-1.partial/data/tides/report.pdf";

fn serve(scratch: &Scratch, react: impl FnMut(&str) -> Reaction + Send + 'static) -> DavServer {
    scratch.write("login", LOGIN);
    DavServer::start(scratch.path(""), None, react)
}

/// Starts a server that shows `reaction` to the first request that starts with `start`.
fn failing_once(scratch: &Scratch, start: &'static str, reaction: Reaction) -> DavServer {
    let mut reaction = Some(reaction);
    serve(scratch, move |request| {
        let reaction = reaction.take_if(|_| request.starts_with(start));
        reaction.unwrap_or(Reaction::Serve)
    })
}

fn send(server: &DavServer) -> String {
    format!("send out/KB-1 --to {} --credentials login", server.url)
}

#[test]
fn names_with_signs_arrive_and_the_login_may_be_saved_in_any_way() {
    let scratch = with_foreign_package(&["Süd #1?.txt", "a%20b.txt", "a b.txt", "x+y;z/&.txt"]);
    let server = serve(&scratch, |_| Reaction::Serve);
    for login in in_common_encodings(&format!("{LOGIN}\n")) {
        scratch.write("login", login);
        scratch.run(&send(&server), 0);
    }
    assert_arrived(&scratch, "KB-1");
    assert_eq!(server.count("MOVE", ""), 1);
}

#[test]
fn after_a_break_only_the_file_that_was_cut_goes_again() {
    let scratch = with_package("bag");
    let server = failing_once(&scratch, LARGE_FILE, Reaction::Disconnect);
    scratch.run(&send(&server), 0);
    assert_arrived(&scratch, "KB-1");
    assert_eq!(server.count("PUT", "tides/report.pdf"), 2);
    assert_eq!(server.count("PUT", "bagit.txt"), 1);
}

#[test]
fn a_connection_that_always_breaks_is_given_up() {
    let scratch = with_package("zip");
    let server = serve(&scratch, |request| {
        if request.starts_with("PUT") {
            Reaction::Disconnect
        } else {
            Reaction::Serve
        }
    });
    let output = scratch.run(&send(&server).replace("KB-1", "KB-1.zip"), 1);
    assert_contains(&output, &["the connection broke"]);
    assert_eq!(server.count("PUT", ""), 3);
    assert_eq!(scratch.names("inbox"), [".KB-1.zip.partial"]);
}

#[test]
fn a_fault_leaves_nothing_under_the_name_and_the_next_run_mends_it() {
    for (request, reaction, message) in [
        (LARGE_FILE, Reaction::StoreAltered, "report.pdf differs"),
        (LARGE_FILE, Reaction::Status(507), "is full"),
        (
            "PUT inbox/.KB-1.partial/bagit",
            Reaction::Status(201),
            "404",
        ),
        ("MOVE", Reaction::Status(207), "cannot rename"),
        ("MKCOL", Reaction::Status(307), "redirects are not followed"),
        ("PROPFIND", Reaction::Status(200), "of a WebDAV folder"),
        ("PROPFIND", Reaction::Status(401), "the login was refused"),
    ] {
        let scratch = with_package("bag");
        let server = failing_once(&scratch, request, reaction);
        let output = scratch.run(&send(&server), 1);
        assert_contains(&output, &[message]);
        assert!(!output.contains("ebb"), "{output}");
        assert!(!scratch.path("inbox/KB-1").exists());

        scratch.run(&send(&server), 0);
        assert_arrived(&scratch, "KB-1");
    }
}

#[test]
fn a_silent_server_is_given_up() {
    let scratch = with_package("bag");
    let server = serve(&scratch, |_| Reaction::Stall);
    let output = scratch.run(&format!("{} --timeout 100ms", send(&server)), 1);
    assert_contains(&output, &["nothing moved"]);
}

#[test]
fn what_takes_the_name_at_the_last_moment_is_not_replaced() {
    let scratch = with_package("zip");
    let theirs = scratch.path("inbox/KB-1.zip");
    let server = serve(&scratch, move |request| {
        if request.starts_with("MOVE") {
            fs::write(&theirs, "theirs").unwrap();
        }
        Reaction::Serve
    });
    let output = scratch.run(&send(&server).replace("KB-1", "KB-1.zip"), 1);
    assert_contains(&output, &["nothing is replaced"]);
    assert_eq!(scratch.read("inbox/KB-1.zip"), "theirs");
}

#[test]
fn a_rename_without_an_answer_is_looked_up() {
    for reaction in [Reaction::Disconnect, Reaction::ServeThenDisconnect] {
        let scratch = with_package("bag");
        let server = failing_once(&scratch, "MOVE", reaction);
        scratch.run(&send(&server), 0);
        assert_arrived(&scratch, "KB-1");
        assert_eq!(server.count("PUT", "bagit.txt"), 1);
    }
}

#[test]
fn a_package_that_the_archive_may_have_taken_is_not_sent_twice() {
    let scratch = with_package("bag");
    let (arrived, taken) = (scratch.path("inbox/KB-1"), scratch.path("taken"));
    let server = serve(&scratch, move |request| {
        if arrived.exists() {
            fs::rename(&arrived, &taken).unwrap();
        }
        if request.starts_with("MOVE") {
            Reaction::ServeThenDisconnect
        } else {
            Reaction::Serve
        }
    });
    assert_contains(
        &scratch.run(&send(&server), 1),
        &["ask the archive whether"],
    );
    assert_eq!(server.count("PUT", "bagit.txt"), 1);
}

#[test]
fn a_package_that_changes_after_its_verification_does_not_arrive() {
    let scratch = with_package("bag");
    let file = scratch.path("out/KB-1/data/winds/report.pdf");
    let server = serve(&scratch, move |request| {
        if request.starts_with("MKCOL") {
            fs::write(&file, "east").unwrap();
        }
        Reaction::Serve
    });
    assert_contains(
        &scratch.run(&send(&server), 1),
        &["changed on this machine"],
    );
    assert!(!scratch.path("inbox/KB-1").exists());
}

#[test]
fn a_certificate_of_the_archive_is_trusted_only_when_it_is_named() {
    let scratch = with_package("bag");
    let certified = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    scratch.write("ca.pem", certified.cert.pem());
    scratch.write("login", LOGIN);
    let key = PrivateKeyDer::Pkcs8(certified.signing_key.serialize_der().into());
    let tls = ServerConfig::builder_with_provider(default_provider().into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certified.cert.der().clone()], key);
    let tls = Some(tls.unwrap().into());
    let server = DavServer::start(scratch.path(""), tls, |_| Reaction::Serve);

    assert_contains(&scratch.run(&send(&server), 1), &["--ca-certificate"]);
    assert_eq!(server.count("", ""), 0);
    scratch.run(&format!("{} --ca-certificate ca.pem", send(&server)), 0);
    assert_arrived(&scratch, "KB-1");
}
