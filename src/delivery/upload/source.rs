//! The file or folder that is to be uploaded, as it was at one moment.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use walkdir::WalkDir;

use crate::delivery::destination::{Blocks, NodeKind, read_blocks};

/// The list of all that a file or folder holds.
///
/// Take the list before verifying a package. The upload fails if anything has changed since, so
/// what arrives is what was verified.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UploadSource {
    root: PathBuf,
    /// The key is the path below the root, and the empty path is the root itself. A folder sorts
    /// before what is in it.
    nodes: BTreeMap<String, SourceNode>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SourceNode {
    Folder,
    File {
        size: u64,
        inode: u64,
        /// The seconds and nanoseconds of the last change, which no program can set back.
        changed: (i64, i64),
    },
}

impl UploadSource {
    /// Lists `path`, which blocks. Fails on links and devices, and on names that are not UTF-8.
    pub fn list(path: &Path) -> anyhow::Result<Self> {
        let root = path
            .canonicalize()
            .with_context(|| format!("cannot open {}", path.display()))?;
        let mut nodes = BTreeMap::new();
        for entry in WalkDir::new(&root) {
            let entry = entry?;
            let shown = entry.path().display();
            let Some(relative) = entry.path().strip_prefix(&root)?.to_str() else {
                bail!("the name of {shown} is not UTF-8, so it would not arrive as it is");
            };
            let metadata = entry.metadata()?;
            let node = if metadata.is_dir() {
                SourceNode::Folder
            } else if metadata.is_file() {
                SourceNode::File {
                    size: metadata.len(),
                    inode: metadata.ino(),
                    changed: (metadata.ctime(), metadata.ctime_nsec()),
                }
            } else {
                bail!("{shown} is a link, pipe or device; put the file itself there");
            };
            nodes.insert(relative.to_owned(), node);
        }
        Ok(Self { root, nodes })
    }

    /// The real path of the file or folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The total size of the files.
    pub fn size(&self) -> u64 {
        self.files().map(|(_, size)| size).sum()
    }

    /// Yields the path and size of each file.
    pub fn files(&self) -> impl Iterator<Item = (&str, u64)> {
        self.nodes.iter().filter_map(|(path, node)| match node {
            SourceNode::File { size, .. } => Some((path.as_str(), *size)),
            SourceNode::Folder => None,
        })
    }

    /// Yields the path of each file and folder, and that of a folder before those in it.
    pub(super) fn paths(&self) -> impl Iterator<Item = &str> {
        self.nodes.keys().map(String::as_str)
    }

    pub(super) fn kind_of(&self, path: &str) -> Option<NodeKind> {
        Some(match self.nodes.get(path)? {
            SourceNode::Folder => NodeKind::Folder,
            SourceNode::File { size, .. } => NodeKind::File { size: Some(*size) },
        })
    }

    pub(super) fn read(&self, path: &str) -> Blocks {
        if path.is_empty() {
            read_blocks(self.root.clone())
        } else {
            read_blocks(self.root.join(path))
        }
    }
}
