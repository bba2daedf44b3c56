//! Writes and reads one open file, with many requests under way so that distance costs no speed.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::IoSlice;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, StreamExt, TryStreamExt};
use openssh_sftp_client_lowlevel::{
    self as sftp, AwaitableDataFuture, Data, Extensions, Handle, HandleOwned,
};

use super::session::Session;
use crate::delivery::destination::blocks::Blocks;
use crate::delivery::destination::error::{DestinationError, DestinationResult};

/// Every server must accept so many bytes in one request (draft-ietf-secsh-filexfer-02, 3).
const REQUEST_SIZE: usize = 32 * 1024;
const MAX_REQUESTS_UNDER_WAY: usize = 48;

/// A file or folder that is open on the server. Dropping it closes it.
pub struct OpenHandle {
    session: Arc<Session>,
    path: String,
    handle: HandleOwned,
    is_closed: bool,
}

impl OpenHandle {
    pub fn new(session: &Arc<Session>, path: &str, handle: HandleOwned) -> Self {
        Self {
            session: session.clone(),
            path: path.to_owned(),
            handle,
            is_closed: false,
        }
    }

    pub fn handle(&self) -> Cow<'_, Handle> {
        Cow::Borrowed(&self.handle)
    }

    /// Writes `content`, which has `size` bytes, flushes it if the server can, and closes the file.
    pub async fn write(mut self, size: u64, mut content: Blocks) -> DestinationResult<()> {
        let session = self.session.clone();
        let mut under_way = VecDeque::new();
        let mut offset = 0;
        while let Some(block) = content.try_next().await? {
            for piece in block.chunks(REQUEST_SIZE) {
                if under_way.len() >= MAX_REQUESTS_UNDER_WAY
                    && let Some(oldest) = under_way.pop_front()
                {
                    session.success("write", &self.path, oldest).await?;
                }
                // The request without slices would serialize the bytes one by one.
                let slices = [IoSlice::new(piece)];
                under_way.push_back(session.send(|requests, id| {
                    requests
                        .send_write_request_buffered_vectored(id, self.handle(), offset, &slices)
                        .map(|sent| sent.wait())
                }));
                offset += piece.len() as u64;
            }
        }
        for pending in under_way {
            session.success("write", &self.path, pending).await?;
        }

        session.timer.allow_for_flush(size);
        if session.extensions.contains(Extensions::FSYNC) {
            let flush = session.send(|requests, id| requests.send_fsync_request(id, self.handle()));
            let flush = flush.map(|sent| sent.wait());
            session.success("write", &self.path, flush).await?;
        }
        // Some servers store the file only now, so their answer counts.
        self.is_closed = true;
        let close = session.send(|requests, id| requests.send_close_request(id, self.handle()));
        let close = close.map(|sent| sent.wait());
        session.success("write", &self.path, close).await
    }

    pub fn into_blocks(self) -> Blocks {
        let reader = FileReader {
            file: self,
            under_way: VecDeque::new(),
            received: 0,
            request_size: REQUEST_SIZE,
            window: 1,
        };
        stream::try_unfold(reader, |mut reader| async move {
            let block = reader.next_block().await?;
            Ok(block.map(|block| (block, reader)))
        })
        .boxed()
    }
}

impl Drop for OpenHandle {
    fn drop(&mut self) {
        if !self.is_closed {
            // Nothing depends on the answer, since the file was only read or has failed already.
            let _ = self
                .session
                .send(|requests, id| requests.send_close_request(id, self.handle()));
        }
    }
}

struct FileReader {
    file: OpenHandle,
    /// The requests for the consecutive pieces that follow the bytes received.
    under_way: VecDeque<Result<AwaitableDataFuture<Vec<u8>>, sftp::Error>>,
    received: u64,
    request_size: usize,
    /// The number of requests to keep under way. It grows, so that a small file takes few.
    window: usize,
}

impl FileReader {
    async fn next_block(&mut self) -> DestinationResult<Option<Bytes>> {
        let OpenHandle { session, path, .. } = &self.file;
        while self.under_way.len() < self.window {
            let offset = self.received + (self.under_way.len() * self.request_size) as u64;
            let length = self.request_size as u32;
            let pending = session.send(|requests, id| {
                requests.send_read_request(id, self.file.handle(), offset, length, None)
            });
            self.under_way.push_back(pending.map(|sent| sent.wait()));
        }
        let Some(oldest) = self.under_way.pop_front() else {
            return Ok(None);
        };
        let block = match session.success("read", path, oldest).await? {
            Data::Eof => return Ok(None),
            Data::Buffer(bytes) => Bytes::from(bytes),
            Data::AllocatedBox(bytes) => Bytes::from(bytes),
        };
        if block.is_empty() || block.len() > self.request_size {
            let reason = "the server's answer has a length that was not asked for";
            return Err(DestinationError::cannot("read", path, reason));
        }
        self.received += block.len() as u64;
        if block.len() == self.request_size {
            self.window = MAX_REQUESTS_UNDER_WAY.min(self.window + 1);
        } else {
            // A server may give less than was asked for. The later requests would leave a gap.
            self.under_way.clear();
            self.request_size = block.len().max(sftp::OPENSSH_PORTABLE_MIN_READ_SIZE);
            self.window = 1;
        }
        Ok(Some(block))
    }
}
