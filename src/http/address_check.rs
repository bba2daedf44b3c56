//! The address check, which keeps links in records from leading us into a private network.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use super::HttpError;
use crate::config::Transport;
use crate::support::text::abridge;

/// Decides where requests may go. It is also the client's DNS resolver, and so sees the very
/// addresses that are connected to: a name cannot change its address after the check.
#[derive(Clone)]
pub(super) struct AddressCheck {
    /// The endpoint's host and every `<allowHost>`.
    trusted_hosts: Arc<[String]>,
    trusted_hosts_only: bool,
    proxy_host: Option<String>,
}

impl AddressCheck {
    pub fn new(endpoint: &Url, transport: &Transport) -> Self {
        let mut trusted_hosts = transport.allowed_hosts.clone();
        trusted_hosts.extend(endpoint.host_str().map(String::from));
        let proxy_host = transport.proxy.as_ref().and_then(Url::host_str);
        Self {
            trusted_hosts: trusted_hosts.into(),
            trusted_hosts_only: transport.listed_hosts_only,
            proxy_host: proxy_host.map(String::from),
        }
    }

    fn trusts(&self, host: &str) -> bool {
        self.trusted_hosts.iter().any(|trusted| trusted == host)
    }

    /// Checks what the resolver never sees: the scheme, an IP address in the URL, and a name that
    /// only the proxy resolves. Returns the host's name.
    pub async fn check<'a>(&self, url: &'a Url) -> Result<&'a str, HttpError> {
        let (Some(host), Some(name), "http" | "https") = (url.host(), url.host_str(), url.scheme())
        else {
            let mut shown = url.clone();
            // This fails only for a URL that cannot hold a password.
            let _ = shown.set_password(None);
            return Err(HttpError::BadLink(abridge(shown.as_str(), 200).into()));
        };
        if self.trusts(name) {
            return Ok(name);
        }
        if self.trusted_hosts_only {
            return Err(HttpError::RefusedHost {
                host: name.into(),
                why: "is not among the listed hosts",
            });
        }
        let is_allowed = match host {
            Host::Ipv4(address) => is_public(address.into()),
            Host::Ipv6(address) => is_public(address.into()),
            // Only the proxy knows what it connects to. Where we can resolve the name too, we
            // check our own result.
            Host::Domain(_) if self.proxy_host.is_some() => {
                let addresses = look_up(name).await.unwrap_or_default();
                addresses.iter().all(|address| is_public(address.ip()))
            }
            Host::Domain(_) => true,
        };
        if is_allowed {
            Ok(name)
        } else {
            Err(private_host_error(name))
        }
    }
}

impl Resolve for AddressCheck {
    fn resolve(&self, name: Name) -> Resolving {
        let host = name.as_str().to_owned();
        let is_trusted = self.trusts(&host) || self.proxy_host.as_ref() == Some(&host);
        Box::pin(async move {
            let mut addresses = look_up(&host).await?;
            if !is_trusted {
                addresses.retain(|address| is_public(address.ip()));
            }
            if addresses.is_empty() {
                return Err(private_host_error(&host).into());
            }
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}

fn private_host_error(host: &str) -> HttpError {
    HttpError::RefusedHost {
        host: host.into(),
        why: "has a private or loopback address",
    }
}

/// Resolves a name on a thread of its own, so that a name server that hangs does not take up the
/// few threads that hash and write.
async fn look_up(name: &str) -> io::Result<Vec<SocketAddr>> {
    let name = name.to_owned();
    let (sender, receiver) = tokio::sync::oneshot::channel();
    std::thread::Builder::new().spawn(move || sender.send((name, 0).to_socket_addrs()))?;
    let addresses = receiver.await.map_err(io::Error::other)??;
    Ok(addresses.collect())
}

/// Whether an address lies outside the private, loopback, link-local, multicast and reserved
/// ranges of RFC 6890.
fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 168, ..]
                | [192, 0, 0, _]
                | [198, 18 | 19, ..]
        ),
        IpAddr::V6(address) => match address.segments() {
            // NAT64 and 6to4 carry an IPv4 address.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            // Teredo hides its IPv4 address.
            [0x2001, 0, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn private_ranges_are_known_in_every_spelling() {
        let public = |text: &str| is_public(text.parse().unwrap());
        for address in
            "0.0.0.0 10.1.2.3 127.0.0.2 169.254.0.1 172.31.0.1 192.168.0.1 100.64.0.1 255.255.255.255 :: ::1 \
            fe80::1 fd00::1 ff02::1 ::ffff:127.0.0.1 ::127.0.0.1 64:ff9b::a00:1 2002:7f00:1::"
                .split_whitespace()
        {
            assert!(!public(address), "{address}");
        }
        for address in [
            "203.0.113.7",
            "172.32.0.1",
            "2001:db8::1",
            "64:ff9b::cb00:7107",
        ] {
            assert!(public(address), "{address}");
        }
    }
}
