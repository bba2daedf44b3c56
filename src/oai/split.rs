//! Cuts a reply into its envelope and its payloads, so that a flawed record costs only itself.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use memchr::{memchr, memmem, memrchr};

use super::ReplyError;
use crate::http::{PageKind, looks_like_html};
use crate::support::text;
use crate::support::xml::scan::{Kind, Mark, marks_from};

/// A record's children lie inside this many elements: `OAI-PMH`, the verb and `record`.
const RECORD_DEPTH: usize = 3;
/// Real pages have up to some thousand records. Each takes memory, however empty it is.
const MAX_RECORDS_PER_PAGE: usize = 100_000;

/// A reply with its payloads taken out.
pub(super) struct Split<'a> {
    /// The envelope, in which each `metadata` holds only an index into `payloads`.
    pub skeleton: Vec<u8>,
    pub payloads: Vec<&'a [u8]>,
}

/// Undoes gzip, announced or not, and any declared encoding but UTF-8. Stray bytes in UTF-8 stay.
pub fn unpack(body: &[u8], limit: u64) -> Result<Cow<'_, [u8]>, ReplyError> {
    unpack_in(body, None, limit)
}

/// Like [`unpack`], but a body that declares no encoding is read in `charset` (RFC 7303, 3.2).
pub(super) fn unpack_in<'a>(
    body: &'a [u8],
    charset: Option<&'static Encoding>,
    limit: u64,
) -> Result<Cow<'a, [u8]>, ReplyError> {
    let mut body = Cow::Borrowed(body);
    if body.starts_with(&[0x1f, 0x8b]) {
        let mut plain = Vec::new();
        let mut unpacker = MultiGzDecoder::new(&*body).take(limit + 1);
        if unpacker.read_to_end(&mut plain).is_err() {
            return Err(ReplyError::Truncated);
        }
        body = plain.into();
    }
    if body.len() as u64 > limit {
        return Err(ReplyError::TooLarge(limit));
    }
    let decoded = match (text::marked_encoding(&body), charset) {
        (Some((declared, _)), _) if declared != UTF_8 => text::decode(&body),
        (None, Some(charset)) if is_really_in(charset, &body) => {
            charset.decode_without_bom_handling(&body).0
        }
        _ => return Ok(body),
    };
    Ok(decoded.into_owned().into_bytes().into())
}

/// Whether a body is in the charset of its label and not in UTF-8. Web servers add Latin-1 to
/// Content-Type by default, so that label does not count against UTF-8 with a few stray bytes.
fn is_really_in(charset: &'static Encoding, body: &[u8]) -> bool {
    if charset == UTF_8 || !charset.is_ascii_compatible() || str::from_utf8(body).is_ok() {
        return false;
    }
    charset != WINDOWS_1252 || text::check_one_encoding(body).is_ok()
}

pub(super) fn split(bytes: &[u8]) -> Result<Split<'_>, ReplyError> {
    let mut marks = marks_from(bytes, 0);
    let is_root = |mark: &Mark| {
        mark.kind == Kind::Start && mark.local_name(bytes).eq_ignore_ascii_case(b"OAI-PMH")
    };
    let Some(root) = marks.find(is_root) else {
        return Err(explain_missing_envelope(bytes));
    };
    if memmem::find(&bytes[..root.range.start], b"<!ENTITY").is_some() {
        return Err(ReplyError::Dtd);
    }
    let mut skeleton = Vec::new();
    let mut payloads = Vec::new();
    let mut copied_up_to = root.range.start;
    let mut depth = 1;
    let mut records = 0;
    // A quick search that fails may have read the whole reply, so none is tried after it.
    let mut may_search_quickly = true;
    while let Some(mark) = marks.next() {
        let name = mark.local_name(bytes);
        if depth == RECORD_DEPTH - 1 && matches!(mark.kind, Kind::Start | Kind::Empty) {
            records += 1;
            if records > MAX_RECORDS_PER_PAGE {
                return Err(ReplyError::TooManyRecords(MAX_RECORDS_PER_PAGE));
            }
        }
        let holds_foreign_xml = matches!(name, b"metadata" | b"about" | b"setDescription");
        match mark.kind {
            Kind::Start if depth == RECORD_DEPTH && holds_foreign_xml => {
                let mut found = None;
                if may_search_quickly {
                    found = find_content_quickly(&mark, bytes);
                    may_search_quickly = found.is_some();
                }
                let Some((content, end_tag)) = found.or_else(|| find_content(&mark, bytes)) else {
                    return Err(ReplyError::Truncated);
                };
                skeleton.extend_from_slice(&bytes[copied_up_to..mark.range.end]);
                if name == b"metadata" && !content.is_empty() {
                    skeleton.extend_from_slice(payloads.len().to_string().as_bytes());
                    payloads.push(content);
                }
                copied_up_to = end_tag.start;
                marks = marks_from(bytes, end_tag.end);
            }
            Kind::Start => depth += 1,
            Kind::End if depth == 1 || name == root.local_name(bytes) => {
                skeleton.extend_from_slice(&bytes[copied_up_to..mark.range.end]);
                return Ok(Split { skeleton, payloads });
            }
            Kind::End => depth -= 1,
            _ => {}
        }
    }
    Err(ReplyError::Truncated)
}

/// The elements inside `parent`, and the place of its end tag. Only tags of the parent's own name
/// are paired, so other tags that one record leaves open do not swallow the next record.
fn find_content<'a>(parent: &Mark, bytes: &'a [u8]) -> Option<(&'a [u8], Range<usize>)> {
    let mut first_tag = None;
    let mut content_end = 0;
    let mut nested = 0;
    for mark in marks_from(bytes, parent.range.end).filter(Mark::is_tag) {
        if closes(parent, &mark, bytes, &mut nested) {
            let content_start = first_tag.unwrap_or(content_end);
            return Some((&bytes[content_start..content_end], mark.range));
        }
        first_tag.get_or_insert(mark.range.start);
        content_end = mark.range.end;
    }
    None
}

/// Gives the same as [`find_content`] by looking only at the places where the parent's name
/// stands. Returns `None` where a comment, CDATA or an instruction may hide a tag.
fn find_content_quickly<'a>(parent: &Mark, bytes: &'a [u8]) -> Option<(&'a [u8], Range<usize>)> {
    let tag_at = |at: usize| {
        let mark = marks_from(bytes, at).next()?;
        (mark.range.start == at && mark.is_tag()).then_some(mark)
    };
    let start = parent.range.end;
    let mut nested = 0;
    for offset in memmem::find_iter(&bytes[start..], parent.name(bytes)) {
        let name_start = start + offset;
        let tag = match bytes[..name_start] {
            [.., b'<'] => tag_at(name_start - 1)?,
            [.., b'<', b'/'] => tag_at(name_start - 2)?,
            _ => continue,
        };
        if !closes(parent, &tag, bytes, &mut nested) {
            continue;
        }
        let inside = &bytes[start..tag.range.start];
        if memmem::find(inside, b"<!").is_some() || memmem::find(inside, b"<?").is_some() {
            return None;
        }
        let (Some(first), Some(last)) = (memchr(b'<', inside), memrchr(b'<', inside)) else {
            return Some((&[], tag.range));
        };
        let content = tag_at(start + first)?.range.start..tag_at(start + last)?.range.end;
        return Some((&bytes[content], tag.range));
    }
    None
}

/// Whether `mark` ends `parent`. `nested` counts the open elements of the same name inside it.
fn closes(parent: &Mark, mark: &Mark, bytes: &[u8], nested: &mut usize) -> bool {
    if mark.kind == Kind::Empty || mark.name(bytes) != parent.name(bytes) {
        return false;
    }
    match mark.kind {
        Kind::End if *nested == 0 => return true,
        Kind::End => *nested -= 1,
        _ => *nested += 1,
    }
    false
}

/// Says what a reply without an `OAI-PMH` element is instead.
fn explain_missing_envelope(bytes: &[u8]) -> ReplyError {
    let what = if bytes.trim_ascii().is_empty() {
        "it is empty".into()
    } else if looks_like_html(bytes) {
        match PageKind::of(bytes) {
            PageKind::BotWall(wall) => return ReplyError::BotWall(wall),
            PageKind::Login | PageKind::MaybeLogin => {
                "it is a login page; the repository may have to allow-list this harvester".into()
            }
            PageKind::DspaceApplication | PageKind::Other => "it is a web page".into(),
        }
    } else {
        let start = text::squeeze(&String::from_utf8_lossy(&bytes[..bytes.len().min(400)]));
        format!("it starts with `{}`", text::abridge(&start, 60))
    };
    ReplyError::NoEnvelope(what)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, ..crate::support::seeded() })]

        #[test]
        fn the_quick_search_finds_what_the_thorough_one_does(inside in "(<m>|</m>|<m/>|<mm |<a b='|'|>|<|m| |<!--|-->|</a>){0,12}") {
            let bytes = format!("<m>{inside}</m>").into_bytes();
            let parent = Mark { kind: Kind::Start, range: 0..3 };
            if let Some(quick) = find_content_quickly(&parent, &bytes) {
                prop_assert_eq!(Some(quick), find_content(&parent, &bytes));
            }
        }
    }
}
