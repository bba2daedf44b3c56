//! Writes a ZIP of stored entries, with ZIP64 fields where they are needed (PKWARE's APPNOTE, 4.3 and 4.5.3).
//!
//! No crate does both things that a delivery needs. The directory waits on disk, since there may be
//! millions of entries. And each local header states its entry's size, without which Java's
//! `ZipInputStream` refuses a stored entry.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::os::unix::fs::FileExt;

use flate2::CrcWriter;

/// In a field of 32 bits, this says that the value is in a ZIP64 field.
const ELSEWHERE: u32 = u32::MAX;
/// The versions of the format that a reader needs.
const PLAIN: u16 = 20;
const ZIP64: u16 = 45;
const MADE_ON_UNIX: u16 = 3 << 8 | ZIP64;
const UTF8_FLAG: u16 = 1 << 11;

/// The bytes of these numbers, in the order of the format.
macro_rules! fields {
    ($($number:expr),* $(,)?) => { [$(&$number.to_le_bytes()[..]),*].concat() };
}

pub struct ZipWriter {
    out: BufWriter<File>,
    directory: BufWriter<File>,
    entries: u64,
    /// The time and the date of every entry, as MS-DOS spells them.
    modified: [u16; 2],
}

struct EntryHeader<'a> {
    name: &'a str,
    offset: u64,
    size: u64,
    crc: u32,
    is_zip64: bool,
}

impl ZipWriter {
    /// Writes into `out` from its position on. `spool` is an empty temporary file.
    pub fn new(out: File, spool: File, modified: jiff::civil::DateTime) -> Self {
        let [month, day, hour, minute] = [
            modified.month(),
            modified.day(),
            modified.hour(),
            modified.minute(),
        ]
        .map(|it| u16::from(it.unsigned_abs()));
        let year = (modified.year() - 1980).clamp(0, 127).unsigned_abs();
        let modified = [hour << 11 | minute << 5, year << 9 | month << 5 | day];
        Self {
            out: BufWriter::new(out),
            directory: BufWriter::new(spool),
            entries: 0,
            modified,
        }
    }

    /// Adds what `content` writes: `size` bytes if that is known. A folder's name ends with a slash.
    pub fn add<T>(
        &mut self,
        name: &str,
        size: Option<u64>,
        content: impl FnOnce(&mut dyn Write) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        anyhow::ensure!(
            u16::try_from(name.len()).is_ok(),
            "a ZIP cannot hold a path as long as {name}"
        );
        let offset = self.out.stream_position()?;
        let is_zip64 = size.is_none_or(|size| size.max(offset) >= ELSEWHERE.into());
        let mut entry = EntryHeader {
            name,
            offset,
            size: 0,
            crc: 0,
            is_zip64,
        };
        let header = self.local_header(&entry);
        self.out.write_all(&header)?;

        let mut checked = CrcWriter::new(&mut self.out);
        let result = content(&mut checked)?;
        entry.crc = checked.crc().sum();
        entry.size = self.out.stream_position()? - offset - header.len() as u64;
        anyhow::ensure!(
            size.is_none_or(|size| size == entry.size),
            "{name} has changed its size meanwhile"
        );
        // Asking for the position has flushed the blank header.
        self.out
            .get_ref()
            .write_all_at(&self.local_header(&entry), offset)?;
        self.directory.write_all(&self.central_header(&entry))?;
        self.entries += 1;
        Ok(result)
    }

    pub fn finish(mut self) -> io::Result<()> {
        let (start, entries) = (self.out.stream_position()?, self.entries);
        self.directory.rewind()?;
        let length = io::copy(self.directory.get_mut(), &mut self.out)?;
        let few = u16::try_from(entries).unwrap_or(u16::MAX);
        let [short_length, short_start] =
            [length, start].map(|it| u32::try_from(it).unwrap_or(ELSEWHERE));
        if few == u16::MAX || short_length.max(short_start) == ELSEWHERE {
            let end = fields![
                0x0606_4b50_u32,
                44_u64,
                MADE_ON_UNIX,
                ZIP64,
                0_u64,
                entries,
                entries,
                length,
                start
            ];
            let locator = fields![0x0706_4b50_u32, 0_u32, start + length, 1_u32];
            self.out.write_all(&[end, locator].concat())?;
        }
        self.out.write_all(&fields![
            0x0605_4b50_u32,
            0_u32,
            few,
            few,
            short_length,
            short_start,
            0_u16
        ])?;
        self.out.flush()
    }

    fn local_header(&self, entry: &EntryHeader) -> Vec<u8> {
        let extra = if entry.is_zip64 {
            fields![1_u16, 16_u16, entry.size, entry.size]
        } else {
            Vec::new()
        };
        [
            &fields![0x0403_4b50_u32],
            &self.facts(entry, &extra),
            entry.name.as_bytes(),
            &extra,
        ]
        .concat()
    }

    fn central_header(&self, entry: &EntryHeader) -> Vec<u8> {
        let (offset, extra) = match entry.is_zip64 {
            true => (
                ELSEWHERE,
                fields![1_u16, 24_u16, entry.size, entry.size, entry.offset],
            ),
            false => (entry.offset as u32, Vec::new()),
        };
        // Unix's mode, and MS-DOS's mark of a folder.
        let attributes: u32 = if entry.name.ends_with('/') {
            0o040_755 << 16 | 0x10
        } else {
            0o100_644 << 16
        };
        let (no_comment, first_disk, binary) = (0_u16, 0_u16, 0_u16);
        let before = fields![0x0201_4b50_u32, MADE_ON_UNIX];
        let after = fields![no_comment, first_disk, binary, attributes, offset];
        [
            &before,
            &self.facts(entry, &extra),
            &after,
            entry.name.as_bytes(),
            &extra,
        ]
        .concat()
    }

    /// The fields that both headers have.
    fn facts(&self, entry: &EntryHeader, extra: &[u8]) -> Vec<u8> {
        let (version, size) = if entry.is_zip64 {
            (ZIP64, ELSEWHERE)
        } else {
            (PLAIN, entry.size as u32)
        };
        let (stored, [time, date]) = (0_u16, self.modified);
        let lengths = [entry.name.len(), extra.len()].map(|length| length as u16);
        fields![
            version, UTF8_FLAG, stored, time, date, entry.crc, size, size, lengths[0], lengths[1]
        ]
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, SeekFrom};

    use super::*;

    /// A ZIP that starts after a hole of `gap` bytes.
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

    fn three_kinds(writer: &mut ZipWriter) {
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

    fn told(mut entry: zip::read::ZipFile<impl Read>) -> String {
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
            let mut zip = zip::ZipArchive::new(written(gap, three_kinds)).unwrap();
            let entries: Vec<_> = (0..zip.len())
                .map(|index| told(zip.by_index(index).unwrap()))
                .collect();
            assert_eq!(entries, THREE_KINDS, "{gap}");
        }
    }

    #[test]
    fn the_local_headers_alone_tell_all() {
        let mut file = written(0, three_kinds);
        file.rewind().unwrap();
        let entries = std::iter::from_fn(|| {
            zip::read::read_zipfile_from_stream(&mut file)
                .unwrap()
                .map(told)
        });
        assert_eq!(entries.collect::<Vec<_>>(), THREE_KINDS);
    }

    #[test]
    fn entries_past_a_count_of_sixteen_bits_are_found() {
        let fill = |writer: &mut ZipWriter| {
            (0..65_537).for_each(|n| writer.add(&n.to_string(), Some(0), |_| Ok(())).unwrap())
        };
        assert_eq!(
            zip::ZipArchive::new(io::BufReader::new(written(0, fill)))
                .unwrap()
                .len(),
            65_537
        );
    }
}
