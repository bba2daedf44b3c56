//! Files that an input holds, on disk or in a ZIP, and the one way to copy them: hashed and checked.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::holder::{Holder, name_text};
use crate::fixity::{Algorithm, Fixity, Hasher};
use crate::package::meter::Meter;
use crate::package::sums::Sums;

/// A file of an input, with what the input states about it.
#[derive(Clone, Debug)]
pub struct HeldFile {
    pub holder: Arc<Holder>,
    /// Below the holder, as the file system spells it.
    pub path: Arc<[u8]>,
    pub size: u64,
    pub stated: Sums,
}

/// The bytes of a file are not what its package says.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Altered(String);

impl HeldFile {
    /// Where the operator finds the file.
    pub fn location(&self) -> PathBuf {
        self.holder.location().join(OsStr::from_bytes(&self.path))
    }

    /// The path below the holder.
    pub fn name(&self) -> String {
        name_text(&self.path).into_owned()
    }

    /// Lets `consume` read the bytes, unchecked.
    pub fn read<T>(&self, consume: impl FnOnce(&mut dyn Read) -> io::Result<T>) -> io::Result<T> {
        // One byte more shows a file that has grown, or a ZIP that understates what it unpacks to.
        let limit = self.size.saturating_add(1);
        self.holder.read(Path::new(OsStr::from_bytes(&self.path)), |reader| consume(&mut reader.take(limit)))
    }

    /// Copies the bytes to `out` and hashes them by `algorithms` and by all that are stated. Fails
    /// with [`Altered`] unless the size and the stated checksums hold.
    pub fn copy(&self, out: &mut dyn Write, algorithms: &[Algorithm], meter: &Meter) -> anyhow::Result<Fixity> {
        let mut hasher = Hasher::new(self.stated.algorithms().chain(algorithms.iter().copied()));
        let copied = self.read(|reader| {
            hasher.consume(reader, |block| {
                meter.bytes.advance(block.len() as u64);
                out.write_all(block)
            })
        });
        match copied {
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                return Err(Altered(format!("it is damaged inside the ZIP ({error})")).into());
            }
            other => other?,
        }
        let fixity = hasher.finish();
        self.check(&fixity)?;
        Ok(fixity)
    }

    fn check(&self, found: &Fixity) -> Result<(), Altered> {
        if found.size != self.size {
            return Err(Altered(format!("it no longer has the {} bytes that it was listed with", self.size)));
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
