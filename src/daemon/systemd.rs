//! Telling systemd how the service is. Without systemd, nothing is sent.

use std::ffi::OsStr;
#[cfg(target_os = "linux")]
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};
use std::{env, io};

use sd_notify::NotifyState;

use crate::support::disk;

/// The messages of a `Type=notify` service, and what was last sent.
pub struct Systemd {
    /// A third of `WatchdogSec`.
    ping_every: Option<Duration>,
    last_ping: Option<Instant>,
    status: String,
}

impl Systemd {
    /// Reads the watchdog's interval from the environment.
    pub fn new() -> Self {
        Self {
            ping_every: sd_notify::watchdog_enabled().map(|limit| limit / 3),
            last_ping: None,
            status: String::new(),
        }
    }

    /// Says that the start, or a reload, is complete.
    pub fn ready(&self) {
        send(&[NotifyState::Ready]);
    }

    /// Says that a reload has begun.
    pub fn reloading(&self) {
        if let Ok(now) = NotifyState::monotonic_usec_now() {
            send(&[NotifyState::Reloading, now]);
        }
    }

    /// Says that the daemon is about to end.
    pub fn stopping(&self) {
        send(&[NotifyState::Stopping]);
    }

    /// Sets the line that `systemctl status` shows.
    pub fn status(&mut self, status: String) {
        if status != self.status {
            send(&[NotifyState::Status(&status)]);
            self.status = status;
        }
    }

    /// Pings the watchdog for as long as a flush is going on. A round may have to wait for one,
    /// because it needs the ledger and a thread, and a restart would not make the disk faster.
    pub fn keep_alive_during_flushes(&self) {
        let Some(interval) = self.ping_every else {
            return;
        };
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(interval).await;
                if disk::is_flushing() {
                    send(&[NotifyState::Watchdog]);
                }
            }
        });
    }

    /// Pings the watchdog if a ping is due. Only a round of real work may call this, so that
    /// systemd restarts a daemon whose loop or ledger hangs.
    pub fn ping_watchdog(&mut self) {
        let Some(interval) = self.ping_every else {
            return;
        };
        if self.last_ping.is_none_or(|last| last.elapsed() >= interval) {
            send(&[NotifyState::Watchdog]);
            self.last_ping = Some(Instant::now());
        }
    }
}

fn send(states: &[NotifyState]) {
    let Some(socket) = env::var_os("NOTIFY_SOCKET") else {
        return;
    };
    let message: String = states.iter().map(|state| format!("{state}\n")).collect();
    if let Err(error) = send_to(&socket, &message) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}

/// By sd_notify(3), a leading `@` marks an abstract address, which the `sd-notify` crate would
/// take for a path.
fn send_to(socket: &OsStr, message: &str) -> io::Result<()> {
    let address = match socket.as_encoded_bytes() {
        #[cfg(target_os = "linux")]
        [b'@', name @ ..] => SocketAddr::from_abstract_name(name)?,
        _ => SocketAddr::from_pathname(socket)?,
    };
    UnixDatagram::unbound()?.send_to_addr(message.as_bytes(), &address)?;
    Ok(())
}
