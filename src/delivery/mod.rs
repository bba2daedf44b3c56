//! Takes packages to the archive, and checks the archive's answer.
//!
//! A *destination* is a folder of the archive: on a mounted path, or on an SFTP or WebDAV server.
//! An *upload* puts a file or folder there so that it appears whole or not at all. A
//! *protocol* is the list of files and checksums with which the archive says what it has taken over.

pub mod confirm;
pub mod deposit;
pub mod destination;
mod rosetta;
pub mod send;
pub mod upload;
