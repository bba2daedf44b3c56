//! Files that an input holds, on disk or in a ZIP, and the one way to read them: hashed and checked.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Context;
use rustix::fs::{Mode, OFlags};
use zip::ZipArchive;

use super::sums::Sums;
use crate::fixity::{Algorithm, Fixity, Hasher};

/// Is told the bytes of each block that was read.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// An open ZIP that its entries share.
pub type SharedZip = Arc<Mutex<ZipArchive<BufReader<File>>>>;

/// A file of an input, with what the input states about it.
#[derive(Clone, Debug)]
pub struct HeldFile {
    pub holder: Arc<Holder>,
    /// Below the holder.
    pub path: Box<Path>,
    pub size: u64,
    pub stated: Sums,
}

/// What holds files.
#[derive(Debug)]
pub enum Holder {
    Folder(PathBuf),
    ZipEntry { path: PathBuf, zip: SharedZip, index: usize },
}

/// The bytes of a file are not what its package says.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Altered(String);

impl HeldFile {
    /// Where the operator finds the file.
    pub fn location(&self) -> PathBuf {
        let (Holder::Folder(path) | Holder::ZipEntry { path, .. }) = &*self.holder;
        path.join(&self.path)
    }

    /// Copies the bytes to `out` and hashes them by `algorithms` and by all that are stated. Fails
    /// with [`Altered`] unless the size and the stated checksums hold.
    pub fn copy(&self, out: &mut dyn Write, algorithms: &[Algorithm], progress: Progress) -> anyhow::Result<Fixity> {
        let mut hasher = Hasher::new(self.stated.algorithms().chain(algorithms.iter().copied()));
        // One byte more shows a file that has grown, or a ZIP that understates what it unpacks to.
        let mut pass = |reader: &mut dyn Read| {
            hasher.consume(reader.take(self.size.saturating_add(1)), |block| {
                progress(block.len() as u64);
                out.write_all(block)
            })
        };
        match &*self.holder {
            Holder::Folder(_) => pass(&mut open(&self.location())?)?,
            Holder::ZipEntry { zip, index, .. } => {
                let mut zip = zip.lock().unwrap_or_else(PoisonError::into_inner);
                pass(&mut zip.by_index(*index).context("the entry cannot be unpacked")?)?;
            }
        }
        let fixity = hasher.finish();
        self.check(&fixity)?;
        Ok(fixity)
    }

    fn check(&self, found: &Fixity) -> Result<(), Altered> {
        if found.size != self.size {
            return Err(Altered(format!("it does not have the stated size of {} bytes", self.size)));
        }
        match self.stated.iter().find(|stated| !found.confirms(stated)) {
            Some(stated) => {
                let actual = found.sum(stated.algorithm).unwrap_or_default();
                Err(Altered(format!("its {} is {actual}, but {} is stated", stated.algorithm, stated.hex)))
            }
            None => Ok(()),
        }
    }
}

/// Opens a file of an input. It may have become a link or a pipe since its folder was listed.
pub fn open(path: &Path) -> io::Result<File> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}
