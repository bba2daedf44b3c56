//! Writes the tag files that make a folder a bag: `bagit.txt`, `bag-info.txt` and the manifests.

use std::io::{self, Write};

use super::info::{BAG_SIZE, BAGGING_DATE, BagInfo, PAYLOAD_OXUM, SOFTWARE_AGENT};
use super::paths::{BAG_INFO, DECLARATION};
use crate::package::output::{OutputFolder, StoredFile};
use crate::support::fixity::Algorithm;
use crate::support::{AGENT, units};

/// The algorithms of our manifests. They are those of SLUBArchiv's own bags.
pub const ALGORITHMS: [Algorithm; 2] = [Algorithm::Md5, Algorithm::Sha512];

const DECLARATION_TEXT: &[u8] = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n";

/// The total size and the number of some files, as in a Payload-Oxum.
#[derive(Clone, Copy, Default)]
pub struct Oxum {
    pub bytes: u64,
    pub files: usize,
}

impl Oxum {
    pub fn of(files: &[StoredFile]) -> Self {
        let mut oxum = Self::default();
        oxum.add(files);
        oxum
    }

    pub fn add(&mut self, files: &[StoredFile]) {
        self.bytes += files.iter().map(|file| file.size).sum::<u64>();
        self.files += files.len();
    }
}

/// What the tag files of a new bag are made from.
pub struct TagFiles<'a> {
    /// The lines of `bag-info.txt`, without those about the bag itself.
    pub info: BagInfo,
    pub payload_oxum: Oxum,
    /// Writes the lines of the payload manifest for one algorithm.
    pub write_payload_manifest: &'a dyn Fn(&mut dyn Write, Algorithm) -> io::Result<()>,
    /// The tag files that have been written already, which the tag manifests must list too.
    pub metadata_files: Vec<StoredFile>,
}

impl TagFiles<'_> {
    /// Writes the tag files into `bag`, and returns all tag files that the bag then has.
    pub fn write(self, bag: &OutputFolder) -> anyhow::Result<Vec<StoredFile>> {
        let Oxum { bytes, files } = self.payload_oxum;
        let today = jiff::Timestamp::now().strftime("%Y-%m-%d").to_string();
        let mut info = self.info;
        info.add(BAGGING_DATE, &today);
        info.add(SOFTWARE_AGENT, AGENT);
        info.add(BAG_SIZE, &units::size(bytes));
        info.add(PAYLOAD_OXUM, &format!("{bytes}.{files}"));

        let write = |path: &str, content: &dyn Fn(&mut dyn Write) -> io::Result<()>| {
            bag.write_hashed_file(path, &ALGORITHMS, content)
        };
        let mut tag_files = self.metadata_files;
        tag_files.push(write(DECLARATION, &|out| out.write_all(DECLARATION_TEXT))?);
        tag_files.push(write(BAG_INFO, &|out| info.write(out))?);
        for algorithm in ALGORITHMS {
            let name = manifest_name("manifest", algorithm);
            let manifest = write(&name, &|out| (self.write_payload_manifest)(out, algorithm))?;
            tag_files.push(manifest);
        }
        // A tag manifest must not list other tag manifests (RFC 8493, 2.2.1).
        let mut tag_manifests = Vec::new();
        for algorithm in ALGORITHMS {
            let name = manifest_name("tagmanifest", algorithm);
            let manifest = write(&name, &|out| {
                write_manifest_lines(out, algorithm, "", &tag_files)
            })?;
            tag_manifests.push(manifest);
        }
        tag_files.extend(tag_manifests);
        Ok(tag_files)
    }
}

fn manifest_name(kind: &str, algorithm: Algorithm) -> String {
    format!("{kind}-{}.txt", algorithm.name().to_lowercase())
}

/// Writes one manifest line for each of `files`, with `folder` before its path. No escaping is
/// needed, because a stored name never has a percent sign or a line break.
pub fn write_manifest_lines(
    out: &mut dyn Write,
    algorithm: Algorithm,
    folder: &str,
    files: &[StoredFile],
) -> io::Result<()> {
    for file in files {
        let checksum = file.checksums.get(algorithm).unwrap_or_default();
        writeln!(out, "{checksum}  {folder}{}", file.path)?;
    }
    Ok(())
}
