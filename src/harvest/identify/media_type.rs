//! The media type that a file's first bytes show, whatever its server or its record says.

use crate::http::looks_like_html;
use crate::support::text;

/// This much of a file decides whether it is text.
const TEXT_HEAD: usize = 2048;
/// Old Office files of every kind start like this, and only their ends tell them apart.
const OLE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

/// The media type of the file `name` that starts with `head`. The name only chooses among the
/// kinds that begin alike.
pub fn media_type_of(head: &[u8], name: &str) -> &'static str {
    let (_, extension) = name.rsplit_once('.').unwrap_or_default();
    let extension = extension.to_ascii_lowercase();
    if head.starts_with(OLE_SIGNATURE) {
        return match extension.as_str() {
            "doc" => "application/msword",
            "xls" => "application/vnd.ms-excel",
            "ppt" => "application/vnd.ms-powerpoint",
            _ => "application/x-ole-storage",
        };
    }
    let by_signature = infer::get(head).map(|kind| kind.mime_type());
    if let Some(known @ ("application/pdf" | "application/postscript" | "application/rtf")) =
        by_signature
    {
        return known;
    }
    let start = text::decode(&head[..head.len().min(TEXT_HEAD)]);
    let is_binary = |c: char| c.is_ascii_control() && !c.is_ascii_whitespace() && c != '\x1a';
    let is_text = !start.is_empty() && !start.contains(is_binary);
    match by_signature {
        // Some signatures are two letters, with which a text may begin by chance.
        _ if is_text => kind_of_text(head, &start, &extension),
        Some(known) => known,
        None => "application/octet-stream",
    }
}

fn kind_of_text(head: &[u8], start: &str, extension: &str) -> &'static str {
    let start = start.trim_start();
    if looks_like_html(head) {
        return "text/html";
    }
    match extension {
        _ if start.starts_with('<') && start.contains("<svg") => "image/svg+xml",
        _ if start.starts_with("<?xml") => "application/xml",
        "xml" if start.starts_with('<') => "application/xml",
        "json" if start.starts_with(['{', '[']) => "application/json",
        "csv" => "text/csv",
        "tsv" => "text/tab-separated-values",
        "md" => "text/markdown",
        _ => "text/plain",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_decide_and_the_name_only_refines() {
        let cases: [(&[u8], &str, &str); 9] = [
            (b"%PDF-1.7\n", "scan.csv", "application/pdf"),
            (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a.jpg", "image/png"),
            (b"BMW;Audi\r\n1;2\r\n", "cars.CSV", "text/csv"),
            (b"\xff\xfeH\0i\0", "note.pdf", "text/plain"),
            (b"Gr\xf6\xdfe", "readme", "text/plain"),
            (b"<?xml version='1.0'?><svg/>", "plan", "image/svg+xml"),
            (
                b"\xd0\xcf\x11\xe0\xa1\xb1",
                "a.xls",
                "application/vnd.ms-excel",
            ),
            (b"\x01\x02\x03\x04\x05", "a.csv", "application/octet-stream"),
            (b"", "empty.txt", "application/octet-stream"),
        ];
        for (head, name, expected) in cases {
            assert_eq!(media_type_of(head, name), expected, "{name}");
        }
    }
}
