//! Writing a new config for an operator to finish.

use quick_xml::escape::escape;
use url::Url;

use super::KeyKind;
use crate::support::text::{printable, squeeze};

/// What probing a repository has found out.
#[derive(Debug)]
pub struct ConfigTemplate {
    pub endpoint: Url,
    pub name: Option<String>,
    pub prefixes: Vec<String>,
    pub sets: Vec<String>,
    pub key: KeyKind,
    pub contact: Option<String>,
}

impl ConfigTemplate {
    pub fn new(endpoint: Url) -> Self {
        Self {
            endpoint,
            name: None,
            prefixes: Vec::new(),
            sets: Vec::new(),
            key: KeyKind::default(),
            contact: None,
        }
    }

    pub fn to_xml(&self) -> String {
        let name = elements("targetName", &self.name, "Example Repository");
        let (endpoint, key) = (escape(self.endpoint.as_str()), self.key.name());
        let (prefixes, sets) = (
            elements("metadataPrefix", &self.prefixes, "xoai"),
            elements("set", &self.sets, "col_123456789_7"),
        );
        let contact = elements("contact", &self.contact, "archive@example.org");
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- reference.xml.example explains every setting. After an edit, run: oai2sip check -->
<harvest>
  <primarySeedURL>{endpoint}</primarySeedURL>
  {name}
  <!-- <group>Example University</group> -->

  <!-- The formats that gave files and licences in a sample. Other formats may give every object a new version. -->
  {prefixes}
  <!-- Without a set, the whole repository is harvested. -->
  {sets}
  <!-- What names a package: handle, urn, doi or oai. Anything but the handle needs the archive's consent. -->
  <key>{key}</key>

  <!-- For the daemon: minute, hour, day, month, weekday. -->
  <schedule>30 2 * * *</schedule>
  <!-- Agree these with the repository's staff. The contact is sent with every request. -->
  <limits requestsPerSecond="2" connections="2"/>
  {contact}

  <!-- The rights go into each package as it is written, so fill them in before the first harvest. -->
  <!-- <rights accessRights="public" archivingRight="granted by contract" agreement="Transfer agreement 2024-03"/> -->
  <package format="rosetta"/>
</harvest>
"#
        )
    }
}

/// One element for each value, or without any an example in a comment.
fn elements<'a>(name: &str, values: impl IntoIterator<Item = &'a String>, example: &str) -> String {
    let element = |value: &str| {
        format!(
            "<{name}>{}</{name}>",
            escape(printable(&squeeze(value)).replace(['\u{fffe}', '\u{ffff}'], ""))
        )
    };
    let lines: Vec<_> = values.into_iter().map(|value| element(value)).collect();
    if lines.is_empty() {
        format!("<!-- {} -->", element(example))
    } else {
        lines.join("\n  ")
    }
}
