//! The operations of a destination as SFTP requests.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use openssh_sftp_client_lowlevel::{
    self as sftp, CreateFlags, FileAttrs, FileType, OpenFileRequest, OpenOptions, SftpErrorKind,
};

use super::file::OpenHandle;
use super::session::{Session, refusal};
use super::ssh;
use crate::delivery::destination::address::SftpAddress;
use crate::delivery::destination::blocks::Blocks;
use crate::delivery::destination::error::{DestinationError, DestinationResult};
use crate::delivery::destination::interface::{Destination, NodeKind};
use crate::delivery::destination::stall::StallTimer;

/// A listing that never ends must not fill the memory.
const MAX_FOLDER_ENTRIES: usize = 5_000_000;

pub struct SftpFolder {
    session: Arc<Session>,
    root: String,
}

impl SftpFolder {
    pub async fn connect(
        address: &SftpAddress,
        ssh_config: Option<&Path>,
        timeout: Duration,
    ) -> DestinationResult<Self> {
        let command = ssh::command(address, ssh_config);
        let session = Session::start(command, &address.host, StallTimer::new(timeout)).await?;
        Ok(Self {
            session: Arc::new(session),
            root: address.folder.clone(),
        })
    }

    fn absolute(&self, path: &str) -> Cow<'static, Path> {
        if path.is_empty() {
            Cow::Owned(self.root.clone().into())
        } else {
            Cow::Owned(Path::new(&self.root).join(path))
        }
    }

    async fn open(
        &self,
        action: &str,
        path: &str,
        request: OpenFileRequest<'_>,
    ) -> DestinationResult<OpenHandle> {
        let session = &self.session;
        let open = session.send(|requests, id| requests.send_open_file_request(id, request));
        let open = open.map(|sent| sent.wait());
        let handle = session.success(action, path, open).await?;
        Ok(OpenHandle::new(session, path, handle))
    }
}

#[async_trait]
impl Destination for SftpFolder {
    async fn kind_of(&self, path: &str) -> DestinationResult<Option<NodeKind>> {
        let absolute = self.absolute(path);
        let stat = self.session.send(|requests, id| {
            // The folder that the operator has named may be a link.
            if path.is_empty() {
                requests.send_stat_request(id, absolute.clone())
            } else {
                requests.send_lstat_request(id, absolute.clone())
            }
        });
        match self.session.answer(stat.map(|sent| sent.wait())).await? {
            Ok(attributes) => Ok(Some(kind_in(&attributes))),
            Err(sftp::Error::SftpError(SftpErrorKind::NoSuchFile, _)) => Ok(None),
            Err(error) => Err(refusal("look at", &absolute.to_string_lossy(), &error)),
        }
    }

    async fn list(&self, folder: &str) -> DestinationResult<Vec<(String, NodeKind)>> {
        let session = &self.session;
        let absolute = self.absolute(folder);
        let open = session.send(|requests, id| requests.send_opendir_request(id, absolute));
        let open = open.map(|sent| sent.wait());
        let open = OpenHandle::new(
            session,
            folder,
            session.success("list", folder, open).await?,
        );
        let mut entries = Vec::new();
        while entries.len() <= MAX_FOLDER_ENTRIES {
            let read =
                session.send(|requests, id| requests.send_readdir_request(id, open.handle()));
            let read = read.map(|sent| sent.wait());
            let batch = session.success("list", folder, read).await?;
            if batch.is_empty() {
                entries.retain(|(name, _)| name != "." && name != "..");
                return Ok(entries);
            }
            for entry in batch {
                let name = entry.filename.to_string_lossy().into_owned();
                entries.push((name, kind_in(&entry.attrs)));
            }
        }
        let reason = "it has more than five million entries";
        Err(DestinationError::cannot("list", folder, reason))
    }

    async fn create_folder(&self, path: &str) -> DestinationResult<()> {
        let create = self.session.send(|requests, id| {
            requests.send_mkdir_request(id, self.absolute(path), FileAttrs::new())
        });
        let create = create.map(|sent| sent.wait());
        self.session.success("create", path, create).await
    }

    async fn write(&self, path: &str, size: u64, content: Blocks) -> DestinationResult<()> {
        let options = OpenOptions::new().write(true);
        let request = options.create(self.absolute(path), CreateFlags::Trunc, FileAttrs::new());
        let file = self.open("create", path, request).await?;
        file.write(size, content).await
    }

    async fn read(&self, path: &str) -> DestinationResult<Blocks> {
        let request = OpenOptions::new().read(true).open(self.absolute(path));
        Ok(self.open("read", path, request).await?.into_blocks())
    }

    async fn rename(&self, from: &str, to: &str, _: NodeKind) -> DestinationResult<()> {
        // The protocol's own rename fails if the target exists, unlike OpenSSH's `posix-rename`.
        let rename = self.session.send(|requests, id| {
            requests.send_rename_request(id, self.absolute(from), self.absolute(to))
        });
        let rename = rename.map(|sent| sent.wait());
        self.session.success("rename", from, rename).await
    }

    async fn remove(&self, path: &str, kind: NodeKind) -> DestinationResult<()> {
        let remove = self.session.send(|requests, id| match kind {
            NodeKind::Folder => requests.send_rmdir_request(id, self.absolute(path)),
            _ => requests.send_remove_request(id, self.absolute(path)),
        });
        let remove = remove.map(|sent| sent.wait());
        self.session.success("remove", path, remove).await
    }
}

fn kind_in(attributes: &FileAttrs) -> NodeKind {
    match attributes.get_filetype() {
        Some(FileType::Directory) => NodeKind::Folder,
        Some(FileType::RegularFile) | None => NodeKind::File {
            size: attributes.get_size(),
        },
        Some(_) => NodeKind::Other,
    }
}
