//! The form that packages take.

use crate::support::fixity::Algorithm;

/// A package structure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Rosetta METS deposit: dc.xml, content/ie1.xml, content/streams
    #[default]
    Rosetta,
    /// TIB's input structure with source metadata: dc.xml, MASTER, SOURCE_MD
    Tib,
    /// BagIt 1.0 with SLUBArchiv's conventions
    Bagit,
}

impl Format {
    /// The checksums that a package of this format records.
    pub fn algorithms(self) -> &'static [Algorithm] {
        match self {
            Self::Rosetta | Self::Tib => &[Algorithm::Md5, Algorithm::Sha256],
            Self::Bagit => &[Algorithm::Md5, Algorithm::Sha256, Algorithm::Sha512],
        }
    }
}

/// How far stored file names may differ from the original ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum FileNames {
    /// Change only what a file system or the archive cannot take
    #[default]
    Original,
    /// Keep to A-Z, a-z, 0-9, dot, underscore and hyphen
    Portable,
}

/// How an entity is written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Packaging {
    pub format: Format,
    pub file_names: FileNames,
    /// Further lines of a bag's `bag-info.txt`.
    pub bag_info: Vec<(String, String)>,
}

/// Where the archive files the objects.
#[derive(Clone, Debug, Default)]
pub struct Filing {
    /// Rosetta's `IEEntityType`.
    pub entity_type: Option<String>,
    /// Rosetta's `UserDefinedA` to `UserDefinedC`.
    pub user_defined: [Option<String>; 3],
    /// The path of the collection, outermost name first.
    pub collection: Vec<String>,
}

/// The keys of `bag-info.txt` that state facts about the bag itself, or that we fill in.
const RESERVED_BAG_INFO: [(&str, &str); 7] = [
    ("Payload-Oxum", "it is computed for each bag"),
    ("Bag-Size", "it is computed for each bag"),
    ("Bagging-Date", "it is set for each bag"),
    ("Bag-Software-Agent", "it is set for each bag"),
    ("Title", "it is taken from each record"),
    (
        "SLUBArchiv-externalId",
        "it is the object's name wherever SLUBArchiv-externalWorkflow is set",
    ),
    (
        "SLUBArchiv-dipVersion",
        "it marks a bag that the archive has handed out",
    ),
];

impl Packaging {
    /// Reads a line of `bag-info.txt` as the command line takes it: `KEY=VALUE`.
    pub fn bag_info_line(line: &str) -> Result<(String, String), String> {
        let (key, value) = line.split_once('=').unwrap_or((line, ""));
        if value.trim().is_empty() {
            return Err("write KEY=VALUE".into());
        }
        check_bag_info(key.trim())?;
        Ok((key.trim().to_owned(), value.trim().to_owned()))
    }
}

/// Refuses a key that an operator must not add to `bag-info.txt`, and says why.
pub fn check_bag_info(name: &str) -> Result<(), String> {
    let ends_the_key = |c: char| matches!(c, ':' | '\u{2028}' | '\u{2029}') || c.is_control();
    if name.is_empty() || name.trim() != name || name.contains(ends_the_key) {
        let advice = "write a key such as Source-Organization, without a colon, a line break or \
                      spaces around it";
        return Err(advice.into());
    }
    for (key, reason) in RESERVED_BAG_INFO {
        if key.eq_ignore_ascii_case(name) {
            return Err(format!("leave out {key}: {reason}"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_would_falsify_a_bag_are_refused() {
        assert_eq!(check_bag_info("SLUBArchiv-externalWorkflow"), Ok(()));
        for name in [
            "payload-oxum",
            "SLUBArchiv-dipVersion",
            "",
            " Contact",
            "A: b",
            "A\nB",
        ] {
            assert!(check_bag_info(name).is_err(), "{name}");
        }
    }
}
