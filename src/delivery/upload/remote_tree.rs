//! Walks what lies under one name at a destination, to compare it with a source or to remove it.

use std::collections::HashSet;

use super::source::UploadSource;
use crate::delivery::destination::{Destination, DestinationError, DestinationResult, NodeKind};

/// No file system holds a longer path, so a server that lists one is going round in circles.
const MAX_PATH_LENGTH: usize = 4096;

/// Joins two paths, of which either may be empty.
pub fn join(folder: &str, path: &str) -> String {
    if folder.is_empty() || path.is_empty() {
        format!("{folder}{path}")
    } else {
        format!("{folder}/{path}")
    }
}

/// Whether `name` is one segment of a path, and so cannot lead out of its folder.
pub fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(['/', '\0'])
}

/// How the names, kinds and sizes under one name compare with a source. Paths are below that name.
#[derive(Default)]
pub struct RemoteTree {
    /// What the source has too, of the same kind and size.
    pub matching: HashSet<String>,
    /// Everything else. Such a folder has not been looked into.
    pub unexpected: Vec<(String, NodeKind)>,
}

impl RemoteTree {
    pub async fn list(
        destination: &dyn Destination,
        name: &str,
        source: &UploadSource,
    ) -> DestinationResult<Self> {
        let mut tree = Self::default();
        let mut to_visit = Vec::new();
        if let Some(kind) = destination.kind_of(name).await? {
            to_visit.push((String::new(), kind));
        }
        while let Some((path, kind)) = to_visit.pop() {
            let is_matching = match (source.kind_of(&path), kind) {
                (Some(NodeKind::File { .. }), NodeKind::File { size: None }) => true,
                (expected, found) => expected == Some(found),
            };
            if !is_matching {
                tree.unexpected.push((path, kind));
                continue;
            }
            if kind == NodeKind::Folder {
                for (child, kind) in list_folder(destination, &join(name, &path)).await? {
                    to_visit.push((join(&path, &child), kind));
                }
            }
            tree.matching.insert(path);
        }
        Ok(tree)
    }

    /// Describes one thing in which the tree is not like `source`, if there is any.
    pub fn first_difference(&self, name: &str, source: &UploadSource) -> Option<String> {
        if let Some((path, _)) = self.unexpected.first() {
            let problem = match source.kind_of(path) {
                Some(_) => "differs",
                None => "is not part of the package",
            };
            return Some(format!("{} {problem}", join(name, path)));
        }
        let missing = source.paths().find(|path| !self.matching.contains(*path))?;
        Some(format!("{} is missing", join(name, missing)))
    }
}

/// Removes `path`, which is of `kind`, with all that is in it.
pub async fn remove_tree(
    destination: &dyn Destination,
    path: &str,
    kind: NodeKind,
) -> DestinationResult<()> {
    let mut folders = Vec::new();
    let mut to_visit = vec![(path.to_owned(), kind)];
    while let Some((path, kind)) = to_visit.pop() {
        if kind == NodeKind::Folder {
            for (child, kind) in list_folder(destination, &path).await? {
                to_visit.push((join(&path, &child), kind));
            }
            folders.push(path);
        } else {
            destination.remove(&path, kind).await?;
        }
    }
    while let Some(folder) = folders.pop() {
        destination.remove(&folder, NodeKind::Folder).await?;
    }
    Ok(())
}

/// Lists a folder, and fails on a name with which a removal could reach something outside it.
async fn list_folder(
    destination: &dyn Destination,
    folder: &str,
) -> DestinationResult<Vec<(String, NodeKind)>> {
    let entries = destination.list(folder).await?;
    for (name, _) in &entries {
        if !is_plain_name(name) || folder.len() + name.len() > MAX_PATH_LENGTH {
            let reason = "the server lists a name that no file can have";
            return Err(DestinationError::cannot("list", folder, reason));
        }
    }
    Ok(entries)
}
