//! The real binary, left to run unattended: shared settings, messages and monitoring.

mod deposits;
#[allow(dead_code, unused_imports, reason = "the harvest tests use the rest")]
#[path = "../harvest/host.rs"]
mod host;
mod imports;
mod mail;
mod messages;
mod monitoring;
mod receivers;
