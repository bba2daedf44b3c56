//! A finished download, and the undoing of a gzip coding that the server applied unasked.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use flate2::read::MultiGzDecoder;

use super::part::{Part, discard_part, forget_part};
use super::response::ResponseInfo;
use crate::config::Limits;
use crate::http::HttpError;
use crate::support::fixity::Fixity;

const GZIP_SIGNATURE: [u8; 2] = [0x1f, 0x8b];
const BLOCK_LENGTH: u64 = 1 << 20;

/// A whole file as the server sent it. Whether it is the right file is not yet known.
pub struct Download {
    pub path: PathBuf,
    pub fixity: Fixity,
    /// The file's first bytes.
    pub head: Vec<u8>,
    pub response: ResponseInfo,
    /// Whether the file was put together from several responses.
    pub was_resumed: bool,
}

impl Download {
    pub fn is_gzip(&self) -> bool {
        self.head.starts_with(&GZIP_SIGNATURE)
    }

    /// Whether the file is gzip, and what it unpacks to is gzip again.
    pub fn is_gzip_twice(&self) -> bool {
        let mut start = [0; 2];
        let unpacked = MultiGzDecoder::new(self.head.as_slice()).read_exact(&mut start);
        unpacked.is_ok() && start == GZIP_SIGNATURE
    }

    /// Replaces the file by what it unpacks to. Blocks.
    pub fn gunzip(mut self, limits: &Limits) -> Result<Self, HttpError> {
        let mut packed = MultiGzDecoder::new(File::open(&self.path)?);
        // The open file outlives its name, which the unpacked file takes.
        discard_part(&self.path);
        let algorithms: Vec<_> = self.fixity.algorithms().collect();
        let mut part = Part::new(&self.path, &algorithms, limits.min_free_space);
        loop {
            let mut block = Vec::new();
            let Ok(length) = (&mut packed).take(BLOCK_LENGTH).read_to_end(&mut block) else {
                return Err(HttpError::Truncated);
            };
            if part.length + length as u64 > limits.max_file_size {
                return Err(HttpError::TooLarge {
                    limit: limits.max_file_size,
                    setting: "maxFileSize",
                });
            }
            part.append(&[block.into()])?;
            if length == 0 {
                break;
            }
        }
        part.close()?;
        // The unpacked bytes are not what the server sends, so no range could continue them.
        forget_part(&self.path, part.length);
        (self.fixity, self.head, _) = part.finish();
        Ok(self)
    }
}
