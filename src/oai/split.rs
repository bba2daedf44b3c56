//! Cutting a reply into its envelope and its payloads, so that a flawed record costs only itself.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;

use encoding_rs::UTF_8;
use memchr::{memchr, memmem, memrchr};

use super::ReplyError;
use crate::http::{Page, looks_like_html};
use crate::support::text;
use crate::support::xml::scan::{Kind, Mark, marks_from};

/// How deep `metadata` and `about` lie: OAI-PMH, verb, record.
const RECORD_DEPTH: usize = 3;

pub(super) struct Split<'a> {
    /// The envelope, in which each `metadata` holds only an index into `payloads`.
    pub skeleton: Vec<u8>,
    pub payloads: Vec<&'a [u8]>,
}

/// Undoes gzip, announced or not, and any encoding but UTF-8. Stray bytes in UTF-8 stay.
pub fn unpack(body: &[u8], limit: u64) -> Result<Cow<'_, [u8]>, ReplyError> {
    let mut body = Cow::Borrowed(body);
    if body.starts_with(&[0x1f, 0x8b]) {
        let mut plain = Vec::new();
        flate2::read::MultiGzDecoder::new(&*body)
            .take(limit + 1)
            .read_to_end(&mut plain)
            .map_err(|_| ReplyError::Cut)?;
        body = plain.into();
    }
    if body.len() as u64 > limit {
        return Err(ReplyError::TooLarge(limit));
    }
    Ok(match text::marked_encoding(&body) {
        Some((encoding, _)) if encoding != UTF_8 => {
            text::decode(&body).into_owned().into_bytes().into()
        }
        _ => body,
    })
}

pub(super) fn split(bytes: &[u8]) -> Result<Split<'_>, ReplyError> {
    let (mut marks, mut is_plain) = (marks_from(bytes, 0), true);
    let is_root = |mark: &Mark| {
        mark.kind == Kind::Start && mark.local_name(bytes).eq_ignore_ascii_case(b"OAI-PMH")
    };
    let root = marks.find(is_root).ok_or_else(|| no_envelope(bytes))?;
    if memmem::find(&bytes[..root.range.start], b"<!ENTITY").is_some() {
        return Err(ReplyError::Dtd);
    }
    let (mut skeleton, mut payloads) = (Vec::new(), Vec::new());
    let (mut copied, mut depth) = (root.range.start, 1);
    while let Some(mark) = marks.next() {
        match (mark.kind, depth, mark.local_name(bytes)) {
            (Kind::Start, RECORD_DEPTH, name @ (b"metadata" | b"about" | b"setDescription")) => {
                // A search that fails may have read the whole reply, so it is not repeated.
                let plain = if is_plain {
                    plain_content(&mark, bytes)
                } else {
                    None
                };
                is_plain = plain.is_some();
                let (payload, end) = plain
                    .or_else(|| content(&mark, bytes))
                    .ok_or(ReplyError::Cut)?;
                marks = marks_from(bytes, end.end);
                skeleton.extend_from_slice(&bytes[copied..mark.range.end]);
                if name == b"metadata" && !payload.is_empty() {
                    skeleton.extend_from_slice(payloads.len().to_string().as_bytes());
                    payloads.push(payload);
                }
                copied = end.start;
            }
            (Kind::Start, ..) => depth += 1,
            (Kind::End, _, name) if depth == 1 || name == root.local_name(bytes) => {
                skeleton.extend_from_slice(&bytes[copied..mark.range.end]);
                return Ok(Split { skeleton, payloads });
            }
            (Kind::End, ..) => depth -= 1,
            _ => {}
        }
    }
    Err(ReplyError::Cut)
}

/// The elements inside `parent`, and its end tag. Only tags of its own name are paired, so other
/// tags left open in one record do not swallow the next.
fn content<'a>(parent: &Mark, bytes: &'a [u8]) -> Option<(&'a [u8], Range<usize>)> {
    let (mut first, mut last, mut open) = (None, 0, 0);
    for mark in marks_from(bytes, parent.range.end).filter(Mark::is_tag) {
        if closes(parent, &mark, bytes, &mut open) {
            return Some((&bytes[first.unwrap_or(last)..last], mark.range));
        }
        first.get_or_insert(mark.range.start);
        last = mark.range.end;
    }
    None
}

/// The same as `content`, but faster, by looking only where the parent's name stands. It
/// gives up where a comment or the like may hide a tag.
fn plain_content<'a>(parent: &Mark, bytes: &'a [u8]) -> Option<(&'a [u8], Range<usize>)> {
    let (start, mut open) = (parent.range.end, 0);
    let tag_at = |at| {
        marks_from(bytes, at)
            .next()
            .filter(|mark| mark.range.start == at && mark.is_tag())
    };
    let brackets = memmem::find_iter(&bytes[start..], parent.name(bytes)).filter_map(|at| {
        match bytes[..start + at] {
            [.., b'<'] => Some(start + at - 1),
            [.., b'<', b'/'] => Some(start + at - 2),
            _ => None,
        }
    });
    let end = brackets
        .map_while(tag_at)
        .find(|mark| closes(parent, mark, bytes, &mut open))?
        .range;
    let inside = &bytes[start..end.start];
    if memmem::find(inside, b"<!")
        .or_else(|| memmem::find(inside, b"<?"))
        .is_some()
    {
        return None;
    }
    let Some((first, last)) = memchr(b'<', inside).zip(memrchr(b'<', inside)) else {
        return Some((&[], end));
    };
    Some((
        &bytes[tag_at(start + first)?.range.start..tag_at(start + last)?.range.end],
        end,
    ))
}

/// Whether `mark` ends `parent`. `open` counts the elements of the same name inside.
fn closes(parent: &Mark, mark: &Mark, bytes: &[u8], open: &mut usize) -> bool {
    match mark.kind {
        Kind::Empty => {}
        _ if mark.name(bytes) != parent.name(bytes) => {}
        Kind::End if *open == 0 => return true,
        Kind::End => *open -= 1,
        _ => *open += 1,
    }
    false
}

fn no_envelope(bytes: &[u8]) -> ReplyError {
    if bytes.trim_ascii().is_empty() {
        return ReplyError::NoEnvelope("it is empty".into());
    }
    if looks_like_html(bytes) {
        return match Page::classify(bytes) {
            Page::BotWall(wall) => ReplyError::BotWall(wall),
            Page::Login | Page::LikeLogin => ReplyError::NoEnvelope(
                "it is a login page; the repository may have to allow-list this harvester".into(),
            ),
            Page::Other => ReplyError::NoEnvelope("it is a web page".into()),
        };
    }
    let start = text::squeeze(&String::from_utf8_lossy(&bytes[..bytes.len().min(400)]));
    ReplyError::NoEnvelope(format!("it starts with `{}`", text::abridge(&start, 60)))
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
            if let Some(quick) = plain_content(&parent, &bytes) {
                prop_assert_eq!(Some(quick), content(&parent, &bytes));
            }
        }
    }
}
