//! Writing a new config for an operator to finish.

use quick_xml::escape::escape;
use url::Url;

use super::KeyKind;
use crate::support::text::{printable, squeeze};

/// The values of a new config, which `add` finds out by probing the repository.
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
    /// A template that names only the endpoint.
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

    /// The text of the config, with comments on what the operator should fill in.
    pub fn to_xml(&self) -> String {
        let name = elements("targetName", &self.name, "Example Repository");
        let endpoint = escape(self.endpoint.as_str());
        let key = self.key.name();
        let prefixes = elements("metadataPrefix", &self.prefixes, "xoai");
        let sets = elements("set", &self.sets, "col_123456789_7");
        let contact = elements("contact", &self.contact, "archive@example.org");
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- reference.xml.example explains every setting. After an edit, run: oai2sip check -->
<harvest>
  <primarySeedURL>{endpoint}</primarySeedURL>
  {name}
  <!-- <group>Example University</group> -->

  <!-- The formats that gave files and licences in a sample.
       Other formats may give every object a new version. -->
  {prefixes}
  <!-- Without a set, the whole repository is harvested. -->
  {sets}
  <!-- What names a package: handle, urn, doi or oai.
       Anything but the handle needs the archive's consent. -->
  <key>{key}</key>

  <!-- For the daemon: minute, hour, day, month, weekday. -->
  <schedule>30 2 * * *</schedule>
  <!-- Agree the rate and the connections with the repository's staff.
       If more than maxUpdates objects change at once, the rest wait for your consent. -->
  <limits requestsPerSecond="2" connections="2" maxUpdates="500"/>
  <!-- The contact is sent with every request. -->
  {contact}

  <!-- The rights go into each package as it is written,
       so fill them in before the first harvest. -->
  <!-- <rights accessRights="public" archivingRight="granted by contract"
               agreement="Transfer agreement 2024-03"/> -->
  <package format="rosetta"/>
</harvest>
"#
        )
    }
}

/// One element for each value. If there is no value, a comment shows `example` instead.
fn elements<'a>(name: &str, values: impl IntoIterator<Item = &'a String>, example: &str) -> String {
    let element = |value: &str| {
        // XML 1.0 cannot hold these two characters, and `printable` lets them pass.
        let text = printable(&squeeze(value)).replace(['\u{fffe}', '\u{ffff}'], "");
        format!("<{name}>{}</{name}>", escape(text))
    };
    let lines: Vec<_> = values.into_iter().map(|value| element(value)).collect();
    if lines.is_empty() {
        format!("<!-- {} -->", element(example))
    } else {
        lines.join("\n  ")
    }
}
