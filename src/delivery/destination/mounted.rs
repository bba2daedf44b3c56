//! A destination on a path of this machine, such as a network share or a disk that travels.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::TryStreamExt;

use super::blocks::{Blocks, read_blocks};
use super::error::{DestinationError, DestinationResult};
use super::interface::{Destination, NodeKind};
use super::stall::StallTimer;
use crate::package::publish;
use crate::support::{blocking, disk};

pub struct MountedFolder {
    root: PathBuf,
    timer: StallTimer,
}

impl MountedFolder {
    pub fn new(root: &Path, timeout: Duration) -> Self {
        Self {
            root: root.to_owned(),
            timer: StallTimer::new(timeout),
        }
    }

    /// Does `work` with the full path of `path` on another thread, because a share may hang.
    async fn run<T: Send + 'static>(
        &self,
        action: &str,
        path: &str,
        work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
    ) -> DestinationResult<T> {
        // The empty path gives a trailing slash, so a link to the folder itself is followed.
        let full_path = self.root.join(path);
        let result = self.timer.watch(blocking(move || work(&full_path))).await?;
        result.map_err(|error| {
            let advice = match error.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                    "; the destination is full, so make room there and try again"
                }
                _ => "",
            };
            let path = self.root.join(path);
            DestinationError::cannot(action, path.display(), format!("{error}{advice}"))
        })
    }
}

#[async_trait]
impl Destination for MountedFolder {
    async fn kind_of(&self, path: &str) -> DestinationResult<Option<NodeKind>> {
        self.run("look at", path, |path| match path.symlink_metadata() {
            Ok(metadata) => Ok(Some(kind_in(&metadata))),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        })
        .await
    }

    async fn list(&self, folder: &str) -> DestinationResult<Vec<(String, NodeKind)>> {
        self.run("list", folder, |folder| {
            let mut entries = Vec::new();
            for entry in fs::read_dir(folder)? {
                let entry = entry?;
                let name = entry.file_name().to_string_lossy().into_owned();
                entries.push((name, kind_in(&entry.metadata()?)));
            }
            Ok(entries)
        })
        .await
    }

    async fn create_folder(&self, path: &str) -> DestinationResult<()> {
        self.run("create", path, |path| fs::create_dir(path)).await
    }

    async fn write(&self, path: &str, size: u64, mut content: Blocks) -> DestinationResult<()> {
        let file = self.run("create", path, |path| File::create_new(path));
        let mut file = file.await?;
        while let Some(block) = content.try_next().await? {
            let write = move |_: &Path| file.write_all(&block).and(Ok(file));
            file = self.run("write", path, write).await?;
        }
        self.timer.allow_for_flush(size);
        self.run("write", path, move |_| {
            disk::flushing(|| file.sync_all())?;
            disk::close(file)
        })
        .await
    }

    async fn read(&self, path: &str) -> DestinationResult<Blocks> {
        self.run("read", path, drop_from_cache).await?;
        let blocks = read_blocks(self.root.join(path));
        Ok(self.timer.clone().watch_blocks(blocks))
    }

    async fn rename(&self, from: &str, to: &str, _: NodeKind) -> DestinationResult<()> {
        let target = self.root.join(to);
        let root = self.root.clone();
        self.run("rename", from, move |from| {
            publish::flush(&[from])?;
            publish::rename(from, &target)?;
            disk::sync(&root)
        })
        .await
    }

    async fn flush_names(&self) -> DestinationResult<()> {
        self.run("flush", "", disk::sync).await
    }

    async fn remove(&self, path: &str, kind: NodeKind) -> DestinationResult<()> {
        self.run("remove", path, move |path| match kind {
            NodeKind::Folder => fs::remove_dir(path),
            _ => fs::remove_file(path),
        })
        .await
    }
}

fn kind_in(metadata: &Metadata) -> NodeKind {
    if metadata.is_dir() {
        NodeKind::Folder
    } else if metadata.is_file() {
        let size = Some(metadata.len());
        NodeKind::File { size }
    } else {
        NodeKind::Other
    }
}

/// Makes the next read of a flushed file come from the disk or the share, and not from memory.
#[cfg(target_os = "linux")]
fn drop_from_cache(path: &Path) -> io::Result<()> {
    // This is only advice, and a file system that refuses it can still be read.
    let _ = rustix::fs::fadvise(File::open(path)?, 0, None, rustix::fs::Advice::DontNeed);
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn drop_from_cache(_: &Path) -> io::Result<()> {
    Ok(())
}
