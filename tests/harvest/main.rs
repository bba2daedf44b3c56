//! The real binary against a repository on loopback.

mod commands;
#[cfg(debug_assertions)]
mod crashes;
mod daemon;
mod dates;
mod files;
mod host;
mod http;
mod identity;
mod paging;
mod records;
mod reharvest;
mod upgrade;
mod xml;
