//! `submission-manifest.txt`: the operator's draft, and the finished one in a package.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use super::{Layout, part_identifier};
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::input::{Dir, InputFile};
use crate::support::text::{abridge, squeeze};

pub const IDENTIFIER: &str = "SubmissionIdentifier";
pub const METADATA_FILE: &str = "MetadataFile";
pub const RIGHTS: &str = "Rights";
const DESCRIPTION: &str = "SubmissionDescription";
const VERSION: &str = "SubmissionManifestVersion";
const SOURCE_SYSTEM: &str = "DataSourceSystem";
/// Leaves room in a file's name for a part's number and an ending.
const LONGEST_IDENTIFIER: usize = 200;
const LONGEST_MANIFEST: u64 = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    /// The operator must give it.
    Required,
    Optional,
    /// We fill it in, and a finished manifest must have it.
    Filled,
    /// We fill it in where the layout has it.
    OfLayout,
}

/// In the order in which they are written.
const KEYS: [(&str, Need); 16] = [
    (VERSION, Need::Filled),
    ("SubmittingOrganization", Need::Required),
    ("OrganizationIdentifier", Need::Optional),
    ("ContractNumber", Need::Required),
    ("Contact", Need::Required),
    ("ContactEmail", Need::Required),
    (IDENTIFIER, Need::Required),
    (DESCRIPTION, Need::Required),
    (RIGHTS, Need::Required),
    (SOURCE_SYSTEM, Need::Filled),
    (METADATA_FILE, Need::Filled),
    ("MetadataFileFormat", Need::OfLayout),
    ("MetadataSchema", Need::Filled),
    ("DataCurator", Need::Optional),
    ("DataCuratorEmail", Need::Optional),
    ("DataEncoding", Need::Filled),
];

/// Keys and their values, each key once.
#[derive(Clone, Debug, Default)]
pub struct SubmissionManifest(Vec<(String, String)>);

impl SubmissionManifest {
    /// Reads the operator's draft. It is of use only if the findings have no error.
    pub fn read_draft(path: &Path) -> io::Result<(Self, Findings)> {
        let mut findings = Findings::default();
        let (mut draft, encoding) = Self::read(&Dir::file_at(path)?, "", &mut findings)?;
        if let Some(encoding) = encoding {
            findings.warn(
                FindingKind::Spelling,
                "",
                format!("it is read as {encoding}"),
            );
        }
        for (key, need) in KEYS {
            if matches!(need, Need::Filled | Need::OfLayout)
                && key != SOURCE_SYSTEM
                && draft.get(key).is_some()
            {
                findings.warn(
                    FindingKind::Carried,
                    "",
                    format!("{key} is ignored, since it follows from the delivery"),
                );
                draft.0.retain(|(known, _)| known != key);
            }
        }
        draft.check(&[Need::Required], "", &mut findings);
        Ok((draft, findings))
    }

    /// Reads a manifest, and tells how it was saved if not as plain UTF-8. Findings are about `path`.
    pub fn read(
        file: &InputFile,
        path: &str,
        findings: &mut Findings,
    ) -> io::Result<(Self, Option<String>)> {
        if file.size > LONGEST_MANIFEST {
            return Err(io::Error::other(format!(
                "a manifest may have {}",
                crate::support::units::size(LONGEST_MANIFEST)
            )));
        }
        if let Err(error) = file.check_each_line_has_one_encoding() {
            findings.error(FindingKind::Unreadable, path, error);
        }
        let mut manifest = Self::default();
        let encoding = file.lines(&mut |number, line| {
            if let Err(fault) = manifest.add_line(line, |remark| {
                findings.warn(FindingKind::Vocabulary, path, remark)
            }) {
                findings.error(
                    FindingKind::Structure,
                    path,
                    format!("line {number}: {fault}"),
                );
            }
        })?;
        Ok((manifest, encoding))
    }

    fn add_line(&mut self, line: &str, warn: impl FnOnce(String)) -> Result<(), String> {
        let plain =
            |text: &str| squeeze(&text.replace(|c: char| c.is_control() || c.is_whitespace(), " "));
        let (key, value) = line
            .split_once(':')
            .map(|(key, value)| (plain(key), plain(value)))
            .unwrap_or_default();
        let known = KEYS
            .iter()
            .map(|(known, _)| *known)
            .find(|known| known.eq_ignore_ascii_case(&key));
        if line.trim_start().starts_with('#') {
            return Ok(());
        } else if let Some((_, value)) = self
            .0
            .last_mut()
            .filter(|_| known.is_none() && line.starts_with([' ', '\t']))
        {
            *value = plain(&format!("{value} {line}"));
            return Ok(());
        } else if key.is_empty() || (known.is_none() && value.starts_with("//")) {
            return Err(format!(
                "write `Key: value`, or indent \"{}\" to continue a value",
                abridge(line, 40)
            ));
        } else if known.is_none() {
            let is_near = |known: &&str| {
                strsim::osa_distance(&known.to_lowercase(), &key.to_lowercase()) <= 2
            };
            match KEYS.iter().map(|(known, _)| *known).find(is_near) {
                Some(meant) => {
                    return Err(format!(
                        "{key} is no key of the manifest; did you mean {meant}?"
                    ));
                }
                None => warn(format!(
                    "{key} is no key of the archive's manifest; it stays, but may be ignored"
                )),
            }
        }
        let key = known.unwrap_or(&key);
        if self.0.iter().any(|(other, _)| other == key) {
            return Err(format!("{key} is given twice"));
        }
        self.0.push((key.to_owned(), value));
        Ok(())
    }

    /// Checks a manifest that is in a package.
    pub fn check_finished(&self, path: &str, findings: &mut Findings) {
        self.check(&[Need::Required, Need::Filled], path, findings);
        if let Some(version) = self.get(VERSION).filter(|version| *version != "1.0") {
            findings.error(
                FindingKind::Vocabulary,
                path,
                format!("{VERSION} is {version}, not 1.0"),
            );
        }
    }

    fn check(&self, needs: &[Need], path: &str, findings: &mut Findings) {
        let mut error = |message: String| findings.error(FindingKind::Structure, path, message);
        for (key, need) in KEYS {
            match self.get(key) {
                None if needs.contains(&need) => {
                    error(format!("{key} is missing; add a line `{key}: …`"))
                }
                Some(address) if key.ends_with("Email") && !address.contains('@') => {
                    error(format!("{key} \"{address}\" is no e-mail address"));
                }
                _ => {}
            }
        }
        let identifier = self.identifier();
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-()@#.".contains(c);
        if !identifier.chars().all(is_allowed)
            || identifier.starts_with('.')
            || identifier.len() > LONGEST_IDENTIFIER
        {
            error(format!(
                "{IDENTIFIER} \"{identifier}\" must be at most {LONGEST_IDENTIFIER} ASCII letters, digits and \
                 _ - ( ) @ # . and must not start with a dot"
            ));
        }
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(known, value)| known == key && !value.is_empty())
            .map(|(_, value)| &**value)
    }

    pub fn identifier(&self) -> &str {
        self.get(IDENTIFIER).unwrap_or_default()
    }

    /// Which part of how many the package is, if we have split its delivery.
    pub fn part(&self) -> Option<(usize, usize)> {
        let (_, part) = self
            .get(DESCRIPTION)?
            .strip_suffix(')')?
            .rsplit_once(" (part ")?;
        let (number, parts) = part.split_once(" of ")?;
        let part = (number.parse().ok()?, parts.parse().ok()?);
        // The operator's own words may look the same.
        (self.identifier().rsplit_once('_')?.1.parse() == Ok(part.0)).then_some(part)
    }

    /// Writes the manifest of the part `number` of `parts`, whose files have the extensions `formats`.
    pub fn write(
        &self,
        out: &mut dyn Write,
        (number, parts): (usize, usize),
        layout: Layout,
        formats: &BTreeSet<String>,
    ) -> io::Result<()> {
        let formats = formats
            .iter()
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join(", ");
        let identifier = part_identifier(self.identifier(), (number, parts));
        let of_part = format!(
            "{} (part {number} of {parts})",
            self.get(DESCRIPTION).unwrap_or_default()
        );
        let value = |key| match key {
            VERSION => Some("1.0"),
            IDENTIFIER => Some(&*identifier),
            DESCRIPTION if parts > 1 => Some(&*of_part),
            SOURCE_SYSTEM => self.get(key).or(Some(crate::support::AGENT)),
            METADATA_FILE => Some(layout.metadata_file()),
            "MetadataFileFormat" => (layout == Layout::Csv).then_some("csv"),
            "MetadataSchema" => Some(layout.metadata_schema()),
            "DataEncoding" => Some(&*formats),
            _ => self.get(key),
        };
        let others = self
            .0
            .iter()
            .map(|(key, _)| &**key)
            .filter(|key| KEYS.iter().all(|(known, _)| known != key));
        let mut lines = KEYS
            .iter()
            .map(|(key, _)| *key)
            .chain(others)
            .filter_map(|key| Some((key, value(key)?)));
        lines.try_for_each(|(key, value)| writeln!(out, "{key}: {value}"))
    }
}
