//! One file of the journal: appending entries durably, and reading them back. Everything blocks.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use memchr::memmem;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::support::disk;

/// Ends a line that a crash cut short, so that readers can tell it from a damaged one.
const TORN_MARK: &[u8] = b" <torn>\n";
/// A position holds a digest of this many bytes before it, to tell this journal from any other.
const TAIL_LENGTH: u64 = 1024;
/// An entry takes about 300 bytes for each file of its object.
const MAX_LINE_LENGTH: u64 = 256 << 20;

type LineParser<T> = fn(&[u8]) -> serde_json::Result<T>;

/// One file of a repository's journal. The caller holds the lock that keeps other writers out.
#[derive(Clone)]
pub struct JournalFile {
    path: PathBuf,
}

impl JournalFile {
    /// The file of a repository's versions and adoptions, below the journal's `root`.
    pub fn of_packages(root: &Path, repository: &str) -> Self {
        let path = root.join(repository).join("packages.jsonl");
        Self { path }
    }

    /// The file of the same repository's deposits.
    pub fn of_deposits(&self) -> Self {
        let path = self.path.with_file_name("deposits.jsonl");
        Self { path }
    }

    /// The number of bytes in the file, or 0 if there is none.
    pub fn length(&self) -> u64 {
        self.path.metadata().map_or(0, |metadata| metadata.len())
    }

    /// Creates the file durably if it is missing, and makes sure that it can be written.
    pub fn create(&self) -> Result<()> {
        let create = || {
            // An empty file may be from a process that was killed before these flushes.
            if self.length() == 0 {
                let folder = self.path.parent().unwrap_or(Path::new(""));
                disk::create_folders_durably(folder)?;
                File::options().append(true).create(true).open(&self.path)?;
                disk::sync(folder)?;
            }
            File::options().append(true).open(&self.path)
        };
        create().with_context(|| self.write_failure())?;
        Ok(())
    }

    fn write_failure(&self) -> String {
        let path = self.path.display();
        format!("cannot write the journal {path}, and no package goes out without it")
    }

    /// Appends entries, and returns the position after them. They are not flushed yet.
    pub fn append<T: Serialize>(&self, entries: &[T]) -> Result<String> {
        let append = || -> io::Result<String> {
            let mut file = File::options().read(true).append(true).open(&self.path)?;
            let mut lines = end_of_unfinished_line(&file)?.to_vec();
            for entry in entries {
                serde_json::to_writer(&mut lines, entry)?;
                lines.push(b'\n');
            }
            file.write_all(&lines)?;
            let position = position_at(&file, file.metadata()?.len())?;
            disk::close(file)?;
            Ok(position)
        };
        append().with_context(|| self.write_failure())
    }

    /// Makes all that was appended survive a power cut.
    pub fn flush(&self) -> Result<()> {
        let flush = || File::options().append(true).open(&self.path)?.sync_data();
        disk::flushing(flush).with_context(|| self.write_failure())
    }

    /// The offset of a stored position, if this file is the one that it was taken from.
    pub fn find(&self, position: &str) -> Option<u64> {
        let (offset, _) = position.split_once(':')?;
        let offset = offset.parse().ok()?;
        (self.position_at(offset).ok()? == position).then_some(offset)
    }

    /// The position to store for an offset: the offset and a digest of the bytes before it.
    pub fn position_at(&self, offset: u64) -> Result<String> {
        let position = File::open(&self.path).and_then(|file| position_at(&file, offset));
        position.with_context(|| self.read_failure())
    }

    fn read_failure(&self) -> String {
        format!("cannot read the journal {}", self.path.display())
    }

    /// Calls `each` with every entry from `start` on, and the offset after it. A file that does not
    /// exist has no entries.
    pub fn read<T: DeserializeOwned>(
        &self,
        start: u64,
        each: impl FnMut(T, u64) -> Result<()>,
    ) -> Result<()> {
        self.read_with(start..u64::MAX, |line| serde_json::from_slice(line), each)
    }

    /// Fails on the first line from `start` on that cannot be read. Two threads take a half each.
    pub(super) fn check<T>(&self, start: u64, parse: LineParser<T>) -> Result<()> {
        let length = self.length();
        if start >= length {
            return Ok(());
        }
        let middle = self.start_of_line_after(start.midpoint(length));
        let middle = middle.with_context(|| self.read_failure())?;
        let check = |range| self.read_with(range, parse, |_, _| Ok(()));
        let (first, second) = rayon::join(|| check(start..middle), || check(middle..u64::MAX));
        first.and(second)
    }

    fn start_of_line_after(&self, offset: u64) -> io::Result<u64> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(offset))?;
        Ok(offset + BufReader::new(file).skip_until(b'\n')? as u64)
    }

    /// Like [`Self::read`], for the lines that start in `range`.
    pub(super) fn read_with<T>(
        &self,
        range: Range<u64>,
        parse: LineParser<T>,
        mut each: impl FnMut(T, u64) -> Result<()>,
    ) -> Result<()> {
        let mut file = match File::open(&self.path) {
            Ok(file) => file,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error) => return Err(error).context(self.read_failure()),
        };
        file.seek(SeekFrom::Start(range.start))?;
        let mut reader = BufReader::with_capacity(256 * 1024, file);
        let mut line = Vec::new();
        let mut offset = range.start;
        loop {
            line.clear();
            let read = (&mut reader)
                .take(MAX_LINE_LENGTH)
                .read_until(b'\n', &mut line);
            let length = read.with_context(|| self.read_failure())? as u64;
            if length == 0 || offset >= range.end {
                return Ok(());
            }
            // An editor may have added a byte order mark, other line ends or blank lines.
            let text = line
                .strip_prefix(b"\xef\xbb\xbf")
                .unwrap_or(&line)
                .trim_ascii();
            let is_unfinished = !line.ends_with(b"\n") && length < MAX_LINE_LENGTH;
            // With carriage returns alone as line ends, all entries would pass for one torn line.
            let has_one_entry = || memmem::find(text, b"}\r{").is_none();
            let is_torn =
                is_unfinished && has_one_entry() || text.ends_with(TORN_MARK.trim_ascii());
            match parse(text) {
                Ok(entry) => each(entry, offset + length)?,
                Err(_) if is_torn || text.is_empty() => {}
                Err(error) => bail!(
                    "{}:{}: this line of the journal cannot be read ({}); restore the file from a \
                     backup, or mend or remove the line",
                    self.path.display(),
                    line_number(&self.path, offset)?,
                    without_position(&error),
                ),
            }
            offset += length;
        }
    }
}

fn position_at(file: &File, offset: u64) -> io::Result<String> {
    let mut tail = vec![0; offset.min(TAIL_LENGTH) as usize];
    file.read_exact_at(&mut tail, offset.saturating_sub(TAIL_LENGTH))?;
    Ok(format!(
        "{offset}:{}",
        hex::encode(&Sha256::digest(tail)[..8])
    ))
}

/// What has to be written to end the file's last line, if a crash has left it unfinished.
fn end_of_unfinished_line(file: &File) -> io::Result<&'static [u8]> {
    let length = file.metadata()?.len();
    let mut last_byte = *b"\n";
    if length > 0 {
        file.read_exact_at(&mut last_byte, length - 1)?;
    }
    if last_byte == *b"\n" {
        return Ok(b"");
    }
    // A line that lacks only its line end has been read as an entry, and must stay one.
    let last_line = BufReader::new(file).split(b'\n').last().transpose()?;
    let parsed = serde_json::from_slice::<serde::de::IgnoredAny>(&last_line.unwrap_or_default());
    Ok(if parsed.is_ok() { b"\n" } else { TORN_MARK })
}

fn line_number(path: &Path, offset: u64) -> io::Result<usize> {
    let before = BufReader::new(fs::File::open(path)?.take(offset));
    Ok(before.split(b'\n').count() + 1)
}

/// The parser's message. Its position is left out, because it counts within the line.
fn without_position(error: &serde_json::Error) -> String {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    crate::support::text::abridge(cause, 200).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(journal: &JournalFile) -> Result<Vec<Vec<u32>>> {
        let mut found = Vec::new();
        journal.read(0, |entry, _| {
            found.push(entry);
            Ok(())
        })?;
        Ok(found)
    }

    #[test]
    fn a_check_finds_the_first_damaged_line_in_either_half() {
        let root = tempfile::tempdir().unwrap();
        let journal = JournalFile::of_packages(root.path(), "uni");
        journal.create().unwrap();
        for sound in 0..7 {
            let lines = "[1]\n".repeat(sound) + "[x]\n" + &"[1]\n".repeat(6 - sound) + "[y]\n";
            fs::write(&journal.path, lines).unwrap();
            let checked = journal.check(0, |line| serde_json::from_slice::<Vec<u32>>(line));
            let error = checked.unwrap_err().to_string();
            assert!(error.contains(&format!("jsonl:{}:", sound + 1)), "{error}");
        }
    }

    #[test]
    fn a_line_torn_at_any_byte_costs_only_itself() {
        for kept in 0..=7 {
            let folder = tempfile::tempdir().unwrap();
            let journal = JournalFile::of_packages(folder.path(), "a");
            journal.create().unwrap();
            fs::write(&journal.path, [b"[1]\n", &b"[20,30]"[..kept]].concat()).unwrap();
            let before = entries(&journal).unwrap();
            assert_eq!(before.len(), if kept == 7 { 2 } else { 1 });
            journal.append(&[[4]]).unwrap();
            assert_eq!(entries(&journal).unwrap(), [before, vec![vec![4]]].concat());
        }
    }

    #[test]
    fn a_damaged_line_is_named_and_another_file_has_no_position_of_this_one() {
        let folder = tempfile::tempdir().unwrap();
        let journal = JournalFile::of_packages(folder.path(), "a");
        journal.create().unwrap();
        let position = journal.append(&[[1], [2]]).unwrap();
        assert_eq!(journal.find(&position), Some(8));
        fs::write(&journal.path, "[1]\n[2?\n[3]\n").unwrap();
        assert_eq!(journal.find(&position), None);
        let message = entries(&journal).unwrap_err().to_string();
        assert!(message.contains("packages.jsonl:2: "), "{message}");
    }
}
