//! The settings that say how a repository is reached.

use std::time::Duration;

use regex::Regex;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::convert::{any_text, http_url, non_empty, number_in, off_or_on, positive_duration};
use crate::config::setting::{ConfigResult, Convert, Setting};
use crate::config::{Credentials, Limits, Rewrite, Transport, small_file};
use crate::support::units::{parse_duration, parse_size};

/// Reads `<limits>` and the other settings that shape a request.
pub fn read(root: Setting) -> ConfigResult<Transport> {
    let escaping = root.child_text("tokenEscaping", off_or_on("full", "minimal"))?;
    let hosts = root.child_attribute("downloads", "hosts", off_or_on("public", "listed"))?;
    let limits = root.child("limits").map(read_limits).transpose()?;
    Ok(Transport {
        limits: limits.unwrap_or_default(),
        contact: root.child_text("contact", email_address)?,
        allowed_hosts: root.distinct_texts("allowHost", host)?,
        listed_hosts_only: hosts.unwrap_or(false),
        credentials: root
            .child("credentials")
            .map(read_credentials)
            .transpose()?,
        proxy: root.child_text("proxy", http_url)?,
        certificates: root.read_all("caCertificate", read_certificates)?.concat(),
        minimal_escaping: escaping.unwrap_or(false),
    })
}

fn read_limits(setting: Setting) -> ConfigResult<Limits> {
    let spacing = setting.attribute("requestsPerSecond", spacing_for_rate)?;
    let connections = setting.attribute("connections", number_in(1..=64))?;
    let retries = setting.attribute("retries", number_in(0..=100))?;
    let retry_delay = setting.attribute("retryDelay", parse_duration)?;
    let timeout = setting.attribute("timeout", positive_duration)?;
    let max_retry_after = setting.attribute("maxRetryAfter", parse_duration)?;
    let max_file_size = setting.attribute("maxFileSize", parse_size)?;
    let max_reply_size = setting.attribute("maxReplySize", parse_size)?;
    let min_free_space = setting.attribute("minFreeSpace", parse_size)?;
    let default = Limits::default();
    Ok(Limits {
        spacing: spacing.unwrap_or(default.spacing),
        connections: connections.unwrap_or(default.connections),
        retries: retries.unwrap_or(default.retries),
        retry_delay: retry_delay.unwrap_or(default.retry_delay),
        timeout: timeout.unwrap_or(default.timeout),
        max_retry_after: max_retry_after.unwrap_or(default.max_retry_after),
        max_file_size: max_file_size.unwrap_or(default.max_file_size),
        max_reply_size: max_reply_size.unwrap_or(default.max_reply_size),
        min_free_space: min_free_space.unwrap_or(default.min_free_space),
    })
}

fn spacing_for_rate(text: &str) -> Result<Duration, String> {
    let requests_per_second: f64 = number_in(0.001..=1e9)(text)?;
    Ok(Duration::from_secs_f64(1.0 / requests_per_second))
}

/// The address goes into a header, so it must be printable ASCII.
fn email_address(text: &str) -> Result<String, String> {
    let is_printable_ascii = text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if !text.contains('@') || !is_printable_ascii {
        return Err("write an e-mail address in ASCII".into());
    }
    Ok(text.to_owned())
}

/// A host as URLs spell it. An IPv6 address may be written without its brackets.
fn host(text: &str) -> Result<String, String> {
    match url::Host::parse(text).or_else(|_| url::Host::parse(&format!("[{text}]"))) {
        Ok(host) if !text.contains('*') => Ok(host.to_string()),
        _ => Err("write one host name or address, without scheme, port or path".into()),
    }
}

/// Converts the text of the file that the attribute `file` names.
fn read_named_file<T>(setting: Setting, convert: impl Convert<T>) -> ConfigResult<T> {
    setting.required_attribute("file", file_content(setting, "file", convert))
}

/// Converts the text of the file that `attribute` names, if the element has that attribute.
pub fn read_optional_file<T>(
    setting: Setting,
    attribute: &str,
    convert: impl Convert<T>,
) -> ConfigResult<Option<T>> {
    setting.attribute(attribute, file_content(setting, attribute, convert))
}

/// Turns a conversion of a file's text into one of the file's name in `attribute`.
fn file_content<T>(setting: Setting, attribute: &str, convert: impl Convert<T>) -> impl Convert<T> {
    move |name: &str| match small_file::read(&setting.folder_of(attribute).join(name)) {
        Ok(text) => convert(&text),
        Err(error) => Err(format!("it cannot be read: {error}")),
    }
}

fn read_credentials(setting: Setting) -> ConfigResult<Credentials> {
    read_named_file(setting, credentials)
}

/// The login in the text of a file.
pub fn credentials(text: &str) -> Result<Credentials, String> {
    let advice =
        "it must hold one line: `user:password`, or a header such as `Authorization: Bearer …`";
    Credentials::parse(text).ok_or(advice.into())
}

fn read_certificates(setting: Setting) -> ConfigResult<Vec<CertificateDer<'static>>> {
    read_named_file(setting, parse_certificates)
}

/// Reads the text of a PEM file with one or more certificates.
pub fn parse_certificates(pem: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let certificates: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
    let certificates = certificates.unwrap_or_default();
    let (usable, _) = RootCertStore::empty().add_parsable_certificates(certificates.clone());
    if usable == 0 {
        let advice = "it must hold a certificate in PEM form (-----BEGIN CERTIFICATE-----)";
        return Err(advice.into());
    }
    Ok(certificates)
}

/// Reads one `<rewrite>`.
pub fn read_rewrite(setting: Setting) -> ConfigResult<Rewrite> {
    let to = setting.required_attribute("to", any_text)?;
    setting.require_either("from", "pattern")?;
    if let Some(from) = setting.attribute("from", non_empty)? {
        return Ok(Rewrite::Prefix { from, to });
    }
    let pattern = setting.required_attribute("pattern", regular_expression)?;
    Ok(Rewrite::Pattern { pattern, to })
}

fn regular_expression(text: &str) -> Result<Regex, String> {
    Regex::new(text).map_err(|error| {
        // The lines before the last one only repeat the expression.
        let message = error.to_string();
        let reason = message.lines().last().unwrap_or_default();
        format!("write a regular expression ({reason})")
    })
}
