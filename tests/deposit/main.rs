//! The real binary against a repository and a stand-in for Rosetta, both on loopback.

mod adopting;
#[cfg(debug_assertions)]
mod crashes;
mod following;
#[expect(dead_code, reason = "the harvest's tests use the rest")]
#[path = "../harvest/host.rs"]
mod host;
mod operating;
mod site;
mod submitting;
mod updating;
