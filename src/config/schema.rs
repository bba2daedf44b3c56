//! The elements and attributes that a config may have. Any other name is an error.

use super::setting::{ConfigResult, Setting};
use crate::support::text::nearest;
use crate::support::xml::{Node, NodeExt};

const SETTINGS: &[SettingSchema] = &[
    repeated("import").with(&["file"]),
    once("primarySeedURL").with_text(),
    once("baseURL").with_text(),
    once("targetName").with_text(),
    once("group").with_text(),
    repeated("metadataPrefix").with_text(),
    repeated("set").with_text(),
    once("key").with_text(),
    repeated("exclude").with(&["key", "field", "value", "note"]),
    repeated("only").with(&["field", "value"]),
    repeated("mapping").with(&["title", "license", "files", "identifier"]),
    repeated("contentBundle").with_text(),
    repeated("ignoreBundle").with_text(),
    once("schedule").with_text().with(&["timezone"]),
    once("intervals").with(&["overlap", "audit", "files", "restricted"]),
    once("contact").with_text(),
    once("limits").with(&[
        "requestsPerSecond",
        "connections",
        "retries",
        "retryDelay",
        "timeout",
        "maxRetryAfter",
        "maxFileSize",
        "maxReplySize",
        "minFreeSpace",
        "maxUpdates",
    ]),
    repeated("notify").with(&[
        "mail",
        "smtp",
        "from",
        "starttls",
        "url",
        "credentials",
        "digest",
        "timeout",
    ]),
    repeated("allowHost").with_text(),
    repeated("rewrite").with(&["from", "pattern", "to"]),
    once("downloads").with(&["hosts", "fixity"]),
    once("tokenEscaping").with_text(),
    once("announcedSize").with_text(),
    once("credentials").with(&["file"]),
    once("proxy").with_text(),
    repeated("caCertificate").with(&["file"]),
    repeated("licenseText").with(&["accept", "refuse"]),
    once("defaultLicense").with_text(),
    once("rights").with(&[
        "accessRights",
        "archivingRight",
        "agreement",
        "accessPolicy",
    ]),
    repeated("accessLevel").with(&["from", "to", "policy"]),
    once("package").with(&[
        "format",
        "fileNames",
        "entityType",
        "userDefinedA",
        "userDefinedB",
        "userDefinedC",
        "collection",
    ]),
    once("identify").with(&["command"]),
    repeated("bagInfo").with_text().with(&["name"]),
    once("deposit").in_exact_case().with(&[
        "url",
        "statusUrl",
        "searchUrl",
        "institution",
        "credentials",
        "producer",
        "materialFlow",
        "folder",
        "folderOnRosetta",
        "sshConfig",
        "structure",
        "updates",
        "maxOpen",
        "interval",
        "keep",
    ]),
];

/// What the archive's own `harvest.xml` says about one object. Ignoring these elements makes such a
/// file a valid config.
const IGNORED: [&str; 4] = [
    "WCTIdentifier",
    "objectIdentifier",
    "harvestDate",
    "harvestTime",
];

/// The form that one setting may take.
struct SettingSchema {
    name: &'static str,
    may_repeat: bool,
    has_text: bool,
    /// Whether an attribute in another letter case is pointed out instead of being read.
    is_case_exact: bool,
    attributes: &'static [&'static str],
}

const fn once(name: &'static str) -> SettingSchema {
    SettingSchema {
        name,
        may_repeat: false,
        has_text: false,
        is_case_exact: false,
        attributes: &[],
    }
}

const fn repeated(name: &'static str) -> SettingSchema {
    SettingSchema {
        may_repeat: true,
        ..once(name)
    }
}

impl SettingSchema {
    const fn with_text(self) -> Self {
        Self {
            has_text: true,
            ..self
        }
    }

    const fn in_exact_case(self) -> Self {
        Self {
            is_case_exact: true,
            ..self
        }
    }

    const fn with(self, attributes: &'static [&'static str]) -> Self {
        Self { attributes, ..self }
    }

    /// The attribute that `written` spells in some letter case.
    fn attribute(&self, written: &str) -> Option<&'static str> {
        let mut names = self.attributes.iter().copied();
        names.find(|name| name.eq_ignore_ascii_case(written))
    }
}

/// Checks every name in a config, and that each stands where it may.
pub fn check(root: Setting) -> ConfigResult<()> {
    check_root(root)?;
    let mut seen = Vec::new();
    for setting in root.children() {
        if IGNORED.iter().any(|name| setting.is(name)) {
            continue;
        }
        let Some(schema) = SETTINGS.iter().find(|schema| setting.is(schema.name)) else {
            let name = setting.node.name();
            let problem = format!("unknown setting <{name}>");
            return Err(setting.error(&problem, &advice_on_unknown(name)));
        };
        if let Some(child) = setting.children().next() {
            let problem = format!("<{}> holds another element", schema.name);
            return Err(child.error(&problem, "move it directly into <harvest>"));
        }
        if !schema.has_text {
            check_no_text(setting)?;
        }
        check_attributes(setting, schema)?;
        if !schema.may_repeat && seen.contains(&schema.name) {
            return Err(setting.error(&format!("<{}> is there twice", schema.name), "keep one"));
        }
        seen.push(schema.name);
    }
    Ok(())
}

fn check_root(root: Setting) -> ConfigResult<()> {
    if !root.is("harvest") {
        let problem = format!("the root element is <{}>", root.node.name());
        return Err(root.error(&problem, "call it <harvest>"));
    }
    check_no_text(root)?;
    // Attributes in a namespace, such as xsi:schemaLocation, are meant for other programs.
    if let Some(attribute) = root.node.attributes().find(|it| it.namespace().is_none()) {
        let problem = format!("unknown attribute `{}`", attribute.name());
        let advice = "settings are elements inside <harvest>";
        return Err(root.file.error(attribute.range(), &problem, advice));
    }
    Ok(())
}

fn advice_on_unknown(name: &str) -> String {
    if let Some(owner) = SETTINGS.iter().find(|it| it.attribute(name).is_some()) {
        return format!("it is an attribute: <{} {name}=\"…\"/>", owner.name);
    }
    match nearest(name, SETTINGS.iter().map(|schema| schema.name)) {
        Some(known) => format!("did you mean <{known}>?"),
        None => "reference.xml.example lists every setting".into(),
    }
}

fn check_attributes(setting: Setting, schema: &SettingSchema) -> ConfigResult<()> {
    let mut seen = Vec::new();
    for attribute in setting.node.attributes() {
        let written = attribute.name();
        let known = schema.attribute(written);
        let Some(name) = known.filter(|name| !schema.is_case_exact || *name == written) else {
            let problem = format!("unknown attribute `{written}` of <{}>", schema.name);
            let advice = match nearest(written, schema.attributes.iter().copied()) {
                Some(known) => format!("did you mean `{known}`?"),
                None if schema.attributes.is_empty() => "it takes none".into(),
                None => format!("it takes {}", schema.attributes.join(", ")),
            };
            return Err(setting.file.error(attribute.range(), &problem, &advice));
        };
        if seen.contains(&name) {
            let problem = format!("`{name}` is there twice");
            return Err(setting.file.error(attribute.range(), &problem, "keep one"));
        }
        seen.push(name);
    }
    Ok(())
}

fn check_no_text(setting: Setting) -> ConfigResult<()> {
    let has_words =
        |node: &Node| node.is_text() && node.text().is_some_and(|text| !text.trim().is_empty());
    let Some(stray) = setting.node.children().find(has_words) else {
        return Ok(());
    };
    let end = stray.range().end;
    let start = end - setting.file.text[stray.range()].trim_start().len();
    let problem = format!("stray text in <{}>", setting.node.name());
    let advice = "put it into an attribute, a setting or a <!-- comment -->";
    Err(setting.file.error(start..end, &problem, advice))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_reference_shows_every_setting() {
        let reference = include_str!("../../harvest-configs/reference.xml.example");
        for schema in SETTINGS {
            let start_tag = format!("<{}", schema.name);
            assert!(reference.contains(&start_tag), "{start_tag}>");
            for name in schema.attributes {
                assert!(reference.contains(&format!(" {name}=\"")), "{name}");
            }
        }
    }
}
