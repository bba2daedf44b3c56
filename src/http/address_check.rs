//! The address check: links in records must not lead us into a private network.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;

use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use super::HttpError;
use crate::config::Transport;
use crate::support::text::abridge;

const PRIVATE: &str = "has a private or loopback address";

/// Decides where requests may go. As the client's resolver it sees the very addresses that are
/// connected to, so a name cannot change its address between the check and the connection.
#[derive(Clone)]
pub(super) struct AddressCheck {
    trusted: Arc<[String]>,
    listed_only: bool,
    proxy: Option<String>,
}

impl AddressCheck {
    pub fn new(endpoint: &Url, transport: &Transport) -> Self {
        let allowed = transport.allowed_hosts.iter().cloned();
        Self {
            trusted: endpoint
                .host_str()
                .map(String::from)
                .into_iter()
                .chain(allowed)
                .collect(),
            listed_only: transport.listed_hosts_only,
            proxy: transport
                .proxy
                .as_ref()
                .and_then(Url::host_str)
                .map(String::from),
        }
    }

    fn trusts(&self, host: &str) -> bool {
        self.trusted.iter().any(|trusted| trusted == host)
    }

    /// Checks what the resolver never sees, and gives the host's name.
    pub async fn check<'a>(&self, url: &'a Url) -> Result<&'a str, HttpError> {
        let (Some(host), Some(name), "http" | "https") = (url.host(), url.host_str(), url.scheme())
        else {
            return Err(HttpError::BadLink(abridge(url.as_str(), 200).into()));
        };
        if self.trusts(name) {
            return Ok(name);
        }
        if self.listed_only {
            return Err(HttpError::Refused {
                host: name.into(),
                why: "is not among the listed hosts",
            });
        }
        let public = match host {
            Host::Ipv4(address) => is_public(address.into()),
            Host::Ipv6(address) => is_public(address.into()),
            // Only the proxy knows what it connects to. Where we can resolve the name too, we check that.
            Host::Domain(_) if self.proxy.is_some() => look_up(name)
                .await
                .into_iter()
                .flatten()
                .all(|found| is_public(found.ip())),
            Host::Domain(_) => true,
        };
        if public {
            Ok(name)
        } else {
            Err(HttpError::Refused {
                host: name.into(),
                why: PRIVATE,
            })
        }
    }
}

impl Resolve for AddressCheck {
    fn resolve(&self, name: Name) -> Resolving {
        let host = name.as_str().to_owned();
        let trusted = self.trusts(&host) || self.proxy.as_ref() == Some(&host);
        Box::pin(async move {
            let found = look_up(&host).await?;
            let allowed: Vec<SocketAddr> = found
                .filter(|address| trusted || is_public(address.ip()))
                .collect();
            if allowed.is_empty() {
                return Err(HttpError::Refused { host, why: PRIVATE }.into());
            }
            Ok(Box::new(allowed.into_iter()) as Addrs)
        })
    }
}

/// On a thread of its own: a name server that hangs must not take up the few that hash and write.
async fn look_up(name: &str) -> io::Result<std::vec::IntoIter<SocketAddr>> {
    let (name, (sender, found)) = (name.to_owned(), tokio::sync::oneshot::channel());
    std::thread::Builder::new().spawn(move || sender.send((name, 0).to_socket_addrs()))?;
    found.await.map_err(io::Error::other)?
}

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
