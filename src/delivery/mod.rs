//! Takes packages to the archive, and checks the archive's answer.
//!
//! A *destination* is a folder of the archive: on a mounted path, or on an SFTP or WebDAV server.
//! An *upload* puts a file or folder there so that it appears whole or not at all.

pub mod deposit;
pub mod destination;
mod rosetta;
pub mod upload;
