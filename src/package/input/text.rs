//! The text files of an input, in whatever encoding and with whatever line ends they were saved.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::InputFile;
use crate::support::text::lenient;
use crate::support::{text, units};

/// The most bytes of a metadata file that are read into memory.
pub const MAX_METADATA: u64 = 64_000_000;
/// A longer text is streamed, if it is UTF-8 or UTF-16.
const STREAM_FROM: u64 = 1_000_000;

/// Is shown each line that is not blank, with its number.
pub type Lines<'a> = &'a mut dyn FnMut(usize, &str);

impl InputFile {
    /// All the bytes of a metadata file, unchecked.
    pub fn bytes(&self) -> io::Result<Vec<u8>> {
        if self.size > MAX_METADATA {
            let (size, limit) = (units::size(self.size), units::size(MAX_METADATA));
            return Err(io::Error::other(format!(
                "it has {size}, and a metadata file may have {limit}"
            )));
        }
        let mut bytes = Vec::with_capacity(self.size as usize);
        self.read(|reader| reader.read_to_end(&mut bytes))?;
        Ok(bytes)
    }

    /// Lets `consume` read the text as UTF-8 without a BOM. Also tells how the text was saved, if not so.
    pub fn text<T>(
        &self,
        consume: impl FnOnce(&mut dyn BufRead) -> T,
    ) -> io::Result<(T, Option<String>)> {
        self.text_or_bytes(self.size >= STREAM_FROM, consume)
    }

    /// With `streams`, UTF-16 is decoded piece by piece, and unmarked text is passed on undecoded.
    fn text_or_bytes<T>(
        &self,
        streams: bool,
        consume: impl FnOnce(&mut dyn BufRead) -> T,
    ) -> io::Result<(T, Option<String>)> {
        self.read(|reader| {
            let mut head = Vec::new();
            reader.take(4096).read_to_end(&mut head)?;
            let (encoding, bom) = text::marked_encoding(&head).unwrap_or((UTF_8, 0));
            if streams && encoding == UTF_8 {
                let result = consume(&mut BufReader::new(head[bom..].chain(reader)));
                return Ok((result, (bom > 0).then(|| WITH_BOM.to_owned())));
            } else if streams && !encoding.is_ascii_compatible() {
                let decoded = DecodeReaderBytesBuilder::new()
                    .encoding(Some(encoding))
                    .build(head[bom..].chain(reader));
                return Ok((
                    consume(&mut BufReader::new(decoded)),
                    Some(encoding.name().to_owned()),
                ));
            }
            let bytes = self.bytes()?;
            let encoding = unusual_encoding(&bytes)?;
            Ok((consume(&mut text::decode(&bytes).as_bytes()), encoding))
        })
    }

    /// For prose, which [`Self::lines`] would garble where a line mixes UTF-8 with another encoding.
    pub fn check_each_line_has_one_encoding(&self) -> io::Result<()> {
        let bytes = self.bytes()?;
        if text::marked_encoding(&bytes).is_some_and(|(encoding, _)| encoding != UTF_8) {
            return Ok(());
        }
        match bytes
            .split(|byte| *byte == b'\n')
            .position(|line| text::check_one_encoding(line).is_err())
        {
            Some(index) => Err(io::Error::other(format!(
                "line {} mixes UTF-8 with another encoding; retype it",
                index + 1
            ))),
            None => Ok(()),
        }
    }

    /// Reads lines that end with LF, CRLF or CR. Tells how the text was saved, if not as plain UTF-8.
    /// Each line is decoded by itself, since a list has file names as the disk had them.
    pub fn lines(&self, each: Lines) -> io::Result<Option<String>> {
        let (is_utf8, encoding) = self.text_or_bytes(true, |reader| {
            let (mut bytes, mut number, mut is_utf8) = (Vec::new(), 0, true);
            while reader.take(MAX_METADATA).read_until(b'\n', &mut bytes)? > 0 {
                is_utf8 &= str::from_utf8(&bytes).is_ok();
                for line in lenient(&bytes).trim_end_matches(['\r', '\n']).split('\r') {
                    number += 1;
                    // Joined files have a BOM in the middle, and DOS ended a file with Ctrl-Z.
                    let line = line.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
                    if !line.trim().is_empty() {
                        each(number, line);
                    }
                }
                bytes.clear();
            }
            io::Result::Ok(is_utf8)
        })?;
        Ok(if is_utf8? {
            encoding
        } else {
            Some(GUESSED.to_owned())
        })
    }
}

const WITH_BOM: &str = "UTF-8 with a byte-order mark";
const GUESSED: &str = "Windows-1252, since it is not UTF-8";

/// How `bytes` were saved, if not as UTF-8 without a BOM. Fails on a mix of encodings.
pub fn unusual_encoding(bytes: &[u8]) -> io::Result<Option<String>> {
    text::check_one_encoding(bytes)?;
    let (marked, bom) = text::marked_encoding(bytes).unwrap_or((UTF_8, 0));
    Ok(match str::from_utf8(bytes) {
        Ok(_) if marked.is_ascii_compatible() => (bom > 0).then(|| WITH_BOM.to_owned()),
        _ => Some(
            if marked == UTF_8 {
                GUESSED
            } else {
                marked.name()
            }
            .to_owned(),
        ),
    })
}
