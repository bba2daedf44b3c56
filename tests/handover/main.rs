//! `send` and `confirm`, driven through the real binary in a scratch folder.

mod confirm;
mod dav_server;
mod mounted;
mod outbox;
#[allow(dead_code, reason = "the tests of packages use the rest")]
#[path = "../packages/scratch.rs"]
mod scratch;
mod sftp;
mod webdav;
