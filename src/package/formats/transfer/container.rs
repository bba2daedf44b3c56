//! Writes the two containers of a transfer package, a bag and a ZIP file, with the checksum list.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::slice;

use anyhow::Context;
use tempfile::NamedTempFile;

use super::sink::{Fill, Sink, WriteDocument, input_of};
use crate::package::base::WorkProgress;
use crate::package::formats::bag::{self, BagInfo, Oxum, TagFiles, write_manifest_lines};
use crate::package::model::Entity;
use crate::package::names::RepresentationPaths;
use crate::package::output::{OutputFolder, StoredFile, ZipWriter};
use crate::support::fixity::Algorithm;

/// The algorithms for content in a ZIP file. A SIP states these two already, so computing them
/// takes no further memory, unlike the SHA-512 that only a bag needs.
const ZIP_ALGORITHMS: [Algorithm; 2] = [Algorithm::Md5, Algorithm::Sha256];

/// What holds the files of a transfer package and lets the archive check their integrity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Container {
    /// A BagIt 1.0 folder with MD5 and SHA-512 manifests
    #[default]
    Bag,
    /// One uncompressed ZIP file, with ZIP64 where needed
    Zip,
}

/// What the writing of a container needs besides its content.
#[derive(Clone, Copy)]
pub struct WriteContext<'a> {
    /// The folder for temporary files.
    pub temp_dir: &'a Path,
    pub progress: &'a WorkProgress,
}

impl Container {
    /// The name of the folder or file for the package `identifier`.
    pub fn file_name(self, identifier: &str) -> String {
        match self {
            Self::Bag => identifier.to_owned(),
            Self::Zip => format!("{identifier}.zip"),
        }
    }

    /// Creates the package at `path` with the files that `fill` adds, and returns its size. The MD5
    /// of each file goes to `checksum_list`. Only a bag uses `bag_info`.
    pub fn write(
        self,
        path: &Path,
        checksum_list: &mut dyn Write,
        bag_info: BagInfo,
        context: WriteContext,
        fill: Fill,
    ) -> anyhow::Result<u64> {
        match self {
            Self::Bag => write_bag(path, checksum_list, bag_info, context, fill),
            Self::Zip => {
                let mut spool = ManifestSpool::new("", &[Algorithm::Md5], context)?;
                write_zip(File::create_new(path)?, Some(&mut spool), context, fill)?;
                spool.copy_to(checksum_list, Algorithm::Md5)?;
                Ok(path.metadata()?.len())
            }
        }
    }
}

fn write_bag(
    path: &Path,
    checksum_list: &mut dyn Write,
    info: BagInfo,
    context: WriteContext,
    fill: Fill,
) -> anyhow::Result<u64> {
    let root = OutputFolder::create(path, context.progress)?;
    let data_path = path.join(bag::DATA);
    let mut sink = BagSink {
        data: OutputFolder::create(&data_path, context.progress)?,
        spool: ManifestSpool::new(bag::DATA, &bag::ALGORITHMS, context)?,
        context,
    };
    fill(&mut sink)?;
    let spool = sink.spool;
    let tag_files = TagFiles {
        info,
        payload_oxum: spool.oxum,
        write_payload_manifest: &|out, algorithm| spool.copy_to(out, algorithm),
        metadata_files: Vec::new(),
    };
    let tag_files = tag_files.write(&root)?;
    write_manifest_lines(checksum_list, Algorithm::Md5, "", &tag_files)?;
    spool.copy_to(checksum_list, Algorithm::Md5)?;
    Ok(spool.oxum.bytes + Oxum::of(&tag_files).bytes)
}

/// Writes a ZIP file into `file`. The ZIP file of a single object gets no `spool`, because the
/// package lists it as one file.
fn write_zip<'a>(
    file: File,
    spool: Option<&'a mut ManifestSpool>,
    context: WriteContext<'a>,
    fill: Fill,
) -> anyhow::Result<()> {
    let now = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::system());
    let central_directory = tempfile::tempfile_in(context.temp_dir)?;
    let mut sink = ZipSink {
        writer: ZipWriter::new(file, central_directory, now.datetime()),
        spool,
        context,
    };
    fill(&mut sink)?;
    Ok(sink.writer.finish()?)
}

/// Adds a ZIP file to `sink`. The writer goes back to patch each header, so the ZIP file cannot be
/// hashed as it is written. It is built in a temporary file and then copied.
fn add_nested_zip(
    sink: &mut dyn Sink,
    path: &str,
    context: WriteContext,
    fill: Fill,
) -> anyhow::Result<()> {
    let temporary = NamedTempFile::new_in(context.temp_dir)?;
    write_zip(temporary.reopen()?, None, context, fill)?;
    sink.add_temporary_file(path, &mut temporary.reopen()?)
}

/// Collects manifest lines in temporary files, because a package may have millions of files.
struct ManifestSpool {
    manifests: Vec<(Algorithm, NamedTempFile)>,
    /// The folder that precedes each path.
    folder: &'static str,
    oxum: Oxum,
}

impl ManifestSpool {
    fn new(
        folder: &'static str,
        algorithms: &[Algorithm],
        context: WriteContext,
    ) -> io::Result<Self> {
        let mut manifests = Vec::new();
        for &algorithm in algorithms {
            manifests.push((algorithm, NamedTempFile::new_in(context.temp_dir)?));
        }
        Ok(Self {
            manifests,
            folder,
            oxum: Oxum::default(),
        })
    }

    fn add(&mut self, files: &[StoredFile]) -> io::Result<()> {
        self.oxum.add(files);
        for (algorithm, manifest) in &mut self.manifests {
            let mut out = BufWriter::new(manifest);
            write_manifest_lines(&mut out, *algorithm, self.folder, files)?;
            out.flush()?;
        }
        Ok(())
    }

    /// Writes all lines for the algorithm `wanted` to `out`.
    fn copy_to(&self, out: &mut dyn Write, wanted: Algorithm) -> io::Result<()> {
        for (algorithm, manifest) in &self.manifests {
            if *algorithm == wanted {
                io::copy(&mut manifest.reopen()?, out)?;
            }
        }
        Ok(())
    }
}

/// Puts files into the payload of a bag.
struct BagSink<'a> {
    data: OutputFolder<'a>,
    spool: ManifestSpool,
    context: WriteContext<'a>,
}

impl Sink for BagSink<'_> {
    fn add_content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>> {
        let stored = self.data.store_content(entity, paths, &bag::ALGORITHMS)?;
        self.spool.add(&stored)?;
        Ok(stored)
    }

    fn add_document(&mut self, path: &str, write: WriteDocument) -> anyhow::Result<StoredFile> {
        self.data.create_folders_of(path)?;
        let stored = self.data.write_hashed_file(path, &bag::ALGORITHMS, write)?;
        self.spool.add(slice::from_ref(&stored))?;
        Ok(stored)
    }

    fn add_zip(&mut self, path: &str, fill: Fill) -> anyhow::Result<()> {
        let context = self.context;
        add_nested_zip(self, path, context, fill)
    }
}

/// Puts files into a ZIP file without compressing them. Archival content is mostly compressed
/// already, and the size of a package must be known before it is written.
struct ZipSink<'a> {
    writer: ZipWriter,
    spool: Option<&'a mut ManifestSpool>,
    context: WriteContext<'a>,
}

impl Sink for ZipSink<'_> {
    fn add_content(
        &mut self,
        entity: &Entity,
        paths: Vec<RepresentationPaths>,
    ) -> anyhow::Result<Vec<StoredFile>> {
        for folder in paths.iter().flat_map(|paths| &paths.empty_folders) {
            self.writer.add(folder, Some(0), |_| Ok(()))?;
        }
        let mut all_stored = StoredFile::unwritten(paths);
        for (file, stored) in entity.files().zip(&mut all_stored) {
            let input = input_of(file)?;
            let copy =
                |out: &mut dyn Write| input.copy(out, &ZIP_ALGORITHMS, self.context.progress);
            let fixity = self
                .writer
                .add(&stored.path.to_string(), Some(input.size), copy)
                .with_context(|| format!("cannot copy {}", input.display_path().display()))?;
            stored.record_copy(input, &fixity);
        }
        if let Some(spool) = &mut self.spool {
            spool.add(&all_stored)?;
        }
        Ok(all_stored)
    }

    fn add_document(&mut self, path: &str, write: WriteDocument) -> anyhow::Result<StoredFile> {
        let stored = self.writer.add(path, None, |out| {
            Ok(StoredFile::write_hashed(
                path,
                out,
                &bag::ALGORITHMS,
                write,
            )?)
        })?;
        if let Some(spool) = &mut self.spool {
            spool.add(slice::from_ref(&stored))?;
        }
        Ok(stored)
    }

    fn add_zip(&mut self, path: &str, fill: Fill) -> anyhow::Result<()> {
        let context = self.context;
        add_nested_zip(self, path, context, fill)
    }
}
