//! A destination on a WebDAV server (RFC 4918).
//!
//! A *collection* is WebDAV's word for a folder, and a *multistatus* is the XML in which a server
//! describes one. No redirect is followed, so neither the password nor a package goes anywhere but
//! to the address that the operator named.

mod client;
mod folder;
mod login;
mod multistatus;

pub use folder::WebDavFolder;
pub use login::WebDavLogin;
