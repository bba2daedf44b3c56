//! Files that an input holds, on disk or in a ZIP, and the one way to copy them: hashed and checked.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::Substr;

use super::Dir;
use super::file_range::FileRange;
use crate::package::base::checksums::Checksums;
use crate::package::base::progress::WorkProgress;
use crate::support::fixity::{Algorithm, Fixity, Hasher};

/// A file of an input, with what the input states about it.
#[derive(Clone, Debug)]
pub struct InputFile {
    pub dir: Arc<Dir>,
    /// Below the holder, with slashes.
    pub path: Substr,
    /// The same as the file system spells it, if that is not UTF-8.
    pub raw_path: Option<Arc<PathBuf>>,
    pub size: u64,
    pub stated: Checksums,
}

/// Why a file was not copied, where the input is to blame.
#[derive(Debug, thiserror::Error)]
pub enum InputError {
    /// The bytes are not what their package says.
    #[error("{0}")]
    Altered(String),
    #[error("it cannot be read: {0}")]
    Unreadable(io::Error),
}

impl InputFile {
    /// Where the operator finds the file.
    pub fn location(&self) -> PathBuf {
        self.dir.location().join(self.spelt())
    }

    fn spelt(&self) -> &Path {
        self.raw_path
            .as_deref()
            .map_or(Path::new(&*self.path), PathBuf::as_path)
    }

    /// The bytes for reading in any order.
    pub fn window(&self) -> io::Result<FileRange> {
        self.dir.window(self.spelt(), self.size)
    }

    /// Lets `consume` read the bytes, unchecked.
    pub fn read<T>(&self, consume: impl FnOnce(&mut dyn Read) -> io::Result<T>) -> io::Result<T> {
        // One byte more shows a file that has grown, or a ZIP that understates what it unpacks to.
        let limit = self.size.saturating_add(1);
        self.dir
            .read(self.spelt(), |reader| consume(&mut reader.take(limit)))
    }

    /// Copies the bytes to `out` and hashes them by `algorithms` and by all that are stated. Fails
    /// with a [`InputError`] unless the size and the stated checksums hold.
    pub fn copy(
        &self,
        out: &mut dyn Write,
        algorithms: &[Algorithm],
        progress: &WorkProgress,
    ) -> anyhow::Result<Fixity> {
        let mut hasher = Hasher::new(self.stated.algorithms().chain(algorithms.iter().copied()));
        let mut is_written = true;
        let copied = self.read(|reader| {
            hasher.consume(reader, |block| {
                progress.bytes.advance(block.len() as u64);
                out.write_all(block).inspect_err(|_| is_written = false)
            })
        });
        copied.map_err(|error| match error.kind() {
            _ if !is_written => anyhow::Error::from(error),
            io::ErrorKind::InvalidData => {
                InputError::Altered(format!("it is damaged inside the ZIP ({error})")).into()
            }
            _ => InputError::Unreadable(error).into(),
        })?;
        let fixity = hasher.finish();
        self.check(&fixity)?;
        Ok(fixity)
    }

    fn check(&self, found: &Fixity) -> Result<(), InputError> {
        if found.size != self.size {
            return Err(InputError::Altered(format!(
                "it no longer has the {} bytes that it was listed with",
                self.size
            )));
        }
        match self.stated.iter().find(|stated| !found.confirms(stated)) {
            Some(stated) => {
                let actual = found.sum(stated.algorithm).unwrap_or_default();
                Err(InputError::Altered(format!(
                    "its {} is {actual}, but {} is stated",
                    stated.algorithm, stated.hex
                )))
            }
            None => Ok(()),
        }
    }
}
