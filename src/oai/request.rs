//! The six verbs as URLs.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

const FULL: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
/// Only what would end the token or the URL.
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

#[derive(Clone, Copy, Debug)]
pub enum Request<'a> {
    Identify,
    ListMetadataFormats,
    ListSets {
        token: Option<&'a str>,
    },
    List(ListVerb, &'a Selection),
    Resume(ListVerb, &'a str),
    GetRecord {
        identifier: &'a str,
        prefix: &'a str,
    },
}

impl Request<'_> {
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

    pub(super) fn url(self, endpoint: &Url, minimal_escaping: bool) -> Url {
        let arguments = match self {
            Self::Identify | Self::ListMetadataFormats => vec![],
            Self::ListSets { token } => vec![("resumptionToken", token)],
            Self::Resume(_, token) => vec![("resumptionToken", Some(token))],
            Self::List(
                _,
                Selection {
                    prefix,
                    set,
                    from,
                    until,
                },
            ) => vec![
                ("metadataPrefix", Some(prefix.as_str())),
                ("set", set.as_deref()),
                ("from", from.as_deref()),
                ("until", until.as_deref()),
            ],
            Self::GetRecord { identifier, prefix } => {
                vec![
                    ("identifier", Some(identifier)),
                    ("metadataPrefix", Some(prefix)),
                ]
            }
        };
        let mut query = endpoint
            .query()
            .map(|own| format!("{own}&"))
            .unwrap_or_default()
            + "verb="
            + self.verb();
        for (name, value) in arguments
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
        {
            let escaped = if minimal_escaping && name == "resumptionToken" {
                MINIMAL
            } else {
                FULL
            };
            query += &format!("&{name}={}", utf8_percent_encode(value, escaped));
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
        let query =
            |minimal| Request::Resume(ListVerb::Records, "a+b c&d=%3D/e").url(&endpoint, minimal);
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
