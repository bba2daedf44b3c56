//! The user and password for HTTP's Basic authentication (RFC 7617).

use base64::prelude::{BASE64_STANDARD, Engine};
use reqwest::header::HeaderValue;

/// The value of the `Authorization` header. It is marked as sensitive, so `Debug` hides it.
#[derive(Clone, Debug)]
pub struct WebDavLogin(pub(super) HeaderValue);

impl WebDavLogin {
    /// Reads one line of `user:password`. The password may have colons and spaces in it.
    pub fn parse(text: &str) -> Option<Self> {
        let line = text.trim();
        let (user, password) = line.split_once(':')?;
        if user.is_empty() || password.is_empty() || line.contains(char::is_control) {
            return None;
        }
        let value = format!("Basic {}", BASE64_STANDARD.encode(line));
        let mut value = HeaderValue::from_str(&value).ok()?;
        value.set_sensitive(true);
        Some(Self(value))
    }
}
