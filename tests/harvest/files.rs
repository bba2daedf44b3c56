//! Files: nothing unverified enters a package.

use std::io::Write;
use std::time::Duration;

use crate::host::*;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub fn large() -> File {
    let mut chance = fastrand::Rng::with_seed(1);
    File::new(
        "scan.tif",
        (0..2_000_000).map(|_| chance.u8(..)).collect::<Vec<_>>(),
    )
}

pub fn unstated(file: File) -> File {
    File {
        states_fixity: false,
        ..file
    }
}

#[test]
fn what_stands_in_for_a_file_is_never_packaged() {
    let substitutes = [
        (html(LOGIN), "restricted access-denied"),
        (Reply::status(401), "restricted access-denied"),
        (
            Reply::new("\u{feff}\n<html><h1>Oops</h1></html>")
                .header("Content-Type", "application/pdf"),
            "failed not-a-file",
        ),
        (
            html("Warning: x in y.php\n<html><body>Oops"),
            "failed not-a-file",
        ),
        (
            html("<html><script id='anubis_challenge'></script></html>"),
            "failed blocked",
        ),
        (
            Reply::new(r#"{"error":1}"#).header("Content-Type", "application/json"),
            "failed not-a-file",
        ),
        (Reply::new(""), "failed not-a-file"),
        (Reply::status(404), "failed dead-link"),
    ];
    for states_fixity in [true, false] {
        let host = Host::new(substitutes.len() as u64);
        for (number, (substitute, _)) in (1..).zip(substitutes.clone()) {
            host.edit(number, |item| item.files[0].states_fixity = states_fixity);
            host.instead_of_file(number, substitute);
        }
        host.run("harvest", 1);
        assert!(host.packages().is_empty());
        (1..)
            .zip(&substitutes)
            .for_each(|(number, (_, state))| assert_eq!(host.state(number), *state, "{number}"));
    }
}

#[test]
fn promised_html_and_broken_or_empty_files_are_content() {
    let host = Host::new(1);
    let files = [
        File::new("form.html", LOGIN.replace("Sign in", "Survey").as_bytes()),
        File::new("README.md", &b"<p>Hello</p>"[..]),
        File::new("broken.pdf", &b"garbage"[..]),
        File::new("empty.csv", &b""[..]),
    ];
    host.edit(1, |item| item.files = files.clone().map(unstated).into());
    host.edit(2, |item| {
        item.files = vec![File::new("saved-page.pdf", LOGIN.as_bytes())]
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn the_rest_address_is_tried_when_dspace_7_answers_with_its_application() {
    let host = Host::new(1);
    host.on_file(1, |_, reply| {
        *reply = html("<!DOCTYPE html><title>DSpace</title><ds-app></ds-app>")
    });
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_says(&host.mets("1"), "/api/core/bitstreams/1-0/content");
}

#[test]
fn links_are_rewritten_by_pattern_and_encoded_once() {
    let host = Host::new(1);
    host.edit(1, |item| {
        item.files[0].link = Some("http://backend.invalid/get/1-0/Größe 1%25.pdf".into())
    });
    host.configure(&format!(
        r#"<rewrite pattern="^http://backend.invalid/get/(.*)$" to="{}/bitstreams/${{1}}"/>"#,
        host.repo.origin()
    ));
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert!(
        host.repo
            .take_requests()
            .iter()
            .any(|request| request.path == "/bitstreams/1-0/Gr%C3%B6%C3%9Fe%201%25.pdf")
    );
}

#[test]
fn a_package_says_what_each_file_was_checked_against() {
    let host = Host::new(1);
    host.edit(1, |item| item.files[1].md5 = "not a checksum".into());
    host.edit(1, |item| {
        item.files
            .push(unstated(File::new("notes.txt", &b"notes"[..])))
    });
    host.run("harvest", 0);
    for note in [
        "Size and MD5 checked",
        "Size checked against the source, which states no checksum",
        "neither size nor checksum",
    ] {
        assert_says(&host.mets("1"), note);
    }
}

#[test]
fn an_altered_file_is_held_unless_the_check_is_waived_and_then_the_package_says_so() {
    let host = Host::new(3);
    host.on_file(1, |_, reply| reply.body[20] ^= 1);
    host.run("harvest", 1);
    assert_eq!(host.state(1), "failed fixity-mismatch");
    assert_says(&host.detail(1), "article.pdf");
    host.configure(r#"<downloads fixity="waived"/>"#);
    host.save(4, |_| {});
    host.instead_of_file(4, html(LOGIN));
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "2", "3"]);
    assert!(host.mets("1").contains("fixity-waiver") && !host.mets("2").contains("fixity-waiver"));
}

#[test]
fn a_gzip_label_is_believed_only_where_checksum_and_type_allow() {
    let host = Host::new(4);
    let packed = File::new("data.tar.gz", gzip(b"tar"));
    host.edit(1, |item| item.files = vec![packed.clone()]);
    host.edit(2, |item| item.files = vec![unstated(packed.clone())]);
    host.edit(4, |item| item.files[0].states_fixity = false);
    for number in 1..=4 {
        host.on_file(number, move |request, reply| {
            assert_eq!(request.header("accept-encoding"), Some("identity"));
            reply.body = if number > 2 {
                gzip(&reply.body)
            } else {
                reply.body.clone()
            };
            reply.headers.insert("Content-Encoding", "gzip".into());
        });
    }
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn a_transfer_that_keeps_breaking_is_resumed_without_using_up_retries() {
    let host = Host::new(1);
    host.edit(1, |item| item.files = vec![unstated(large())]);
    host.on_file(1, |_, reply| reply.cut_after = Some(250_000));
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert_eq!(host.times_asked("file"), 8);
}

#[test]
fn a_range_that_is_ignored_refused_or_misplaced_starts_the_file_over() {
    let whole = large().content;
    let answers = [
        Reply::new(&*whole),
        Reply::status(416),
        Reply {
            status: 206,
            ..Reply::new(&whole[7..])
        }
        .header("Content-Range", "bytes 7-1999999/2000000"),
    ];
    for answer in answers {
        let (host, mut is_first) = (Host::new(1), true);
        host.edit(1, |item| item.files = vec![unstated(large())]);
        host.on_file(1, move |request, reply| match request.header("range") {
            Some(_) => *reply = answer.clone(),
            None => reply.cut_after = std::mem::take(&mut is_first).then_some(900_000),
        });
        host.run("harvest", 0);
        host.assert_all_packaged();
    }
}

#[test]
fn a_download_is_resumed_after_a_kill() {
    let host = Host::new(1);
    host.edit(1, |item| item.files = vec![large()]);
    host.on_file(1, |_, reply| {
        (reply.cut_after, reply.stall) = (Some(1_900_000), Duration::from_secs(100))
    });
    let process = host.start("harvest");
    let parts =
        || std::fs::read_dir(host.path("sips/.staging/uni/parts")).map_or(0, Iterator::count);
    eventually(|| parts() == 2);
    drop(process);
    host.repo.behave();
    host.asked();
    host.run("harvest", 0);
    host.assert_all_packaged();
    assert!(host.repo.take_requests().iter().any(|request| {
        request
            .header("range")
            .is_some_and(|range| range != "bytes=0-")
    }));
    assert_eq!(parts(), 0);
}

#[test]
fn a_name_comes_from_the_record_then_the_header_then_the_address() {
    let host = Host::new(4);
    let dispositions = [
        r#"attachment; filename="ignored.pdf""#,
        r#"attachment; filename="plain.pdf"; filename*=UTF-8''Gr%C3%B6%C3%9Fe.pdf"#,
        r#"inline; filename="=?UTF-8?B?w4RyZ2VyLnBkZg==?=""#,
        "inline",
    ];
    for (number, disposition) in (1..).zip(dispositions) {
        host.edit(number, |item| {
            item.files = vec![File {
                name: if number == 1 { "a/b.pdf" } else { "" }.into(),
                ..item.files[0].clone()
            }]
        });
        host.on_file(number, move |_, reply| {
            drop(
                reply
                    .headers
                    .insert("Content-Disposition", disposition.into()),
            )
        });
    }
    host.run("harvest", 0);
    let names =
        ["1", "2", "3", "4"].map(|package| host.streams(package).into_keys().next().unwrap());
    assert_eq!(names, ["a_b.pdf", "Größe.pdf", "Ärger.pdf", "download.pdf"]);
    assert_says(&host.mets("1"), ">a/b.pdf<");
}

#[test]
#[cfg(target_os = "linux")]
fn a_private_host_needs_consent_by_address_by_name_and_by_redirect() {
    let (host, other) = (Host::new(0), repository("127.0.0.1", 3));
    let repo = repository("127.0.0.2", 3);
    let link = |number| other.origin() + &File::path(number, 0);
    repo.edit(|holdings| {
        holdings.items.get_mut(&1).unwrap().files[0].link = Some(link(1));
        holdings.items.get_mut(&2).unwrap().files[0].link =
            Some(link(2).replace("127.0.0.1", "localhost"));
    });
    let redirect = Reply::status(307).header("Location", &link(3));
    repo.misbehave(move |request, _, reply| {
        *reply = if request.path == File::path(3, 0) {
            &redirect
        } else {
            &*reply
        }
        .clone()
    });
    host.configure_other("uni", &repo.url(), "");
    host.run("harvest", 1);
    assert_eq!(
        [1, 2, 3].map(|number| host.state(number)),
        ["failed refused-host"; 3]
    );
    assert!(other.take_requests().is_empty());
    host.configure_other(
        "uni",
        &repo.url(),
        "<allowHost>127.0.0.1</allowHost><allowHost>LOCALHOST</allowHost>",
    );
    host.run("harvest", 0);
    assert_eq!(host.packages(), ["1", "2", "3"]);
}

#[test]
fn a_file_over_the_limit_fails_its_record_and_is_not_asked_for_if_its_size_is_stated() {
    let host = Host::new(3);
    host.configure(r#"<limits maxFileSize="1MB"/>"#);
    host.edit(1, |item| item.files = vec![large()]);
    host.edit(2, |item| item.files = vec![unstated(large())]);
    host.run("harvest", 1);
    assert_eq!(
        [1, 2, 3].map(|number| host.state(number)),
        ["failed file-too-large", "failed file-too-large", "packaged"]
    );
    assert_eq!(host.times_asked("file"), 3);
}

#[test]
fn a_full_disk_stops_the_run_and_loses_nothing() {
    let host = Host::new(30);
    host.configure(r#"<limits minFreeSpace="900PB"/>"#);
    assert_says(
        &host.run("harvest", 1),
        "must stay free (limits minFreeSpace)",
    );
    assert!(host.packages().is_empty() && host.times_asked("file") < 30);
    host.configure("");
    host.run("harvest", 0);
    host.assert_all_packaged();
}

#[test]
fn no_message_is_taken_for_a_zip_or_an_html_file_even_under_the_waiver() {
    let typed = |media_type, body| Reply::new(body).header("Content-Type", media_type);
    let substitutes = [
        ("data.zip", typed("application/json", r#"{"status":401}"#)),
        ("data.zip", typed("text/plain", "Access denied")),
        (
            "data.zip",
            html("<h3>Please log in</h3><form><input type=password></form>"),
        ),
        ("data.zip", html("Fatal error: <b>x</b>")),
        ("data.zip", Reply::new("")),
        ("data.csv", typed("application/json", r#"{"status":401}"#)),
        ("article.html", html(LOGIN)),
    ];
    for states_fixity in [true, false] {
        let host = Host::new(0);
        host.configure(r#"<downloads fixity="waived"/>"#);
        for (number, (name, substitute)) in (1..).zip(substitutes.clone()) {
            host.edit(number, |item| {
                item.files = vec![File {
                    states_fixity,
                    ..File::new(name, &b"PK\x03\x04"[..])
                }]
            });
            host.instead_of_file(number, substitute);
        }
        host.run("harvest", 1);
        assert_eq!(host.packages(), [""; 0]);
    }
}

#[test]
fn a_download_far_past_its_stated_size_is_cut_short() {
    let host = Host::new(1);
    host.on_file(1, |_, reply| reply.body = vec![0; 5_000_000]);
    host.run("harvest", 1);
    assert_says(&host.detail(1), "far longer than");
}
