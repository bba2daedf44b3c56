//! systemd's watchdog must restart a daemon that hangs, but not one that waits for a flush.
//! `strace` holds up one kind of system call on one path for longer than any test runs.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use crate::daemon::{YEARLY, wait_for_message};
use crate::host::*;

const WATCHDOG: Duration = Duration::from_millis(1500);
const PING: &str = "WATCHDOG=1";

struct Daemon {
    systemd: UnixDatagram,
    process: Process,
}

impl Drop for Daemon {
    /// `strace` would keep a killed daemon until the delay is over, so their group is killed.
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.process.0), Signal::KILL);
    }
}

impl Daemon {
    /// Starts a daemon in which the system call `call` on `path` does not return.
    fn start(host: &Host, call: &str, path: &str) -> Self {
        let systemd = UnixDatagram::bind(host.path("notify")).unwrap();
        let daemon = host.command("daemon");
        // With -D the daemon itself is our child.
        let process = Command::new("strace")
            .args(["-D", "-f", "-qq", "-o", "calls", "-P"])
            .arg(host.root.path().canonicalize().unwrap().join(path))
            .arg(format!("--trace={call}"))
            .arg(format!("--inject={call}:delay_enter=100s"))
            .arg(daemon.get_program())
            .args(daemon.get_args())
            .current_dir(host.root.path())
            .env("NOTIFY_SOCKET", host.path("notify"))
            .env("WATCHDOG_USEC", WATCHDOG.as_micros().to_string())
            .process_group(0)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("this test needs strace");
        let daemon = Self {
            systemd,
            process: Process(process),
        };
        wait_for_message(&daemon.systemd, "READY=1");
        daemon
    }

    /// Waits until so many threads are held up in `call`, and discards the messages so far.
    fn wait_until_held(&self, host: &Host, call: &str, threads: usize) {
        self.systemd.set_nonblocking(true).unwrap();
        eventually(|| {
            let calls = fs::read_to_string(host.path("calls")).unwrap();
            while self.systemd.recv(&mut [0; 1000]).is_ok() {}
            calls.matches(&format!(" {call}(")).count() >= threads
        });
        self.systemd.set_nonblocking(false).unwrap();
    }

    fn assert_pings_go_on(&self, host: &Host) {
        for _ in 0..6 {
            wait_for_message(&self.systemd, PING);
        }
        let calls = fs::read_to_string(host.path("calls")).unwrap();
        assert!(!calls.contains("DELAYED"), "the flush has ended: {calls}");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_daemon_that_hangs_stops_pinging() {
    let host = Host::new(1);
    host.configure(YEARLY);
    host.run("harvest", 0);
    let daemon = Daemon::start(&host, "read", "configs/stuck.xml");
    wait_for_message(&daemon.systemd, PING);
    host.configure_other("stuck", &host.repo.url(), YEARLY);
    daemon.wait_until_held(&host, "read", 1);
    daemon.systemd.set_read_timeout(Some(2 * WATCHDOG)).unwrap();
    assert!(daemon.systemd.recv(&mut [0; 1000]).is_err());
}

#[test]
#[ignore = "needs strace"]
fn pings_go_on_through_a_long_flush_of_packages() {
    let host = Host::new(1);
    let daemon = Daemon::start(&host, "fsync", "sips/uni");
    daemon.wait_until_held(&host, "fsync", 1);
    daemon.assert_pings_go_on(&host);
}

#[test]
#[ignore = "needs strace"]
fn pings_go_on_through_a_long_flush_of_the_ledger() {
    let host = Host::new(1);
    host.run("harvest", 0);
    host.configure("<schedule>* * * * * *</schedule>");
    let daemon = Daemon::start(&host, "fsync", "state/ledger.sqlite-wal");
    daemon.wait_until_held(&host, "fsync", 1);
    daemon.assert_pings_go_on(&host);
}

#[test]
#[ignore = "needs strace"]
fn pings_go_on_while_flushes_take_up_every_thread() {
    const BLOCKING_THREADS: usize = 6;
    let host = Host::new(1);
    for number in 0..BLOCKING_THREADS {
        host.configure_other(&format!("other-{number}"), &host.repo.url(), "");
    }
    let daemon = Daemon::start(&host, "fsync", "sips/.journal");
    daemon.wait_until_held(&host, "fsync", BLOCKING_THREADS);
    daemon.assert_pings_go_on(&host);
}
