//! The real binary against a repository on loopback.

mod adopt;
mod commands;
#[cfg(debug_assertions)]
mod crashes;
mod daemon;
mod dates;
mod downloads;
mod files;
mod host;
mod http;
mod identity;
mod journal;
mod lists;
mod paging;
mod records;
mod reharvest;
mod upgrade;
mod versions;
#[cfg(target_os = "linux")]
mod watchdog;
mod xml;
