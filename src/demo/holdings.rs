//! What the repository holds.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use md5::{Digest, Md5};

/// The items by number, and how they are listed.
#[derive(Clone)]
pub struct Holdings {
    pub items: BTreeMap<u64, Item>,
    /// The scheme, host and port that links start with. The server sets it.
    pub origin: String,
    /// The number of records in one page of a list.
    pub page_size: usize,
    /// Whether datestamps are days instead of seconds.
    pub days_only: bool,
    /// How far the server's clock is ahead.
    pub clock_offset: SignedDuration,
    pub validators: Validators,
}

/// The headers by which the server tells one version of a file from another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validators {
    #[default]
    StrongEtag,
    /// A weak `ETag`, and `Last-Modified` as well.
    WeakEtag,
    /// Only `Last-Modified`, which is the item's datestamp.
    LastModified,
    None,
}

impl Default for Holdings {
    fn default() -> Self {
        Self {
            items: BTreeMap::new(),
            origin: String::new(),
            page_size: 4,
            days_only: false,
            clock_offset: SignedDuration::ZERO,
            validators: Validators::default(),
        }
    }
}

impl Holdings {
    /// The time by the server's clock.
    pub fn now(&self) -> Timestamp {
        Timestamp::now() + self.clock_offset
    }

    /// The file that is served at `path`, with its item. This is the reverse of [`File::path`].
    pub(super) fn file_at(&self, path: &str) -> Option<(&Item, &File)> {
        let (_, rest) = path.split_once("/bitstreams/")?;
        let (number, index) = rest.split('/').next()?.split_once('-')?;
        let item = self.items.get(&number.parse().ok()?)?;
        let file = item.files.get(index.parse::<usize>().ok()?)?;
        Some((item, file))
    }
}

/// One work in the repository.
#[derive(Clone, Debug)]
pub struct Item {
    pub identifier: String,
    pub datestamp: Timestamp,
    pub sets: Vec<&'static str>,
    pub deleted: bool,
    pub handle: Option<String>,
    /// DSpace's `dc` fields, such as `("date.issued", "2019")`.
    pub fields: Vec<(&'static str, String)>,
    pub files: Vec<File>,
}

impl Item {
    /// An item under the handle `123456789/number`, with a title and a licence.
    pub fn new(number: u64, title: &str, files: Vec<File>) -> Self {
        let handle = format!("123456789/{number}");
        Self {
            identifier: format!("oai:repo.example.org:{handle}"),
            datestamp: Timestamp::constant(1_600_000_000, 0)
                + SignedDuration::from_mins(number as i64),
            sets: vec!["col_1"],
            deleted: false,
            handle: Some(handle),
            fields: vec![
                ("title", title.into()),
                (
                    "rights.uri",
                    "https://creativecommons.org/licenses/by/4.0/".into(),
                ),
            ],
            files,
        }
    }

    /// Adds a value to a field.
    pub fn with(mut self, field: &'static str, value: &str) -> Self {
        self.fields.push((field, value.into()));
        self
    }

    /// Replaces a field's values by at most one.
    pub fn set(&mut self, field: &'static str, value: Option<&str>) {
        self.fields.retain(|(name, _)| *name != field);
        self.fields.extend(value.map(|value| (field, value.into())));
    }
}

/// One file of an item, which DSpace calls a bitstream.
#[derive(Clone, Debug)]
pub struct File {
    pub name: String,
    pub bundle: &'static str,
    pub media_type: &'static str,
    pub content: Arc<[u8]>,
    pub md5: String,
    /// Whether the record gives size and checksum.
    pub states_fixity: bool,
    /// An address to publish in place of the right one.
    pub link: Option<String>,
}

impl File {
    /// A content file whose media type follows from its name.
    pub fn new(name: &str, content: impl Into<Arc<[u8]>>) -> Self {
        let media_type = match name.rsplit_once('.') {
            Some((_, "pdf")) => "application/pdf",
            Some((_, "csv")) => "text/csv",
            Some((_, "txt")) => "text/plain",
            Some((_, "html")) => "text/html",
            Some((_, "svg")) => "image/svg+xml",
            _ => "application/octet-stream",
        };
        let content = content.into();
        let md5 = hex::encode(Md5::digest(&content));
        Self {
            name: name.into(),
            bundle: "ORIGINAL",
            media_type,
            content,
            md5,
            states_fixity: true,
            link: None,
        }
    }

    /// The path at which the file with this index in the item with this number is served.
    pub fn path(number: u64, index: usize) -> String {
        format!("/bitstreams/{number}-{index}/download")
    }
}
