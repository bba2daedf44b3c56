//! Decides what one text from a rights field is: an access level, a filler, or possibly terms.
//!
//! The phrases in this file are separated by `|` and are searched for in the lower-case text.

use super::access::Openness;
use crate::metadata::links;
use crate::metadata::values::is_one_of;

/// Vocabularies that hold nothing but access levels.
const LEVEL_VOCABULARIES: &str = "info:eu-repo/semantics/|/access_right|/accessrights/|\
    /access-right/|mir_access#";

/// Whole texts that say that nothing is stated, without anything but their letters.
const FILLERS: &str = "na none null no yes true false unknown unspecified undefined notspecified \
    notavailable notapplicable other nolicense nolicence keine keineangabe keinelizenz unbekannt \
    sonstige tbd nonespecified nolicensespecified nolicencespecified licensenotspecified \
    licencenotspecified nolicenseprovided unknownlicense sinlicencia semlicença nonspécifié \
    nocreativecommonslicense nocreativecommonslicence nocclicense keinecreativecommonslizenz \
    keinecclizenz author authors theauthor theauthors";

/// Words that mark a licence in a field of any kind.
const LICENSE_WORDS: &str = "creativecommons.org|creative commons|cc by|cc-by|cc_by|cc0 |(cc0)|\
    no redistribution|keine weiterverbreitung|rightsstatements.org|public domain";

/// Words of a statement of copyright. The text of a deposit agreement has them too.
const COPYRIGHT_WORDS: &str = "©|rights reserved|in copyright|protected by copyright|\
    copyright protected|subject to copyright|copyright law|urheberrecht|rechte vorbehalten|\
    gemeinfrei|droits réservés|derechos reservados";

/// The author's words in the agreement with the repository, which gives the reader nothing.
const GRANT_WORDS: &str = "i hereby grant|i grant to |by signing and submitting";

/// Names of the deposit agreement, in a text or an address.
const DEPOSIT_WORDS: &str = "deposit licen|deposit agreement|depositor agreement|\
    non exclusive distrib|nonexclusive distrib|submission agreement|hal authori|autorisation hal|\
    veröffentlichungsvertrag|veroeffentlichungsvertrag|lic mit pod|lic ohne pod|\
    publikationsvertrag|licencia de distribución no exclusiva";

/// Words of a note on who can get the item.
const ACCESS_WORDS: &str = "embargo|by appointment|reading room|to access this|access restricted|\
    access is restricted|restricted access|restricted to|access limited|access is limited|\
    available only|only available|campus only|campus access|open for research|request a copy|\
    text not available|text is not available|for access worldwide|access constraints|zugänglich";

/// A short text with one of these words is an access level in a site's own spelling.
const ACCESS_NOUNS: &str = "access|acceso|acesso|accès|accés|zugang|zugriff|toegang|tilgang|\
    adgang|tillgång|dostęp|dostop|přístup|pristup|hozzáférés|erişim|akses|доступ|πρόσβαση";

/// Words that make a note on access a statement about use too.
const USE_WORDS: &str = "copyright|licen|lizenz|reproduc|permission|fair use|terms of use|nutzung|\
    gebrauch";

/// What a text from a rights field is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextClass {
    /// The address of a Creative Commons licence, which needs no further look.
    KnownLicense,
    /// A text with the marks of a licence, which may be one in a field of any kind.
    MarkedAsLicense,
    /// A text that may be a licence if it stands in a field for rights.
    Unmarked,
    Access(Openness),
    /// OpenAIRE's `info:eu-repo/date/embargoEnd/…`.
    EmbargoEnd,
    /// A filler, a deposit agreement or terms for the metadata.
    NoTerms,
}

pub fn classify(text: &str) -> TextClass {
    // Most records have just these values, so they are known without a search.
    if matches!(text, "openAccess" | "info:eu-repo/semantics/openAccess") {
        return TextClass::Access(Openness::Open);
    }
    let without_scheme = text
        .trim_start_matches("https://")
        .trim_start_matches("http://");
    if without_scheme.starts_with("creativecommons.org/licenses/") && !text.contains(' ') {
        return TextClass::KnownLicense;
    }

    let lower = text.to_lowercase();
    if has_marks_of_license(&lower) {
        return TextClass::MarkedAsLicense;
    }
    if starts_with_any(
        &lower,
        "metadata:|metadata may|metadata is|metadata are|metadata licen",
    ) {
        return TextClass::NoTerms;
    }
    if !lower.contains(' ')
        && let Some(class) = classify_uri(&lower)
    {
        return class;
    }
    if let Some(level) = Openness::named(&lower).or_else(|| level_before_brackets(&lower)) {
        TextClass::Access(level)
    } else if is_filler(&lower) || is_deposit_agreement(&lower) {
        TextClass::NoTerms
    } else if is_about_access(&lower) {
        TextClass::Access(Openness::Unclear)
    } else {
        TextClass::Unmarked
    }
}

fn classify_uri(lower: &str) -> Option<TextClass> {
    if lower.contains("/embargoend/") {
        return Some(TextClass::EmbargoEnd);
    }
    // MyCoRe files open access among its licences.
    if has_any(lower, LEVEL_VOCABULARIES) || lower.ends_with("mir_licenses#oa") {
        let name = lower.trim_end_matches('/').rsplit(['/', '#']).next()?;
        return Some(match Openness::named(name) {
            Some(level) => TextClass::Access(level),
            None if lower.starts_with("info:") => TextClass::NoTerms,
            None => TextClass::Access(Openness::Unclear),
        });
    }
    // DSpace keeps the deposit licence as a file of this name.
    let is_deposit_license = lower.contains("/bitstream/") && lower.contains("/license.txt");
    (is_deposit_license || lower.starts_with("info:eu-repo/")).then_some(TextClass::NoTerms)
}

/// The level in a text such as "Open (full text)".
fn level_before_brackets(lower: &str) -> Option<Openness> {
    let (name, explanation) = lower.split_once('(')?;
    if has_any(explanation, USE_WORDS) {
        return None;
    }
    Openness::named(name)
}

fn has_any(lower: &str, phrases: &str) -> bool {
    phrases.split('|').any(|phrase| lower.contains(phrase))
}

fn starts_with_any(lower: &str, phrases: &str) -> bool {
    phrases.split('|').any(|phrase| lower.starts_with(phrase))
}

fn has_marks_of_license(lower: &str) -> bool {
    has_any(lower, LICENSE_WORDS) && !is_filler(lower)
        || starts_with_any(lower, "copyright|©|(c)|cc0")
        || has_any(lower, COPYRIGHT_WORDS) && !has_any(lower, GRANT_WORDS)
}

/// Whether the text only says that nothing is stated, as "No Creative Commons License" does.
fn is_filler(lower: &str) -> bool {
    // OJS prints the key of a missing translation between these marks.
    if lower.starts_with("##") || !lower.contains(char::is_alphabetic) {
        return true;
    }
    lower.len() <= 40 && is_one_of(&lower.replace(|c: char| !c.is_alphabetic(), ""), FILLERS)
}

fn is_deposit_agreement(lower: &str) -> bool {
    has_any(lower, GRANT_WORDS) || has_any(&lower.replace(['-', '_'], " "), DEPOSIT_WORDS)
}

fn is_about_access(lower: &str) -> bool {
    let is_short = lower.split(' ').count() <= 5;
    !links::is_web(lower)
        && (has_any(lower, ACCESS_WORDS) || is_short && has_any(lower, ACCESS_NOUNS))
        && !has_any(lower, USE_WORDS)
}
