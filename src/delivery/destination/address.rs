//! Reads the path or URL with which the operator names a destination.

use std::fmt;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use url::{Host, Url};

const FORMS: &str = "write sftp://[user@]host[:port]/path, https://host/path or a folder's path";

/// Where a destination is. An address never holds a password, so it may be shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DestinationAddress {
    Mounted(PathBuf),
    Sftp(SftpAddress),
    WebDav(Url),
}

/// The parts of an `sftp://` URL, decoded. OpenSSH supplies a user or port that the URL lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SftpAddress {
    pub user: Option<String>,
    pub host: String,
    pub port: Option<u16>,
    /// An absolute path.
    pub folder: String,
}

impl DestinationAddress {
    /// Reads a path or a URL. The error never quotes `text`, in which there may be a password.
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() {
            return Err(format!("it is empty; {FORMS}"));
        }
        let first_segment = text.split('/').next().unwrap_or_default();
        if !first_segment.contains(':') || Path::new(text).is_dir() {
            return Ok(Self::Mounted(text.into()));
        }
        if !text.contains("://") {
            return Err(format!("it is neither a URL nor a folder; {FORMS}"));
        }
        let url = Url::parse(text).map_err(|error| format!("it is no URL ({error}); {FORMS}"))?;
        if url.password().is_some() {
            return Err(
                "it holds a password, which other users of this machine could see; \
                        WebDAV takes it from a credentials file, and SFTP logs in with a key"
                    .into(),
            );
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err("it has a ? or # in it; in a folder's name, write %3F or %23".into());
        }
        match url.scheme() {
            "sftp" => SftpAddress::from_url(&url).map(Self::Sftp),
            "http" if !is_loopback(&url) => {
                Err("http would send the password and the package unencrypted; use https".into())
            }
            "http" | "https" if !url.username().is_empty() => {
                Err("it names a user; WebDAV takes user:password from a credentials file".into())
            }
            "http" | "https" => Ok(Self::WebDav(url)),
            "file" => match url.to_file_path() {
                Ok(path) => Ok(Self::Mounted(path)),
                Err(()) => Err(format!("a file URL cannot name another host; {FORMS}")),
            },
            _ => Err(format!("this kind of URL is not supported; {FORMS}")),
        }
    }
}

impl fmt::Display for DestinationAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mounted(path) => path.display().fmt(f),
            Self::WebDav(url) => url.fmt(f),
            Self::Sftp(address) => address.fmt(f),
        }
    }
}

impl SftpAddress {
    fn from_url(url: &Url) -> Result<Self, String> {
        let host = match url.host() {
            Some(Host::Ipv6(address)) => address.to_string(),
            Some(host) => host.to_string(),
            None => return Err(format!("it names no host; {FORMS}")),
        };
        let user = decode(url.username())?;
        // The ssh config may pass both names on to other programs, which would take them for options.
        if host.starts_with('-') || user.starts_with('-') {
            return Err("neither a host nor a user can start with a hyphen".into());
        }
        if url.path().is_empty() {
            return Err("it names no folder; add the folder's absolute path".into());
        }
        Ok(Self {
            user: (!user.is_empty()).then_some(user),
            host,
            port: url.port(),
            folder: decode(url.path())?,
        })
    }
}

impl fmt::Display for SftpAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("sftp://")?;
        if let Some(user) = &self.user {
            write!(f, "{user}@")?;
        }
        if self.host.contains(':') {
            write!(f, "[{}]", self.host)?;
        } else {
            f.write_str(&self.host)?;
        }
        if let Some(port) = self.port {
            write!(f, ":{port}")?;
        }
        f.write_str(&self.folder)
    }
}

/// Whether `url` names this machine.
pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

fn decode(encoded: &str) -> Result<String, String> {
    match percent_decode_str(encoded).decode_utf8() {
        Ok(text) if !text.contains(char::is_control) => Ok(text.into_owned()),
        _ => Err("a % in it stands for no printable UTF-8; write a percent sign as %25".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_sftp_url_is_decoded() {
        let expected = SftpAddress {
            user: Some("a@b".into()),
            host: "::1".into(),
            port: Some(2222),
            folder: "/in/Süd #1".into(),
        };
        let address = DestinationAddress::parse("SFTP://a%40b@[::1]:2222/in/S%C3%BCd%20%231");
        assert_eq!(address, Ok(DestinationAddress::Sftp(expected)));
    }

    #[test]
    fn paths_and_loopback_urls_are_accepted() {
        for text in ["/mnt/a:b", "in", "./a:b", "file:///mnt/in"] {
            assert!(matches!(
                DestinationAddress::parse(text),
                Ok(DestinationAddress::Mounted(_))
            ));
        }
        for text in ["http://localhost/in", "http://[::1]/", "https://a.invalid"] {
            assert!(matches!(
                DestinationAddress::parse(text),
                Ok(DestinationAddress::WebDav(_))
            ));
        }
    }

    #[test]
    fn a_refusal_never_quotes_the_address() {
        for text in [
            "https://me:secret@a.invalid/in",
            "sftp://me:secret@a.invalid/in",
            "sftp://me:secret/x@a.invalid/in",
            "https://secret@a.invalid/in",
            "https://a.invalid/in?token=secret",
            "me:secret@a.invalid:/in",
            "ftp://a.invalid/secret",
            "http://127.0.0.1.secret.invalid/in",
            "sftp://-secret/in",
            "sftp://secret.invalid",
            "sftp://a.invalid/secret%00",
        ] {
            let message = DestinationAddress::parse(text).unwrap_err();
            assert!(!message.contains("secret"), "{message}");
        }
    }
}
