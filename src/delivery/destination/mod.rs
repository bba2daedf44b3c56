//! The folders to which packages go, behind the one trait [`Destination`].
//!
//! A [`DestinationAddress`] is what the operator writes: a mounted path, or the URL of an SFTP or WebDAV
//! server. [`connect`] opens it. A destination only moves bytes and names. The order of steps that
//! makes an upload safe is in `upload`. A transfer has *stalled* if nothing moves for some time.

mod address;
mod blocks;
mod connect;
mod error;
mod interface;
mod mounted;
mod sftp;
mod stall;
mod webdav;

pub use address::DestinationAddress;
pub use blocks::{Blocks, read_blocks};
pub use connect::{ConnectOptions, connect};
pub use error::{DestinationError, DestinationResult};
pub use interface::{Destination, NodeKind};
pub use webdav::WebDavLogin;
