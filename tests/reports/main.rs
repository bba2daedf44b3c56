//! The real binary's figures, reports and status page, against a repository on loopback.

mod actions;
#[allow(dead_code, unused_imports, reason = "the harvest's tests use the rest")]
#[path = "../harvest/host.rs"]
mod host;
mod identify;
mod logins;
mod pages;
mod report;
mod site;
mod stats;
