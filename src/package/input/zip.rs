//! Reads a ZIP file as a tree of files, without unpacking it to disk.
//!
//! The crate `rawzip` parses the records. This file adds what untrusted input needs: a limit on the
//! unpacked size, safe paths, and the names and quirks of the tools that producers use. "APPNOTE"
//! is PKWARE's specification of the format.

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

use super::entry::{DirEntry, EntryKind};
use super::file_range::FileRange;
use crate::support::units;

/// Unless the operator sets a limit, a ZIP file may unpack to this many bytes, or to
/// [`DEFAULT_MAX_RATIO`] times its own size if that is more.
const DEFAULT_MAX_UNPACKED: u64 = 100_000_000_000;
const DEFAULT_MAX_RATIO: u64 = 10;
const LOCAL_HEADER_SIGNATURE: [u8; 4] = *b"PK\x03\x04";
/// The bytes that suffice for the name and the extra fields of nearly every local header.
const USUAL_HEADER_SIZE: usize = 1000;
/// The name and the extra fields each have a length of 16 bits (APPNOTE, 4.3.7).
const MAX_HEADER_SIZE: usize = 2 * u16::MAX as usize;

/// An opened ZIP file. Any number of threads may read entries at the same time.
pub struct ZipReader {
    /// The path to show to the operator.
    pub path: PathBuf,
    archive: ZipArchive<FileRange>,
    /// The entries are sorted by name.
    entries: Vec<ZipEntryInfo>,
}

impl ZipReader {
    /// Reads the central directory. Fails if the ZIP file is damaged, has two files of the same
    /// name, or unpacks to more than `max_unpacked` bytes.
    pub fn open(
        range: FileRange,
        path: PathBuf,
        max_unpacked: Option<u64>,
    ) -> anyhow::Result<Self> {
        let by_ratio = range.length.saturating_mul(DEFAULT_MAX_RATIO);
        let limit = max_unpacked.unwrap_or(by_ratio.max(DEFAULT_MAX_UNPACKED));
        let (archive, mut entries) =
            read_central_directory(range).context("it is not a ZIP, or only a part of one")?;
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        check_entries(&entries, limit)?;
        Ok(Self {
            path,
            // Keeping only a clone closes the file; see `FileRange`.
            archive: archive.clone(),
            entries,
        })
    }

    /// The number of entries at any depth below the folder `prefix`.
    pub fn count_below(&self, prefix: &str) -> usize {
        self.entries_below(prefix).len()
    }

    /// Says what is at `path`. A folder exists if any entry lies in it.
    pub fn kind_of(&self, path: &str) -> Option<EntryKind> {
        if self.count_below(&format!("{path}/")) > 0 {
            return Some(EntryKind::Folder);
        }
        self.entry(path).ok().map(ZipEntryInfo::kind)
    }

    /// Returns what lies directly in the folder `prefix`.
    pub fn dir_entries(&self, prefix: &str) -> Vec<DirEntry> {
        let mut found = Vec::new();
        for entry in self.entries_below(prefix) {
            let rest = &entry.name[prefix.len()..];
            if rest.is_empty() && entry.is_folder {
                // This is the entry of the folder itself.
                continue;
            }
            let (name, kind) = match rest.split_once('/') {
                Some(("" | "..", _)) => (rest, EntryKind::OutsideZip),
                Some((first, _)) if prefix.is_empty() && is_drive(first) => {
                    (rest, EntryKind::OutsideZip)
                }
                Some((folder, _)) => (folder, EntryKind::Folder),
                None if matches!(rest, "" | "..") => (rest, EntryKind::OutsideZip),
                None => (rest, entry.kind()),
            };
            let raw_name = name.into();
            let dir_entry = DirEntry { raw_name, kind };
            if found.last() != Some(&dir_entry) {
                found.push(dir_entry);
            }
        }
        found
    }

    /// Returns `path` as a slice of the name of its entry in the folder `prefix`, to save memory.
    pub fn shared_path(&self, prefix: &str, path: &str) -> Option<Substr> {
        let entry = self.entry(&format!("{prefix}{path}")).ok()?;
        Some(entry.name.substr(prefix.len()..))
    }

    /// Passes the unpacked bytes of an entry to `consume`, and checks their CRC. If the entry is
    /// damaged, the error has the kind `InvalidData`.
    pub fn read<T>(
        &self,
        name: &str,
        consume: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        let entry = self.entry(name)?;
        let archive = self.archive.clone();
        let data = entry.open(&archive)?;
        let unsupported = |reason: &str| {
            let advice = "ask for a ZIP that is stored or deflated, without a password";
            Err(io::Error::other(format!("{reason}; {advice}")))
        };
        if entry.is_encrypted {
            return unsupported("it has a password");
        }
        match entry.method {
            CompressionMethod::STORE => consume(&mut data.verifying_reader(data.reader())),
            CompressionMethod::DEFLATE => {
                let (start, end) = data.compressed_data_range();
                let deflated = RangeReader::new(self.archive.get_ref().clone(), start..end);
                inflate(deflated, |inflated| {
                    consume(&mut data.verifying_reader(inflated))
                })
            }
            method => unsupported(&format!("it is compressed by {method}")),
        }
    }

    /// Returns where the bytes of an entry lie on disk. Fails with the kind `Unsupported` if the
    /// entry is compressed or encrypted.
    pub fn file_range(&self, name: &str) -> io::Result<FileRange> {
        let entry = self.entry(name)?;
        if entry.method != CompressionMethod::STORE || entry.is_encrypted {
            let message =
                "a ZIP that is compressed inside another is not opened; unpack the outer one first";
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        let archive = self.archive.clone();
        let (start, end) = entry.open(&archive)?.compressed_data_range();
        Ok(archive.get_ref().slice(start..end))
    }

    fn entries_below(&self, prefix: &str) -> &[ZipEntryInfo] {
        let start = self.entries.partition_point(|entry| *entry.name < *prefix);
        let rest = &self.entries[start..];
        &rest[..rest.partition_point(|entry| entry.name.starts_with(prefix))]
    }

    fn entry(&self, name: &str) -> io::Result<&ZipEntryInfo> {
        match self
            .entries
            .binary_search_by(|entry| (*entry.name).cmp(name))
        {
            Ok(index) => Ok(&self.entries[index]),
            Err(_) => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

impl fmt::Debug for ZipReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

fn read_central_directory(
    range: FileRange,
) -> anyhow::Result<(ZipArchive<FileRange>, Vec<ZipEntryInfo>)> {
    let length = range.length;
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive = ZipLocator::new()
        .locate_in_reader(range, &mut buffer, length)
        .map_err(|(_, error)| error)?;

    let mut entries = Vec::new();
    let mut first_offset = archive.directory_offset();
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry()? {
        first_offset = first_offset.min(record.local_header_offset());
        entries.push(ZipEntryInfo::new(&record));
    }

    // Some tools let the 16-bit count wrap around instead of writing a ZIP64 record.
    let found = entries.len() as u64;
    let stated = archive.entries_hint();
    ensure!(
        found == stated || found % (1 << 16) == stated,
        "it has {found} of its {stated} entries"
    );
    // In a truncated ZIP file, the directory that we found may be that of a ZIP file among its
    // content. The file then starts with an entry that this directory does not know.
    let mut signature = [0; 4];
    archive.get_ref().read_exact_at(&mut signature, 0)?;
    ensure!(
        first_offset == 0 || signature != LOCAL_HEADER_SIGNATURE,
        "its directory lacks its first entry"
    );
    Ok((archive, entries))
}

/// Refuses a ZIP file that is too large or ambiguous. `entries` must be sorted by name.
fn check_entries(entries: &[ZipEntryInfo], max_unpacked: u64) -> anyhow::Result<()> {
    let mut unpacked: u64 = 0;
    for entry in entries {
        if let EntryKind::File { size } = entry.kind() {
            unpacked = unpacked.saturating_add(size);
        }
    }
    ensure!(
        unpacked <= max_unpacked,
        "it unpacks to {}, which exceeds the limit of {}; if you trust it, raise --max-unpacked",
        units::size(unpacked),
        units::size(max_unpacked)
    );
    for [entry, next] in entries.array_windows() {
        let name = &entry.name;
        if *name == next.name && !entry.is_folder {
            bail!("it has two entries called {name}; ask for a ZIP that has each file once");
        }
    }
    for entry in entries {
        if entry.is_folder && entry.position.uncompressed_size_hint() > 0 {
            bail!(
                "its entry {} has content but the name of a folder, so the ZIP is damaged; \
                 ask for it again",
                entry.name
            );
        }
    }
    Ok(())
}

/// What the central directory says about one entry.
struct ZipEntryInfo {
    /// The name with forward slashes. That of a folder ends with a slash.
    name: ArcStr,
    position: ZipArchiveEntryWayfinder,
    /// The CRC of the name's raw bytes, for comparing it with the name in the local header.
    name_crc: u32,
    method: CompressionMethod,
    is_encrypted: bool,
    is_folder: bool,
    is_symlink: bool,
}

impl ZipEntryInfo {
    fn new(record: &ZipFileHeaderRecord) -> Self {
        // APPNOTE 4.4.17 demands forward slashes, but some Windows tools write backslashes.
        let name = decode_name(record).replace('\\', "/");
        Self {
            name: normalize_name(&name).into(),
            position: record.wayfinder(),
            name_crc: name_crc(record.file_path().as_bytes()),
            method: record.compression_method(),
            is_encrypted: record.flags().is_encrypted(),
            is_folder: name.ends_with('/'),
            is_symlink: record.mode().is_symlink(),
        }
    }

    /// Finds the entry's data. No checksum covers a name, but the local header repeats it, so a
    /// damaged name shows as a difference between the two.
    fn open<'a>(&self, archive: &'a ZipArchive<FileRange>) -> io::Result<ZipEntry<'a, FileRange>> {
        let data = archive.get_entry(self.position).map_err(to_io_error)?;
        let read_local_name = |buffer_size: usize| {
            data.local_header(&mut vec![0; buffer_size])
                .map(|header| header.file_path().as_bytes().to_vec())
        };
        let local_name = read_local_name(USUAL_HEADER_SIZE)
            .or_else(|_| read_local_name(MAX_HEADER_SIZE))
            .map_err(to_io_error)?;
        if name_crc(&local_name) != self.name_crc {
            let local_name = String::from_utf8_lossy(&local_name);
            let message = format!("its own header calls it {local_name}");
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        Ok(data)
    }

    fn kind(&self) -> EntryKind {
        if self.is_folder {
            EntryKind::Folder
        } else if self.is_symlink {
            EntryKind::Symlink
        } else {
            let size = self.position.uncompressed_size_hint();
            EntryKind::File { size }
        }
    }
}

/// Decodes an entry's name. Info-ZIP's Unicode field counts first. Then comes UTF-8, which macOS
/// writes without setting the flag for it, and last code page 437 (APPNOTE, appendix D).
fn decode_name<'a>(record: &'a ZipFileHeaderRecord) -> Cow<'a, str> {
    let raw = record.file_path().as_bytes();
    match info_zip_name(record).or(str::from_utf8(raw).ok()) {
        Some(name) => name.into(),
        None => yore::code_pages::CP437.decode(raw),
    }
}

/// Reads the Unicode Path Extra Field (APPNOTE, 4.6.9). The field has a version, then the CRC of
/// the name that it was made for, so that it no longer counts once the entry has been renamed.
fn info_zip_name<'a>(record: &'a ZipFileHeaderRecord) -> Option<&'a str> {
    let (_, field) = record
        .extra_fields()
        .find(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH)?;
    let crc = rawzip::crc32(record.file_path().as_bytes());
    let name = field.strip_prefix(&[1])?.strip_prefix(&crc.to_le_bytes())?;
    str::from_utf8(name).ok().filter(|name| !name.is_empty())
}

/// Removes `.` and empty segments. A slash at the start stays, so that the entry is refused later.
fn normalize_name(name: &str) -> String {
    let segments: Vec<_> = name
        .split('/')
        .filter(|segment| !matches!(*segment, "" | "."))
        .collect();
    if segments.is_empty() {
        return String::new();
    }
    let start = if name.starts_with('/') { "/" } else { "" };
    let end = if name.ends_with('/') { "/" } else { "" };
    [start, &segments.join("/"), end].concat()
}

/// Hashes a raw name. Backslashes count as slashes, because some tools write the one in the central
/// directory and the other in the local header.
fn name_crc(name: &[u8]) -> u32 {
    let with_slashes: Vec<u8> = name
        .iter()
        .map(|&byte| if byte == b'\\' { b'/' } else { byte })
        .collect();
    rawzip::crc32(&with_slashes)
}

fn is_drive(name: &str) -> bool {
    matches!(name.as_bytes(), [letter, b':'] if letter.is_ascii_alphabetic())
}

/// Passes on an error of the operating system, and gives any other error the kind `InvalidData`.
fn to_io_error(error: rawzip::Error) -> io::Error {
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) if error.raw_os_error().is_some() => error,
        other => io::Error::new(io::ErrorKind::InvalidData, other.to_string()),
    }
}

/// Passes the unpacked bytes of `deflated` to `consume`.
///
/// Each thread reuses its decoder. A new decoder for each entry fragments the heap so much that
/// reading 100,000 entries takes twice the memory.
fn inflate<T>(deflated: RangeReader<FileRange>, consume: impl FnOnce(&mut dyn Read) -> T) -> T {
    thread_local!(static IDLE: Cell<Option<Inflater>> = const { Cell::new(None) });
    let mut inflater = match IDLE.take() {
        Some(mut idle) => {
            idle.0.reset(deflated);
            idle
        }
        None => Inflater(DeflateDecoder::new(deflated)),
    };
    let result = consume(&mut inflater);
    IDLE.set(Some(inflater));
    result
}

/// A decoder that reports a broken stream as `InvalidData`, like all other damage.
struct Inflater(DeflateDecoder<RangeReader<FileRange>>);

impl Read for Inflater {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .map_err(|error| to_io_error(error.into()))
    }
}
