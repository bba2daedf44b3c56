//! A message as a mail, over SMTP.

use std::net::SocketAddr;
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use futures_util::FutureExt;
use lettre::Message;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::transport::smtp::authentication::Mechanism;
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use rustls::pki_types::CertificateDer;
use url::Host;

use crate::config::{MailChannel, MailEncryption};
use crate::ledger::Notification;
use crate::support::blocking;

const QUIT_WITHIN: Duration = Duration::from_secs(1);

/// Hands the message to the mail server, and gives the connection, which is still to be closed.
pub async fn submit(
    channel: &MailChannel,
    certificates: &[CertificateDer<'static>],
    repository: &str,
    message: &Notification,
) -> Result<AsyncSmtpConnection> {
    let mail = compose(channel, repository, message)?;
    // Before 0.11.24, lettre panics on a reply to EHLO that has a blank line.
    let dialogue = AssertUnwindSafe(converse(channel, certificates, &mail));
    match dialogue.catch_unwind().await {
        Ok(result) => result,
        Err(_) => bail!("the server's reply cannot be read"),
    }
}

async fn converse(
    channel: &MailChannel,
    certificates: &[CertificateDer<'static>],
    mail: &Message,
) -> Result<AsyncSmtpConnection> {
    let host = (bare_host(channel), channel.port);
    let addresses: Vec<SocketAddr> = tokio::net::lookup_host(host).await?.collect();
    let mut connection = connect(channel, &addresses, certificates).await?;
    if let Some(login) = &channel.login {
        check_login_is_private(connection.is_encrypted(), &addresses)?;
        let mechanisms = [Mechanism::Plain, Mechanism::Login];
        if let Err(error) = connection.auth(&mechanisms, login).await {
            bail!("the login failed: {error}");
        }
    }
    connection.send(mail.envelope(), &mail.formatted()).await?;
    Ok(connection)
}

/// Says goodbye. The server has the mail by now, whatever it answers.
pub async fn close(mut connection: AsyncSmtpConnection) {
    let _ = tokio::time::timeout(QUIT_WITHIN, connection.quit()).await;
}

/// Text from a repository goes into the body alone, so it cannot add a header.
fn compose(channel: &MailChannel, repository: &str, message: &Notification) -> Result<Message> {
    // RFC 3834 asks for this header, which keeps out-of-office replies away.
    let auto_submitted = HeaderValue::new(
        HeaderName::new_from_ascii_str("Auto-Submitted"),
        "auto-generated".into(),
    );
    let domain = channel.from.email.domain();
    let mail = Message::builder()
        .from(channel.from.clone())
        .to(channel.to.clone())
        .subject(format!("[oai2sip] {repository}: {}", message.event))
        .date(message.time.try_into()?)
        .message_id(Some(format!("<{}@{domain}>", message.uid)))
        .header(ContentType::TEXT_PLAIN)
        .raw_header(auto_submitted)
        .raw_header(HeaderValue::new(
            HeaderName::new_from_ascii_str("MIME-Version"),
            "1.0".into(),
        ))
        .body(message.text.clone())?;
    Ok(mail)
}

async fn connect(
    channel: &MailChannel,
    addresses: &[SocketAddr],
    certificates: &[CertificateDer<'static>],
) -> Result<AsyncSmtpConnection> {
    let own_name = ClientId::default();
    let mut tls = None;
    if channel.encryption == MailEncryption::Implicit {
        tls = Some(tls_parameters(channel, certificates).await?);
    }
    let connecting = AsyncSmtpConnection::connect_tokio1(addresses, None, &own_name, tls, None);
    let mut connection = connecting.await.map_err(explain)?;
    match (channel.encryption, connection.can_starttls()) {
        (MailEncryption::Offered | MailEncryption::Required, true) => {
            let tls = tls_parameters(channel, certificates).await?;
            connection.starttls(tls, &own_name).await.map_err(explain)?;
        }
        (MailEncryption::Required, false) => bail!("the server does not offer STARTTLS"),
        _ => {}
    }
    Ok(connection)
}

async fn tls_parameters(
    channel: &MailChannel,
    certificates: &[CertificateDer<'static>],
) -> Result<TlsParameters> {
    let mut builder = TlsParameters::builder(bare_host(channel));
    for certificate in certificates {
        builder = builder.add_root_certificate(Certificate::from_der(certificate.to_vec())?);
    }
    // Building reads the system's certificates from the disk.
    Ok(blocking(move || builder.build_rustls()).await?)
}

/// The server's name, or its address without the brackets that a URL puts around one in IPv6.
fn bare_host(channel: &MailChannel) -> String {
    match &channel.host {
        Host::Ipv6(address) => address.to_string(),
        other => other.to_string(),
    }
}

fn check_login_is_private(is_encrypted: bool, addresses: &[SocketAddr]) -> Result<()> {
    let is_loopback = addresses.iter().all(|address| address.ip().is_loopback());
    if !is_encrypted && !is_loopback {
        bail!(
            "the connection is not encrypted, so the credentials were not sent; use smtps:// or \
             a port with STARTTLS, such as 587"
        );
    }
    Ok(())
}

/// Adds advice to an error about the server's certificate, which lettre tells only by its text.
fn explain(error: lettre::transport::smtp::Error) -> anyhow::Error {
    if error.to_string().contains("certificate") {
        return anyhow!("{error}; for a private CA, add <caCertificate>");
    }
    error.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_goes_unencrypted_only_to_loopback() {
        let near: SocketAddr = "[::1]:25".parse().unwrap();
        let far: SocketAddr = "192.0.2.1:25".parse().unwrap();
        assert!(check_login_is_private(false, &[near]).is_ok());
        assert!(check_login_is_private(true, &[far]).is_ok());
        assert!(check_login_is_private(false, &[far]).is_err());
        assert!(check_login_is_private(false, &[near, far]).is_err());
    }
}
