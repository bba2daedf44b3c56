//! Writes SLUBArchiv's rights record, version 1.0, from an entity's `dc:rights`.
//!
//! The record knows a short list of licences by name. Any other is `other`, with its URL if it has
//! one. The wording of each statement stays in `meta/dc.xml`.

use std::io::{self, Write};

use url::Url;

use crate::package::model::{Entity, SourceRecord};
use crate::support::xml::{self, writer};

const NAMESPACE: &str = "http://slubarchiv.slub-dresden.de/rights1";
const OTHER_LICENSE: &str = "other";
/// Each licence that the record knows, with the part of its URL that identifies it.
const LICENSES: [(&str, &str); 18] = [
    ("CC0 1.0", "creativecommons.org/publicdomain/zero/1.0"),
    ("CC BY 3.0 DE", "creativecommons.org/licenses/by/3.0/de"),
    ("CC BY 4.0", "creativecommons.org/licenses/by/4.0"),
    (
        "CC BY-SA 3.0 DE",
        "creativecommons.org/licenses/by-sa/3.0/de",
    ),
    ("CC BY-SA 4.0", "creativecommons.org/licenses/by-sa/4.0"),
    (
        "CC BY-ND 3.0 DE",
        "creativecommons.org/licenses/by-nd/3.0/de",
    ),
    ("CC BY-ND 4.0", "creativecommons.org/licenses/by-nd/4.0"),
    (
        "CC BY-NC 3.0 DE",
        "creativecommons.org/licenses/by-nc/3.0/de",
    ),
    ("CC BY-NC 4.0", "creativecommons.org/licenses/by-nc/4.0"),
    (
        "CC BY-NC-SA 3.0 DE",
        "creativecommons.org/licenses/by-nc-sa/3.0/de",
    ),
    (
        "CC BY-NC-SA 4.0",
        "creativecommons.org/licenses/by-nc-sa/4.0",
    ),
    (
        "CC BY-NC-ND 3.0 DE",
        "creativecommons.org/licenses/by-nc-nd/3.0/de",
    ),
    (
        "CC BY-NC-ND 4.0",
        "creativecommons.org/licenses/by-nc-nd/4.0",
    ),
    ("DL-DE BY 1.0", "govdata.de/dl-de/by-1-0"),
    ("DL-DE BY-NC 1.0", "govdata.de/dl-de/by-nc-1-0"),
    ("DL-DE BY 2.0", "govdata.de/dl-de/by-2-0"),
    ("DL-DE Zero 2.0", "govdata.de/dl-de/zero-2-0"),
    ("GNU FDL 1.3", "gnu.org/licenses/fdl-1.3"),
];
const PUBLIC_DOMAIN_URLS: [&str; 2] = [
    "creativecommons.org/publicdomain/mark/",
    "rightsstatements.org/vocab/noc-",
];
const IN_COPYRIGHT_URL: &str = "rightsstatements.org/vocab/inc";
const CC_LICENSE_URL: &str = "creativecommons.org/licenses/";

/// Whether `source` is a rights record, as one from a bag of SLUBArchiv has.
pub fn is_rights_record(source: &SourceRecord) -> bool {
    source.xml.contains(NAMESPACE)
        && xml::parse(&source.xml).is_ok_and(|document| {
            document
                .root_element()
                .has_tag_name((NAMESPACE, "rightsRecord"))
        })
}

/// Writes the rights record of `entity`.
pub fn write(out: &mut dyn Write, entity: &Entity) -> io::Result<()> {
    let statements: Vec<_> = entity
        .description
        .values("dc:rights")
        .map(RightsText::read)
        .collect();
    let mut licenses: Vec<_> = statements
        .iter()
        .filter(|it| it.license != OTHER_LICENSE || it.url.is_some())
        .collect();
    if licenses.is_empty() {
        licenses.extend(statements.first());
    }
    writer::document(out, |xml| {
        xml.element("rightsRecord", &[("xmlns", NAMESPACE)], |xml| {
            xml.leaf("copyrightStatus", &[], copyright_status(&statements));
            if licenses.is_empty() {
                return;
            }
            xml.element("permissions", &[], |xml| {
                for statement in licenses {
                    match &statement.url {
                        Some(url) => {
                            xml.leaf("license", &[("url", url.as_str())], statement.license)
                        }
                        None => xml.leaf("license", &[], statement.license),
                    }
                }
            });
        });
    })
}

/// What one `dc:rights` says.
struct RightsText {
    license: &'static str,
    url: Option<Url>,
    /// The host and the path of the URL in lower case, without `www.`.
    address: String,
}

impl RightsText {
    fn read(text: &str) -> Self {
        let mut words = text.split([' ', '\n', '\t', '(', ')', '<', '>']);
        let url = words.find(|word| word.starts_with("http://") || word.starts_with("https://"));
        let url = url.and_then(|url| Url::parse(url.trim_end_matches([',', ';', '.'])).ok());
        let mut address = String::new();
        if let Some(url) = &url {
            let host = url
                .host_str()
                .unwrap_or_default()
                .trim_start_matches("www.");
            address = [host, url.path()].concat().to_lowercase();
        }
        let letters = |text: &str| text.replace([' ', '-', '_'], "").to_lowercase();
        // `…/by/3.0/deed.en` is not the German licence `…/by/3.0/de`.
        let has_address = |known: &str| {
            address
                .strip_prefix(known)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '.']))
        };
        let known = LICENSES
            .iter()
            .find(|(name, known)| has_address(known) || letters(name) == letters(text));
        let license = known.map_or(OTHER_LICENSE, |(name, _)| name);
        Self {
            license,
            url,
            address,
        }
    }
}

/// The status is stated only where the statements show it and agree.
fn copyright_status(statements: &[RightsText]) -> &'static str {
    let is_public_domain = statements.iter().any(|it| {
        PUBLIC_DOMAIN_URLS
            .iter()
            .any(|url| it.address.starts_with(url))
    });
    let is_copyrighted = statements.iter().any(|it| {
        it.address.starts_with(IN_COPYRIGHT_URL)
            || it.address.starts_with(CC_LICENSE_URL)
            || it.license.starts_with("CC BY")
            || it.license.starts_with("GNU")
    });
    match (is_public_domain, is_copyrighted) {
        (true, false) => "publicdomain",
        (false, true) => "copyrighted",
        _ => "undefined",
    }
}
