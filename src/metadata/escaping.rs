//! Undoes the second round of XML escaping that some releases of DSpace give to metadata values.
//!
//! Such a release leaves no bare `<`, `>`, `"`, `'` or `&` in a value, so a value with one of these
//! is as its author wrote it. Escaping is undone until that is so. A value therefore reads the same
//! before, during and after the time in which a site runs such a release.

use std::borrow::Cow;

/// `&amp;` comes last, so that replacing in this order undoes exactly one round.
const ENTITIES: [(&str, &str); 5] = [
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&quot;", "\""),
    ("&apos;", "'"),
    ("&amp;", "&"),
];

/// How many rounds of escaping may be undone in the values of one record.
#[derive(Clone, Copy)]
pub struct Escaping {
    rounds: usize,
}

impl Escaping {
    pub const NONE: Self = Self { rounds: 0 };
    /// Each value is judged alone. The limit only bounds the work on absurd input.
    pub const UNKNOWN: Self = Self { rounds: 8 };

    /// The rounds that all of a record's `values` have in common, since DSpace escapes all or none.
    pub fn common_to<'a>(values: impl Iterator<Item = &'a str>) -> Self {
        let mut rounds = Self::UNKNOWN.rounds;
        for value in values {
            let (plain, undone) = undo_rounds(value, rounds);
            if plain.contains('&') || has_bracket_or_quote(&plain) {
                rounds = undone;
            }
            if rounds == 0 {
                break;
            }
        }
        Self { rounds }
    }

    pub fn undo(self, value: &str) -> Cow<'_, str> {
        undo_rounds(value, self.rounds).0
    }

    /// Like [`Self::undo`], but a value that needs no change is not copied.
    pub fn undo_owned(self, value: String) -> String {
        match self.undo(&value) {
            Cow::Owned(plain) => plain,
            Cow::Borrowed(_) => value,
        }
    }
}

/// Undoes up to `limit` rounds, and says how many there were.
fn undo_rounds(value: &str, limit: usize) -> (Cow<'_, str>, usize) {
    let mut value = Cow::Borrowed(value);
    let mut rounds = 0;
    while rounds < limit && is_escaped(&value) {
        for (entity, character) in ENTITIES {
            value = value.replace(entity, character).into();
        }
        rounds += 1;
    }
    (value, rounds)
}

fn is_escaped(value: &str) -> bool {
    let begins_entity = |start: usize| {
        ENTITIES
            .iter()
            .any(|(entity, _)| value[start..].starts_with(entity))
    };
    value.contains('&')
        && !has_bracket_or_quote(value)
        && value
            .match_indices('&')
            .all(|(start, _)| begins_entity(start))
}

fn has_bracket_or_quote(value: &str) -> bool {
    let bytes = value.as_bytes();
    memchr::memchr2(b'<', b'>', bytes).is_some() || memchr::memchr2(b'"', b'\'', bytes).is_some()
}
