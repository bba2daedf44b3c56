//! Limits what one host must bear from all our repositories together: the number of connections,
//! the pace of requests, and the pauses that the host asks for.
//!
//! Connections are handed out by priority, which tokio's semaphore cannot do.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use governor::clock::Clock;
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::HttpError;
use crate::config::Limits;

/// A host is paused for this long at most, whatever it asks for.
const LONGEST_PAUSE: Duration = Duration::from_secs(86_400);

/// The limiters of all hosts that this process talks to, by host name.
#[derive(Clone, Default)]
pub struct Hosts(Arc<Mutex<HashMap<String, Arc<HostLimiter>>>>);

impl Hosts {
    /// The limiter of this host, which also keeps to `limits` for as long as they are in use.
    pub(super) fn get(&self, name: &str, limits: &Arc<Limits>) -> Arc<HostLimiter> {
        let mut hosts = lock(&self.0);
        if !hosts.contains_key(name) {
            // A daemon meets ever more hosts, so it forgets those that nobody uses.
            hosts.retain(|_, host| Arc::strong_count(host) > 1 || lock(&host.state).is_in_use());
            hosts.insert(name.to_owned(), Arc::default());
        }
        let host = hosts[name].clone();
        lock(&host.state).add_limits(limits);
        host
    }
}

/// Which request gets the next free connection to a host, highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// An operator is waiting for the result.
    Requested,
    /// The request belongs to a list, whose resumption token may expire.
    Listing,
    Backlog,
}

#[derive(Default)]
pub(super) struct HostLimiter {
    state: Mutex<LimiterState>,
    /// Held while a request waits for its turn, so that requests go out in the order they came.
    next_in_line: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct LimiterState {
    /// The limits of each run that has used the host. They lapse when their run ends.
    run_limits: Vec<Weak<Limits>>,
    max_connections: usize,
    connections_in_use: usize,
    /// The requests that wait for a connection, in one queue for each [`Priority`].
    waiting: [VecDeque<oneshot::Sender<Permit>>; 3],
    spacing: Duration,
    rate_limiter: Option<DefaultDirectRateLimiter>,
    paused_until: Option<Instant>,
}

impl LimiterState {
    /// Adds one run's limits, and applies the strictest among the runs that use the host now.
    fn add_limits(&mut self, limits: &Arc<Limits>) {
        self.run_limits
            .retain(|other| other.strong_count() > 0 && other.as_ptr() != Arc::as_ptr(limits));
        let mut max_connections = limits.connections;
        let mut spacing = limits.spacing;
        for other in self.run_limits.iter().filter_map(Weak::upgrade) {
            max_connections = max_connections.min(other.connections);
            spacing = spacing.max(other.spacing);
        }
        self.run_limits.push(Arc::downgrade(limits));
        self.max_connections = max_connections;
        if spacing != self.spacing {
            let had_rate_limiter = self.rate_limiter.is_some();
            self.spacing = spacing;
            self.rate_limiter = Quota::with_period(spacing).map(RateLimiter::direct);
            // The old rate limiter may just have let a request pass, so the first turn is used up.
            if had_rate_limiter {
                self.take_turn();
            }
        }
    }

    /// Takes the next turn and returns `None`, or returns how long it is until that turn.
    fn take_turn(&self) -> Option<Duration> {
        let rate_limiter = self.rate_limiter.as_ref()?;
        let not_yet = rate_limiter.check().err()?;
        Some(not_yet.wait_time_from(rate_limiter.clock().now()))
    }

    fn pause_left(&self) -> Option<Duration> {
        self.paused_until?.checked_duration_since(Instant::now())
    }

    fn is_in_use(&self) -> bool {
        let has_run = self.run_limits.iter().any(|run| run.strong_count() > 0);
        has_run || self.pause_left().is_some()
    }
}

impl HostLimiter {
    /// Waits for one of the host's connections.
    async fn acquire(self: &Arc<Self>, priority: Priority) -> Permit {
        loop {
            let (sender, receiver) = oneshot::channel();
            lock(&self.state).waiting[priority as usize].push_back(sender);
            self.hand_out_permits();
            if let Ok(permit) = receiver.await {
                return permit;
            }
        }
    }

    fn hand_out_permits(self: &Arc<Self>) {
        let mut state = lock(&self.state);
        while state.connections_in_use < state.max_connections
            && let Some(waiter) = state.waiting.iter_mut().find_map(VecDeque::pop_front)
        {
            let host = Some(self.clone());
            match waiter.send(Permit { host }) {
                Ok(()) => state.connections_in_use += 1,
                // The request was cancelled. Its permit was never counted, so it frees nothing.
                Err(mut unwanted) => unwanted.host = None,
            }
        }
    }

    fn has_waiting_operator(&self) -> bool {
        let state = lock(&self.state);
        let requests = &state.waiting[Priority::Requested as usize];
        requests.iter().any(|waiter| !waiter.is_closed())
    }

    /// Waits until the next request may go out. Fails if the host is paused for too long.
    pub async fn wait_for_turn(&self, longest_pause: Duration) -> Result<(), HttpError> {
        let _next_in_line = self.next_in_line.lock().await;
        loop {
            let wait = {
                let state = lock(&self.state);
                match state.pause_left() {
                    Some(pause) if pause > longest_pause => {
                        return Err(HttpError::PauseTooLong(pause));
                    }
                    Some(pause) => Some(pause),
                    None => state.take_turn(),
                }
            };
            match wait {
                Some(wait) => tokio::time::sleep(wait).await,
                None => return Ok(()),
            }
        }
    }

    /// Holds back every request to the host for this long.
    pub fn pause(&self, pause: Duration) {
        let until = Instant::now() + pause.min(LONGEST_PAUSE);
        let mut state = lock(&self.state);
        state.paused_until = state.paused_until.max(Some(until));
    }
}

/// The right to one connection. Dropping it passes the connection on.
struct Permit {
    host: Option<Arc<HostLimiter>>,
}

impl Drop for Permit {
    fn drop(&mut self) {
        if let Some(host) = self.host.take() {
            lock(&host.state).connections_in_use -= 1;
            host.hand_out_permits();
        }
    }
}

/// One of a host's connections. The first request takes it, and it is kept until it is dropped.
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

    fn host(&self) -> Option<&Arc<HostLimiter>> {
        self.permit.as_ref()?.host.as_ref()
    }

    /// Gives the connection up if an operator's request is waiting for it, and only then.
    pub fn yield_to_operator(&mut self) {
        if self.host().is_some_and(|host| host.has_waiting_operator()) {
            self.permit = None;
        }
    }

    /// Makes this a connection to `host`, and waits for one if it was not.
    pub(super) async fn move_to(&mut self, host: &Arc<HostLimiter>) {
        if self.host().is_some_and(|held| Arc::ptr_eq(held, host)) {
            return;
        }
        // Holding one host's permit while waiting for another's could deadlock.
        self.permit = None;
        self.permit = Some(host.acquire(self.priority).await);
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
        let held = host.acquire(Priority::Backlog).now_or_never().unwrap();
        let (mut backlog, mut urgent) = (
            Box::pin(host.acquire(Priority::Backlog)),
            Box::pin(host.acquire(Priority::Listing)),
        );
        assert!((&mut backlog).now_or_never().is_none() && (&mut urgent).now_or_never().is_none());

        drop(held);
        assert!((&mut backlog).now_or_never().is_none());
        let _held = urgent.now_or_never().unwrap();

        drop(strict);
        assert!(
            hosts
                .get("a.test", &lax)
                .acquire(Priority::Backlog)
                .now_or_never()
                .is_some()
        );
    }
}
