//! Telling systemd how the service is. Without systemd, nothing is sent.

use std::ffi::OsStr;
#[cfg(target_os = "linux")]
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};
use std::{env, io};

use sd_notify::NotifyState;

pub struct Systemd {
    /// A third of `WatchdogSec`.
    ping_every: Option<Duration>,
    pinged: Option<Instant>,
    status: String,
}

impl Systemd {
    pub fn new() -> Self {
        Self {
            ping_every: sd_notify::watchdog_enabled().map(|limit| limit / 3),
            pinged: None,
            status: String::new(),
        }
    }

    pub fn ready(&self) {
        send(&[NotifyState::Ready]);
    }

    pub fn reloading(&self) {
        if let Ok(now) = NotifyState::monotonic_usec_now() {
            send(&[NotifyState::Reloading, now]);
        }
    }

    pub fn stopping(&self) {
        send(&[NotifyState::Stopping]);
    }

    pub fn status(&mut self, status: String) {
        if status != self.status {
            send(&[NotifyState::Status(&status)]);
            self.status = status;
        }
    }

    /// To be called only after a round of real work, so that a hung loop, disk or ledger gets us restarted.
    pub fn alive(&mut self) {
        if self
            .ping_every
            .is_some_and(|every| self.pinged.is_none_or(|last| last.elapsed() >= every))
        {
            send(&[NotifyState::Watchdog]);
            self.pinged = Some(Instant::now());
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
