//! Decides whether a text shows itself to be terms for the work.
//!
//! A false licence in an archive is worse than a record that waits, so a text that shows nothing is
//! no licence. The operator settles such texts with `<licenseText>`.

use super::vocabulary::{
    ADDRESS_OF_TERMS, BESIDES_METADATA, COPYRIGHT_APPLIES, COPYRIGHT_OR_LICENSE, DEPOSIT_PHRASES,
    HOLDER_LABELS, LICENSE_CODES, LICENSE_NAMES, METADATA, NOT_ABOUT_TERMS, PERMITTED_USE, RIGHTS,
    THE_WORK, UNKNOWN,
};
use crate::metadata::links::{self, Address};
use crate::metadata::values::{is_number, is_one_of};
use crate::metadata::words::Words;

/// Whether `text` names a licence, links to terms, or speaks of copyright or permitted use.
pub fn states_terms(text: &str) -> bool {
    let words = Words::new(text);
    if words.has_any(METADATA) && !links::is_bare_address(text) {
        return states_terms_beside_metadata(text);
    }
    if says_rights_are_unknown(text) {
        return clauses(text).any(is_definite);
    }
    if words.has_any(DEPOSIT_PHRASES) || text.contains(':') && words.starts_with_any(HOLDER_LABELS)
    {
        return clauses(text).any(is_definite);
    }
    speaks_of_terms(text)
}

/// Whether `text` is the address of a page that can hold terms. In a field that is meant for the
/// address of a licence, this is enough.
pub fn may_link_to_terms(text: &str) -> bool {
    let is_page = Address::parse(text)
        .is_some_and(|address| address.segments().next().is_some() || !address.query.is_empty());
    is_page
        && links::is_bare_address(text)
        && !links::is_image(text)
        && !says_rights_are_unknown(text)
}

/// Whether `text` mentions the metadata and states no terms for the work.
pub fn is_about_metadata_only(text: &str) -> bool {
    Words::new(text).has_any(METADATA) && !states_terms(text)
}

fn sentences(text: &str) -> impl Iterator<Item = &str> {
    text.split(". ").flat_map(|part| part.split([';', '。']))
}

fn clauses(text: &str) -> impl Iterator<Item = &str> {
    sentences(text)
        .flat_map(|part| part.split([',', '–', '—', '|', '(']))
        .flat_map(|part| part.split(" - "))
}

/// Once a text has turned to the metadata, a later clause counts only if it names the work.
fn states_terms_beside_metadata(text: &str) -> bool {
    let mut is_subject_metadata = false;
    for clause in clauses(text) {
        // "Metadata only" is an access level.
        let words = Words::new(clause).without("metadata_only");
        if words.has_any(METADATA) {
            is_subject_metadata = !words.has_any(BESIDES_METADATA);
        } else if words.has_any(THE_WORK) {
            is_subject_metadata = false;
        }
        if !is_subject_metadata && speaks_of_terms(clause) && !words.has_any(UNKNOWN) {
            return true;
        }
    }
    false
}

fn says_rights_are_unknown(text: &str) -> bool {
    sentences(text).map(Words::new).any(|words| {
        words.has_any(UNKNOWN)
            && [COPYRIGHT_OR_LICENSE, LICENSE_NAMES, RIGHTS]
                .iter()
                .any(|list| words.has_any(list))
    })
}

/// Whether a clause names a licence or says outright that copyright applies. Such a clause counts
/// whatever the rest of its text says.
fn is_definite(clause: &str) -> bool {
    let words = Words::new(clause);
    (words.has_any(LICENSE_NAMES) || words.has_any(COPYRIGHT_APPLIES))
        && !words.has_any(UNKNOWN)
        && !words.has_any("_may_ _might_ _whether_ _möglicherweise_ _peut_ _puede_")
}

fn speaks_of_terms(text: &str) -> bool {
    let words = Words::new(text).without(NOT_ABOUT_TERMS);
    let is_only_a_heading = words.iter().nth(1).is_none()
        && words
            .iter()
            .all(|word| is_one_of(word, "license licence licenses lizenz licencia"));
    let lists = [
        LICENSE_NAMES,
        COPYRIGHT_APPLIES,
        COPYRIGHT_OR_LICENSE,
        PERMITTED_USE,
    ];
    !is_only_a_heading && lists.iter().any(|list| words.has_any(list))
        || is_license_code(&words)
        || has_typed_copyright_sign(text)
        || text.split([' ', '(', '<', '"']).any(is_address_of_terms)
}

/// Whether the text is a short name such as `MIT`, `EPL-2.0` or `Atribución 4.0 Internacional`.
fn is_license_code(words: &Words) -> bool {
    let mut words = words.iter();
    let is_code = words
        .next()
        .is_some_and(|first| is_one_of(first, LICENSE_CODES));
    let is_version = |word: &str| word.len() <= 2 && is_number(word.trim_start_matches('v'));
    let conditions = "nc nd sa by edu ow ruu us cr oklr no non nocomercial noncommerciale \
        nãocomercial sinderivadas sinobraderivada semderivações compartirigual compartilhaigual \
        condividi pas nietcommercieel geenafgeleidewerken gelijkdelen permissive";
    is_code
        && words
            .next()
            .is_none_or(|next| is_version(next) || is_one_of(next, conditions))
}

/// Whether `(c)` begins the text or stands before a year, where it is no item of a list.
fn has_typed_copyright_sign(text: &str) -> bool {
    ["(c)", "(C)"].iter().any(|sign| {
        text.split_once(sign).is_some_and(|(before, after)| {
            before.is_empty() || after.trim_start().starts_with(['1', '2'])
        })
    })
}

fn is_address_of_terms(word: &str) -> bool {
    (links::is_web(word) || word.starts_with("www."))
        && Words::new(word)
            .without(NOT_ABOUT_TERMS)
            .has_any(ADDRESS_OF_TERMS)
}
