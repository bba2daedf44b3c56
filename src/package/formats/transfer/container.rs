//! The two containers of a transfer package, and the list of checksums beside each.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;
use tempfile::NamedTempFile;

use super::sink::{Content, Filling, Sink, each_file};
use crate::package::base::progress::Meter;
use crate::package::formats::bag::{ALGORITHMS, DATA, Tags, manifest};
use crate::package::model::entity::Entity;
use crate::package::names::Paths;
use crate::package::output::folder::{Store, Stored, create_folder};
use crate::package::output::zip;
use crate::support::fixity::Algorithm;

/// Only a bag needs SHA-512. These are what a SIP states already, so they take no further memory.
const ZIP_ALGORITHMS: [Algorithm; 2] = [Algorithm::Md5, Algorithm::Sha256];

/// What carries a transfer package's integrity information.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Container {
    /// A BagIt 1.0 folder with MD5 and SHA-512
    #[default]
    Bag,
    /// One ZIP64 file
    Zip,
}

/// What a container is written with.
#[derive(Clone, Copy)]
pub struct Workshop<'a> {
    /// The folder for temporary files.
    pub scratch: &'a Path,
    pub meter: &'a Meter,
}

impl Container {
    pub fn file_name(self, identifier: &str) -> String {
        [identifier, if self == Self::Zip { ".zip" } else { "" }].concat()
    }

    /// Writes the package `path` of what `fill` puts in, and its MD5 sums to `list`. Gives its size.
    /// A bag gets the lines `info`.
    pub fn write(
        self,
        (path, list): (&Path, &mut dyn Write),
        info: Vec<(String, String)>,
        workshop: Workshop,
        fill: Filling,
    ) -> anyhow::Result<u64> {
        let mut journal = Journal::new(if self == Self::Bag { DATA } else { "" }, workshop)?;
        if self == Self::Zip {
            write_zip(File::create_new(path)?, Some(&mut journal), workshop, fill)?;
            journal.flush()?.replay(list, Algorithm::Md5)?;
            return Ok(path.metadata()?.len());
        }
        let data = path.join(DATA);
        [path, &data].into_iter().try_for_each(create_folder)?;
        fill(&mut BagSink {
            store: Store {
                folder: &data,
                meter: workshop.meter,
            },
            journal: &mut journal,
            workshop,
        })?;
        let journal = journal.flush()?;
        let payload = |out: &mut dyn Write, algorithm| journal.replay(out, algorithm);
        let tags = Tags {
            info,
            oxum: journal.oxum,
            payload: &payload,
            others: Vec::new(),
        };
        let tags = tags.write(&Store {
            folder: path,
            meter: workshop.meter,
        })?;
        manifest(list, Algorithm::Md5, "", &tags)?;
        journal.replay(list, Algorithm::Md5)?;
        Ok(journal.oxum.0 + tags.iter().map(|file| file.size).sum::<u64>())
    }
}

/// The manifest lines of the files so far. They are on disk, since a package may have millions.
struct Journal {
    /// In the order of [`ALGORITHMS`].
    manifests: Vec<BufWriter<NamedTempFile>>,
    /// What precedes each path.
    folder: &'static str,
    oxum: (u64, usize),
}

impl Journal {
    fn new(folder: &'static str, workshop: Workshop) -> io::Result<Self> {
        let manifests = ALGORITHMS
            .iter()
            .map(|_| NamedTempFile::new_in(workshop.scratch).map(BufWriter::new));
        Ok(Self {
            manifests: manifests.collect::<io::Result<_>>()?,
            folder,
            oxum: (0, 0),
        })
    }

    fn add(&mut self, files: &[Stored]) -> io::Result<()> {
        self.oxum = (
            self.oxum.0 + files.iter().map(|file| file.size).sum::<u64>(),
            self.oxum.1 + files.len(),
        );
        let mut manifests = self.manifests.iter_mut().zip(ALGORITHMS);
        manifests.try_for_each(|(out, algorithm)| manifest(out, algorithm, self.folder, files))
    }

    fn flush(mut self) -> io::Result<Self> {
        self.manifests
            .iter_mut()
            .try_for_each(Write::flush)
            .map(|()| self)
    }

    fn replay(&self, out: &mut dyn Write, wanted: Algorithm) -> io::Result<()> {
        let mut manifests = self
            .manifests
            .iter()
            .zip(ALGORITHMS)
            .filter(|(_, algorithm)| *algorithm == wanted);
        manifests.try_for_each(|(lines, _)| io::copy(&mut lines.get_ref().reopen()?, out).map(drop))
    }
}

struct BagSink<'a> {
    store: Store<'a>,
    journal: &'a mut Journal,
    workshop: Workshop<'a>,
}

impl Sink for BagSink<'_> {
    fn content(&mut self, entity: &Entity, paths: Vec<Paths>) -> anyhow::Result<Vec<Stored>> {
        let stored = self.store.content(entity, paths, &ALGORITHMS)?;
        self.journal.add(&stored)?;
        Ok(stored)
    }

    fn document(&mut self, path: &str, content: Content) -> anyhow::Result<Stored> {
        if let Some((folder, _)) = path.rsplit_once('/') {
            fs::create_dir_all(self.store.folder.join(folder))?;
        }
        let stored = self.store.hashed_file(path, &ALGORITHMS, content)?;
        self.journal.add(std::slice::from_ref(&stored))?;
        Ok(stored)
    }

    fn zip(&mut self, path: &str, fill: Filling) -> anyhow::Result<()> {
        nest(self.workshop, self, path, fill)
    }
}

/// Entries are stored as they are: archival content is mostly compressed already, and the size of a
/// package must be known before it is written.
struct ZipSink<'a> {
    writer: zip::Writer,
    journal: Option<&'a mut Journal>,
    workshop: Workshop<'a>,
}

fn write_zip<'a>(
    file: File,
    journal: Option<&'a mut Journal>,
    workshop: Workshop<'a>,
    fill: Filling,
) -> anyhow::Result<()> {
    let now = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::system());
    let writer = zip::Writer::new(
        file,
        tempfile::tempfile_in(workshop.scratch)?,
        now.datetime(),
    );
    let mut sink = ZipSink {
        writer,
        journal,
        workshop,
    };
    fill(&mut sink)?;
    Ok(sink.writer.finish()?)
}

impl ZipSink<'_> {
    fn note(&mut self, files: &[Stored]) -> io::Result<()> {
        self.journal
            .as_mut()
            .map_or(Ok(()), |journal| journal.add(files))
    }
}

impl Sink for ZipSink<'_> {
    fn content(&mut self, entity: &Entity, paths: Vec<Paths>) -> anyhow::Result<Vec<Stored>> {
        for folder in paths.iter().flat_map(|paths| &paths.empty_folders) {
            self.writer.add(folder, Some(0), |_| Ok(()))?;
        }
        let stored = each_file(entity, paths, |held, stored| {
            let copy = |out: &mut dyn Write| held.copy(out, &ZIP_ALGORITHMS, self.workshop.meter);
            let fixity = self
                .writer
                .add(&stored.path.to_string(), Some(held.size), copy);
            let fixity =
                fixity.with_context(|| format!("cannot copy {}", held.location().display()))?;
            (stored.size, stored.sums) = (fixity.size, held.stated.completed_by(&fixity));
            Ok(())
        })?;
        self.note(&stored)?;
        Ok(stored)
    }

    fn document(&mut self, path: &str, content: Content) -> anyhow::Result<Stored> {
        let mut stored = Stored::at(path);
        self.writer.add(path, None, |out| {
            Ok(stored.fill(out, &ALGORITHMS, content)?)
        })?;
        self.note(std::slice::from_ref(&stored))?;
        Ok(stored)
    }

    fn zip(&mut self, path: &str, fill: Filling) -> anyhow::Result<()> {
        nest(self.workshop, self, path, fill)
    }
}

/// A ZIP's headers are patched while it is written, so it is built aside and then hashed as one file.
fn nest(workshop: Workshop, sink: &mut dyn Sink, path: &str, fill: Filling) -> anyhow::Result<()> {
    let file = NamedTempFile::new_in(workshop.scratch)?;
    write_zip(file.reopen()?, None, workshop, fill)?;
    sink.document(path, &mut |out| {
        io::copy(&mut file.reopen()?, out).map(drop)
    })
    .map(drop)
}
