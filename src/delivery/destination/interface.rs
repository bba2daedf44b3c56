//! The few operations that every kind of destination offers.

use async_trait::async_trait;

use super::blocks::Blocks;
use super::error::DestinationResult;

/// What lies under a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    /// A server need not state the size.
    File {
        size: Option<u64>,
    },
    Folder,
    /// A link, pipe or device. Links are never followed.
    Other,
}

/// A folder of the archive.
///
/// Each path is relative to that folder and has forward slashes. The empty path is the folder
/// itself. Every operation ends with an error if the destination stalls.
#[async_trait]
pub trait Destination: Send + Sync {
    /// Returns what lies at `path`, or `None` if the name is free.
    async fn kind_of(&self, path: &str) -> DestinationResult<Option<NodeKind>>;

    /// Returns the name and kind of everything directly in `folder`, in any order.
    async fn list(&self, folder: &str) -> DestinationResult<Vec<(String, NodeKind)>>;

    /// Creates a folder in one that exists.
    async fn create_folder(&self, path: &str) -> DestinationResult<()>;

    /// Stores `content`, which has `size` bytes, under a free name, as durably as it can.
    async fn write(&self, path: &str, size: u64, content: Blocks) -> DestinationResult<()>;

    /// Reads a file from the destination's storage, as opposed to a cache on this machine.
    async fn read(&self, path: &str) -> DestinationResult<Blocks>;

    /// Renames `from`, which is of `kind`, and asks the destination to fail if `to` exists.
    async fn rename(&self, from: &str, to: &str, kind: NodeKind) -> DestinationResult<()>;

    /// Removes a file, a link or an empty folder.
    async fn remove(&self, path: &str, kind: NodeKind) -> DestinationResult<()>;

    /// Makes the names directly in the destination survive a power cut. A server cannot be asked to.
    async fn flush_names(&self) -> DestinationResult<()> {
        Ok(())
    }
}
