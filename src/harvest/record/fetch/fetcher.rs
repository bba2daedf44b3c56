//! The downloads of one record, which lie in the staging folder until they are packaged or dropped.

use std::path::PathBuf;

use futures_util::StreamExt;
use futures_util::stream::FuturesOrdered;

use super::error::Failure;
use super::fetched::Fetched;
use super::file::FileRequest;
use crate::harvest::context::Context;
use crate::harvest::identify::FormatIdentifier;
use crate::harvest::publish::Staging;
use crate::harvest::record::fingerprint;
use crate::http::{self, Caching, HttpValidator, Priority};
use crate::ledger::Reason;
use crate::metadata::{FileLink, Record};
use crate::support::blocking;

pub struct Fetcher<'a> {
    context: &'a Context,
    staging: &'a Staging,
    key: &'a str,
    record: &'a Record,
    priority: Priority,
    caching: Caching,
    /// The file that has been fetched for each of the record's links, if one has.
    files: Vec<Option<Fetched>>,
}

impl<'a> Fetcher<'a> {
    /// Prepares to fetch the files of `record`, whose object has this key.
    pub fn new(
        context: &'a Context,
        staging: &'a Staging,
        key: &'a str,
        record: &'a Record,
        priority: Priority,
        caching: Caching,
    ) -> Self {
        Self {
            context,
            staging,
            key,
            record,
            priority,
            caching,
            files: record.files.iter().map(|_| None).collect(),
        }
    }

    pub fn key(&self) -> &'a str {
        self.key
    }

    pub fn links(&self) -> &'a [FileLink] {
        &self.record.files
    }

    /// The files that have been fetched, each with the index of its link.
    pub fn fetched(&self) -> impl Iterator<Item = (usize, &Fetched)> {
        let files = self.files.iter().enumerate();
        files.filter_map(|(index, file)| Some((index, file.as_ref()?)))
    }

    /// Fetches the links with these indices, as many at once as the host allows. A link with a
    /// validator is fetched only if the server says that its file has changed.
    pub async fn fetch(
        &mut self,
        wanted: Vec<(usize, Option<HttpValidator>)>,
    ) -> Result<(), Failure> {
        let at_once = self.context.config.transport.limits.connections;
        let mut wanted = wanted.into_iter();
        let mut running = FuturesOrdered::new();
        loop {
            for (index, known) in wanted.by_ref().take(at_once - running.len()) {
                let request = self.request(index, known);
                running.push_back(async move { (index, request.fetch().await) });
            }
            let Some((index, fetched)) = running.next().await else {
                return Ok(());
            };
            let mut fetched = fetched?;
            if let (Some(file), [.., Some(previous)]) = (&mut fetched, &self.files[..index]) {
                file.share_texts_with(previous);
            }
            self.files[index] = fetched;
        }
    }

    fn request(&self, index: usize, known: Option<HttpValidator>) -> FileRequest<'a> {
        let name = self.part_name(index);
        FileRequest {
            context: self.context,
            link: &self.record.files[index],
            landing_page: self.record.landing_page.as_deref(),
            path: self.staging.part_path(&name),
            may_have_part: self.files[index].is_none() && self.staging.has_old_part(&name),
            known,
            priority: self.priority,
            caching: self.caching,
        }
    }

    /// Fetches all files that have not been fetched yet.
    pub async fn fetch_rest(&mut self) -> Result<(), Failure> {
        let missing = (0..self.files.len()).filter(|index| self.files[*index].is_none());
        self.fetch(missing.map(|index| (index, None)).collect())
            .await
    }

    /// Notes for each fetched file what the program says of its format.
    pub async fn identify(&mut self, identifier: &FormatIdentifier) {
        let files = self.fetched().map(|(_, file)| file.to_identify()).collect();
        let identifications = identifier.identify(files).await;
        for (file, identification) in self.files.iter_mut().flatten().zip(identifications) {
            file.identification = identification.map(Box::new);
        }
    }

    #[expect(
        clippy::filter_map_identity,
        reason = "unlike `flatten`, it reuses the memory of the list"
    )]
    pub fn into_files(self) -> Vec<Fetched> {
        self.files.into_iter().filter_map(|file| file).collect()
    }

    /// Removes all downloads.
    pub async fn discard(self) {
        self.discard_unless(|_| false).await;
    }

    /// Removes the downloads, except those that the next run can resume after this failure.
    pub async fn discard_after(self, failure: &Failure) {
        if failure.is(Reason::DownloadError) {
            self.discard_unless(|path| http::is_resumable_part(path))
                .await;
        } else {
            self.discard().await;
        }
    }

    async fn discard_unless(self, is_kept: fn(&PathBuf) -> bool) {
        let names = (0..self.files.len()).map(|index| self.part_name(index));
        let paths: Vec<PathBuf> = names.map(|name| self.staging.part_path(&name)).collect();
        blocking(move || {
            for path in paths.iter().filter(|path| !is_kept(path)) {
                http::discard_part(path);
            }
        })
        .await;
    }

    /// The same file of the same object gets the same name in the next run, which so can resume it.
    fn part_name(&self, index: usize) -> String {
        let link = &self.record.files[index];
        let checksum = link.checksum.as_ref().map_or("", |checksum| &checksum.hex);
        let fields = [self.key, &index.to_string(), &link.url, checksum];
        fingerprint::name(&fields.map(str::as_bytes))
    }
}
