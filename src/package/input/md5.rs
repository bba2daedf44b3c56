//! Lines of MD5 lists and sidecars, as md5sum, TIB, BSD and Windows tools write them.

use crate::support::fixity::{Algorithm, Checksum};

/// What a line says.
#[derive(Debug, PartialEq, Eq)]
pub enum Line {
    /// The path has slashes, and is empty where the line gives none.
    Sum(Checksum, String),
    /// A comment or a heading.
    Remark,
    Unreadable,
}

/// Advice for an unreadable line.
pub const FORM: &str = "write 32 hexadecimal digits, a tab or spaces, and the path";
pub const NO_SUM: &str = "it states no sum; make it anew or remove it";

/// Reads the lines of one file in turn.
#[derive(Default)]
pub struct Parser {
    /// certutil names the file a line before its sum.
    announced: Option<String>,
}

impl Parser {
    pub fn line(&mut self, line: &str) -> Line {
        let line = line.trim_start();
        if let Some((sum, path)) = sum_and_path(line) {
            let path = self
                .announced
                .take()
                .filter(|_| path.is_empty())
                .unwrap_or(path);
            return Line::Sum(sum, with_slashes(&path));
        }
        let announcements = [
            "MD5 hash of file ",
            "MD5 hash of ",
            "MD5-Hash der Datei ",
            "MD5-Hash von ",
        ];
        if let Some(path) = announcements
            .iter()
            .find_map(|start| line.strip_prefix(start))
        {
            self.announced = Some(path.trim_end().trim_end_matches(':').to_owned());
            return Line::Remark;
        }
        let is_heading =
            line.trim_start_matches('"').starts_with("Algorithm") || line.starts_with("---");
        let is_comment = ["#", ";", "//", "CertUtil:"]
            .iter()
            .any(|start| line.starts_with(start));
        if is_heading || is_comment {
            Line::Remark
        } else {
            Line::Unreadable
        }
    }
}

fn sum_and_path(line: &str) -> Option<(Checksum, String)> {
    let md5 = |hex: &str| Checksum::new(Algorithm::Md5, hex);
    // md5sum starts a line with a backslash where it has escaped the name.
    if let Some((sum, path)) = line.strip_prefix('\\').and_then(sum_and_path_unescaped) {
        let parts = path
            .split("\\\\")
            .map(|part| part.replace("\\n", "\n").replace("\\r", "\r"));
        return Some((sum, parts.collect::<Vec<_>>().join("\\")));
    }
    // Older versions of certutil put a space after each byte.
    sum_and_path_unescaped(line).or_else(|| Some((md5(&line.replace(' ', ""))?, String::new())))
}

fn sum_and_path_unescaped(line: &str) -> Option<(Checksum, String)> {
    let md5 = |hex: &str| Checksum::new(Algorithm::Md5, hex);
    // BSD and OpenSSL: `MD5 (path) = sum`.
    if let Some(rest) = line
        .strip_prefix("MD5")
        .and_then(|rest| rest.trim_start().strip_prefix('('))
    {
        let (path, hex) = rest.rsplit_once('=')?;
        return Some((md5(hex)?, path.trim_end().strip_suffix(')')?.to_owned()));
    }
    // PowerShell's Get-FileHash puts the algorithm first, in a table or as CSV.
    let is_gap = |c: char| c.is_whitespace() || matches!(c, '"' | ',' | ';');
    let rest = line.trim_start_matches('"');
    let rest = rest
        .strip_prefix("MD5")
        .map_or(rest, |rest| rest.trim_start_matches(is_gap));
    let (hex, rest) = rest.split_at(rest.find(is_gap).unwrap_or(rest.len()));
    let rest = rest.strip_prefix('"').unwrap_or(rest);
    let path = rest.strip_prefix([',', ';']).unwrap_or(rest).trim_start();
    let unquoted = path
        .trim_end()
        .strip_prefix('"')
        .and_then(|path| path.strip_suffix('"'));
    Some((
        md5(hex)?,
        unquoted
            .or(path.strip_prefix('*'))
            .unwrap_or(path)
            .to_owned(),
    ))
}

fn with_slashes(path: &str) -> String {
    // md5sum calls its standard input `-`.
    if path.trim_end() == "-" {
        String::new()
    } else {
        path.replace('\\', "/").trim_start_matches("./").to_owned()
    }
}

/// `path` and its ends, longest first. Tools note a path as they were given it, which may start anywhere.
pub fn tails(path: &str) -> impl Iterator<Item = &str> {
    std::iter::once(path).chain(path.match_indices('/').map(|(slash, _)| &path[slash + 1..]))
}

/// Whether `path` starts at the root of a disk or share.
pub fn is_absolute(path: &str) -> bool {
    matches!(path.as_bytes(), [b'/', ..] | [_, b':', b'/', ..])
}

#[cfg(test)]
mod tests {
    use super::*;

    const SUM: &str = "0cc175b9c0f1b6a831c399e269772661";

    fn read(text: &str) -> Vec<Line> {
        let mut parser = Parser::default();
        text.replace("SUM", SUM)
            .lines()
            .map(|line| parser.line(line))
            .filter(|line| *line != Line::Remark)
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
