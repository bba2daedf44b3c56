//! Reads a protocol into statements, whatever its encoding and line ends.

use std::collections::{BTreeSet, HashSet};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::checksum_words::has_checksum;
use super::lines::read_line;
use super::statement::FileStatement;
use super::table::read_rows;
use crate::support::fixity::Algorithm;
use crate::support::{text, units};

/// This is enough for two million files with SHA-512.
const MAX_PROTOCOL_SIZE: u64 = 500_000_000;

/// All that a takeover protocol states, in the order of its lines.
#[derive(Debug)]
pub struct Protocol {
    pub(super) statements: Vec<FileStatement>,
}

impl Protocol {
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut bytes = Vec::new();
        let mut file = File::open(path)?.take(MAX_PROTOCOL_SIZE + 1);
        if file.read_to_end(&mut bytes)? as u64 > MAX_PROTOCOL_SIZE {
            let limit = units::size(MAX_PROTOCOL_SIZE);
            return Err(io::Error::other(format!("it is larger than {limit}")));
        }
        // The text in a PDF or a workbook is compressed, and what shows of it would mislead.
        if bytes.starts_with(b"%PDF-") || bytes.starts_with(b"PK\x03\x04") {
            return Err(io::Error::other(
                "no checksums can be read from a PDF, ZIP or Office file; save it as text or CSV",
            ));
        }
        Ok(Self::parse(&decode(&bytes)))
    }

    fn parse(text: &str) -> Self {
        let mut statements = Vec::new();
        let mut lines_in_table = HashSet::new();
        for (statement, lines) in read_rows(text) {
            statements.push(statement);
            lines_in_table.extend(lines);
        }
        for (line, number) in text.lines().zip(1..) {
            if !lines_in_table.contains(&number) && has_checksum(line) {
                statements.push(read_line(number, line));
            }
        }
        statements.sort_by_key(|statement| statement.line);
        Self { statements }
    }

    /// The algorithms of the checksums in the protocol.
    pub fn algorithms(&self) -> BTreeSet<Algorithm> {
        let statements = self.statements.iter();
        statements
            .flat_map(|statement| &statement.checksums)
            .map(|checksum| checksum.algorithm)
            .collect()
    }
}

/// Returns the text with LF at the end of each line.
fn decode(bytes: &[u8]) -> String {
    let text: String = match text::marked_encoding(bytes) {
        Some((encoding, _)) if !encoding.is_ascii_compatible() => text::decode(bytes).into_owned(),
        // A list in UTF-8 may have been pasted into a letter in Windows-1252.
        _ => bytes
            .split_inclusive(|byte| matches!(byte, b'\n' | b'\r'))
            .map(text::decode)
            .collect(),
    };
    // Concatenated files have a BOM in the middle, DOS ends a file with Ctrl-Z, and
    // `md5sum --zero` ends lines with NUL.
    text.replace("\r\n", "\n")
        .replace(['\r', '\0'], "\n")
        .replace(['\u{feff}', '\x1a'], "")
}
