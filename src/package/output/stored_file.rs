//! What manifests and METS need to know about a file in a package: path, size and checksums.

use std::io::{self, BufWriter, Write};

use crate::package::base::Checksums;
use crate::package::input::InputFile;
use crate::package::names::{RepresentationPaths, StoredPath};
use crate::support::fixity::{Algorithm, Fixity, Hasher};

/// A file in a package that is being written.
#[derive(Debug)]
pub struct StoredFile {
    pub path: StoredPath,
    pub size: u64,
    pub checksums: Checksums,
}

impl StoredFile {
    /// Returns one record for each content file, in the order of the entity's files. The caller
    /// fills in size and checksums as it writes each file.
    pub fn unwritten(paths: Vec<RepresentationPaths>) -> Vec<Self> {
        let count = paths.iter().map(|paths| paths.files.len()).sum();
        let mut files = Vec::with_capacity(count);
        for path in paths.into_iter().flat_map(|paths| paths.files) {
            files.push(Self {
                path,
                size: 0,
                checksums: Checksums::default(),
            });
        }
        files
    }

    /// Fills in the size and the checksums that were computed while `input` was copied.
    pub fn record_copy(&mut self, input: &InputFile, computed: &Fixity) {
        self.size = computed.size;
        self.checksums = input.stated.completed_by(computed);
    }

    /// Lets `content` write to `out` through a buffer, and describes the result as the file `path`.
    pub fn write_hashed(
        path: &str,
        out: &mut dyn Write,
        algorithms: &[Algorithm],
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<Self> {
        let hasher = Hasher::new(algorithms.iter().copied());
        let mut buffered = BufWriter::new(HashingWriter { out, hasher });
        content(&mut buffered)?;
        let hashing = buffered
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        let fixity = hashing.hasher.finish();
        Ok(Self {
            path: path.into(),
            size: fixity.size,
            checksums: Checksums::from(&fixity),
        })
    }
}

struct HashingWriter<'a> {
    out: &'a mut dyn Write,
    hasher: Hasher,
}

impl Write for HashingWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.out.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
