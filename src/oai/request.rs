//! The six verbs as URLs.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

/// Everything but the unreserved characters of RFC 3986.
const FULL: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
/// Only what would end the token or the URL, for servers that cannot decode a token.
const MINIMAL: &AsciiSet = &CONTROLS.add(b' ').add(b'&').add(b'#');

/// The two verbs that list items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListVerb {
    Records,
    Identifiers,
}

/// Which items a list is to hold.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub prefix: String,
    pub set: Option<String>,
    pub from: Option<String>,
    pub until: Option<String>,
}

/// One OAI-PMH request with its arguments.
#[derive(Clone, Copy, Debug)]
pub enum OaiRequest<'a> {
    Identify,
    ListMetadataFormats,
    ListSets {
        token: Option<&'a str>,
    },
    List(ListVerb, &'a Selection),
    /// A later page of a list, by its resumption token.
    Resume(ListVerb, &'a str),
    GetRecord {
        identifier: &'a str,
        prefix: &'a str,
    },
}

impl<'a> OaiRequest<'a> {
    pub fn verb(self) -> &'static str {
        match self {
            Self::Identify => "Identify",
            Self::ListMetadataFormats => "ListMetadataFormats",
            Self::ListSets { .. } => "ListSets",
            Self::List(ListVerb::Records, _) | Self::Resume(ListVerb::Records, _) => "ListRecords",
            Self::List(ListVerb::Identifiers, _) | Self::Resume(ListVerb::Identifiers, _) => {
                "ListIdentifiers"
            }
            Self::GetRecord { .. } => "GetRecord",
        }
    }

    /// The resumption token that the request carries.
    pub(super) fn token(self) -> Option<&'a str> {
        match self {
            Self::ListSets { token } => token,
            Self::Resume(_, token) => Some(token),
            _ => None,
        }
    }

    pub(super) fn url(self, endpoint: &Url, minimal_escaping: bool) -> Url {
        let mut query = match endpoint.query() {
            Some(own) => format!("{own}&verb={}", self.verb()),
            None => format!("verb={}", self.verb()),
        };
        let mut add = |name: &str, value: Option<&str>, escaped| {
            if let Some(value) = value {
                query += &format!("&{name}={}", utf8_percent_encode(value, escaped));
            }
        };
        let escaped_in_token = if minimal_escaping { MINIMAL } else { FULL };
        add("resumptionToken", self.token(), escaped_in_token);
        match self {
            Self::List(_, selection) => {
                add("metadataPrefix", Some(&selection.prefix), FULL);
                add("set", selection.set.as_deref(), FULL);
                add("from", selection.from.as_deref(), FULL);
                add("until", selection.until.as_deref(), FULL);
            }
            Self::GetRecord { identifier, prefix } => {
                add("identifier", Some(identifier), FULL);
                add("metadataPrefix", Some(prefix), FULL);
            }
            _ => {}
        }
        let mut url = endpoint.clone();
        url.set_query(Some(&query));
        url
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_is_encoded_once_or_minimally() {
        let endpoint = Url::parse("http://a.test/index.php?page=oai").unwrap();
        let query = |minimal| {
            OaiRequest::Resume(ListVerb::Records, "a+b c&d=%3D/e").url(&endpoint, minimal)
        };
        let start = "page=oai&verb=ListRecords&resumptionToken=";
        assert_eq!(
            query(false).query().unwrap(),
            format!("{start}a%2Bb%20c%26d%3D%253D%2Fe")
        );
        assert_eq!(
            query(true).query().unwrap(),
            format!("{start}a+b%20c%26d=%3D/e")
        );
    }
}
