//! The settings that say who is told.

use std::collections::HashSet;

use lettre::message::{Mailbox, Mailboxes};
use lettre::transport::smtp::authentication::Credentials as MailLogin;
use url::{Host, Url};

use super::convert::{any_text, choice, http_url, off_or_on, positive_duration};
use super::transport::{credentials, read_optional_file};
use crate::config::setting::{ConfigResult, Setting};
use crate::config::{Channel, MailChannel, MailEncryption, Receiver, Transport, WebhookChannel};

const NO_LOGIN_IN_URL: &str = "put the login into a file, and name that in credentials=\"…\"";

/// Reads every `<notify>`.
pub fn read(root: Setting, transport: &Transport) -> ConfigResult<Vec<Receiver>> {
    let receivers = root.read_all("notify", |setting| read_one(setting, transport))?;
    Ok(distinct(receivers))
}

/// Reads every `<notify>` that has no error.
pub fn read_sound_ones(root: Setting, transport: &Transport) -> Vec<Receiver> {
    let settings = root.all("notify");
    distinct(settings.filter_map(|setting| read_one(setting, transport).ok()))
}

/// Of two settings with the same receiver, the first counts.
fn distinct(by_setting: impl IntoIterator<Item = Vec<Receiver>>) -> Vec<Receiver> {
    let mut keys = HashSet::new();
    let mut receivers: Vec<Receiver> = by_setting.into_iter().flatten().collect();
    receivers.retain(|receiver| keys.insert(receiver.key()));
    receivers
}

/// Reads one `<notify>`, which may have several mail addresses.
fn read_one(setting: Setting, transport: &Transport) -> ConfigResult<Vec<Receiver>> {
    setting.require_either("mail", "url")?;
    let channels = match setting.attribute("url", webhook_url)? {
        Some(url) => vec![read_webhook(setting, url, transport)?],
        None => read_mail(setting)?,
    };
    let digest = setting.attribute("digest", off_or_on("never", "weekly"))?;
    let timeout = setting.attribute("timeout", positive_duration)?;
    let receiver = |channel| Receiver {
        channel,
        wants_digest: digest.unwrap_or(false),
        timeout: timeout.unwrap_or(transport.limits.timeout),
        certificates: transport.certificates.clone(),
    };
    Ok(channels.into_iter().map(receiver).collect())
}

fn read_webhook(setting: Setting, url: Url, transport: &Transport) -> ConfigResult<Channel> {
    for name in ["smtp", "from", "starttls"] {
        if setting.attribute(name, any_text)?.is_some() {
            let problem = format!("`{name}` has no meaning beside `url`");
            return Err(setting.error(&problem, "give mail a <notify> of its own"));
        }
    }
    let is_loopback = match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        other => other == Some(Host::Domain("localhost")),
    };
    let credentials = read_optional_file(setting, "credentials", credentials)?;
    if credentials.is_some() && url.scheme() == "http" && !is_loopback {
        let problem = "the credentials would cross the network unencrypted";
        return Err(setting.error(problem, "write a url that starts with https://"));
    }
    let proxy = if is_loopback {
        None
    } else {
        transport.proxy.clone()
    };
    Ok(Channel::Webhook(WebhookChannel {
        url,
        credentials,
        proxy,
    }))
}

fn webhook_url(text: &str) -> Result<Url, String> {
    let url = http_url(text)?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(NO_LOGIN_IN_URL.into());
    }
    Ok(url)
}

fn read_mail(setting: Setting) -> ConfigResult<Vec<Channel>> {
    let addresses = setting.required_attribute("mail", mailboxes)?;
    let (url, host) = setting.required_attribute("smtp", mail_server)?;
    let from = setting.required_attribute("from", mailbox)?;
    let login = read_optional_file(setting, "credentials", mail_login)?;
    let (encryption, default_port) = match (url.scheme(), setting.attribute("starttls", choice)?) {
        ("smtps", None) => (MailEncryption::Implicit, 465),
        ("smtps", Some(_)) => {
            let problem = "smtps is encrypted from the start";
            return Err(setting.error(problem, "remove `starttls`"));
        }
        (_, starttls) => (starttls.unwrap_or(MailEncryption::Offered), 25),
    };
    let channel = |to| {
        Channel::Mail(MailChannel {
            to,
            from: from.clone(),
            host: host.clone(),
            port: url.port().unwrap_or(default_port),
            encryption,
            login: login.clone(),
        })
    };
    Ok(addresses.into_iter().map(channel).collect())
}

fn mailboxes(text: &str) -> Result<Mailboxes, String> {
    match text.parse::<Mailboxes>() {
        Ok(addresses) if addresses.iter().next().is_some() => Ok(addresses),
        _ => Err("write an address such as ops@example.org, or several with commas".into()),
    }
}

fn mailbox(text: &str) -> Result<Mailbox, String> {
    text.parse()
        .map_err(|_| "write one address, such as oai2sip@example.org".into())
}

fn mail_server(text: &str) -> Result<(Url, Host), String> {
    let advice = "write smtp://HOST:PORT or smtps://HOST:PORT";
    let url = Url::parse(text).map_err(|_| advice)?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(NO_LOGIN_IN_URL.into());
    }
    let has_more = url.path().len() > 1 || url.query().is_some() || url.fragment().is_some();
    if !matches!(url.scheme(), "smtp" | "smtps") || has_more || url.port() == Some(0) {
        return Err(advice.into());
    }
    // In a scheme that it does not know, the URL parser takes any text for a host.
    let host = Host::parse(url.host_str().unwrap_or_default()).map_err(|_| advice)?;
    Ok((url, host))
}

fn mail_login(text: &str) -> Result<MailLogin, String> {
    let line = text.trim();
    match line.split_once(':') {
        Some((user, password)) if !user.is_empty() && !line.contains(char::is_control) => {
            Ok(MailLogin::new(user.to_owned(), password.to_owned()))
        }
        _ => Err("it must hold one line: `user:password`".into()),
    }
}
