//! Reads the name of an object as people paste it: a handle, a link, or a package's folder.

use percent_encoding::percent_decode_str;
use url::Url;

use crate::config::KeyKind;
use crate::package::{object_name, without_version};
use crate::support::text::after;

/// What mail programs and spreadsheets put around a pasted text.
const WRAPPERS: &str = "\u{feff}\u{200b}<>\"',;";

/// What an operator means by a handle, an address or an identifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    /// A bare handle, DOI, URN or OAI identifier. For any other text, the text itself.
    pub name: String,
    /// The landing page that was given, whose host tells the repository.
    pub page: Option<Url>,
}

impl Target {
    pub fn parse(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || WRAPPERS.contains(c));
        if let Some(handle) = after(text, "hdl:").or_else(|| after(text, "info:hdl/")) {
            return Self::bare(handle);
        }
        if let Some(doi) = after(text, "doi:") {
            return Self::bare(&doi.to_lowercase());
        }
        if let Some(handle) = handle_of_package(text) {
            return Self::bare(&handle);
        }
        let Some(url) = web_address(text) else {
            return Self::bare(text);
        };
        let path = percent_decode_str(url.path()).decode_utf8_lossy();
        let host = url.host_str().unwrap_or_default();
        match host.trim_start_matches("www.") {
            "hdl.handle.net" | "handle.net" | "nbn-resolving.org" | "nbn-resolving.de" => {
                Self::bare(&path)
            }
            "doi.org" | "dx.doi.org" => Self::bare(&path.to_lowercase()),
            _ => Self {
                name: handle_in_path(&path).unwrap_or_else(|| text.into()),
                page: Some(url),
            },
        }
    }

    /// Like [`Self::parse`], but also reads a package's path as `report` gives it, such as
    /// `uni/123456789_42`. Only the repository's name tells that from a handle.
    pub fn parse_in(repository: &str, text: &str) -> Self {
        let target = Self::parse(text);
        let mut segments = target.name.rsplit(['/', '\\']);
        if let (Some(package), Some(folder)) = (segments.next(), segments.next())
            && folder == repository
            && let Some(handle) = handle_of_package(package)
        {
            return Self::bare(&handle);
        }
        target
    }

    fn bare(name: &str) -> Self {
        Self {
            name: name.trim().trim_matches('/').into(),
            page: None,
        }
    }

    /// The name as a key of this kind is spelt in the ledger.
    pub fn key(&self, kind: KeyKind) -> String {
        let name = &self.name;
        match kind {
            KeyKind::Doi if name.starts_with("10.") => name.to_lowercase(),
            KeyKind::Urn => match after(name, "urn:").and_then(|rest| rest.split_once(':')) {
                Some((scheme, rest)) => format!("urn:{}:{rest}", scheme.to_ascii_lowercase()),
                None => name.clone(),
            },
            // The OAI identifiers of DSpace end in the handle.
            KeyKind::Handle if after(name, "oai:").is_some() && name.contains('/') => {
                name.rsplit(':').next().unwrap_or(name).to_owned()
            }
            _ => name.clone(),
        }
    }

    /// The item's UUID, if the landing page is one of DSpace 7 or later.
    pub(super) fn dspace_item_id(&self) -> Option<&str> {
        let page = self.page.as_ref()?;
        if !page.path().contains("/items/") && !page.path().contains("/entities/") {
            return None;
        }
        page.path_segments()?.find(|segment| {
            segment.len() == 36 && segment.chars().all(|c| c.is_ascii_hexdigit() || c == '-')
        })
    }
}

/// Reads an http(s) address, also without the scheme, which browsers hide.
fn web_address(text: &str) -> Option<Url> {
    if let Ok(url) = Url::parse(text)
        && matches!(url.scheme(), "http" | "https")
    {
        return Some(url);
    }
    let (host, path) = text.split_once('/')?;
    // A handle's prefix has dots too, but no letters.
    let is_host = host.contains('.') && host.contains(char::is_alphabetic);
    if !is_host || !path.contains('/') || after(text, "oai:").is_some() {
        return None;
    }
    Url::parse(&format!("https://{text}")).ok()
}

/// The handle in a DSpace address such as `/xmlui/handle/123/4/thesis.pdf`.
fn handle_in_path(path: &str) -> Option<String> {
    let (_, rest) = path.split_once("/handle/")?;
    let parts: Vec<&str> = rest.split(['/', ';']).take(2).collect();
    Some(parts.join("/"))
}

/// The handle behind a folder's name such as `123456789_42_v2`, which is what an archivist has
/// after a failed ingest.
fn handle_of_package(name: &str) -> Option<String> {
    let name = without_version(name.trim_end_matches('/'));
    let handle = name.replacen('_', "/", 1);
    let is_package = name.starts_with(|c: char| c.is_ascii_digit()) && object_name(&handle) == name;
    is_package.then_some(handle)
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
