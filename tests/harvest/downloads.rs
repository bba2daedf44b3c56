//! Downloads that no checksum guards: resumed, recoded, redirected, or swapped for something else.

use oai2sip::demo::Validators;

use crate::files::{gzip, large, unstated};
use crate::host::*;

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

/// A host whose one item has only `file`, without size or checksum.
fn host_with(file: File) -> Host {
    let host = Host::new(1);
    host.edit(1, |item| item.files = vec![unstated(file)]);
    host
}

/// Breaks off the first transfer of the file, and lets `change` alter each reply to a range.
fn break_once(host: &Host, change: impl Fn(&mut Reply) + Send + 'static) {
    let mut is_first = true;
    host.on_file(1, move |request, reply| {
        if request.header("range").is_some() {
            change(reply);
        } else if is_first {
            reply.cut_after = Some(900_000);
            is_first = false;
        }
    });
}

fn was_resumed(host: &Host) -> bool {
    let requests = host.repo.take_requests();
    requests
        .iter()
        .any(|request| request.header("range").is_some())
}

#[test]
fn only_a_strong_validator_allows_resuming() {
    for (validators, may_resume) in [
        (Validators::StrongEtag, true),
        (Validators::LastModified, true),
        (Validators::WeakEtag, false),
        (Validators::None, false),
    ] {
        let host = host_with(large());
        host.repo.edit(|holdings| holdings.validators = validators);
        break_once(&host, |_| {});
        host.run("harvest", 0);
        assert_eq!(was_resumed(&host), may_resume, "{validators:?}");
        host.assert_all_packaged();
    }
}

#[test]
fn a_piece_that_is_not_exactly_the_rest_is_never_appended() {
    let changes: [fn(&mut Reply); 5] = [
        |reply| {
            reply.headers.insert("ETag", "\"other\"".into());
            reply.body.reverse();
        },
        |reply| {
            reply.headers.insert("Content-Encoding", "gzip".into());
            reply.body = gzip(&reply.body);
        },
        |reply| {
            reply.headers.remove("Content-Range");
            reply.body.reverse();
        },
        |reply| {
            reply.body = large().content.to_vec();
            reply.chunked = true;
        },
        |reply| reply.body.truncate(1000),
    ];
    for change in changes {
        let host = host_with(large());
        break_once(&host, change);
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn an_entity_tag_with_a_space_is_no_validator() {
    let host = host_with(large());
    host.on_file(1, |_, reply| {
        reply.headers.insert("ETag", "\"two words\"".into());
    });
    break_once(&host, |_| {});
    host.run("harvest", 0);
    assert!(!was_resumed(&host));
    host.assert_all_packaged();
}

#[test]
fn codings_are_a_list_in_one_line_or_several() {
    for codings in ["gzip, gzip", "gzip\nidentity, X-GZIP"] {
        let host = host_with(File::new("article.pdf", pdf("1")));
        host.on_file(1, move |_, reply| {
            reply.headers.insert("Content-Encoding", codings.into());
            reply.body = gzip(&gzip(&reply.body));
        });
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn a_file_that_a_proxy_has_altered_is_not_the_file() {
    let host = host_with(large());
    host.on_file(1, |_, reply| reply.status = 203);
    host.run("harvest", 1);
    assert_eq!(host.state(1), "failed not-a-file");
}

#[test]
fn reharvest_gets_past_a_cache() {
    let host = host_with(File::new("article.pdf", pdf("old")));
    host.run("harvest", 0);
    host.edit(1, |item| {
        item.files = vec![unstated(File::new("article.pdf", pdf("new")))]
    });
    host.on_file(1, |request, reply| {
        if !request
            .header("cache-control")
            .unwrap()
            .contains("no-cache")
        {
            reply.body = pdf("old");
        }
    });
    host.run("reharvest 123456789/1", 0);
    assert_eq!(host.streams("1_v2")["article.pdf"], pdf("new"));
}

#[test]
fn an_icon_is_not_the_pdf_but_a_picture_deposited_under_a_wrong_name_is() {
    let host = host_with(File::new("article.pdf", PNG));
    host.instead_of_file(1, Reply::new(PNG).header("Content-Type", "image/png"));
    host.run("harvest", 1);
    assert_eq!(host.state(1), "failed not-a-file");
    host.repo.behave();
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn the_home_page_is_not_the_html_galley() {
    let host = host_with(File::new(
        "article.html",
        &b"<html><p>The text</p></html>"[..],
    ));
    host.instead_of_file(1, Reply::status(302).header("Location", "/"));
    host.repo.misbehave(|request, _, reply| {
        if request.path == "/" {
            *reply = html("<html><h1>Welcome</h1></html>");
        }
    });
    host.run("harvest", 1);
    assert_eq!(host.state(1), "failed not-a-file");
}

#[test]
fn a_redirect_keeps_its_bytes_and_is_followed_after_its_retry_after() {
    let host = Host::new(1);
    host.on_file(1, |_, reply| {
        let redirect = Reply::status(302).header("Location", "/bitstreams/1-0/Größe.pdf");
        *reply = redirect.header("Retry-After", "1");
    });
    host.run("harvest", 0);
    let requests = host.repo.take_requests();
    let time_of = |path: &str| requests.iter().find(|it| it.path == path).unwrap().time;
    let wait = time_of("/bitstreams/1-0/Gr%F6%DFe.pdf") - time_of(&File::path(1, 0));
    assert!(wait.as_secs() >= 1);
}

#[test]
fn no_password_from_a_rewrite_reaches_a_report() {
    let host = Host::new(1);
    let with_login = host.repo.origin().replace("//", "//me:open-sesame@");
    let origin = host.repo.origin();
    host.configure(&format!(
        r#"<rewrite from="{origin}/bitstreams" to="{with_login}/gone"/>"#
    ));
    let said = host.run("harvest -vv", 1) + &host.run("report", 0);
    assert_says(&said, "article.pdf");
    assert!(!said.contains("sesame"), "{said}");
}

#[test]
fn a_file_larger_than_the_free_space_holds_up_no_other_record() {
    let host = Host::new(3);
    host.configure(r#"<limits maxFileSize="900PB"/>"#);
    host.edit(1, |item| item.files = vec![unstated(large())]);
    host.on_file(1, |_, reply| {
        reply.headers.insert(
            "Content-Range",
            format!("bytes 0-{}/{}", (1_u64 << 59) - 1, 1_u64 << 59),
        );
        reply.status = 206;
        reply.chunked = true;
    });
    host.run("harvest", 1);
    assert_says(&host.detail(1), "of space is left");
    assert_eq!(host.packages(), ["2", "3"]);
}
