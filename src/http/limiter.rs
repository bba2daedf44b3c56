//! What one host must bear from all our repositories together: connections, pace and pauses.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use governor::clock::Clock;
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::HttpError;
use crate::config::Limits;

/// The hosts that this process talks to.
#[derive(Clone, Default)]
pub struct Hosts(Arc<Mutex<HashMap<String, Arc<Host>>>>);

impl Hosts {
    /// The host of this name, held to `limits` too for as long as they live.
    pub(super) fn get(&self, name: &str, limits: &Arc<Limits>) -> Arc<Host> {
        let mut hosts = lock(&self.0);
        if !hosts.contains_key(name) {
            hosts
                .retain(|_, host| Arc::strong_count(host) > 1 || lock(&host.state).still_matters());
            hosts.insert(name.to_owned(), Arc::default());
        }
        let host = hosts[name].clone();
        lock(&host.state).admit(limits);
        host
    }
}

/// Who gets the next free connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// What an operator is waiting for.
    Requested,
    /// Lists, whose tokens expire.
    Listing,
    Backlog,
}

#[derive(Default)]
pub(super) struct Host {
    state: Mutex<State>,
    /// Makes requests take their turns in order.
    turnstile: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    users: Vec<Weak<Limits>>,
    connections: usize,
    busy: usize,
    waiting: [VecDeque<oneshot::Sender<Permit>>; 3],
    spacing: Duration,
    limiter: Option<DefaultDirectRateLimiter>,
    paused_until: Option<Instant>,
}

impl State {
    /// Sets the limits to the strictest among the runs that use the host now.
    fn admit(&mut self, limits: &Arc<Limits>) {
        self.users
            .retain(|user| user.strong_count() > 0 && user.as_ptr() != Arc::as_ptr(limits));
        let (mut connections, mut spacing) = (limits.connections, limits.spacing);
        for user in self.users.iter().filter_map(Weak::upgrade) {
            connections = connections.min(user.connections);
            spacing = spacing.max(user.spacing);
        }
        self.users.push(Arc::downgrade(limits));
        self.connections = connections;
        if spacing != self.spacing {
            let was_in_use = self.limiter.is_some();
            self.spacing = spacing;
            self.limiter = Quota::with_period(spacing).map(RateLimiter::direct);
            if was_in_use {
                // The old limiter may just have let a request pass.
                self.wait_for_turn();
            }
        }
    }

    /// Takes the turn, or says how long it is until then.
    fn wait_for_turn(&self) -> Option<Duration> {
        let limiter = self.limiter.as_ref()?;
        limiter
            .check()
            .err()
            .map(|not_yet| not_yet.wait_time_from(limiter.clock().now()))
    }

    fn pause_left(&self) -> Option<Duration> {
        self.paused_until?.checked_duration_since(Instant::now())
    }

    fn still_matters(&self) -> bool {
        self.pause_left().is_some() || self.users.iter().any(|user| user.strong_count() > 0)
    }
}

impl Host {
    async fn permit(self: &Arc<Self>, priority: Priority) -> Permit {
        loop {
            let (sender, receiver) = oneshot::channel();
            lock(&self.state).waiting[priority as usize].push_back(sender);
            self.hand_out();
            if let Ok(permit) = receiver.await {
                return permit;
            }
        }
    }

    fn hand_out(self: &Arc<Self>) {
        let mut state = lock(&self.state);
        while state.busy < state.connections
            && let Some(waiter) = state.waiting.iter_mut().find_map(VecDeque::pop_front)
        {
            match waiter.send(Permit(Some(self.clone()))) {
                Ok(()) => state.busy += 1,
                Err(mut unwanted) => unwanted.0 = None,
            }
        }
    }

    /// Waits until the next request may go out.
    pub async fn turn(&self, longest_pause: Duration) -> Result<(), HttpError> {
        let _in_line = self.turnstile.lock().await;
        loop {
            let wait = {
                let state = lock(&self.state);
                match state.pause_left() {
                    Some(pause) if pause > longest_pause => return Err(HttpError::Busy(pause)),
                    pause => pause.or_else(|| state.wait_for_turn()),
                }
            };
            match wait {
                Some(wait) => tokio::time::sleep(wait).await,
                None => return Ok(()),
            }
        }
    }

    /// Holds back every request for `pause`, but for a day at most.
    pub fn pause(&self, pause: Duration) {
        let until = Instant::now() + pause.min(Duration::from_secs(86_400));
        let mut state = lock(&self.state);
        state.paused_until = state.paused_until.max(Some(until));
    }
}

struct Permit(Option<Arc<Host>>);

impl Drop for Permit {
    fn drop(&mut self) {
        if let Some(host) = self.0.take() {
            lock(&host.state).busy -= 1;
            host.hand_out();
        }
    }
}

/// One of a host's connections, taken by the first request through it and kept until it is dropped.
pub struct Connection {
    priority: Priority,
    permit: Option<Permit>,
}

impl Connection {
    pub fn new(priority: Priority) -> Self {
        Self {
            priority,
            permit: None,
        }
    }

    /// Lets a waiting operator's request go first. No backlog gets in between.
    pub fn make_way(&mut self) {
        let is_wanted = |permit: &mut Permit| {
            let is_waiting = |host: &Arc<Host>| {
                lock(&host.state).waiting[Priority::Requested as usize]
                    .iter()
                    .any(|waiter| !waiter.is_closed())
            };
            permit.0.as_ref().is_some_and(is_waiting)
        };
        self.permit.take_if(is_wanted);
    }

    pub(super) async fn move_to(&mut self, host: &Arc<Host>) {
        if !matches!(&self.permit, Some(Permit(Some(held))) if Arc::ptr_eq(held, host)) {
            // Holding one host while waiting for another could deadlock.
            self.permit = None;
            self.permit = Some(host.permit(self.priority).await);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn limits(connections: usize) -> Arc<Limits> {
        Arc::new(Limits {
            connections,
            ..Limits::default()
        })
    }

    #[test]
    fn the_strictest_live_limit_holds_and_the_urgent_go_first() {
        let (hosts, strict, lax) = (Hosts::default(), limits(1), limits(3));
        hosts.get("a.test", &strict);
        let host = hosts.get("a.test", &lax);
        let held = host.permit(Priority::Backlog).now_or_never().unwrap();
        let (mut backlog, mut urgent) = (
            Box::pin(host.permit(Priority::Backlog)),
            Box::pin(host.permit(Priority::Listing)),
        );
        assert!((&mut backlog).now_or_never().is_none() && (&mut urgent).now_or_never().is_none());

        drop(held);
        assert!((&mut backlog).now_or_never().is_none());
        let _held = urgent.now_or_never().unwrap();

        drop(strict);
        assert!(
            hosts
                .get("a.test", &lax)
                .permit(Priority::Backlog)
                .now_or_never()
                .is_some()
        );
    }
}
