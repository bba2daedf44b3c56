//! The daemon: schedules, reloading, systemd and the status page.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::net::UnixDatagram;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::Signal;

use crate::host::*;

pub const YEARLY: &str = "<schedule>0 3 1 1 *</schedule>";

fn has_finished_a_harvest(host: &Host) -> bool {
    let status = &host.json("status")[0];
    status["last_success"].is_string() && status["running"] == false
}

/// Reads the daemon's messages to systemd until one starts with `wanted`, and gives those before.
pub fn wait_for_message(systemd: &UnixDatagram, wanted: &str) -> String {
    let timeout = Some(Duration::from_secs(60));
    systemd.set_read_timeout(timeout).unwrap();
    let mut earlier = String::new();
    let mut buffer = [0; 1000];
    loop {
        let length = systemd.recv(&mut buffer).unwrap();
        let message = str::from_utf8(&buffer[..length]).unwrap();
        if message.starts_with(wanted) {
            return earlier;
        }
        earlier += message;
    }
}

/// Starts a daemon, and gives the socket on which it tells systemd of its state.
fn start_under_systemd(host: &Host) -> (Process, UnixDatagram) {
    let systemd = UnixDatagram::bind(host.path("notify")).unwrap();
    let daemon = host
        .command("daemon")
        .env("NOTIFY_SOCKET", host.path("notify"))
        .env("WATCHDOG_USEC", "3000000")
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    (Process(daemon), systemd)
}

#[test]
fn a_broken_edit_is_reported_while_the_last_good_config_runs_and_a_removed_one_stops() {
    let host = Host::new(1);
    host.configure("<schedule>* * * * * *</schedule>");
    let daemon = host.start("daemon");
    eventually(|| host.package("1").exists());
    host.configure("<shedule/>");
    daemon.signal(Signal::HUP);
    assert_says(
        host.json("status")[0]["last_error"].as_str().unwrap(),
        "uni.xml:3",
    );
    for number in [2, 3] {
        host.save(number, |_| {});
        eventually(|| host.package(&number.to_string()).exists());
    }
    fs::remove_file(host.path("configs/uni.xml")).unwrap();
    // The schedule fires every second, so two seconds without a request mean that it has stopped.
    eventually(|| {
        std::thread::sleep(Duration::from_secs(2));
        host.asked().is_empty()
    });
    assert_eq!(host.json("status")[0]["health"], "retired");
    assert_eq!(host.json("status uni")[0]["health"], "retired");
}

#[test]
fn a_failed_run_a_restricted_record_and_an_audit_do_not_wait_for_the_schedule() {
    let host = Host::new(2);
    host.configure(&format!(
        r#"{YEARLY}<intervals restricted="1s" audit="2s"/>"#
    ));
    host.repo
        .misbehave(|_, _, reply| *reply = Reply::status(502));
    let _daemon = host.start("daemon");
    eventually(|| host.json("status")[0]["health"] == "failing");
    host.on_file(2, |_, reply| *reply = Reply::status(403));
    host.repo.misbehave(|request, holdings, reply| {
        if reply.status == 502 {
            *reply = holdings.answer(request);
        }
    });
    eventually(|| host.json("status")[0]["counts"]["restricted"] == 1);
    host.repo.behave();
    host.edit(3, |_| {});
    eventually(|| host.packages() == ["1", "2", "3"]);
}

#[test]
fn a_restart_repeats_nothing_and_a_second_daemon_is_refused() {
    let host = Host::new(1);
    host.configure(YEARLY);
    let daemon = host.start("daemon");
    eventually(|| has_finished_a_harvest(&host));
    drop(daemon);
    host.asked();
    let (_daemon, systemd) = start_under_systemd(&host);
    wait_for_message(&systemd, "READY=1");
    // The first ping ends the first round, which starts whatever is due and says so.
    let first_round = wait_for_message(&systemd, "WATCHDOG=1");
    assert!(!first_round.contains("working on"), "{first_round}");
    assert_says(&host.run("status", 0), "The daemon is running");
    assert_says(&host.run("daemon", 1), "already running");
    assert!(host.asked().is_empty());
}

#[test]
fn systemd_hears_of_readiness_status_liveness_and_the_stop() {
    let host = Host::new(1);
    host.on_file(1, |_, reply| reply.delay = Duration::from_secs(100));
    let (mut daemon, systemd) = start_under_systemd(&host);
    wait_for_message(&systemd, "READY=1");
    wait_for_message(&systemd, "STATUS=1 config, working on uni");
    wait_for_message(&systemd, "WATCHDOG=1");
    daemon.signal(Signal::HUP);
    wait_for_message(&systemd, "RELOADING=1");
    wait_for_message(&systemd, "READY=1");
    daemon.signal(Signal::TERM);
    wait_for_message(&systemd, "STOPPING=1");
    assert_eq!(daemon.0.wait().unwrap().code(), Some(0));
    host.repo.behave();
    let _daemon = host.start("daemon");
    eventually(|| has_finished_a_harvest(&host));
    host.assert_all_packaged();
}

#[cfg(target_os = "linux")]
#[test]
fn systemd_may_listen_on_an_abstract_socket() {
    use std::os::linux::net::SocketAddrExt;

    let host = Host::new(0);
    let name = format!("oai2sip-test{}", host.root.path().display());
    let address = std::os::unix::net::SocketAddr::from_abstract_name(&name).unwrap();
    let systemd = UnixDatagram::bind_addr(&address).unwrap();
    let mut command = host.command("daemon");
    command.env("NOTIFY_SOCKET", format!("@{name}"));
    let _daemon = Process(command.stderr(Stdio::null()).spawn().unwrap());
    wait_for_message(&systemd, "READY=1");
}

#[test]
fn the_pages_lead_from_the_overview_to_an_objects_history_and_text_stays_text() {
    let host = Host::new(60);
    for number in 2..=60 {
        host.edit(number, |item| {
            item.fields = vec![("title", "<script>alert(1)</script>".into())]
        });
    }
    let address = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let _daemon = host.start(&format!("daemon --listen {address}"));
    eventually(|| has_finished_a_harvest(&host));
    let get = |path: &str| {
        let mut stream = TcpStream::connect(address).unwrap();
        let path = path.replace("&amp;", "&");
        write!(stream, "GET /{path} HTTP/1.0\r\n\r\n").unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(!reply.contains("<script"), "{reply}");
        reply
    };
    let follow = |page: &str, label: &str| {
        let (before_label, _) = page.split_once(&format!("\">{label}</a>")).unwrap();
        let (_, link) = before_label.rsplit_once('"').unwrap();
        get(link)
    };
    let rejected = follow(&get(""), "no licence");
    assert_eq!(rejected.matches("<article>").count(), 50);
    let rest = follow(&rejected, "Next page");
    assert_eq!(rest.matches("<article>").count(), 9);
    assert_says(&follow(&rest, "123456789/60"), "missing-license");
    assert_says(
        &get("object?name=hdl%3A123456789%2F1"),
        "as uni/123456789_1 (first harvest",
    );
    assert_says(&get("object?name=%3Cscript%3Eabsent"), "404 Not Found");
    assert_says(&get("healthz"), "200 OK");
    for line in [
        r#"oai2sip_records{repository="uni",state="rejected"} 59"#,
        r#"oai2sip_packages_total{repository="uni"} 1"#,
    ] {
        assert_says(&get("metrics"), line);
    }
}

#[test]
fn a_dozen_stalled_repositories_hold_up_no_other() {
    let host = Host::new(1);
    let stalled = repository("127.0.0.2", 0);
    stalled.misbehave(|_, _, reply| reply.delay = Duration::from_secs(100));
    for number in 0..12 {
        host.configure_other(&format!("stalled-{number}"), &stalled.url(), "");
    }
    let _daemon = host.start("daemon");
    eventually(|| host.package("1").exists());
}
