//! A ZIP as a tree of files. Nothing is unpacked to disk, and any number of threads may read.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;
use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use arcstr::{ArcStr, Substr};
use flate2::read::DeflateDecoder;
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{
    CompressionMethod, RangeReader, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipEntry,
    ZipFileHeaderRecord, ZipLocator,
};

use super::file_range::FileRange;
use super::{DirEntry, EntryKind, InputFile};
use crate::support::units;

/// Unless the operator sets a limit, a ZIP may unpack to this, or to [`USUAL_RATIO`] times its size.
const USUAL_LIMIT: u64 = 100_000_000_000;
const USUAL_RATIO: u64 = 10;

pub struct ZipReader {
    pub path: PathBuf,
    archive: ZipArchive<FileRange>,
    /// Sorted by name.
    entries: Vec<ZipEntryInfo>,
}

struct ZipEntryInfo {
    /// With slashes; a folder's ends with one.
    name: ArcStr,
    place: ZipArchiveEntryWayfinder,
    /// Of the name as the directory spells it.
    name_crc: u32,
    method: CompressionMethod,
    is_encrypted: bool,
    is_folder: bool,
    is_link: bool,
}

impl ZipReader {
    /// Opens the ZIP, unless it unpacks to more than `limit` bytes or is ambiguous.
    pub fn open(file: &InputFile, limit: Option<u64>) -> anyhow::Result<Self> {
        let (archive, mut entries) =
            list(file.window()?).context("it is no ZIP, or only a part of one")?;
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));

        let sizes = entries.iter().map(|entry| {
            if let EntryKind::File(size) = entry.kind() {
                size
            } else {
                0
            }
        });
        let unpacked = sizes.fold(0, u64::saturating_add);
        let limit = limit.unwrap_or(file.size.saturating_mul(USUAL_RATIO).max(USUAL_LIMIT));
        ensure!(
            unpacked <= limit,
            "it unpacks to {}, past the limit of {}; if you trust it, raise --max-unpacked",
            units::size(unpacked),
            units::size(limit)
        );
        let is_twice =
            |[a, b]: &&[ZipEntryInfo; 2]| a.name == b.name && a.kind() != EntryKind::Folder;
        if let Some([twice, _]) = entries.array_windows().find(is_twice) {
            bail!(
                "it has two entries called {}; ask for a ZIP that has each file once",
                twice.name
            );
        }
        if let Some(entry) = entries
            .iter()
            .find(|it| it.is_folder && it.place.uncompressed_size_hint() > 0)
        {
            bail!(
                "its entry {} has bytes but the name of a folder, so it is damaged; ask for it again",
                entry.name
            );
        }
        // A copy has no open file.
        Ok(Self {
            path: file.location(),
            archive: archive.clone(),
            entries,
        })
    }

    fn below(&self, prefix: &str) -> &[ZipEntryInfo] {
        let from = &self.entries[self.entries.partition_point(|entry| *entry.name < *prefix)..];
        &from[..from.partition_point(|entry| entry.name.starts_with(prefix))]
    }

    /// The number of entries at any depth below `prefix`.
    pub fn count(&self, prefix: &str) -> usize {
        self.below(prefix).len()
    }

    /// What is at `path`, if anything.
    pub fn kind(&self, path: &str) -> Option<EntryKind> {
        let folder = (self.count(&format!("{path}/")) > 0).then_some(EntryKind::Folder);
        folder.or_else(|| Some(self.entry(path).ok()?.kind()))
    }

    pub fn children(&self, prefix: &str) -> Vec<DirEntry> {
        let below = self
            .below(prefix)
            .iter()
            .map(|entry| (&entry.name[prefix.len()..], entry.kind()));
        let mut children = Vec::new();
        for (rest, kind) in
            below.filter(|(rest, kind)| !(rest.is_empty() && *kind == EntryKind::Folder))
        {
            let (name, kind) = match rest.split_once('/') {
                Some(("" | "..", _)) => (rest, EntryKind::Outside),
                Some((drive, _)) if prefix.is_empty() && is_drive(drive) => {
                    (rest, EntryKind::Outside)
                }
                Some((folder, _)) => (folder, EntryKind::Folder),
                None if matches!(rest, "" | "..") => (rest, EntryKind::Outside),
                None => (rest, kind),
            };
            let child = DirEntry {
                name: name.into(),
                kind,
            };
            if children.last() != Some(&child) {
                children.push(child);
            }
        }
        children
    }

    /// `path`, in the memory of the name of the entry at `path` below `prefix`.
    pub fn shared_path(&self, prefix: &str, path: &str) -> Option<Substr> {
        Some(
            self.entry(&[prefix, path].concat())
                .ok()?
                .name
                .substr(prefix.len()..),
        )
    }

    /// Lets `consume` read an entry. If that is damaged, the error is of the kind `InvalidData`.
    pub fn read<T>(
        &self,
        name: &str,
        consume: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        let (entry, archive) = (self.entry(name)?, self.archive.clone());
        let data = entry.data(&archive)?;
        match (entry.method, entry.is_encrypted) {
            (CompressionMethod::STORE, false) => consume(&mut data.verifying_reader(data.reader())),
            (CompressionMethod::DEFLATE, false) => {
                let (start, end) = data.compressed_data_range();
                let deflated = RangeReader::new(self.archive.get_ref().clone(), start..end);
                inflate(deflated, |inflated| {
                    consume(&mut data.verifying_reader(inflated))
                })
            }
            (method, is_encrypted) => {
                let fault = if is_encrypted {
                    "has a password".into()
                } else {
                    format!("is compressed by {method}")
                };
                Err(io::Error::other(format!(
                    "it {fault}; ask for a ZIP that is stored or deflated, without a password"
                )))
            }
        }
    }

    /// Where the bytes of an entry lie, if they lie there as they are.
    pub fn window(&self, name: &str) -> io::Result<FileRange> {
        let (entry, archive) = (self.entry(name)?, self.archive.clone());
        if entry.method != CompressionMethod::STORE || entry.is_encrypted {
            let message =
                "a ZIP that is compressed inside another is not opened; unpack the outer one first";
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        let (start, end) = entry.data(&archive)?.compressed_data_range();
        Ok(archive.get_ref().part(start..end))
    }

    fn entry(&self, name: &str) -> io::Result<&ZipEntryInfo> {
        let found = self
            .entries
            .binary_search_by(|entry| (*entry.name).cmp(name));
        Ok(&self.entries[found.or(Err(io::ErrorKind::NotFound))?])
    }
}

impl fmt::Debug for ZipReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

fn list(window: FileRange) -> anyhow::Result<(ZipArchive<FileRange>, Vec<ZipEntryInfo>)> {
    let (length, mut buffer) = (
        window.length,
        vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE],
    );
    let archive = ZipLocator::new()
        .locate_in_reader(window, &mut buffer, length)
        .map_err(|(_, error)| error)?;
    let (mut records, mut entries, mut start) = (
        archive.entries(&mut buffer),
        Vec::new(),
        archive.directory_offset(),
    );
    while let Some(record) = records.next_entry()? {
        start = start.min(record.local_header_offset());
        entries.push(ZipEntryInfo::new(&record));
    }
    // Some tools let the count wrap around at 16 bits.
    let (found, stated) = (entries.len() as u64, archive.entries_hint());
    ensure!(
        found == stated || found % (1 << 16) == stated,
        "it has {found} of its {stated} entries"
    );
    // Of a ZIP that is cut short, the last end to be found may be that of a ZIP among its content.
    let mut signature = [0; 4];
    archive.get_ref().read_exact_at(&mut signature, 0)?;
    ensure!(
        start == 0 || signature != *b"PK\x03\x04",
        "its directory lacks its first entry"
    );
    Ok((archive, entries))
}

impl ZipEntryInfo {
    fn new(record: &ZipFileHeaderRecord) -> Self {
        let name = name(record);
        // Some Windows tools write backslashes.
        let is_separator = |c| matches!(c, '/' | '\\');
        let parts: Vec<_> = name
            .split(is_separator)
            .filter(|part| !matches!(*part, "" | "."))
            .collect();
        let root = if name.starts_with(is_separator) && !parts.is_empty() {
            "/"
        } else {
            ""
        };
        let end = if name.ends_with(is_separator) && !parts.is_empty() {
            "/"
        } else {
            ""
        };
        Self {
            name: [root, &parts.join("/"), end].concat().into(),
            place: record.wayfinder(),
            name_crc: name_crc(record.file_path().as_bytes()),
            method: record.compression_method(),
            is_encrypted: record.flags().is_encrypted(),
            is_folder: name.ends_with(is_separator),
            is_link: record.mode().is_symlink(),
        }
    }

    /// No checksum covers a name, but the ZIP has it twice.
    fn data<'a>(&self, archive: &'a ZipArchive<FileRange>) -> io::Result<ZipEntry<'a, FileRange>> {
        let data = archive.get_entry(self.place).map_err(damage)?;
        let local_name = |room: usize| {
            data.local_header(&mut vec![0; room])
                .map(|it| it.file_path().as_bytes().to_vec())
        };
        let name = local_name(1000)
            .or_else(|_| local_name(2 * usize::from(u16::MAX)))
            .map_err(damage)?;
        if name_crc(&name) != self.name_crc {
            let message = format!("its own header calls it {}", String::from_utf8_lossy(&name));
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        Ok(data)
    }

    fn kind(&self) -> EntryKind {
        match (self.is_folder, self.is_link) {
            (true, _) => EntryKind::Folder,
            (false, true) => EntryKind::Link,
            (false, false) => EntryKind::File(self.place.uncompressed_size_hint()),
        }
    }
}

/// Info-ZIP's Unicode name where it belongs to this name, else UTF-8, which macOS writes without
/// saying so, else the format's own code page.
fn name<'a>(record: &'a ZipFileHeaderRecord) -> Cow<'a, str> {
    let raw = record.file_path().as_bytes();
    let unicode = record
        .extra_fields()
        .find(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH);
    let unicode = unicode.and_then(|(_, field)| {
        field
            .strip_prefix(&[1])?
            .strip_prefix(&rawzip::crc32(raw).to_le_bytes())
    });
    let text = unicode
        .filter(|name| !name.is_empty())
        .into_iter()
        .chain([raw])
        .find_map(|it| str::from_utf8(it).ok());
    text.map_or_else(|| yore::code_pages::CP437.decode(raw), Cow::from)
}

/// Some tools have slashes in one of an entry's names and backslashes in the other.
fn name_crc(name: &[u8]) -> u32 {
    rawzip::crc32(
        &name
            .iter()
            .map(|byte| if *byte == b'\\' { b'/' } else { *byte })
            .collect::<Vec<_>>(),
    )
}

/// Tells a fault of the disk from one of the ZIP.
fn damage(error: rawzip::Error) -> io::Error {
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) if error.raw_os_error().is_some() => error,
        other => io::Error::new(io::ErrorKind::InvalidData, other.to_string()),
    }
}

/// Lets `consume` read what `deflated` unpacks to. A thread keeps its decoder, since one per entry
/// leaves holes in the heap that double the memory for 100,000 entries.
fn inflate<T>(deflated: RangeReader<FileRange>, consume: impl FnOnce(&mut dyn Read) -> T) -> T {
    thread_local!(static SPARE: Cell<Option<Inflating>> = const { Cell::new(None) });
    let mut inflating = match SPARE.take() {
        Some(mut spare) => {
            spare.0.reset(deflated);
            spare
        }
        None => Inflating(DeflateDecoder::new(deflated)),
    };
    let result = consume(&mut inflating);
    SPARE.set(Some(inflating));
    result
}

/// Gives the errors of a broken stream the kind that all damage has.
struct Inflating(DeflateDecoder<RangeReader<FileRange>>);

impl Read for Inflating {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| damage(error.into()))
    }
}

fn is_drive(name: &str) -> bool {
    matches!(name.as_bytes(), [letter, b':'] if letter.is_ascii_alphabetic())
}
