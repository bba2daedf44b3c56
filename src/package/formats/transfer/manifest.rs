//! Reads, checks and writes `submission-manifest.txt`, which has one `Key: value` on each line.
//!
//! The operator writes a *draft* with the keys that only a person knows. The *finished* manifest in
//! a package also has the keys that follow from the package.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::layout::Layout;
use super::part::PartNumber;
use super::paths::MANIFEST;
use crate::package::base::{FindingKind, Findings};
use crate::package::formats::bag::BagInfo;
use crate::package::input::{Dir, DirEntry, InputFile, UnusualEncoding};
use crate::support::text::{abridge, squeeze};
use crate::support::{AGENT, units};

pub const IDENTIFIER: &str = "SubmissionIdentifier";
pub const METADATA_FILE: &str = "MetadataFile";
pub const RIGHTS: &str = "Rights";
const VERSION: &str = "SubmissionManifestVersion";
const ORGANIZATION: &str = "SubmittingOrganization";
const DESCRIPTION: &str = "SubmissionDescription";
const SOURCE_SYSTEM: &str = "DataSourceSystem";
const METADATA_FORMAT: &str = "MetadataFileFormat";
const METADATA_SCHEMA: &str = "MetadataSchema";
const DATA_ENCODING: &str = "DataEncoding";

/// This length leaves room in a file name for a part's number and an ending.
const MAX_IDENTIFIER_LENGTH: usize = 200;
const MAX_FILE_SIZE: u64 = 100_000;
/// An unknown key that differs from a known one by at most this many letters is taken for a typo.
const MAX_TYPO_DISTANCE: usize = 2;

/// Who gives the value of a key, and whether it may be absent.
#[derive(Clone, Copy, PartialEq, Eq)]
enum KeyRule {
    /// The operator must give it.
    Required,
    /// The operator may give it.
    Optional,
    /// The operator may give it, and otherwise we do.
    Defaulted,
    /// We always give it.
    Generated,
    /// We give it for some layouts.
    GeneratedIfNeeded,
}

/// The keys that ZIB defines, in the order in which they are written.
const KEYS: [(&str, KeyRule); 16] = [
    (VERSION, KeyRule::Generated),
    (ORGANIZATION, KeyRule::Required),
    ("OrganizationIdentifier", KeyRule::Optional),
    ("ContractNumber", KeyRule::Required),
    ("Contact", KeyRule::Required),
    ("ContactEmail", KeyRule::Required),
    (IDENTIFIER, KeyRule::Required),
    (DESCRIPTION, KeyRule::Required),
    (RIGHTS, KeyRule::Required),
    (SOURCE_SYSTEM, KeyRule::Defaulted),
    (METADATA_FILE, KeyRule::Generated),
    (METADATA_FORMAT, KeyRule::GeneratedIfNeeded),
    (METADATA_SCHEMA, KeyRule::Generated),
    ("DataCurator", KeyRule::Optional),
    ("DataCuratorEmail", KeyRule::Optional),
    (DATA_ENCODING, KeyRule::Generated),
];

fn known_keys() -> impl Iterator<Item = &'static str> {
    KEYS.into_iter().map(|(key, _)| key)
}

/// The keys and values of a draft or of a finished manifest. Each key occurs once.
#[derive(Clone, Debug, Default)]
pub struct SubmissionManifest {
    lines: Vec<(String, String)>,
}

impl SubmissionManifest {
    /// Reads and checks the operator's draft. It must not be used if the findings have an error.
    pub fn read_draft(path: &Path) -> io::Result<(Self, Findings)> {
        let mut findings = Findings::default();
        let (mut draft, encoding) = Self::read(&InputFile::at(path)?, "", &mut findings)?;
        if let Some(encoding) = encoding {
            findings.warn(
                FindingKind::Spelling,
                "",
                format!("it is read as {encoding}"),
            );
        }
        for (key, rule) in KEYS {
            let is_generated = matches!(rule, KeyRule::Generated | KeyRule::GeneratedIfNeeded);
            if is_generated && draft.get(key).is_some() {
                let message = format!("{key} is ignored, because oai2sip fills it in");
                findings.warn(FindingKind::Carried, "", message);
                draft.lines.retain(|(other, _)| other != key);
            }
        }
        draft.check(&[KeyRule::Required], "", &mut findings);
        Ok((draft, findings))
    }

    /// Finds the manifest among the `entries` of `dir`.
    pub(super) fn find(dir: &Dir, entries: &[DirEntry]) -> Option<InputFile> {
        let entry = entries.iter().find(|entry| entry.is_named(MANIFEST))?;
        InputFile::new(dir, entry)
    }

    /// Reads a manifest. Lines that cannot be read are reported as findings about `path`.
    pub(super) fn read(
        file: &InputFile,
        path: &str,
        findings: &mut Findings,
    ) -> io::Result<(Self, UnusualEncoding)> {
        if file.size > MAX_FILE_SIZE {
            let limit = units::size(MAX_FILE_SIZE);
            return Err(io::Error::other(format!(
                "a manifest may have at most {limit}"
            )));
        }
        if let Err(error) = file.check_each_line_has_one_encoding() {
            findings.error(FindingKind::Unreadable, path, error);
        }
        let mut manifest = Self::default();
        let encoding = file.read_lines(|number, line| {
            if let Err(error) = manifest.add_line(line, path, findings) {
                findings.error(
                    FindingKind::Structure,
                    path,
                    format!("line {number}: {error}"),
                );
            }
        })?;
        Ok((manifest, encoding))
    }

    /// Adds one line, which is a comment, a key with its value, or an indented continuation.
    fn add_line(&mut self, line: &str, path: &str, findings: &mut Findings) -> Result<(), String> {
        if line.trim_start().starts_with('#') {
            return Ok(());
        }
        let (key, value) = line.split_once(':').unwrap_or_default();
        let key = normalize_spaces(key);
        let value = normalize_spaces(value);
        if let Some(known) = known_keys().find(|known| known.eq_ignore_ascii_case(&key)) {
            return self.add(known, value);
        }
        if line.starts_with([' ', '\t'])
            && let Some((_, continued_value)) = self.lines.last_mut()
        {
            *continued_value = normalize_spaces(&format!("{continued_value} {line}"));
            return Ok(());
        }
        // A URL on a line of its own would otherwise be read as the key `https`.
        if key.is_empty() || value.starts_with("//") {
            let start = abridge(line, 40);
            return Err(format!(
                "write `Key: value`, or indent \"{start}\" to continue a value"
            ));
        }
        if let Some(meant) = similar_known_key(&key) {
            return Err(format!(
                "{key} is not a key of the manifest; did you mean {meant}?"
            ));
        }
        let message =
            format!("{key} is not a key that the archive defines; it is kept, but may be ignored");
        findings.warn(FindingKind::Vocabulary, path, message);
        self.add(&key, value)
    }

    fn add(&mut self, key: &str, value: String) -> Result<(), String> {
        if self.lines.iter().any(|(other, _)| other == key) {
            return Err(format!("{key} is given twice"));
        }
        self.lines.push((key.to_owned(), value));
        Ok(())
    }

    /// Checks the manifest of a package. The findings are about `path`.
    pub(super) fn check_finished(&self, path: &str, findings: &mut Findings) {
        let mandatory = [KeyRule::Required, KeyRule::Defaulted, KeyRule::Generated];
        self.check(&mandatory, path, findings);
    }

    /// Returns the manifest's version, if it states another than 1.0.
    pub(super) fn other_version(&self) -> Option<&str> {
        self.get(VERSION).filter(|version| *version != "1.0")
    }

    /// Checks the values, and that each key with one of the `mandatory` rules is there.
    fn check(&self, mandatory: &[KeyRule], path: &str, findings: &mut Findings) {
        for (key, rule) in KEYS {
            let message = match self.get(key) {
                None if mandatory.contains(&rule) => {
                    format!("{key} is missing; add a line `{key}: …`")
                }
                Some(address) if key.ends_with("Email") && !address.contains('@') => {
                    format!("{key} \"{address}\" is not an e-mail address")
                }
                _ => continue,
            };
            findings.error(FindingKind::Structure, path, message);
        }
        let identifier = self.identifier();
        if !is_valid_identifier(identifier) {
            let message = format!(
                "{IDENTIFIER} \"{identifier}\" must be at most {MAX_IDENTIFIER_LENGTH} ASCII \
                 letters, digits and _ - ( ) @ # . and must not start with a dot"
            );
            findings.error(FindingKind::Structure, path, message);
        }
    }

    /// Returns the value of `key`, unless it is missing or empty.
    pub(super) fn get(&self, key: &str) -> Option<&str> {
        let (_, value) = self.lines.iter().find(|(other, _)| other == key)?;
        (!value.is_empty()).then_some(value)
    }

    /// The `SubmissionIdentifier`, or the empty string if there is none.
    pub fn identifier(&self) -> &str {
        self.get(IDENTIFIER).unwrap_or_default()
    }

    /// The value of `MetadataFile`, relative to the top of the package.
    pub(super) fn metadata_pattern(&self) -> Option<&str> {
        let pattern = self.get(METADATA_FILE)?;
        Some(pattern.trim_start_matches("./").trim_start_matches('/'))
    }

    /// If the package is one of several parts, returns the submission's identifier and the part.
    pub(super) fn part(&self) -> Option<(&str, PartNumber)> {
        let (_, text) = self
            .get(DESCRIPTION)?
            .strip_suffix(')')?
            .rsplit_once(" (part ")?;
        let (number, count) = text.split_once(" of ")?;
        let part = PartNumber {
            number: number.parse().ok()?,
            count: count.parse().ok()?,
        };
        // The operator's own description may end the same way, so the identifier must agree.
        let (base, suffix) = self.identifier().rsplit_once('_')?;
        (suffix.parse() == Ok(part.number)).then_some((base, part))
    }

    /// Returns the lines for the `bag-info.txt` of one part.
    pub fn bag_info(&self, part: PartNumber) -> BagInfo {
        let mut info = BagInfo::default();
        info.add(
            "Source-Organization",
            self.get(ORGANIZATION).unwrap_or_default(),
        );
        info.add("External-Identifier", &part.identifier(self.identifier()));
        info
    }

    /// Writes the finished manifest of one part, whose files have the formats `formats`.
    pub fn write(
        &self,
        out: &mut dyn Write,
        part: PartNumber,
        layout: Layout,
        formats: &BTreeSet<&str>,
    ) -> io::Result<()> {
        let identifier = part.identifier(self.identifier());
        let description = self.get(DESCRIPTION).unwrap_or_default();
        let numbered_description =
            format!("{description} (part {} of {})", part.number, part.count);
        let formats = formats.iter().copied().collect::<Vec<_>>().join(", ");
        let other_keys = self
            .lines
            .iter()
            .map(|(key, _)| key.as_str())
            .filter(|key| known_keys().all(|known| known != *key));
        for key in KEYS.iter().map(|(key, _)| *key).chain(other_keys) {
            let value = match key {
                VERSION => Some("1.0"),
                IDENTIFIER => Some(&*identifier),
                DESCRIPTION if part.count > 1 => Some(&*numbered_description),
                SOURCE_SYSTEM => self.get(key).or(Some(AGENT)),
                METADATA_FILE => Some(layout.metadata_pattern()),
                METADATA_FORMAT => (layout == Layout::Csv).then_some("csv"),
                METADATA_SCHEMA => Some(layout.metadata_schema()),
                DATA_ENCODING => Some(&*formats),
                _ => self.get(key),
            };
            if let Some(value) = value {
                writeln!(out, "{key}: {value}")?;
            }
        }
        Ok(())
    }
}

/// Trims `text`, and replaces each run of white space or control characters with one space.
fn normalize_spaces(text: &str) -> String {
    squeeze(&text.replace(|c: char| c.is_control() || c.is_whitespace(), " "))
}

fn similar_known_key(key: &str) -> Option<&'static str> {
    let key = key.to_lowercase();
    known_keys()
        .find(|known| strsim::osa_distance(&known.to_lowercase(), &key) <= MAX_TYPO_DISTANCE)
}

fn is_valid_identifier(identifier: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-()@#.".contains(c);
    identifier.chars().all(is_allowed)
        && !identifier.starts_with('.')
        && identifier.len() <= MAX_IDENTIFIER_LENGTH
}
