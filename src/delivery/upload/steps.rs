//! The steps of an upload, in the order that keeps anything incomplete from its final name.

use futures_util::stream::{FuturesUnordered, StreamExt};
use sha2::{Digest, Sha256};

use super::compare::are_equal;
use super::progress::UploadProgress;
use super::remote_tree::{RemoteTree, is_plain_name, join, remove_tree};
use super::source::UploadSource;
use crate::delivery::destination::{Destination, DestinationError, DestinationResult, NodeKind};
use crate::support::blocking;

/// Small files spend most of their time waiting for answers, so several go at once.
const FILES_AT_ONCE: usize = 4;
/// The longest name that the usual file systems take, in bytes.
const MAX_NAME_LENGTH: usize = 255;

/// How the source has come to be at the destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UploadOutcome {
    Uploaded,
    /// The name was taken by the same content, which has been read and left alone.
    AlreadyThere,
}

/// After any error but `RenameUnanswered`, this upload has put nothing under the final name.
#[derive(Debug, thiserror::Error)]
pub enum UploadError {
    #[error(transparent)]
    Destination(#[from] DestinationError),
    #[error(
        "the destination already has something else under this name, and nothing is replaced \
         ({0}); ask the archive to remove it, or give the package another name"
    )]
    NameTaken(String),
    #[error("the destination did not keep what was sent ({0}); try again, or tell the archive")]
    Altered(String),
    #[error("it changed on this machine while it was being sent; try again when it is at rest")]
    SourceChanged,
    #[error(
        "all of it was uploaded, but the request to give it its final name got no answer ({0}); \
         ask the archive whether it has the package before you send it again"
    )]
    RenameUnanswered(DestinationError),
}

/// Makes `source` appear as `name` directly in `destination`. The future may be dropped at any
/// point, and a later call goes on with the files that are missing.
pub async fn upload(
    destination: &dyn Destination,
    source: &UploadSource,
    name: &str,
    progress: &UploadProgress,
) -> Result<UploadOutcome, UploadError> {
    let hidden_name = hidden_name(name)?;
    let hidden = RemoteCopy {
        destination,
        source,
        name: &hidden_name,
        progress,
    };
    if destination.kind_of(name).await?.is_none() {
        hidden.complete().await?;
        ensure_unchanged(source).await?;
        if hidden.rename_unless_taken(name).await? {
            return Ok(UploadOutcome::Uploaded);
        }
    }
    let existing = RemoteCopy { name, ..hidden };
    if let Some(difference) = existing.first_difference().await? {
        return Err(UploadError::NameTaken(difference));
    }
    ensure_unchanged(source).await?;
    remove_if_present(destination, &hidden_name).await?;
    // The attempt that gave the copy its name may have been killed before it flushed that.
    destination.flush_names().await?;
    Ok(UploadOutcome::AlreadyThere)
}

/// Removes the upload `name`, and what an unfinished attempt has left. Neither need exist.
#[allow(dead_code, reason = "only deposits remove an upload")]
pub async fn remove_upload(destination: &dyn Destination, name: &str) -> DestinationResult<()> {
    remove_if_present(destination, &hidden_name(name)?).await?;
    remove_if_present(destination, name).await?;
    destination.flush_names().await
}

/// Whether the destination has the upload `name`, finished or not.
pub async fn has_trace_of(destination: &dyn Destination, name: &str) -> DestinationResult<bool> {
    let hidden = destination.kind_of(&hidden_name(name)?).await?;
    Ok(hidden.is_some() || destination.kind_of(name).await?.is_some())
}

/// The name is the same in every attempt, so that each finds what the one before has left.
fn hidden_name(name: &str) -> DestinationResult<String> {
    if !is_plain_name(name) {
        let reason = "it is not the name of a file or folder";
        return Err(DestinationError::cannot("use", name, reason));
    }
    let hidden_name = format!(".{name}.partial");
    if hidden_name.len() <= MAX_NAME_LENGTH {
        Ok(hidden_name)
    } else {
        Ok(format!(".{}.partial", hex::encode(Sha256::digest(name))))
    }
}

async fn remove_if_present(destination: &dyn Destination, name: &str) -> DestinationResult<()> {
    match destination.kind_of(name).await? {
        Some(kind) => remove_tree(destination, name, kind).await,
        None => Ok(()),
    }
}

async fn ensure_unchanged(source: &UploadSource) -> Result<(), UploadError> {
    let root = source.root().to_owned();
    match blocking(move || UploadSource::list(&root)).await {
        Ok(now) if now == *source => Ok(()),
        _ => Err(UploadError::SourceChanged),
    }
}

/// What lies, or is to lie, under one name at the destination.
#[derive(Clone, Copy)]
struct RemoteCopy<'a> {
    destination: &'a dyn Destination,
    source: &'a UploadSource,
    name: &'a str,
    progress: &'a UploadProgress,
}

/// What is done with each file of a list.
#[derive(Clone, Copy)]
enum FileTask {
    Send,
    ReadBack,
}

impl<'a> RemoteCopy<'a> {
    /// Makes the copy equal to the source, whatever it held before, and reads all of it back.
    async fn complete(self) -> Result<(), UploadError> {
        let missing = self.keep_what_is_right().await?;
        self.for_each_file(FileTask::Send, &missing).await?;
        let altered = self.for_each_file(FileTask::ReadBack, &missing).await?;
        let difference = match altered.first() {
            Some((path, _)) => Some(format!("{} differs", join(self.name, path))),
            None => self.list().await?.first_difference(self.name, self.source),
        };
        match difference {
            Some(difference) => Err(UploadError::Altered(difference)),
            None => Ok(()),
        }
    }

    /// Removes all that is wrong, creates the folders, and returns the files that are missing.
    async fn keep_what_is_right(self) -> DestinationResult<Vec<(&'a str, u64)>> {
        self.progress.reset();
        let tree = self.list().await?;
        for (path, kind) in &tree.unexpected {
            remove_tree(self.destination, &join(self.name, path), *kind).await?;
        }
        let (present, mut missing): (Vec<_>, Vec<_>) = self
            .source
            .files()
            .partition(|(path, _)| tree.matching.contains(*path));
        for (path, size) in self.for_each_file(FileTask::ReadBack, &present).await? {
            let kind = NodeKind::File { size: Some(size) };
            self.destination
                .remove(&join(self.name, path), kind)
                .await?;
            missing.push((path, size));
        }
        self.progress.sent.add(self.progress.read_back.get());
        let kept = self.source.files().count() - missing.len();
        self.progress.add_finished_files(kept);
        for path in self.source.paths() {
            let is_folder = self.source.kind_of(path) == Some(NodeKind::Folder);
            if is_folder && !tree.matching.contains(path) {
                self.destination
                    .create_folder(&join(self.name, path))
                    .await?;
            }
        }
        Ok(missing)
    }

    /// Describes one thing in which the copy is not like the source. This changes nothing.
    async fn first_difference(self) -> DestinationResult<Option<String>> {
        if let Some(difference) = self.list().await?.first_difference(self.name, self.source) {
            return Ok(Some(difference));
        }
        self.progress.reset();
        self.progress.sent.add(self.source.size());
        let files: Vec<_> = self.source.files().collect();
        let different = self.for_each_file(FileTask::ReadBack, &files).await?;
        let first = different.first();
        Ok(first.map(|(path, _)| format!("{} differs", join(self.name, path))))
    }

    /// Returns false if something has taken `final_name` meanwhile.
    async fn rename_unless_taken(self, final_name: &str) -> Result<bool, UploadError> {
        let destination = self.destination;
        // Some servers, such as rclone's, replace the target although they are asked not to.
        if destination.kind_of(final_name).await?.is_some() {
            return Ok(false);
        }
        let kind = self.source.kind_of("").unwrap_or(NodeKind::Folder);
        match destination.rename(self.name, final_name, kind).await {
            Ok(()) => Ok(true),
            Err(refusal @ DestinationError::Failed(_)) => {
                match destination.kind_of(final_name).await? {
                    Some(_) => Ok(false),
                    None => Err(refusal.into()),
                }
            }
            Err(silence) => Err(UploadError::RenameUnanswered(silence)),
        }
    }

    async fn list(self) -> DestinationResult<RemoteTree> {
        RemoteTree::list(self.destination, self.name, self.source).await
    }

    /// Does `task` with each of `files`, and returns those that were read back and differ.
    async fn for_each_file(
        self,
        task: FileTask,
        files: &[(&'a str, u64)],
    ) -> DestinationResult<Vec<(&'a str, u64)>> {
        let mut waiting = files.iter();
        let mut running = FuturesUnordered::new();
        let mut different = Vec::new();
        let mut first_error = None;
        loop {
            // After an error, the files under way are finished. A server could otherwise still be
            // writing them when the next attempt begins.
            while first_error.is_none()
                && running.len() < FILES_AT_ONCE
                && let Some(&file) = waiting.next()
            {
                running.push(self.run(task, file));
            }
            match running.next().await {
                Some(Ok(file)) => different.extend(file),
                Some(Err(error)) => first_error = first_error.or(Some(error)),
                None => break,
            }
        }
        match first_error {
            Some(error) => Err(error),
            None => Ok(different),
        }
    }

    /// Returns `file` if it was read back and differs.
    async fn run(
        self,
        task: FileTask,
        file: (&'a str, u64),
    ) -> DestinationResult<Option<(&'a str, u64)>> {
        let (path, size) = file;
        let remote_path = join(self.name, path);
        let content = self.source.read(path);
        match task {
            FileTask::Send => {
                let content = self.progress.sent.count(content);
                self.destination.write(&remote_path, size, content).await?;
                self.progress.add_finished_files(1);
                Ok(None)
            }
            FileTask::ReadBack => {
                let stored = self.destination.read(&remote_path).await?;
                let is_equal = are_equal(content, stored, &self.progress.read_back).await?;
                Ok((!is_equal).then_some(file))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use futures_util::FutureExt;

    use super::*;
    use crate::delivery::destination::{ConnectOptions, DestinationAddress, connect};

    #[tokio::test]
    async fn an_upload_of_the_longest_name_comes_and_goes_and_nothing_else_does() {
        let root = tempfile::tempdir().unwrap();
        let (package, inbox) = (root.path().join("package"), root.path().join("inbox"));
        fs::create_dir_all(package.join("content")).unwrap();
        fs::write(package.join("content/a.pdf"), "a").unwrap();
        fs::create_dir_all(inbox.join("other")).unwrap();
        let address = DestinationAddress::Mounted(inbox.clone());
        let destination = connect(&address, &ConnectOptions::default()).await.unwrap();
        let source = UploadSource::list(&package).unwrap();
        let name = "n".repeat(MAX_NAME_LENGTH);
        let progress = UploadProgress::default();

        // The daemon runs uploads as tasks, so their futures must be `Send`.
        let outcome = upload(&*destination, &source, &name, &progress)
            .boxed()
            .await;
        assert_eq!(outcome.unwrap(), UploadOutcome::Uploaded);
        assert!(inbox.join(&name).join("content/a.pdf").is_file());
        assert_eq!((progress.sent.get(), progress.read_back.get()), (1, 1));

        for outside in ["", "..", "../package"] {
            assert!(remove_upload(&*destination, outside).await.is_err());
        }
        for _ in 0..2 {
            remove_upload(&*destination, &name).boxed().await.unwrap();
            assert_eq!(fs::read_dir(&inbox).unwrap().count(), 1);
        }
    }
}
