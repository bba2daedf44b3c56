//! The form that packages take.

use crate::fixity::Algorithm;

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
