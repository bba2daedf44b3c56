//! Messages by mail.

use std::fs;

use crate::host::*;
use crate::receivers::{MailServer, Manner};

const TRUST: &str = r#"<caCertificate file="ca.pem"/>"#;
const WITH_LOGIN: &str = r#"credentials="login""#;

fn host_for(server: &MailServer) -> Host {
    let host = Host::new(0);
    fs::write(host.path("configs/ca.pem"), &server.certificate).unwrap();
    fs::write(host.path("configs/login"), "\u{feff}postman:right\r\n").unwrap();
    host
}

#[test]
fn a_login_and_a_mail_go_encrypted_and_only_to_a_trusted_server() {
    for (manner, scheme) in [(Manner::StartTls, "smtp"), (Manner::Smtps, "smtps")] {
        let server = MailServer::start(manner);
        let host = host_for(&server);
        host.configure(&server.setting(scheme, WITH_LOGIN));
        assert_says(&host.run("check --notify", 1), "add <caCertificate>");
        assert!(!server.log().commands.concat().contains("AUTH"));

        host.configure(&(server.setting(scheme, WITH_LOGIN) + TRUST));
        host.run("check --notify", 0);
        assert_says(&server.log().commands.concat(), "tls AUTH PLAIN");
        assert_says(&server.log().mails[0], "Subject: [oai2sip] uni: test");

        fs::write(host.path("configs/login"), "postman:hush").unwrap();
        let said = host.run("check --notify", 1);
        assert_says(&said, "the login failed");
        assert!(!said.contains("hush"), "{said}");
    }
}

#[test]
fn starttls_can_be_required_or_turned_off() {
    let plain = MailServer::start(Manner::Plain);
    let host = host_for(&plain);
    host.configure(&plain.setting("smtp", r#"starttls="required""#));
    assert_says(&host.run("check --notify", 1), "does not offer STARTTLS");
    assert!(plain.log().mails.is_empty());

    let untrusted = MailServer::start(Manner::StartTls);
    host.configure(&untrusted.setting("smtp", r#"starttls="never""#));
    host.run("check --notify", 0);
    assert_eq!(untrusted.log().mails.len(), 1);
}

#[test]
fn each_address_gets_a_mail_in_which_a_repositorys_text_stays_in_the_body() {
    let server = MailServer::start(Manner::Plain);
    let host = host_for(&server);
    let setting = server.setting("smtp", "");
    host.configure(&setting.replace("ops@a.test", "ops@a.test, Bücherei &lt;desk@a.test>"));
    host.repo.misbehave(|_, holdings, reply| {
        *reply = holdings.error("badArgument");
        let text = "badArgument\">oh&#13;&#10;Bcc: x@a.test&#10;.&#10;QUIT</error>";
        replace(reply, "badArgument\"(/>|>.*</error>)", text);
    });
    host.run("harvest", 1);
    let log = server.log();
    let mut recipients: Vec<_> = log
        .commands
        .iter()
        .filter(|it| it.contains("RCPT"))
        .collect();
    recipients.sort();
    assert_eq!(
        recipients,
        ["RCPT TO:<desk@a.test>", "RCPT TO:<ops@a.test>"]
    );
    let (head, body) = log.mails[0].split_once("\r\n\r\n").unwrap();
    for header in [
        "uni: failing",
        "Date: ",
        "Message-ID: <",
        "Auto-Submitted: ",
    ] {
        assert_says(head, header);
    }
    assert!(!head.contains("Bcc"), "{head}");
    assert_says(&body.replace("=\r\n", ""), "Bcc: x@a.test");
}

#[test]
fn a_server_that_refuses_or_talks_nonsense_fails_no_harvest() {
    for manner in [Manner::RefusesMail, Manner::Garbled] {
        let server = MailServer::start(manner);
        let host = host_for(&server);
        host.configure(&(server.setting("smtp", "") + r#"<limits minFreeSpace="900TB"/>"#));
        assert_says(&host.run("harvest", 0), "kept for the next run");
        let warnings = host.json("status")[0]["warnings"].to_string();
        assert_says(&warnings, "1 message unsent: cannot send to ops@a.test");
    }
}
