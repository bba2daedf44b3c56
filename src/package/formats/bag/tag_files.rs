//! Writes the files that make a folder a bag: declaration, `bag-info.txt`, manifests.

use std::io::{self, Write};

use super::info::{BagInfo, OXUM, SOFTWARE};
use super::{DECLARATION, INFO};
use crate::package::output::folder::{OutputFolder, StoredFile};
use crate::support::fixity::Algorithm;
use crate::support::units;

/// Those of SLUBArchiv's own bags.
pub const ALGORITHMS: [Algorithm; 2] = [Algorithm::Md5, Algorithm::Sha512];

/// What the tag files say.
pub struct TagFiles<'a> {
    /// Without the lines about the bag itself.
    pub info: Vec<(String, String)>,
    /// The payload's bytes and its number of files.
    pub oxum: (u64, usize),
    /// Writes the lines of a payload manifest.
    pub payload: &'a dyn Fn(&mut dyn Write, Algorithm) -> io::Result<()>,
    /// Other tag files that are written already.
    pub others: Vec<StoredFile>,
}

impl TagFiles<'_> {
    /// Gives all tag files.
    pub fn write(self, store: &OutputFolder) -> anyhow::Result<Vec<StoredFile>> {
        let (size, files) = self.oxum;
        let mut info = BagInfo(self.info);
        info.add(
            "Bagging-Date",
            &jiff::Timestamp::now().strftime("%Y-%m-%d").to_string(),
        );
        info.add(SOFTWARE, crate::support::AGENT);
        info.add("Bag-Size", &units::size(size));
        info.add(OXUM, &format!("{size}.{files}"));

        let mut tags = self.others;
        let declaration = b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n";
        tags.push(store.hashed_file(DECLARATION, &ALGORITHMS, |out| out.write_all(declaration))?);
        tags.push(store.hashed_file(INFO, &ALGORITHMS, |out| info.write(out))?);
        let name = |kind: &str, algorithm: Algorithm| {
            format!("{kind}-{}.txt", algorithm.name().to_lowercase())
        };
        for algorithm in ALGORITHMS {
            tags.push(
                store.hashed_file(&name("manifest", algorithm), &ALGORITHMS, |out| {
                    (self.payload)(out, algorithm)
                })?,
            );
        }
        let covered = tags.len();
        for algorithm in ALGORITHMS {
            let lines = |out: &mut dyn Write| manifest(out, algorithm, "", &tags[..covered]);
            tags.push(store.hashed_file(&name("tagmanifest", algorithm), &ALGORITHMS, lines)?);
        }
        Ok(tags)
    }
}

/// Stored names have none of the characters that a manifest would have to escape.
pub fn manifest(
    out: &mut dyn Write,
    algorithm: Algorithm,
    folder: &str,
    files: &[StoredFile],
) -> io::Result<()> {
    files.iter().try_for_each(|file| {
        writeln!(
            out,
            "{}  {folder}{}",
            file.sums.get(algorithm).unwrap_or_default(),
            file.path
        )
    })
}
