//! The text files of an input, in whatever encoding and with whatever line ends they were saved.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::UTF_8;

use super::HeldFile;
use super::holder::name_text;
use crate::{text, units};

/// The most bytes of a metadata file that are read into memory.
pub const MAX_METADATA: u64 = 64_000_000;
/// A longer text is streamed, unless it is marked as something other than UTF-8.
const STREAM_FROM: u64 = 1_000_000;

/// Is shown each line that is not blank, with its number.
pub type Lines<'a> = &'a mut dyn FnMut(usize, &str);

impl HeldFile {
    /// All the bytes of a metadata file, unchecked.
    pub fn bytes(&self) -> io::Result<Vec<u8>> {
        if self.size > MAX_METADATA {
            let (size, limit) = (units::size(self.size), units::size(MAX_METADATA));
            return Err(io::Error::other(format!("it has {size}, and a metadata file may have {limit}")));
        }
        let mut bytes = Vec::with_capacity(self.size as usize);
        self.read(|reader| reader.read_to_end(&mut bytes))?;
        Ok(bytes)
    }

    /// Lets `consume` read the text as UTF-8 without a BOM. Also tells how the text was saved, if not so.
    pub fn text<T>(&self, consume: impl FnOnce(&mut dyn BufRead) -> T) -> io::Result<(T, Option<String>)> {
        if self.size >= STREAM_FROM {
            let mut head = Vec::new();
            self.read(|reader| reader.take(4096).read_to_end(&mut head))?;
            if let (encoding, bom) = text::marked_encoding(&head).unwrap_or((UTF_8, 0))
                && encoding == UTF_8
            {
                let result = self.read(|reader| {
                    reader.read_exact(&mut head[..bom])?;
                    Ok(consume(&mut BufReader::new(reader)))
                })?;
                return Ok((result, (bom > 0).then(|| WITH_BOM.to_owned())));
            }
        }
        let bytes = self.bytes()?;
        Ok((consume(&mut text::decode(&bytes).as_bytes()), unusual_encoding(&bytes)))
    }

    /// Reads lines that end with LF, CRLF or CR. Tells how the text was saved, if not as plain UTF-8.
    pub fn lines(&self, each: Lines) -> io::Result<Option<String>> {
        let (result, encoding) = self.text(|reader| {
            let (mut bytes, mut number) = (Vec::new(), 0);
            while reader.take(MAX_METADATA).read_until(b'\n', &mut bytes)? > 0 {
                for line in name_text(&bytes).trim_end_matches(['\r', '\n']).split('\r') {
                    number += 1;
                    // Joined files have a BOM in the middle, and DOS ended a file with Ctrl-Z.
                    let line = line.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
                    if !line.trim().is_empty() {
                        each(number, line);
                    }
                }
                bytes.clear();
            }
            Ok(())
        })?;
        result.map(|()| encoding)
    }
}

const WITH_BOM: &str = "UTF-8 with a byte-order mark";

/// How `bytes` were saved, if not as UTF-8 without a BOM.
pub fn unusual_encoding(bytes: &[u8]) -> Option<String> {
    let (marked, bom) = text::marked_encoding(bytes).unwrap_or((UTF_8, 0));
    match str::from_utf8(bytes) {
        Ok(_) if marked.is_ascii_compatible() => (bom > 0).then(|| WITH_BOM.to_owned()),
        _ if marked == UTF_8 => Some("something other than UTF-8, presumably Windows-1252".to_owned()),
        _ => Some(marked.name().to_owned()),
    }
}
