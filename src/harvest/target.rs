//! An object's name as people paste it.

use percent_encoding::percent_decode_str;
use url::Url;

use crate::package::{object_name, without_version};
use crate::support::text::after;

/// What an operator means by a handle, an address or an identifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    /// A bare handle, DOI, URN or OAI identifier. For any other address, the address itself.
    pub name: String,
    /// The landing page that was given, which tells the repository.
    pub page: Option<Url>,
}

impl Target {
    pub fn parse(text: &str) -> Self {
        let text =
            text.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}<>\"',;".contains(c));
        let bare = |name: &str| Self {
            name: name.trim().trim_matches('/').into(),
            page: None,
        };
        if let Some(handle) = after(text, "hdl:").or_else(|| after(text, "info:hdl/")) {
            return bare(handle);
        } else if let Some(doi) = after(text, "doi:") {
            return bare(&doi.to_lowercase());
        }
        if let Some(handle) = handle_of_package(text) {
            return bare(&handle);
        }
        // Browsers hide the scheme.
        let lacks_scheme = text.split_once('/').is_some_and(|(host, rest)| {
            host.contains('.') && host.contains(char::is_alphabetic) && rest.contains('/')
        });
        let url = Url::parse(text)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.or_else(|| {
            Url::parse(&format!("https://{text}"))
                .ok()
                .filter(|_| lacks_scheme && after(text, "oai:").is_none())
        });
        let Some(url) = url else { return bare(text) };
        let path = percent_decode_str(url.path()).decode_utf8_lossy();
        match url
            .host_str()
            .unwrap_or_default()
            .trim_start_matches("www.")
        {
            "hdl.handle.net" | "handle.net" => bare(&path),
            "doi.org" | "dx.doi.org" => bare(&path.to_lowercase()),
            "nbn-resolving.org" | "nbn-resolving.de" => bare(&path),
            _ => {
                let handle = path
                    .split_once("/handle/")
                    .map(|(_, rest)| rest.split(['/', ';']).take(2).collect::<Vec<_>>().join("/"));
                Self {
                    name: handle.unwrap_or_else(|| text.into()),
                    page: Some(url),
                }
            }
        }
    }

    /// Where DSpace 7 tells the handle of the item whose landing page this is.
    pub(super) fn item_address(&self, endpoint: &Url) -> Option<Url> {
        let page = self
            .page
            .as_ref()
            .filter(|page| page.path().contains("/items/") || page.path().contains("/entities/"))?;
        let is_uuid = |segment: &&str| {
            segment.len() == 36 && segment.chars().all(|c| c.is_ascii_hexdigit() || c == '-')
        };
        let id = page.path_segments()?.find(is_uuid)?;
        let base = endpoint
            .path()
            .rsplit_once("/oai/")
            .map(|(base, _)| base)
            .filter(|base| !base.is_empty());
        endpoint
            .join(&format!(
                "{}/api/core/items/{id}",
                base.unwrap_or("/server")
            ))
            .ok()
    }
}

/// After a failed ingest, a folder's name such as `123456789_42_v2` is what the archivist has.
fn handle_of_package(name: &str) -> Option<String> {
    let name = without_version(name.trim_end_matches('/'));
    let handle = name.replacen('_', "/", 1);
    (name.starts_with(|c: char| c.is_ascii_digit()) && object_name(&handle) == name)
        .then_some(handle)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn handles_are_read_as_people_paste_them() {
        for text in [
            " 20.500.1/7\r",
            "HDL: 20.500.1/7",
            "20.500.1_7_v2/",
            "info:hdl/20.500.1/7",
            "<http://hdl.handle.net/20.500.1%2F7>",
            "hdl.handle.net/20.500.1/7",
            "https://repo.test/xmlui/handle/20.500.1/7/?show=full",
            "repo.test/bitstream/handle/20.500.1/7/thesis.pdf",
        ] {
            assert_eq!(Target::parse(text).name, "20.500.1/7", "{text}");
        }
        assert_eq!(
            Target::parse("https://doi.org/10.5555/AB").name,
            "10.5555/ab"
        );
        assert_eq!(
            Target::parse("oai:repo.test:a/handle/7").name,
            "oai:repo.test:a/handle/7"
        );
    }
}
