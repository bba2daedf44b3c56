//! A destination on an SFTP server, reached through the user's own `ssh`.
//!
//! Keys, known hosts and jump hosts thus stay OpenSSH's. A *session* is the SFTP protocol, version
//! 3, on the pipes of one `ssh` process. We use the lower layer of `openssh-sftp-client`, because
//! the upper one can only rename in a way that replaces the target.

mod file;
mod folder;
mod session;
mod ssh;

pub use folder::SftpFolder;
