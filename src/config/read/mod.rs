//! From the settings of a config to a [`Config`], with one file for each topic.

mod convert;
mod deposit;
mod endpoint;
mod mapping;
mod notify;
mod packaging;
mod scope;
mod timing;
mod transport;

use std::path::Path;

use sha2::{Digest, Sha256};
use url::Url;

use self::convert::{choice, non_empty, number_in, off_or_on};
pub use self::endpoint::parse_endpoint;
pub use self::transport::parse_certificates;
use super::import::SettingsFile;
use super::setting::{ConfigResult, Setting};
use super::{Config, ConfigTemplate, Receiver, schema};
use crate::support::xml::NodeExt;

/// Reads the config `text`. Files that it names are relative to `path`.
pub fn parse(id: &str, path: &Path, text: &str) -> ConfigResult<Config> {
    let own = SettingsFile::new(path, text);
    let imports = own.imports()?;
    own.read_with(&imports, |root| read_config(id, root))
}

fn read_config(id: &str, root: Setting) -> ConfigResult<Config> {
    for file in root.files() {
        schema::check(file)?;
    }
    let endpoint = endpoint::read(root)?;
    let transport = transport::read(root)?;
    let imports = root.files().skip(1);
    Ok(Config {
        id: id.to_owned(),
        path: root.file.path.to_owned(),
        imports: imports.map(|it| it.file.path.to_owned()).collect(),
        digest: digest(root),
        endpoint,
        target_name: text_unless_empty(root, "targetName"),
        group: text_unless_empty(root, "group"),
        prefixes: replacing_texts(root, "metadataPrefix")?,
        sets: replacing_texts(root, "set")?,
        key: root.child_text("key", choice)?.unwrap_or_default(),
        mapping: mapping::read(root)?,
        scope: scope::read(root)?,
        max_updates: root.child_attribute("limits", "maxUpdates", number_in(0..=1_000_000_000))?,
        schedule: timing::read_schedule(root)?,
        intervals: timing::read_intervals(root)?,
        receivers: notify::read(root, &transport)?,
        transport,
        rewrites: root.read_all("rewrite", transport::read_rewrite)?,
        fixity_waived: root
            .child_attribute("downloads", "fixity", off_or_on("required", "waived"))?
            .unwrap_or(false),
        size_ignored: root
            .child_text("announcedSize", off_or_on("checked", "ignored"))?
            .unwrap_or(false),
        default_license: root.child_text("defaultLicense", non_empty)?,
        rights: packaging::read_rights(root)?,
        identify: packaging::read_identify(root)?,
        packaging: packaging::read(root)?,
        filing: packaging::read_filing(root)?,
        deposit: deposit::read(root)?,
    })
}

/// The config that names only this endpoint.
pub fn plain(id: &str, endpoint: &Url) -> ConfigResult<Config> {
    let text = ConfigTemplate::new(endpoint.clone()).to_xml();
    parse(id, Path::new(id), &text)
}

/// The receivers of a config that has an error, as far as they can be read in spite of it.
pub fn readable_receivers(path: &Path, text: &str) -> Vec<Receiver> {
    let own = SettingsFile::new(path, text);
    let imports = own.imports().unwrap_or_default();
    let read = own.read_with(&imports, |root| {
        let transport = transport::read(root).unwrap_or_default();
        Ok(notify::read_sound_ones(root, &transport))
    });
    read.unwrap_or_default()
}

/// Ledgers hold this digest, which for a config without imports is the hash of its text alone.
fn digest(root: Setting) -> String {
    // No XML text holds the character that separates the files.
    let texts: Vec<&str> = root.files().map(|it| it.file.text).collect();
    hex::encode(Sha256::digest(texts.join("\0")))
}

/// The texts of a repeatable setting whose own values replace the imported ones.
fn replacing_texts(root: Setting, name: &'static str) -> ConfigResult<Vec<String>> {
    root.first_file_with(&[name])
        .distinct_texts(name, non_empty)
}

/// An empty element is no error here, because the archive's `harvest.xml` has them.
fn text_unless_empty(root: Setting, name: &'static str) -> Option<String> {
    let text = root.child(name)?.node.content();
    (!text.is_empty()).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(settings: &str) -> ConfigResult<Config> {
        let text = format!(
            "\n<?xml version='1.0'?><harvest><baseURL>http://a.test/oai</baseURL>\n\
             {settings}</harvest>"
        );
        parse("a", Path::new("a.xml"), &text)
    }

    #[test]
    fn each_mistake_is_named_with_its_line_and_a_cure() {
        for (settings, message) in [
            (
                "<shedule/>",
                "unknown setting <shedule>; did you mean <schedule>?",
            ),
            (
                "<limits conections='2'/>",
                "unknown attribute `conections` of <limits>; did you mean `connections`?",
            ),
            (
                "<timeout>2s</timeout>",
                "unknown setting <timeout>; it is an attribute: <limits timeout=\"…\"/>",
            ),
            (
                "<deposit maxopen='2'/>",
                "unknown attribute `maxopen` of <deposit>; did you mean `maxOpen`?",
            ),
            (
                "<key>handel</key>",
                "key cannot be `handel`; did you mean `handle`?",
            ),
            (
                "<limits connections='0'/>",
                "connections cannot be `0`; write a number from 1 to 64",
            ),
            (
                "<key>doi</key><key>urn</key>",
                "<key> is there twice; keep one",
            ),
            ("<set> </set>", "set is empty; fill it in or remove it"),
            (
                "<rewrite to='b'/>",
                "<rewrite> needs either `from` or `pattern`; give exactly one of the two",
            ),
            (
                "<package>tib</package>",
                "stray text in <package>; put it into an attribute, a setting or \
                 a <!-- comment -->",
            ),
            (
                "<group>R & D</group>",
                "not well-formed XML: malformed entity reference at 3:10; write & as &amp;",
            ),
        ] {
            let error = config(settings).unwrap_err();
            assert_eq!(error.to_string(), format!("a.xml:3: {message}"));
            assert!(error.render().contains(settings), "{}", error.render());
        }
    }

    #[test]
    fn a_config_without_imports_has_the_digest_of_its_text() {
        let text = "<harvest><baseURL>http://a.test/oai</baseURL></harvest>";
        let declared = format!("<?xml version='1.0'?>{text}");
        let config = parse("a", Path::new("a.xml"), &declared).unwrap();
        assert_eq!(config.digest, hex::encode(Sha256::digest(text)));
    }

    #[test]
    fn letter_case_and_stray_spaces_do_not_matter() {
        let config =
            config("<KEY> Doi </KEY><Limits CONNECTIONS=' 3 '/><allowHost>Files.Test</allowHost>")
                .unwrap();
        assert_eq!(config.key, crate::config::KeyKind::Doi);
        assert_eq!(config.transport.limits.connections, 3);
        assert_eq!(config.transport.allowed_hosts, ["files.test"]);
    }

    #[test]
    fn a_password_in_the_url_is_refused_and_not_shown() {
        let text = "<harvest><baseURL>https://me:hush@a.test/oai</baseURL></harvest>";
        let message = parse("a", Path::new("a.xml"), text).unwrap_err().render();
        assert!(
            message.contains("<credentials") && !message.contains("hush"),
            "{message}"
        );
    }

    #[test]
    fn access_levels_map_to_the_archives_words() {
        let rights = "<rights accessRights='closed' accessPolicy='AR_STAFF'/>\
            <accessLevel from='openaccess' to='public' policy='AR_EVERYONE'/>";
        let rights = config(rights).unwrap().rights;
        assert_eq!(
            rights.access(Some("info:eu-repo/semantics/openAccess")),
            (Some("public"), Some("AR_EVERYONE"))
        );
        assert_eq!(
            rights.access(Some("embargoedAccess")),
            (Some("embargoedAccess"), Some("AR_STAFF"))
        );
        assert_eq!(rights.access(None), (Some("closed"), Some("AR_STAFF")));
    }
}
