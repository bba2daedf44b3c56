//! Telling systemd how the service is. Without systemd, nothing is sent.

use std::time::{Duration, Instant};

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
    if let Err(error) = sd_notify::notify(states) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}
