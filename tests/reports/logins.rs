//! Who gets in, and what is refused.

use std::fs;

use crate::host::*;
use crate::site::*;

const ORDER: &str = r#"{"handles": ["123456789/1"], "repository": "uni"}"#;

fn idle_host() -> Host {
    let host = Host::new(1);
    host.configure(YEARLY);
    host
}

#[test]
fn all_but_health_and_metrics_needs_a_login_and_the_users_file_counts_as_it_is_now() {
    let host = idle_host();
    let site = Site::with_users(&host);
    let status = |path: &str, login: &str| {
        site.send(&format!("GET /{path}"), &authorization(login), "")
            .status
    };
    for path in ["", "repository?name=uni", "actions", "api/status", "absent"] {
        assert_eq!(site.send(&format!("GET /{path}"), "", "").status, 401);
    }
    assert_eq!([status("healthz", ""), status("metrics", "")], [200, 200]);
    assert_eq!(status("", ADA), 200);
    for wrong in ["ada:open", "bo:open sesame", "ada", ""] {
        assert_eq!(status("", wrong), 401, "{wrong}");
    }
    fs::write(host.path("users"), htpasswd("ada:Grüße: zwei")).unwrap();
    assert_eq!([status("", ADA), status("", "ada:Grüße: zwei")], [401, 200]);
    fs::remove_file(host.path("users")).unwrap();
    assert_eq!(status("", "ada:Grüße: zwei"), 503);
}

#[test]
fn many_wrong_passwords_at_once_are_turned_away_and_shut_nobody_out() {
    let host = idle_host();
    let site = Site::with_users(&host);
    assert_says(&site.get(""), "200 OK");
    let statuses: Vec<u16> = std::thread::scope(|scope| {
        let guess = || site.send("GET /", &authorization("ada:guess"), "").status;
        let guesses: Vec<_> = (0..20).map(|_| scope.spawn(guess)).collect();
        assert_says(&site.get(""), "200 OK");
        guesses.into_iter().map(|it| it.join().unwrap()).collect()
    });
    assert!(
        statuses.contains(&401) && statuses.contains(&429),
        "{statuses:?}"
    );
}

#[test]
fn a_wrong_users_file_is_named_with_its_line_and_without_its_password() {
    let host = idle_host();
    fs::write(host.path("users"), htpasswd(ADA) + "bo:hush\n").unwrap();
    let said = host.run("daemon --listen 127.0.0.1:0 --users users", 2);
    assert!(
        said.contains("users:2: ") && !said.contains("hush"),
        "{said}"
    );
    assert_says(&host.run("daemon --users users", 2), "--listen");
}

#[test]
fn posts_from_other_sites_and_bad_bodies_queue_nothing() {
    let host = idle_host();
    let site = Site::with_users(&host);
    for (header, status) in [
        ("Origin: http://127.0.0.1:1", 403),
        ("Origin: null", 403),
        ("Sec-Fetch-Site: same-site", 403),
        ("Content-Length: 1000001", 413),
    ] {
        let headers = format!("{}{header}\r\n", authorization(ADA));
        assert_eq!(
            site.send("POST /api/reharvest", &headers, ORDER).status,
            status
        );
    }
    let too_many = format!(r#"{{"handles": [{}"1/1"]}}"#, r#""1/1","#.repeat(10_000));
    for (path, body, status) in [
        ("api/reharvest", "[[[", 400),
        ("api/reharvest", r#"{"handles": []}"#, 400),
        ("api/reharvest", r#"{"handles": [" "]}"#, 400),
        (
            "api/reharvest",
            r#"{"handles": ["1/1"], "force": true}"#,
            400,
        ),
        ("api/reharvest", &too_many, 400),
        ("api/reharvest", &ORDER.replace("uni", "absent"), 404),
        ("harvest", "", 400),
        ("harvest", "repository=%3Cscript%3E", 404),
        ("retry", "repository=uni&reasons=publication-in-doubt", 400),
        ("retry", "repository=uni&reasons=nonsense", 400),
    ] {
        assert_eq!(site.post(path, body).status, status, "{body:.80}");
    }
    assert_says(&site.get("actions"), "There are no such actions");
}

#[test]
fn without_users_there_is_no_button_and_no_post_is_taken() {
    let host = idle_host();
    let site = Site::start(&host, "");
    for path in ["repository?name=uni", "object?name=123456789/1"] {
        let page = site.get(path);
        assert!(page.contains("200 OK") && !page.contains(r#"method="post""#));
    }
    assert_eq!(site.post("api/reharvest", ORDER).status, 403);
    assert_eq!(site.post("harvest", "repository=uni").status, 403);
}
