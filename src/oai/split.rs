//! Cutting a reply into its envelope and its payloads, so that a flawed record costs only itself.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::UTF_8;
use memchr::memmem;

use super::Flaw;
use crate::http::{Page, looks_like_html};
use crate::text;
use crate::xml::scan::{Kind, Mark, marks};

/// How deep `metadata` and `about` lie: OAI-PMH, verb, record.
const RECORD_DEPTH: usize = 3;

pub(super) struct Split<'a> {
    /// The envelope, in which each `metadata` holds only an index into `payloads`.
    pub skeleton: Vec<u8>,
    pub payloads: Vec<&'a [u8]>,
}

/// Undoes gzip, announced or not, and any encoding but UTF-8. Stray bytes in UTF-8 stay.
pub fn unpack(body: &[u8], limit: u64) -> Result<Cow<'_, [u8]>, Flaw> {
    let mut body = Cow::Borrowed(body);
    if body.starts_with(&[0x1f, 0x8b]) {
        let mut plain = Vec::new();
        flate2::read::MultiGzDecoder::new(&*body).take(limit + 1).read_to_end(&mut plain).map_err(|_| Flaw::Cut)?;
        body = plain.into();
    }
    if body.len() as u64 > limit {
        return Err(Flaw::TooLarge(limit));
    }
    Ok(match text::marked_encoding(&body) {
        Some((encoding, _)) if encoding != UTF_8 => text::decode(&body).into_owned().into_bytes().into(),
        _ => body,
    })
}

pub(super) fn split(bytes: &[u8]) -> Result<Split<'_>, Flaw> {
    let mut marks = marks(bytes);
    let is_root = |mark: &Mark| mark.kind == Kind::Start && mark.local_name(bytes).eq_ignore_ascii_case(b"OAI-PMH");
    let root = marks.find(is_root).ok_or_else(|| no_envelope(bytes))?;
    if memmem::find(&bytes[..root.range.start], b"<!ENTITY").is_some() {
        return Err(Flaw::Dtd);
    }
    let (mut skeleton, mut payloads) = (Vec::new(), Vec::new());
    let (mut copied, mut depth) = (root.range.start, 1);
    while let Some(mark) = marks.next() {
        match (mark.kind, depth, mark.local_name(bytes)) {
            (Kind::Start, RECORD_DEPTH, name @ (b"metadata" | b"about" | b"setDescription")) => {
                let (payload, end) = content(&mark, &mut marks, bytes).ok_or(Flaw::Cut)?;
                skeleton.extend_from_slice(&bytes[copied..mark.range.end]);
                if name == b"metadata" && !payload.is_empty() {
                    skeleton.extend_from_slice(payloads.len().to_string().as_bytes());
                    payloads.push(payload);
                }
                copied = end;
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
    Err(Flaw::Cut)
}

/// The elements inside `parent`, and where its end tag starts. Only tags of its own name are
/// paired, so other tags left open in one record do not swallow the next.
fn content<'a>(parent: &Mark, marks: &mut impl Iterator<Item = Mark>, bytes: &'a [u8]) -> Option<(&'a [u8], usize)> {
    let name = parent.name(bytes);
    let (mut first, mut last, mut open) = (None, 0, 0_usize);
    for mark in marks.filter(|mark| matches!(mark.kind, Kind::Start | Kind::End | Kind::Empty)) {
        let after_bracket = mark.range.start + 1 + usize::from(mark.kind == Kind::End);
        if bytes[after_bracket] == name[0] && mark.name(bytes) == name {
            match mark.kind {
                Kind::End if open == 0 => return Some((&bytes[first.unwrap_or(last)..last], mark.range.start)),
                Kind::End => open -= 1,
                Kind::Start => open += 1,
                _ => {}
            }
        }
        first.get_or_insert(mark.range.start);
        last = mark.range.end;
    }
    None
}

fn no_envelope(bytes: &[u8]) -> Flaw {
    if bytes.trim_ascii().is_empty() {
        return Flaw::NoEnvelope("it is empty".into());
    }
    if looks_like_html(bytes) {
        return match Page::classify(bytes) {
            Page::BotWall(wall) => Flaw::BotWall(wall),
            Page::Login | Page::LikeLogin => {
                Flaw::NoEnvelope("it is a login page; the repository may have to allow-list this harvester".into())
            }
            Page::Other => Flaw::NoEnvelope("it is a web page".into()),
        };
    }
    let start = text::squeeze(&String::from_utf8_lossy(&bytes[..bytes.len().min(400)]));
    Flaw::NoEnvelope(format!("it starts with `{}`", text::abridge(&start, 60)))
}
