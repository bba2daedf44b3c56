//! The options of `send` that say where the archive is and how to log in there.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::cli::exit::UsageError;
use crate::config::{parse_certificates, read_small_file};
use crate::delivery::destination::{ConnectOptions, DestinationAddress, WebDavLogin};
use crate::support::units;

// A doc comment here would become help text.
#[derive(Debug, clap::Args)]
pub struct DestinationArgs {
    /// The archive's folder, which must exist: `sftp://[user@]host[:port]/path`, a WebDAV folder at
    /// `https://…`, or a path
    // The value is read later, because clap would quote a refused URL with its password.
    #[arg(long, value_name = "URL")]
    to: String,
    /// For WebDAV: a file with one line, user:password
    #[arg(long, value_name = "FILE")]
    credentials: Option<PathBuf>,
    /// For SFTP: the config that ssh reads instead of ~/.ssh/config
    #[arg(long, value_name = "FILE")]
    ssh_config: Option<PathBuf>,
    /// For WebDAV: a CA to trust besides the system's, in PEM form
    #[arg(long, value_name = "FILE")]
    ca_certificate: Option<PathBuf>,
    /// Give up when nothing has moved for this long [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = units::parse_duration)]
    timeout: Option<Duration>,
}

impl DestinationArgs {
    pub fn read(self) -> Result<(DestinationAddress, ConnectOptions), UsageError> {
        let address = DestinationAddress::parse(&self.to)
            .map_err(|problem| UsageError(format!("--to: {problem}")))?;
        let mut options = ConnectOptions::default();
        if let Some(path) = &self.credentials {
            options.login = Some(read_file("--credentials", path, |text| {
                WebDavLogin::parse(text).ok_or("it must hold one line: user:password".into())
            })?);
        }
        if let Some(path) = &self.ca_certificate {
            options.certificates = read_file("--ca-certificate", path, parse_certificates)?;
        }
        if let Some(path) = &self.ssh_config
            && let Err(error) = path.metadata()
        {
            let path = path.display();
            return Err(UsageError(format!("--ssh-config: {path}: {error}")));
        }
        if matches!(address, DestinationAddress::Sftp(_)) && options.login.is_some() {
            let message = "--credentials is for WebDAV; SFTP logs in with an SSH key";
            return Err(UsageError(message.into()));
        }
        options.ssh_config = self.ssh_config;
        options.timeout = self.timeout.unwrap_or(options.timeout);
        if options.timeout.is_zero() {
            return Err(UsageError("--timeout must be more than zero".into()));
        }
        Ok((address, options))
    }
}

/// Converts the text of the file that `option` names.
fn read_file<T>(
    option: &str,
    path: &Path,
    convert: impl FnOnce(&str) -> Result<T, String>,
) -> Result<T, UsageError> {
    // What names no file may be the password itself, so it is not shown.
    if !path.exists() {
        return Err(UsageError(format!("{option}: there is no such file")));
    }
    let converted = match read_small_file(path) {
        Ok(text) => convert(&text),
        Err(error) => Err(format!("it cannot be read: {error}")),
    };
    converted.map_err(|problem| UsageError(format!("{option}: {}: {problem}", path.display())))
}
