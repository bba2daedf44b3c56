//! Parses MD5 lists and sidecars as md5sum, TIB, BSD, OpenSSL and Windows tools write them.

use super::entry::DirEntry;
use crate::package::base::paths::{has_ending, is_file_manager_file};
use crate::support::fixity::{Algorithm, Checksum};

/// The advice that follows the message about an unreadable line.
pub const LINE_ADVICE: &str = "write 32 hexadecimal digits, a tab or spaces, and the path";
/// The message about a list that has no checksum in it.
pub const EMPTY_LIST: &str = "it states no sum; create it again or remove it";

/// How Windows's certutil, in English and German, starts the line that names the file.
const CERTUTIL_HEADINGS: [&str; 4] = [
    "MD5 hash of file ",
    "MD5 hash of ",
    "MD5-Hash der Datei ",
    "MD5-Hash von ",
];
const COMMENT_STARTS: [&str; 5] = ["#", ";", "//", "---", "CertUtil:"];

/// Whether `entry` is a file whose name marks it as an MD5 list.
pub fn is_list(entry: &DirEntry) -> bool {
    let name = entry.name();
    entry.is_file() && has_ending(&name, ".md5") && !is_file_manager_file(&name)
}

/// What one line of an MD5 list says.
#[derive(Debug, PartialEq, Eq)]
pub enum Line {
    /// A checksum and a path with forward slashes. The path is empty if the line names no file.
    Sum(Checksum, String),
    /// A comment or a heading.
    Comment,
    Unreadable,
}

/// Parses the lines of one list, which it must be given in order.
#[derive(Default)]
pub struct Parser {
    /// The path from certutil's heading, which stands on the line before the checksum.
    path_from_heading: Option<String>,
}

impl Parser {
    pub fn parse(&mut self, line: &str) -> Line {
        let line = line.trim_start();
        if let Some((checksum, path)) = parse_checksum_line(line) {
            let path = match self.path_from_heading.take() {
                Some(from_heading) if path.is_empty() => from_heading,
                _ => path,
            };
            return Line::Sum(checksum, normalize_path(&path));
        }
        for heading in CERTUTIL_HEADINGS {
            if let Some(path) = line.strip_prefix(heading) {
                self.path_from_heading = Some(path.trim_end().trim_end_matches(':').to_owned());
                return Line::Comment;
            }
        }
        let is_table_heading = line.trim_start_matches('"').starts_with("Algorithm");
        if is_table_heading || COMMENT_STARTS.iter().any(|start| line.starts_with(start)) {
            Line::Comment
        } else {
            Line::Unreadable
        }
    }
}

fn parse_checksum_line(line: &str) -> Option<(Checksum, String)> {
    // GNU md5sum starts a line with a backslash if it has escaped characters in the name.
    if let Some((checksum, path)) = line.strip_prefix('\\').and_then(split_line) {
        return Some((checksum, unescape(path)));
    }
    if let Some((checksum, path)) = split_line(line) {
        return Some((checksum, path.to_owned()));
    }
    // Older versions of certutil put a space after each byte of the checksum.
    Some((md5(&line.replace(' ', ""))?, String::new()))
}

fn split_line(line: &str) -> Option<(Checksum, &str)> {
    // BSD and OpenSSL write `MD5 (path) = checksum`.
    if let Some(rest) = line.strip_prefix("MD5")
        && let Some(rest) = rest.trim_start().strip_prefix('(')
    {
        let (path, hex) = rest.rsplit_once('=')?;
        return Some((md5(hex)?, path.trim_end().strip_suffix(')')?));
    }

    // All other tools write the checksum before the path. PowerShell's Get-FileHash starts with
    // the algorithm, and its output may be a table or CSV with quoted fields.
    let is_separator = |c: char| c.is_whitespace() || matches!(c, '"' | ',' | ';');
    let mut rest = line.trim_start_matches('"');
    if let Some(after_algorithm) = rest.strip_prefix("MD5") {
        rest = after_algorithm.trim_start_matches(is_separator);
    }
    let (hex, rest) = rest.split_at(rest.find(is_separator).unwrap_or(rest.len()));
    let rest = rest.strip_prefix('"').unwrap_or(rest);
    let field = rest.strip_prefix([',', ';']).unwrap_or(rest).trim_start();
    Some((md5(hex)?, path_in_field(field)))
}

/// Removes the quotes of CSV, or the `*` with which md5sum marks a file read in binary mode.
fn path_in_field(field: &str) -> &str {
    if let Some(rest) = field.trim_end().strip_prefix('"')
        && let Some(unquoted) = rest.strip_suffix('"')
    {
        return unquoted;
    }
    field.strip_prefix('*').unwrap_or(field)
}

fn md5(hex: &str) -> Option<Checksum> {
    Checksum::new(Algorithm::Md5, hex)
}

fn unescape(path: &str) -> String {
    let pieces: Vec<_> = path
        .split("\\\\")
        .map(|piece| piece.replace("\\n", "\n").replace("\\r", "\r"))
        .collect();
    pieces.join("\\")
}

fn normalize_path(path: &str) -> String {
    // md5sum calls its standard input `-`, which names no file.
    if path.trim_end() == "-" {
        return String::new();
    }
    path.replace('\\', "/").trim_start_matches("./").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SUM: &str = "0cc175b9c0f1b6a831c399e269772661";

    fn read(text: &str) -> Vec<Line> {
        let mut parser = Parser::default();
        text.replace("SUM", SUM)
            .lines()
            .map(|line| parser.parse(line))
            .filter(|line| *line != Line::Comment)
            .collect()
    }

    fn sum(path: &str) -> [Line; 1] {
        [Line::Sum(
            Checksum::new(Algorithm::Md5, SUM).unwrap(),
            path.to_owned(),
        )]
    }

    #[test]
    fn every_tools_spelling_reads_the_same() {
        for text in [
            "SUM  id/a (1).pdf",
            "SUM\tid/a (1).pdf",
            "; by a Windows tool\nSUM *id\\a (1).pdf",
            " SUM ./id/a (1).pdf",
            "MD5 (id/a (1).pdf) = SUM",
            "MD5(id/a (1).pdf)= SUM",
            "Algorithm  Hash  Path\n---------  ----  ----\nMD5        SUM  .\\id\\a (1).pdf",
            "#TYPE FileHash\n\"Algorithm\",\"Hash\",\"Path\"\n\"MD5\",\"SUM\",\"id\\a (1).pdf\"",
            "SUM;id/a (1).pdf",
            "MD5 hash of id\\a (1).pdf:\nSUM\nCertUtil: -hashfile command completed successfully.",
            "MD5-Hash von id\\a (1).pdf:\n0c c1 75 b9 c0 f1 b6 a8 31 c3 99 e2 69 77 26 61",
        ] {
            assert_eq!(read(text), sum("id/a (1).pdf"), "{text}");
        }
        assert_eq!(read(&SUM.to_uppercase()), sum(""));
        assert_eq!(read("SUM  -"), sum(""));
        assert_eq!(read("\\SUM  a\\nb"), sum("a\nb"));
    }

    #[test]
    fn other_checksums_are_not_taken_for_md5() {
        for text in [
            "SUM00  a.pdf",
            "SUMSUM  a.pdf",
            "a.pdf",
            "SHA1 (a.pdf) = SUM",
        ] {
            assert_eq!(read(text), [Line::Unreadable], "{text}");
        }
    }
}
