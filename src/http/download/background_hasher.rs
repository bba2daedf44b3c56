//! Hashes a large download on a thread of its own, which never waits for the network or the disk.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};
use std::{io, mem, panic};

use bytes::Bytes;

use crate::support::fixity::{Algorithm, Fixity, Hasher, no_thread};

/// The first bytes of a file are not worth a thread.
const THREAD_FROM: u64 = 4 << 20;
/// This many calls of `update` may wait for the thread, which is enough to keep it busy.
const QUEUE_LENGTH: usize = 1;

/// A [`Hasher`] that moves to its own thread once a file has proved to be large.
pub(super) struct BackgroundHasher {
    /// An empty placeholder while the thread has the real one.
    hasher: Hasher,
    thread: Option<(SyncSender<Vec<Bytes>>, JoinHandle<Hasher>)>,
}

impl BackgroundHasher {
    pub fn new(algorithms: &[Algorithm]) -> Self {
        Self {
            hasher: Hasher::new(algorithms.iter().copied()),
            thread: None,
        }
    }

    /// Feeds the next bytes. After an error the checksums are lost.
    pub fn update(&mut self, chunks: &[Bytes]) -> io::Result<()> {
        if self.thread.is_none() && self.hasher.size() >= THREAD_FROM {
            self.start_thread()?;
        }
        let Some((sender, _)) = &self.thread else {
            for chunk in chunks {
                self.hasher.update(chunk);
            }
            return Ok(());
        };
        sender
            .send(chunks.to_vec())
            .map_err(|_| io::Error::other("hashing has stopped"))
    }

    fn start_thread(&mut self) -> io::Result<()> {
        let mut hasher = mem::replace(&mut self.hasher, Hasher::new([]));
        let (sender, queue) = mpsc::sync_channel::<Vec<Bytes>>(QUEUE_LENGTH);
        let thread = thread::Builder::new().spawn(move || {
            for chunk in queue.into_iter().flatten() {
                hasher.update(&chunk);
            }
            hasher
        });
        self.thread = Some((sender, thread.map_err(no_thread)?));
        Ok(())
    }

    /// Blocks until all bytes are hashed and the thread has ended.
    pub fn wait(&mut self) -> &mut Hasher {
        if let Some((sender, thread)) = self.thread.take() {
            drop(sender);
            match thread.join() {
                Ok(hasher) => self.hasher = hasher,
                Err(cause) => panic::resume_unwind(cause),
            }
        }
        &mut self.hasher
    }

    pub fn finish(mut self) -> Fixity {
        self.wait();
        self.hasher.finish()
    }
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    use super::*;

    #[test]
    fn the_checksum_covers_all_bytes_in_order_across_a_pause() {
        let mut bytes = vec![0; THREAD_FROM as usize + 1_000_000];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let mut hasher = BackgroundHasher::new(&[Algorithm::Sha256]);
        for (index, chunk) in bytes.chunks(100_001).enumerate() {
            hasher.update(&[Bytes::copy_from_slice(chunk)]).unwrap();
            if index == 46 {
                assert!(hasher.thread.is_some());
                hasher.wait();
            }
        }
        let fixity = hasher.finish();
        assert_eq!(fixity.size, bytes.len() as u64);
        let expected = hex::encode(Sha256::digest(&bytes));
        assert_eq!(fixity.sum(Algorithm::Sha256), Some(&*expected));
    }
}
