//! A description in qualified Dublin Core.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::support::dc_terms::terms_named;

/// The namespace of the fifteen `dc:` elements.
pub const DC: &str = "http://purl.org/dc/elements/1.1/";
/// The namespace of the `dcterms:` refinements.
pub const DCTERMS: &str = "http://purl.org/dc/terms/";

/// Up to this many statements, comparing them is faster than hashing them.
const FEW: usize = 64;

/// One value of one term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// A known term with its usual prefix, such as `dc:title` or `dcterms:abstract`.
    pub term: &'static str,
    pub value: String,
    /// A valid `xml:lang` value.
    pub language: Option<String>,
}

/// Statements in the order in which they were added. The first `dc:title` is the title.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Description {
    statements: Vec<Statement>,
    /// The position of each statement after the first [`FEW`], by the hash of its term and value.
    /// Some papers have 10,000 authors, and comparing each with all others would be slow.
    index: HashMap<u64, usize>,
}

impl Description {
    /// Adds a statement, unless it is empty or already there. `language` may be spelt as sources
    /// do (`en_US`, `none`); what cannot be made a valid tag is left out.
    pub fn add(&mut self, term: &'static str, value: impl Into<String>, language: Option<&str>) {
        self.push(Statement {
            term,
            value: value.into(),
            language: language.and_then(language_tag),
        });
    }

    fn push(&mut self, statement: Statement) {
        let is_same =
            |known: &Statement| known.value == statement.value && known.term == statement.term;
        if statement.value.trim().is_empty() || self.statements.iter().take(FEW).any(is_same) {
            return;
        }
        if self.statements.len() >= FEW {
            let hash = BuildHasherDefault::<DefaultHasher>::default()
                .hash_one((statement.term, &statement.value));
            let first = *self.index.entry(hash).or_insert(self.statements.len());
            if self.statements.get(first).is_some_and(is_same) {
                return;
            }
        }
        self.statements.push(statement);
    }

    pub fn statements(&self) -> &[Statement] {
        &self.statements
    }

    pub fn values<'a>(&'a self, term: &str) -> impl Iterator<Item = &'a str> {
        self.statements
            .iter()
            .filter(move |statement| statement.term == term)
            .map(|statement| &*statement.value)
    }

    pub fn title(&self) -> Option<&str> {
        self.values("dc:title").next()
    }
}

impl From<Vec<Statement>> for Description {
    fn from(statements: Vec<Statement>) -> Self {
        let mut description = Self {
            statements: Vec::with_capacity(statements.len()),
            index: HashMap::new(),
        };
        for statement in statements {
            description.push(statement);
        }
        description
    }
}

/// The known term with this namespace and local name.
pub fn term(namespace: &str, name: &str) -> Option<&'static str> {
    let prefix = match namespace {
        DC => "dc:",
        DCTERMS => "dcterms:",
        _ => return None,
    };
    terms_named(name).find(|term| term.starts_with(prefix))
}

/// The term with this local name: one of the fifteen elements if it can be, else a refinement.
pub(super) fn term_named(name: &str) -> Option<&'static str> {
    terms_named(name).next()
}

/// `text` as a valid `xml:lang` value, if it can be one.
pub fn language_tag(text: &str) -> Option<String> {
    let tag = text.trim();
    let mut parts = tag.as_bytes().split(|byte| matches!(byte, b'-' | b'_'));
    let primary = parts.next()?;
    let valid = (2..=3).contains(&primary.len())
        && primary.iter().all(u8::is_ascii_alphabetic)
        && parts.all(|part| {
            (1..=8).contains(&part.len()) && part.iter().all(u8::is_ascii_alphanumeric)
        });
    valid.then(|| tag.replace('_', "-"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_and_repeated_statements_are_left_out() {
        let mut description = Description::default();
        for (term, value) in [
            ("dc:title", " "),
            ("dc:title", "Tides"),
            ("dc:subject", "Tides"),
            ("dc:title", "Tides"),
        ] {
            description.add(term, value, None);
        }
        assert_eq!(description.statements().len(), 2);
        assert_eq!(description.title(), Some("Tides"));
    }

    #[test]
    fn repeats_are_found_among_many_statements_too() {
        let mut description = Description::default();
        for n in 0..FEW * 4 {
            description.add("dc:creator", (n % (FEW * 2)).to_string(), None);
        }
        assert_eq!(description.statements().len(), FEW * 2);
    }

    #[test]
    fn languages_become_valid_tags_or_nothing() {
        assert_eq!(language_tag(" en_US ").as_deref(), Some("en-US"));
        for text in ["none", "*", "", "en_", "e n"] {
            assert_eq!(language_tag(text), None, "{text}");
        }
    }

    #[test]
    fn terms_are_found_in_any_letter_case() {
        assert_eq!(term(DCTERMS, "title"), Some("dcterms:title"));
        assert_eq!(term(DC, "abstract"), None);
        assert_eq!(term_named("title"), Some("dc:title"));
        assert_eq!(term_named("ispartof"), Some("dcterms:isPartOf"));
    }
}
