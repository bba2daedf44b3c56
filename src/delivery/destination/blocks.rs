//! The content of a file as a stream of small blocks, so that its size does not matter for memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use rustix::fs::{Mode, OFlags};

use super::error::{DestinationError, DestinationResult};
use crate::support::blocking;

const BLOCK_SIZE: usize = 256 * 1024;

pub type Blocks = BoxStream<'static, DestinationResult<Bytes>>;

/// Reads the file at `path` on this machine.
pub fn read_blocks(path: PathBuf) -> Blocks {
    let reader = BlockReader { path, file: None };
    stream::try_unfold(reader, |mut reader| {
        blocking(move || match reader.next_block() {
            Ok(block) if block.is_empty() => Ok(None),
            Ok(block) => Ok(Some((block, reader))),
            Err(error) => Err(DestinationError::cannot(
                "read",
                reader.path.display(),
                error,
            )),
        })
    })
    .fuse()
    .boxed()
}

struct BlockReader {
    path: PathBuf,
    /// The file is opened when its first block is asked for.
    file: Option<File>,
}

impl BlockReader {
    fn next_block(&mut self) -> io::Result<Bytes> {
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                // The file may have become a link or a pipe since its folder was listed.
                let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
                let descriptor = rustix::fs::open(&self.path, flags, Mode::empty())?;
                self.file.insert(File::from(descriptor))
            }
        };
        let mut block = Vec::with_capacity(BLOCK_SIZE);
        file.take(BLOCK_SIZE as u64).read_to_end(&mut block)?;
        Ok(block.into())
    }
}
