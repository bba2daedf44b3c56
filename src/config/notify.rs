//! Who is told when a repository needs a person.

use std::fmt;
use std::time::Duration;

use lettre::message::Mailbox;
use lettre::transport::smtp::authentication::Credentials as MailLogin;
use rustls::pki_types::CertificateDer;
use sha2::{Digest, Sha256};
use url::{Host, Url};

use super::Credentials;

/// One `<notify>`, or one of the addresses in it.
#[derive(Clone, Debug)]
pub struct Receiver {
    pub channel: Channel,
    pub wants_digest: bool,
    /// How long the receiver has to take one message.
    pub timeout: Duration,
    /// Certificate authorities to trust beside the system's.
    pub certificates: Vec<CertificateDer<'static>>,
}

/// The way by which messages reach a receiver.
#[derive(Clone, Debug)]
pub enum Channel {
    Mail(MailChannel),
    Webhook(WebhookChannel),
}

/// A mail address, and the server that takes mail for it.
#[derive(Clone, Debug)]
pub struct MailChannel {
    pub to: Mailbox,
    pub from: Mailbox,
    pub host: Host,
    pub port: u16,
    pub encryption: MailEncryption,
    pub login: Option<MailLogin>,
}

/// When the connection to a mail server is encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum MailEncryption {
    /// By STARTTLS, if the server offers it.
    Offered,
    /// By STARTTLS, without which nothing is sent.
    Required,
    Never,
    /// From the first byte, as `smtps` does.
    #[value(skip)]
    Implicit,
}

/// A URL that takes a POST.
#[derive(Clone, Debug)]
pub struct WebhookChannel {
    pub url: Url,
    pub credentials: Option<Credentials>,
    pub proxy: Option<Url>,
}

impl Receiver {
    /// What the ledger knows the receiver by, such as `mail-03f1…`. It is a hash, because the URL
    /// of a chat's webhook is a secret.
    pub fn key(&self) -> String {
        let address = match &self.channel {
            Channel::Mail(mail) => {
                format!("{} {}:{}", mail.to.email, mail.host, mail.port).to_lowercase()
            }
            Channel::Webhook(webhook) => webhook.url.to_string(),
        };
        let hash = Sha256::digest(address);
        format!("{}-{}", self.kind(), hex::encode(&hash[..16]))
    }

    /// `mail` or `webhook`, with which its key starts.
    pub fn kind(&self) -> &'static str {
        match self.channel {
            Channel::Mail(_) => "mail",
            Channel::Webhook(_) => "webhook",
        }
    }
}

/// The receiver as people may see it, which leaves out the path of a webhook.
impl fmt::Display for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.channel {
            Channel::Mail(mail) => write!(f, "{} via {}:{}", mail.to.email, mail.host, mail.port),
            Channel::Webhook(webhook) => {
                let origin = webhook.url.origin().ascii_serialization();
                write!(f, "the webhook at {origin}")
            }
        }
    }
}
