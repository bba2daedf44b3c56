//! Reads an input's text files, whatever encoding and line ends they were saved with.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::file::InputFile;
use crate::support::{text, units};

/// The most bytes of a metadata file that are read into memory.
pub const MAX_METADATA_SIZE: u64 = 64_000_000;
/// A text of this size or more is streamed, provided that it is UTF-8 or UTF-16.
const MIN_STREAMED_SIZE: u64 = 1_000_000;
/// The number of bytes at the start of a file in which its encoding is looked for.
const HEAD_SIZE: u64 = 4096;

const UTF8_WITH_BOM: &str = "UTF-8 with a byte-order mark";
const GUESSED_WINDOWS_1252: &str = "Windows-1252, since it is not UTF-8";

/// The encoding of a text in words for a warning, or `None` if the text is UTF-8 without a
/// byte-order mark (BOM), as the archives want it.
pub type UnusualEncoding = Option<&'static str>;

impl InputFile {
    /// Reads a whole metadata file, without checking it against the stated checksums.
    pub fn read_bytes(&self) -> io::Result<Vec<u8>> {
        if self.size > MAX_METADATA_SIZE {
            let size = units::size(self.size);
            let limit = units::size(MAX_METADATA_SIZE);
            let message = format!("it has {size}, but a metadata file may have at most {limit}");
            return Err(io::Error::other(message));
        }
        let mut bytes = Vec::with_capacity(self.size as usize);
        self.read(|reader| reader.read_to_end(&mut bytes))?;
        Ok(bytes)
    }

    /// Passes the text to `consume` as UTF-8 without a BOM.
    pub fn read_text<T>(
        &self,
        consume: impl FnOnce(&mut dyn BufRead) -> T,
    ) -> io::Result<(T, UnusualEncoding)> {
        if self.size >= MIN_STREAMED_SIZE {
            self.stream_text(consume)
        } else {
            self.decode_in_memory(consume)
        }
    }

    /// Decodes UTF-16 piece by piece, and passes on a text that names no encoding as it is.
    fn stream_text<T>(
        &self,
        consume: impl FnOnce(&mut dyn BufRead) -> T,
    ) -> io::Result<(T, UnusualEncoding)> {
        self.read(|reader| {
            let mut head = Vec::new();
            reader.take(HEAD_SIZE).read_to_end(&mut head)?;
            let (encoding, bom_length) = text::marked_encoding(&head).unwrap_or((UTF_8, 0));
            let bytes = head[bom_length..].chain(reader);
            if encoding == UTF_8 {
                let result = consume(&mut BufReader::new(bytes));
                Ok((result, (bom_length > 0).then_some(UTF8_WITH_BOM)))
            } else if encoding.is_ascii_compatible() {
                self.decode_in_memory(consume)
            } else {
                let decoded = DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .build(bytes);
                let result = consume(&mut BufReader::new(decoded));
                Ok((result, Some(encoding.name())))
            }
        })
    }

    fn decode_in_memory<T>(
        &self,
        consume: impl FnOnce(&mut dyn BufRead) -> T,
    ) -> io::Result<(T, UnusualEncoding)> {
        let bytes = self.read_bytes()?;
        let encoding = unusual_encoding(&bytes)?;
        let result = consume(&mut text::decode(&bytes).as_bytes());
        Ok((result, encoding))
    }

    /// Calls `on_line` with the number and the text of each line that is not blank.
    ///
    /// Lines may end with LF, CRLF or CR. Each line is decoded by itself, because a checksum list
    /// has each file name in whatever encoding the disk had it.
    pub fn read_lines(&self, mut on_line: impl FnMut(usize, &str)) -> io::Result<UnusualEncoding> {
        let mut is_utf8 = true;
        let (result, encoding) = self.stream_text(|reader| -> io::Result<()> {
            let mut bytes = Vec::new();
            let mut number = 0;
            while reader
                .take(MAX_METADATA_SIZE)
                .read_until(b'\n', &mut bytes)?
                > 0
            {
                is_utf8 &= str::from_utf8(&bytes).is_ok();
                let decoded = text::lenient(&bytes);
                for line in decoded.trim_end_matches(['\r', '\n']).split('\r') {
                    number += 1;
                    // Concatenated files have a BOM in the middle, and DOS ends a file with Ctrl-Z.
                    let line = line.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
                    if !line.trim().is_empty() {
                        on_line(number, line);
                    }
                }
                bytes.clear();
            }
            Ok(())
        })?;
        result?;
        if is_utf8 {
            Ok(encoding)
        } else {
            Ok(Some(GUESSED_WINDOWS_1252))
        }
    }

    /// Returns the file's first bytes, at most `length` of them.
    pub fn read_start(&self, length: u64) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        self.read(|reader| reader.take(length).read_to_end(&mut start))?;
        Ok(start)
    }

    /// Fails if a line mixes UTF-8 with another encoding. [`Self::read_lines`] would garble such a
    /// line, which matters in a file whose text is archived, such as `bag-info.txt`.
    pub fn check_each_line_has_one_encoding(&self) -> io::Result<()> {
        let bytes = self.read_bytes()?;
        if text::marked_encoding(&bytes).is_some_and(|(encoding, _)| encoding != UTF_8) {
            return Ok(());
        }
        for (line, number) in bytes.split(|byte| *byte == b'\n').zip(1..) {
            if text::check_one_encoding(line).is_err() {
                let message = format!("line {number} mixes UTF-8 with another encoding; retype it");
                return Err(io::Error::other(message));
            }
        }
        Ok(())
    }
}

/// Finds out how the text in `bytes` was saved. Fails if it mixes two encodings.
pub fn unusual_encoding(bytes: &[u8]) -> io::Result<UnusualEncoding> {
    text::check_one_encoding(bytes)?;
    let (marked, bom_length) = text::marked_encoding(bytes).unwrap_or((UTF_8, 0));
    if marked.is_ascii_compatible() && str::from_utf8(bytes).is_ok() {
        Ok((bom_length > 0).then_some(UTF8_WITH_BOM))
    } else if marked == UTF_8 {
        Ok(Some(GUESSED_WINDOWS_1252))
    } else {
        Ok(Some(marked.name()))
    }
}
