//! The two containers of a transfer package, and the list of checksums beside each.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;
use tempfile::NamedTempFile;

use super::sink::{Content, Filling, Sink, each_file};
use crate::package::base::progress::WorkProgress;
use crate::package::formats::bag::{ALGORITHMS, DATA, TagFiles, manifest};
use crate::package::model::entity::Entity;
use crate::package::names::RepresentationPaths;
use crate::package::output::folder::{OutputFolder, StoredFile, create_folder};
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
pub struct WriteContext<'a> {
    /// The folder for temporary files.
    pub scratch: &'a Path,
    pub progress: &'a WorkProgress,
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
        context: WriteContext,
        fill: Filling,
    ) -> anyhow::Result<u64> {
        let mut journal = ManifestSpool::new(if self == Self::Bag { DATA } else { "" }, context)?;
        if self == Self::Zip {
            write_zip(File::create_new(path)?, Some(&mut journal), context, fill)?;
            journal.flush()?.replay(list, Algorithm::Md5)?;
            return Ok(path.metadata()?.len());
        }
        let data = path.join(DATA);
        [path, &data].into_iter().try_for_each(create_folder)?;
        fill(&mut BagSink {
            store: OutputFolder {
                folder: &data,
                progress: context.progress,
            },
            journal: &mut journal,
            context,
        })?;
        let journal = journal.flush()?;
        let payload = |out: &mut dyn Write, algorithm| journal.replay(out, algorithm);
        let tags = TagFiles {
            info,
            oxum: journal.oxum,
            payload: &payload,
            others: Vec::new(),
        };
        let tags = tags.write(&OutputFolder {
            folder: path,
            progress: context.progress,
        })?;
        manifest(list, Algorithm::Md5, "", &tags)?;
        journal.replay(list, Algorithm::Md5)?;
        Ok(journal.oxum.0 + tags.iter().map(|file| file.size).sum::<u64>())
    }
}

/// The manifest lines of the files so far. They are on disk, since a package may have millions.
struct ManifestSpool {
    /// In the order of [`ALGORITHMS`].
    manifests: Vec<BufWriter<NamedTempFile>>,
    /// What precedes each path.
    folder: &'static str,
    oxum: (u64, usize),
}

impl ManifestSpool {
    fn new(folder: &'static str, context: WriteContext) -> io::Result<Self> {
        let manifests = ALGORITHMS
            .iter()
            .map(|_| NamedTempFile::new_in(context.scratch).map(BufWriter::new));
        Ok(Self {
            manifests: manifests.collect::<io::Result<_>>()?,
            folder,
            oxum: (0, 0),
        })
    }

    fn add(&mut self, files: &[StoredFile]) -> io::Result<()> {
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
    store: OutputFolder<'a>,
    journal: &'a mut ManifestSpool,
    context: WriteContext<'a>,
}

impl Sink for BagSink<'_> {
    fn content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>> {
        let stored = self.store.content(entity, paths, &ALGORITHMS)?;
        self.journal.add(&stored)?;
        Ok(stored)
    }

    fn document(&mut self, path: &str, content: Content) -> anyhow::Result<StoredFile> {
        if let Some((folder, _)) = path.rsplit_once('/') {
            fs::create_dir_all(self.store.folder.join(folder))?;
        }
        let stored = self.store.hashed_file(path, &ALGORITHMS, content)?;
        self.journal.add(std::slice::from_ref(&stored))?;
        Ok(stored)
    }

    fn zip(&mut self, path: &str, fill: Filling) -> anyhow::Result<()> {
        nest(self.context, self, path, fill)
    }
}

/// Entries are stored as they are: archival content is mostly compressed already, and the size of a
/// package must be known before it is written.
struct ZipSink<'a> {
    writer: zip::ZipWriter,
    journal: Option<&'a mut ManifestSpool>,
    context: WriteContext<'a>,
}

fn write_zip<'a>(
    file: File,
    journal: Option<&'a mut ManifestSpool>,
    context: WriteContext<'a>,
    fill: Filling,
) -> anyhow::Result<()> {
    let now = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::system());
    let writer = zip::ZipWriter::new(
        file,
        tempfile::tempfile_in(context.scratch)?,
        now.datetime(),
    );
    let mut sink = ZipSink {
        writer,
        journal,
        context,
    };
    fill(&mut sink)?;
    Ok(sink.writer.finish()?)
}

impl ZipSink<'_> {
    fn note(&mut self, files: &[StoredFile]) -> io::Result<()> {
        self.journal
            .as_mut()
            .map_or(Ok(()), |journal| journal.add(files))
    }
}

impl Sink for ZipSink<'_> {
    fn content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>> {
        for folder in paths.iter().flat_map(|paths| &paths.empty_folders) {
            self.writer.add(folder, Some(0), |_| Ok(()))?;
        }
        let stored = each_file(entity, paths, |held, stored| {
            let copy = |out: &mut dyn Write| held.copy(out, &ZIP_ALGORITHMS, self.context.progress);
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

    fn document(&mut self, path: &str, content: Content) -> anyhow::Result<StoredFile> {
        let mut stored = StoredFile::at(path);
        self.writer.add(path, None, |out| {
            Ok(stored.fill(out, &ALGORITHMS, content)?)
        })?;
        self.note(std::slice::from_ref(&stored))?;
        Ok(stored)
    }

    fn zip(&mut self, path: &str, fill: Filling) -> anyhow::Result<()> {
        nest(self.context, self, path, fill)
    }
}

/// A ZIP's headers are patched while it is written, so it is built aside and then hashed as one file.
fn nest(
    context: WriteContext,
    sink: &mut dyn Sink,
    path: &str,
    fill: Filling,
) -> anyhow::Result<()> {
    let file = NamedTempFile::new_in(context.scratch)?;
    write_zip(file.reopen()?, None, context, fill)?;
    sink.document(path, &mut |out| {
        io::copy(&mut file.reopen()?, out).map(drop)
    })
    .map(drop)
}
