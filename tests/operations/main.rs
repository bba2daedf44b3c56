//! The real binary, left to run unattended: shared settings, messages and monitoring.

mod deposits;
#[expect(dead_code, reason = "the harvest tests use the rest")]
#[path = "../harvest/host.rs"]
mod host;
mod imports;
mod mail;
mod messages;
mod monitoring;
mod receivers;
#[expect(dead_code, unused_imports, reason = "the deposit tests use the rest")]
#[path = "../deposit/site.rs"]
mod site;
