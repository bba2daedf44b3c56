//! Writes a ZIP file of uncompressed entries, with ZIP64 fields where they are needed.
//!
//! This is written by hand because no crate does both things that a transfer package needs:
//!
//! - The central directory is collected on disk, since there may be millions of entries.
//! - Each local header states its entry's size. Java's `ZipInputStream` refuses an uncompressed
//!   entry whose size only follows in a data descriptor.
//!
//! The section numbers are those of APPNOTE, PKWARE's specification of the format.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::FileExt;

use anyhow::ensure;
use flate2::CrcWriter;
use jiff::civil::DateTime;

use crate::support::disk;

const LOCAL_HEADER_SIGNATURE: u32 = 0x0403_4b50;
const CENTRAL_HEADER_SIGNATURE: u32 = 0x0201_4b50;
const ZIP64_END_SIGNATURE: u32 = 0x0606_4b50;
const ZIP64_LOCATOR_SIGNATURE: u32 = 0x0706_4b50;
const END_SIGNATURE: u32 = 0x0605_4b50;

/// In a 32-bit field, this value says that the real value is in a ZIP64 field (4.4.1.4).
const SEE_ZIP64: u32 = u32::MAX;
const ZIP64_EXTRA_ID: u16 = 1;
/// The versions of the format that a reader needs, without and with ZIP64 (4.4.3).
const VERSION_PLAIN: u16 = 20;
const VERSION_ZIP64: u16 = 45;
const VERSION_MADE_BY_UNIX: u16 = 3 << 8 | VERSION_ZIP64;
const FLAG_UTF8: u16 = 1 << 11;
const METHOD_STORED: u16 = 0;
/// The external attributes have the Unix mode in their upper half. 0x10 is MS-DOS's folder flag.
const FOLDER_ATTRIBUTES: u32 = 0o040_755 << 16 | 0x10;
const FILE_ATTRIBUTES: u32 = 0o100_644 << 16;

/// Concatenates numbers as little-endian bytes. The type of each number decides its width.
macro_rules! little_endian {
    ($($number:expr),* $(,)?) => { [$(&$number.to_le_bytes()[..]),*].concat() };
}

/// A ZIP file that is being written.
pub struct ZipWriter {
    out: BufWriter<File>,
    central_directory: BufWriter<File>,
    entry_count: u64,
    modified: DosTime,
}

impl ZipWriter {
    /// Starts a ZIP file at the current position of `out`. `spool` must be an empty temporary
    /// file. Every entry gets the modification time `modified`.
    pub fn new(out: File, spool: File, modified: DateTime) -> Self {
        Self {
            out: BufWriter::new(out),
            central_directory: BufWriter::new(spool),
            entry_count: 0,
            modified: DosTime::new(modified),
        }
    }

    /// Adds an entry with the bytes that `content` writes, and returns what `content` returns.
    ///
    /// An entry whose `size` is not known in advance gets ZIP64 fields, in case it needs them. The
    /// name of a folder ends with a slash.
    pub fn add<T>(
        &mut self,
        name: &str,
        size: Option<u64>,
        content: impl FnOnce(&mut dyn Write) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        ensure!(
            u16::try_from(name.len()).is_ok(),
            "a ZIP cannot hold a path as long as {name}"
        );
        let offset = self.out.stream_position()?;
        let mut header = EntryHeader {
            name,
            modified: self.modified,
            offset,
            size: 0,
            crc: 0,
            is_zip64: size.is_none_or(|size| size.max(offset) >= SEE_ZIP64.into()),
        };
        let provisional = header.local();
        self.out.write_all(&provisional)?;

        let mut crc_writer = CrcWriter::new(&mut self.out);
        let result = content(&mut crc_writer)?;
        header.crc = crc_writer.crc().sum();
        // Asking for the position flushes the buffer, so the provisional header is in the file
        // before it is overwritten.
        header.size = self.out.stream_position()? - offset - provisional.len() as u64;
        ensure!(
            size.is_none_or(|size| size == header.size),
            "{name} changed its size while it was copied"
        );
        self.out.get_ref().write_all_at(&header.local(), offset)?;
        self.central_directory.write_all(&header.central())?;
        self.entry_count += 1;
        Ok(result)
    }

    /// Appends the central directory and the records that end the file, and closes it.
    pub fn finish(mut self) -> io::Result<()> {
        let start = self.out.stream_position()?;
        self.central_directory.rewind()?;
        let length = io::copy(self.central_directory.get_mut(), &mut self.out)?;

        let count16 = u16::try_from(self.entry_count).unwrap_or(u16::MAX);
        let length32 = u32::try_from(length).unwrap_or(SEE_ZIP64);
        let start32 = u32::try_from(start).unwrap_or(SEE_ZIP64);
        if count16 == u16::MAX || length32 == SEE_ZIP64 || start32 == SEE_ZIP64 {
            self.write_zip64_end(start, length)?;
        }
        // This is the end of central directory record (4.3.16).
        self.out.write_all(&little_endian![
            END_SIGNATURE,
            0_u16,   // this disk
            0_u16,   // the disk on which the directory starts
            count16, // entries on this disk
            count16, // entries in all
            length32,
            start32,
            0_u16, // length of the comment
        ])?;
        disk::close(self.out.into_inner()?)
    }

    /// Writes the ZIP64 end of central directory record and its locator (4.3.14 and 4.3.15).
    fn write_zip64_end(&mut self, directory_start: u64, directory_length: u64) -> io::Result<()> {
        self.out.write_all(&little_endian![
            ZIP64_END_SIGNATURE,
            44_u64, // length of the rest of this record
            VERSION_MADE_BY_UNIX,
            VERSION_ZIP64,
            0_u32,            // this disk
            0_u32,            // the disk on which the directory starts
            self.entry_count, // entries on this disk
            self.entry_count, // entries in all
            directory_length,
            directory_start,
        ])?;
        self.out.write_all(&little_endian![
            ZIP64_LOCATOR_SIGNATURE,
            0_u32,                              // the disk that has the record above
            directory_start + directory_length, // the offset of that record
            1_u32,                              // number of disks
        ])
    }
}

/// What the two headers of an entry say.
struct EntryHeader<'a> {
    name: &'a str,
    modified: DosTime,
    /// The position of the local header in the file.
    offset: u64,
    size: u64,
    crc: u32,
    is_zip64: bool,
}

impl EntryHeader<'_> {
    /// The local file header, which stands before the entry's bytes (4.3.7).
    fn local(&self) -> Vec<u8> {
        let extra = self.zip64_extra(&[self.size, self.size]);
        let mut header = little_endian![LOCAL_HEADER_SIGNATURE];
        header.extend(self.common_fields(&extra));
        header.extend(self.name.as_bytes());
        header.extend(extra);
        header
    }

    /// The entry's header in the central directory (4.3.12).
    fn central(&self) -> Vec<u8> {
        let extra = self.zip64_extra(&[self.size, self.size, self.offset]);
        let external_attributes = if self.name.ends_with('/') {
            FOLDER_ATTRIBUTES
        } else {
            FILE_ATTRIBUTES
        };
        let mut header = little_endian![CENTRAL_HEADER_SIGNATURE, VERSION_MADE_BY_UNIX];
        header.extend(self.common_fields(&extra));
        header.extend(little_endian![
            0_u16, // length of the comment
            0_u16, // the disk on which the entry starts
            0_u16, // internal attributes
            external_attributes,
            self.field32(self.offset),
        ]);
        header.extend(self.name.as_bytes());
        header.extend(extra);
        header
    }

    fn common_fields(&self, extra: &[u8]) -> Vec<u8> {
        let version = if self.is_zip64 {
            VERSION_ZIP64
        } else {
            VERSION_PLAIN
        };
        little_endian![
            version,
            FLAG_UTF8,
            METHOD_STORED,
            self.modified.time,
            self.modified.date,
            self.crc,
            self.field32(self.size), // compressed
            self.field32(self.size), // uncompressed
            self.name.len() as u16,
            extra.len() as u16,
        ]
    }

    fn field32(&self, value: u64) -> u32 {
        if self.is_zip64 {
            SEE_ZIP64
        } else {
            value as u32
        }
    }

    /// The ZIP64 extra field with these values (4.5.3), or nothing if the entry needs none.
    fn zip64_extra(&self, values: &[u64]) -> Vec<u8> {
        if !self.is_zip64 {
            return Vec::new();
        }
        let mut field = little_endian![ZIP64_EXTRA_ID, size_of_val(values) as u16];
        for value in values {
            field.extend(value.to_le_bytes());
        }
        field
    }
}

/// A time in the bit fields of MS-DOS (4.4.6), to the minute.
#[derive(Clone, Copy)]
struct DosTime {
    time: u16,
    date: u16,
}

impl DosTime {
    fn new(time: DateTime) -> Self {
        let field = |value: i8| u16::from(value.unsigned_abs());
        let years_since_1980 = (time.year() - 1980).clamp(0, 127).unsigned_abs();
        Self {
            time: field(time.hour()) << 11 | field(time.minute()) << 5,
            date: years_since_1980 << 9 | field(time.month()) << 5 | field(time.day()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, SeekFrom};

    use super::*;

    /// Writes a ZIP file that starts after a sparse hole of `gap` bytes.
    fn written(gap: u64, fill: impl FnOnce(&mut ZipWriter)) -> File {
        let mut file = tempfile::tempfile().unwrap();
        file.seek(SeekFrom::Start(gap)).unwrap();
        let noon = jiff::civil::date(2026, 12, 21).at(12, 34, 0, 0);
        let mut writer = ZipWriter::new(
            file.try_clone().unwrap(),
            tempfile::tempfile().unwrap(),
            noon,
        );
        fill(&mut writer);
        writer.finish().unwrap();
        file
    }

    fn add_three_kinds(writer: &mut ZipWriter) {
        writer
            .add("a/known.txt", Some(5), |out| Ok(out.write_all(b"known")?))
            .unwrap();
        writer.add("empty/", Some(0), |_| Ok(())).unwrap();
        writer
            .add("unknown.txt", None, |out| Ok(out.write_all(b"unknown")?))
            .unwrap();
    }

    const THREE_KINDS: [&str; 3] = [
        "a/known.txt 2026-12-21 12:34:00 known",
        "empty/ 2026-12-21 12:34:00 ",
        "unknown.txt 2026-12-21 12:34:00 unknown",
    ];

    fn describe(mut entry: zip::read::ZipFile<impl Read>) -> String {
        let mut text = format!(
            "{} {} ",
            entry.name().unwrap(),
            entry.last_modified().unwrap()
        );
        entry.read_to_string(&mut text).unwrap();
        text
    }

    #[test]
    fn another_reader_finds_entries_on_both_sides_of_four_gibibytes() {
        for gap in [0, u64::from(u32::MAX) - 20, 1 << 33] {
            let mut zip = zip::ZipArchive::new(written(gap, add_three_kinds)).unwrap();
            let entries: Vec<_> = (0..zip.len())
                .map(|index| describe(zip.by_index(index).unwrap()))
                .collect();
            assert_eq!(entries, THREE_KINDS, "{gap}");
        }
    }

    #[test]
    fn the_local_headers_alone_suffice_to_read_it() {
        let mut file = written(0, add_three_kinds);
        file.rewind().unwrap();
        let entries = std::iter::from_fn(|| {
            zip::read::read_zipfile_from_stream(&mut file)
                .unwrap()
                .map(describe)
        });
        assert_eq!(entries.collect::<Vec<_>>(), THREE_KINDS);
    }

    #[test]
    fn entries_past_a_count_of_sixteen_bits_are_found() {
        let fill = |writer: &mut ZipWriter| {
            for number in 0..65_537 {
                writer
                    .add(&number.to_string(), Some(0), |_| Ok(()))
                    .unwrap();
            }
        };
        let zip = zip::ZipArchive::new(io::BufReader::new(written(0, fill))).unwrap();
        assert_eq!(zip.len(), 65_537);
    }
}
