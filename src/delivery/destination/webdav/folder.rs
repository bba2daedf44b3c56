//! The operations of a destination as WebDAV requests.

use std::time::Duration;

use async_trait::async_trait;
use futures_util::{StreamExt, TryStreamExt};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Body, Client, Method, RequestBuilder, Response, StatusCode, header};
use rustls::pki_types::CertificateDer;
use url::Url;

use super::client::{self, failure, refusal};
use super::login::WebDavLogin;
use super::multistatus::{self, Multistatus};
use crate::delivery::destination::blocks::Blocks;
use crate::delivery::destination::error::{DestinationError, DestinationResult};
use crate::delivery::destination::interface::{Destination, NodeKind};
use crate::delivery::destination::stall::StallTimer;
use crate::support::{text, units};

/// Everything but the slash and the unreserved characters of RFC 3986, 2.3.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');
const PROPFIND_BODY: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<propfind xmlns="DAV:"><prop><resourcetype/><getcontentlength/></prop></propfind>"#;
/// This is enough for some 400,000 entries in one folder.
const MAX_MULTISTATUS_SIZE: usize = 200_000_000;
const ANY_FILE: NodeKind = NodeKind::File { size: None };

pub struct WebDavFolder {
    client: Client,
    /// The URL of the folder, with a slash at its end.
    root: String,
    timeout: Duration,
}

impl WebDavFolder {
    pub fn new(
        root: &Url,
        login: Option<&WebDavLogin>,
        certificates: &[CertificateDer<'static>],
        timeout: Duration,
    ) -> DestinationResult<Self> {
        Ok(Self {
            client: client::build(root, login, certificates)?,
            root: format!("{}/", root.as_str().trim_end_matches('/')),
            timeout,
        })
    }

    /// The URL of a collection ends with a slash, on which Apache and nginx insist.
    fn url(&self, path: &str, kind: NodeKind) -> String {
        let mut url = format!("{}{}", self.root, utf8_percent_encode(path, ESCAPED));
        if kind == NodeKind::Folder && !path.is_empty() {
            url.push('/');
        }
        url
    }

    fn request(&self, method: &str, path: &str, kind: NodeKind) -> RequestBuilder {
        let method = Method::from_bytes(method.as_bytes()).expect("our methods are plain words");
        self.client.request(method, self.url(path, kind))
    }

    async fn send(&self, request: RequestBuilder) -> DestinationResult<Response> {
        let timer = StallTimer::new(self.timeout);
        timer.watch(request.send()).await?.map_err(failure)
    }

    fn body_of(&self, response: Response) -> Blocks {
        let blocks = response.bytes_stream().map_err(failure).fuse().boxed();
        StallTimer::new(self.timeout).watch_blocks(blocks)
    }

    async fn propfind(
        &self,
        path: &str,
        kind: NodeKind,
        depth: u16,
    ) -> DestinationResult<Response> {
        let request = self
            .request("PROPFIND", path, kind)
            .header("Depth", depth)
            .header(header::CONTENT_TYPE, "application/xml; charset=utf-8")
            .body(PROPFIND_BODY);
        self.send(request).await
    }

    async fn read_multistatus(&self, response: Response) -> DestinationResult<Option<Multistatus>> {
        match response.status() {
            StatusCode::MULTI_STATUS => {}
            StatusCode::NOT_FOUND => return Ok(None),
            _ => return Err(refusal("look at", &response)),
        }
        let url = response.url().clone();
        let mut blocks = self.body_of(response);
        let mut body = Vec::new();
        while let Some(block) = blocks.try_next().await? {
            body.extend_from_slice(&block);
            if body.len() > MAX_MULTISTATUS_SIZE {
                let limit = units::size(MAX_MULTISTATUS_SIZE as u64);
                let reason = format!("the answer is longer than {limit}");
                return Err(DestinationError::cannot("look at", url, reason));
            }
        }
        multistatus::parse(&text::decode(&body))
            .map_err(|reason| DestinationError::cannot("look at", url, reason))
    }
}

#[async_trait]
impl Destination for WebDavFolder {
    async fn kind_of(&self, path: &str) -> DestinationResult<Option<NodeKind>> {
        let mut response = self.propfind(path, ANY_FILE, 0).await?;
        if response.status().is_redirection() {
            response = self.propfind(path, NodeKind::Folder, 0).await?;
        }
        let multistatus = self.read_multistatus(response).await?;
        Ok(multistatus.map(|multistatus| multistatus.kind))
    }

    async fn list(&self, folder: &str) -> DestinationResult<Vec<(String, NodeKind)>> {
        let response = self.propfind(folder, NodeKind::Folder, 1).await?;
        match self.read_multistatus(response).await? {
            Some(multistatus) => Ok(multistatus.members),
            None => Err(DestinationError::cannot("list", folder, "it is gone")),
        }
    }

    async fn create_folder(&self, path: &str) -> DestinationResult<()> {
        let request = self.request("MKCOL", path, NodeKind::Folder);
        ensure_done("create", &self.send(request).await?)
    }

    async fn write(&self, path: &str, size: u64, content: Blocks) -> DestinationResult<()> {
        let timer = StallTimer::new(self.timeout);
        let mut unsent = size;
        let content = content.inspect_ok({
            let timer = timer.clone();
            move |block| {
                unsent = unsent.saturating_sub(block.len() as u64);
                if unsent > 0 {
                    timer.note_progress();
                } else {
                    timer.allow_for_flush(size);
                }
            }
        });
        // A file always goes whole, because servers mishandle a PUT with `Content-Range`.
        let request = self
            .request("PUT", path, ANY_FILE)
            .header(header::CONTENT_TYPE, "application/octet-stream")
            .header(header::CONTENT_LENGTH, size)
            .body(Body::wrap_stream(content));
        let response = timer.watch(request.send()).await?.map_err(failure)?;
        ensure_done("write", &response)
    }

    async fn read(&self, path: &str) -> DestinationResult<Blocks> {
        let response = self.send(self.request("GET", path, ANY_FILE)).await?;
        if response.status() != StatusCode::OK {
            return Err(refusal("read", &response));
        }
        Ok(self.body_of(response))
    }

    async fn rename(&self, from: &str, to: &str, kind: NodeKind) -> DestinationResult<()> {
        let request = self
            .request("MOVE", from, kind)
            .header("Destination", self.url(to, kind))
            .header("Overwrite", "F");
        ensure_done("rename", &self.send(request).await?)
    }

    async fn remove(&self, path: &str, kind: NodeKind) -> DestinationResult<()> {
        let request = self.request("DELETE", path, kind);
        ensure_done("remove", &self.send(request).await?)
    }
}

/// A multistatus is no success here, for it lists the members on which a request has failed.
fn ensure_done(action: &str, response: &Response) -> DestinationResult<()> {
    match response.status() {
        StatusCode::OK | StatusCode::CREATED | StatusCode::NO_CONTENT => Ok(()),
        _ => Err(refusal(action, response)),
    }
}
