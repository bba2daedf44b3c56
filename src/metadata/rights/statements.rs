//! Sorts what a record says about rights into licences, access level and embargo.
//!
//! Licences come as URLs, names, codes and paragraphs in any language, so they cannot be listed.
//! What is no licence can: a value in a rights field is a licence unless it is known as something else.

use std::collections::HashSet;

use jiff::civil::Date;

use crate::metadata::values::{self, is_one_of};
use crate::metadata::{Record, links};

/// Access levels, least restrictive first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Openness {
    /// Words of a site's own, which give way to any known level.
    Unclear,
    Open,
    Embargoed,
    Restricted,
    Closed,
}

/// Each level's names, in lower case and without anything but letters and digits.
const LEVELS: [(Openness, &str); 4] = [
    (
        Openness::Open,
        "open openaccess oa cabf2 free freeaccess freelyavailable public publicaccess unrestricted unrestrictedaccess \
         unrestrictedonlineaccess noaccessrestrictions unlimited gratis frei freizugänglich freierzugang offenerzugang \
         abierto accesoabierto accesolibre acessoaberto acessolivre aberto accèslibre libreaccès accèsouvert accessoaperto \
         accésobert openbaar avoin otwartydostęp açıkerişim openaccessgold openaccessgreen goldopenaccess greenopenaccess \
         libre livre obert öppen åpen freelyaccessible publiclyavailable availabletothepublic availabletoall worldwide \
         withfulltext オープンアクセス",
    ),
    (
        Openness::Embargoed,
        "embargo embargoed embargoedaccess cf1cf embargado accesoembargado acessoembargado underembargo",
    ),
    (
        Openness::Restricted,
        "restricted restrictedaccess c16ec limited limitedaccess campus campusaccess campusonly validuser intern internal \
         domain restringido accesorestringido acessorestrito accèsrestreint accèsréservé eingeschränkterzugang \
         restrito riservato partiallyopen mixed",
    ),
    (
        Openness::Closed,
        "closed closedaccess c14cb metadataonly metadataonlyaccess staffonly private blocked noaccess cerrado \
         accesocerrado acessofechado nofulltext",
    ),
];

/// Vocabularies that hold nothing but access levels.
const LEVEL_VOCABULARIES: &[&str] = &[
    "info:eu-repo/semantics/",
    "/access_right",
    "/accessrights/",
    "/access-right/",
    "mir_access#",
];

const PLACEHOLDERS: &str = "na none null no yes true false unknown unspecified undefined notspecified notavailable \
    notapplicable other nolicense nolicence keine keineangabe keinelizenz unbekannt sonstige tbd nonespecified \
    nolicensespecified nolicencespecified licensenotspecified licencenotspecified nolicenseprovided unknownlicense \
    sinlicencia semlicença nonspécifié nocreativecommonslicense nocreativecommonslicence nocclicense \
    keinecreativecommonslizenz keinecclizenz author authors theauthor theauthors";

/// Words by which a text is a licence, whatever else it says.
const LICENSE_WORDS: &[&str] = &[
    "creativecommons.org",
    "creative commons",
    "cc by",
    "cc-by",
    "cc_by",
    "cc0 ",
    "(cc0)",
    "no redistribution",
    "keine weiterverbreitung",
    "rightsstatements.org",
    "public domain",
];

/// Words of a statement of copyright. The text of a deposit agreement has them too.
const COPYRIGHT_WORDS: &[&str] = &[
    "©",
    "rights reserved",
    "in copyright",
    "protected by copyright",
    "copyright protected",
    "subject to copyright",
    "copyright law",
    "urheberrecht",
    "rechte vorbehalten",
    "gemeinfrei",
    "droits réservés",
    "derechos reservados",
];

/// The author's words in the agreement with the repository, which gives the reader nothing.
const GRANT_WORDS: &[&str] = &["i hereby grant", "i grant to ", "by signing and submitting"];

/// Names of that agreement, in a text or an address.
const DEPOSIT_WORDS: &[&str] = &[
    "deposit licen",
    "deposit agreement",
    "depositor agreement",
    "non exclusive distrib",
    "nonexclusive distrib",
    "submission agreement",
    "hal authori",
    "autorisation hal",
    "veröffentlichungsvertrag",
    "veroeffentlichungsvertrag",
    "lic mit pod",
    "lic ohne pod",
    "publikationsvertrag",
    "licencia de distribución no exclusiva",
];

/// Words of a note on who gets at the item.
const ACCESS_WORDS: &[&str] = &[
    "embargo",
    "by appointment",
    "reading room",
    "to access this",
    "access restricted",
    "access is restricted",
    "restricted access",
    "restricted to",
    "access limited",
    "access is limited",
    "available only",
    "only available",
    "campus only",
    "campus access",
    "open for research",
    "request a copy",
    "text not available",
    "text is not available",
    "for access worldwide",
    "access constraints",
    "zugänglich",
];

/// A few words around one of these are an access level in a site's own spelling.
const ACCESS_NOUNS: &[&str] = &[
    "access",
    "acceso",
    "acesso",
    "accès",
    "accés",
    "zugang",
    "zugriff",
    "toegang",
    "tilgang",
    "adgang",
    "tillgång",
    "dostęp",
    "dostop",
    "přístup",
    "pristup",
    "hozzáférés",
    "erişim",
    "akses",
    "доступ",
    "πρόσβαση",
];

/// Words that make such a note a statement about use too.
const USE_WORDS: &[&str] = &[
    "copyright",
    "licen",
    "lizenz",
    "reproduc",
    "permission",
    "fair use",
    "terms of use",
    "nutzung",
    "gebrauch",
];

#[derive(Debug, PartialEq, Eq)]
enum Meaning {
    License,
    Access(Openness),
    EmbargoEnd,
    Nothing,
}

fn has_any(lower: &str, words: &[&str]) -> bool {
    words.iter().any(|word| lower.contains(word))
}

fn plainly_licenses(lower: &str) -> bool {
    has_any(lower, LICENSE_WORDS) && !is_placeholder(lower)
        || ["copyright", "©", "(c)", "cc0"]
            .iter()
            .any(|start| lower.starts_with(start))
        || has_any(lower, COPYRIGHT_WORDS) && !has_any(lower, GRANT_WORDS)
}

/// Whether the text only says that nothing is stated, as "No Creative Commons License" does.
fn is_placeholder(lower: &str) -> bool {
    let is_short = lower.len() <= 40;
    // OJS prints the key of a missing translation between these marks.
    lower.starts_with("##")
        || !lower.contains(char::is_alphabetic)
        || is_short
            && is_one_of(
                &lower.replace(|c: char| !c.is_alphabetic(), ""),
                PLACEHOLDERS,
            )
}

fn is_deposit_agreement(lower: &str) -> bool {
    has_any(lower, GRANT_WORDS) || has_any(&lower.replace(['-', '_'], " "), DEPOSIT_WORDS)
}

fn level(name: &str) -> Option<Openness> {
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).collect();
    LEVELS
        .iter()
        .find(|(_, names)| is_one_of(&name, names))
        .map(|(level, _)| *level)
}

fn is_about_access(lower: &str) -> bool {
    let is_short = lower.split(' ').count() <= 5;
    !links::is_web(lower)
        && (has_any(lower, ACCESS_WORDS) || is_short && has_any(lower, ACCESS_NOUNS))
        && !has_any(lower, USE_WORDS)
}

fn meaning(text: &str) -> Meaning {
    let lower = text.to_lowercase();
    // The terms for the record are not those for the work.
    if [
        "metadata:",
        "metadata may",
        "metadata is",
        "metadata are",
        "metadata licen",
    ]
    .iter()
    .any(|start| lower.starts_with(start))
    {
        return Meaning::Nothing;
    }
    if plainly_licenses(&lower) {
        return Meaning::License;
    }
    if !lower.contains(' ') {
        if lower.contains("/embargoend/") {
            return Meaning::EmbargoEnd;
        }
        // MyCoRe files open access among its licences.
        if has_any(&lower, LEVEL_VOCABULARIES) || lower.ends_with("mir_licenses#oa") {
            let name = lower
                .trim_end_matches('/')
                .rsplit(['/', '#'])
                .next()
                .unwrap_or_default();
            return level(name).map_or(
                if lower.starts_with("info:") {
                    Meaning::Nothing
                } else {
                    Meaning::Access(Openness::Unclear)
                },
                Meaning::Access,
            );
        }
        // DSpace keeps the deposit licence as a file of this name.
        if lower.starts_with("info:eu-repo/")
            || lower.contains("/bitstream/") && lower.contains("/license.txt")
        {
            return Meaning::Nothing;
        }
    }
    // A level may be explained in brackets.
    let explained = || {
        lower
            .split_once('(')
            .filter(|(_, rest)| !has_any(rest, USE_WORDS))
            .and_then(|(name, _)| level(name))
    };
    if let Some(level) = level(&lower).or_else(explained) {
        Meaning::Access(level)
    } else if is_placeholder(&lower) || is_deposit_agreement(&lower) {
        Meaning::Nothing
    } else if is_about_access(&lower) {
        Meaning::Access(Openness::Unclear)
    } else {
        Meaning::License
    }
}

/// What one record says about rights.
#[derive(Default)]
pub struct RightsStatements {
    licenses: Vec<String>,
    access: Option<(Openness, String)>,
    embargo: Option<Date>,
    says_embargoed: bool,
    available: Option<Date>,
}

impl RightsStatements {
    /// Takes a value from a field for rights in general, or for licences.
    pub fn statement(&mut self, text: &str) {
        match meaning(text) {
            Meaning::License => self.licenses.push(text.to_owned()),
            Meaning::Access(level) => self.level(level, text),
            Meaning::EmbargoEnd => self.embargo(text),
            Meaning::Nothing => {}
        }
    }

    /// Takes a text and the URI that stands for it. The URI tells an access level in any language.
    pub fn labelled(&mut self, text: &str, uri: &str) {
        match (meaning(uri), meaning(text)) {
            (Meaning::Access(level), Meaning::License)
                if !plainly_licenses(&text.to_lowercase()) && !links::is_web(text) =>
            {
                self.level(level, uri)
            }
            _ => [text, uri]
                .into_iter()
                .for_each(|value| self.statement(value)),
        }
    }

    /// Takes a value from a field for access, where only a plain licence is one.
    pub fn access(&mut self, text: &str) {
        match meaning(text) {
            Meaning::License if !plainly_licenses(&text.to_lowercase()) => {
                self.level(Openness::Unclear, text)
            }
            _ => self.statement(text),
        }
    }

    /// Takes an access level that the platform worked out, to be used if the record states none.
    pub fn computed_access(&mut self, text: &str) {
        if self.access.is_none() {
            self.if_access(text);
        }
    }

    /// Takes a value from some other field if it is plainly a licence, and says whether it was.
    pub fn if_license(&mut self, text: &str) -> bool {
        let plain = plainly_licenses(&text.to_lowercase());
        if plain {
            self.licenses.push(text.to_owned());
        }
        plain
    }

    /// Takes a value from some other field if it is an access level or an embargo, and says whether it was.
    pub fn if_access(&mut self, text: &str) -> bool {
        let about_access = matches!(meaning(text), Meaning::Access(_) | Meaning::EmbargoEnd);
        if about_access {
            self.statement(text);
        }
        about_access
    }

    /// Takes the end of an embargo, if `text` holds a date.
    pub fn embargo(&mut self, text: &str) {
        self.embargo = self.embargo.max(values::date(text));
    }

    /// Takes the day of availability, which is an embargo's end only on an item said to have one.
    pub fn available(&mut self, text: &str) {
        self.available = self.available.max(values::date(text));
    }

    /// Puts the licences among `texts`, if there are any, in the place of all others.
    pub fn replace_licenses(&mut self, texts: &[String]) {
        let before = std::mem::take(&mut self.licenses);
        texts.iter().for_each(|text| self.statement(text));
        if self.licenses.is_empty() {
            self.licenses = before;
        }
    }

    fn level(&mut self, level: Openness, text: &str) {
        self.says_embargoed |= level == Openness::Embargoed;
        if values::mentions(text, "embargo") && values::mentions(text, "until") {
            self.embargo(text);
        }
        if self.access.as_ref().is_none_or(|(known, _)| level > *known) {
            self.access = Some((level, text.to_owned()));
        }
    }

    pub fn finish(mut self, record: &mut Record) {
        if self.licenses.len() > 1 {
            let mut seen = HashSet::new();
            self.licenses.retain(|license| seen.insert(license.clone()));
        }
        record.licenses = self.licenses;
        record.access_level = self.access.map(|(_, text)| text);
        record.embargo_until = self
            .embargo
            .or(self.available.filter(|_| self.says_embargoed));
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    fn record(fill: impl FnOnce(&mut RightsStatements)) -> Record {
        let (mut rights, mut record) = (RightsStatements::default(), Record::default());
        fill(&mut rights);
        rights.finish(&mut record);
        record
    }

    #[test]
    fn urls_names_codes_and_copyright_statements_are_licences() {
        for text in [
            "https://creativecommons.org/licenses/by/4.0/",
            "https://repo.example.org/terms",
            "Namensnennung 3.0 Deutschland",
            "cc_by_nc",
            "MIT",
            "CC0",
            "https://publisher.example/open-access/terms",
            "Es gilt deutsches Urheberrecht.",
            "© 2020 The Authors",
            "Open access under CC BY 4.0",
            "Restricted to campus. No reproduction without permission.",
            "Copyright the author, who signed our deposit agreement.",
            "No Creative Commons licence; all rights reserved.",
            "I hereby grant everyone a Creative Commons Attribution licence.",
            "Free (under the library's own licence)",
            "Frei zugänglich zum eigenen Gebrauch",
        ] {
            assert_eq!(meaning(text), Meaning::License, "{text}");
        }
    }

    #[test]
    fn an_access_level_is_no_licence() {
        for text in [
            "info:eu-repo/semantics/OpenAccess",
            "openAccess",
            "Open Access.",
            "Acesso Aberto",
            "frei zugänglich",
            "metadata only access",
            "Acceso abierto (texto completo)",
            "http://purl.org/coar/access_right/c_16ec",
            "http://purl.org/eprint/accessRights/ClosedAccess",
            "Available only to members of the university.",
            "Abierto (Texto Completo)",
            "Otevřený přístup",
            "Nur im Netz der Hochschule zugänglich",
            "Full text not available.",
            "https://repo.example.org/classifications/mir_licenses#oa",
        ] {
            let record = record(|rights| rights.statement(text));
            assert_eq!(
                (record.licenses.len(), record.access_level.as_deref()),
                (0, Some(text))
            );
        }
    }

    #[test]
    fn deposit_agreements_and_placeholders_are_nothing() {
        for text in [
            "NON-EXCLUSIVE DISTRIBUTION LICENSE. You, the copyright owner, let us keep a copy.",
            "Veröffentlichungsvertrag ohne Print on Demand",
            "https://repo.example.org/bitstream/1/2/3/license.txt?sequence=3",
            "info:eu-repo/grantAgreement/EC/H2020/1",
            "I hereby grant the library the right to keep a copy, as far as copyright law allows.",
            "https://repo.example.org/licenses/nonexclusive-distrib/1.0/",
            "https://repo.example.org/hal-authorisation-v1/",
            "https://repo.example.org/doku/lic_ohne_pod.php",
            "No Creative Commons License",
            "License not specified",
            "##submission.copyrightStatement##",
            "The Author(s)",
            "Metadata is free to use under CC0 terms.",
            "n/a",
            "--",
            "2020",
            "",
        ] {
            assert_eq!(meaning(text), Meaning::Nothing, "{text}");
        }
    }

    #[test]
    fn a_uri_tells_an_access_level_in_an_unknown_language() {
        let record = record(|rights| {
            rights.labelled(
                "nyílt hozzáférés",
                "http://purl.org/coar/access_right/c_abf2",
            )
        });
        assert!(record.licenses.is_empty() && record.access_level.is_some());
    }

    #[test]
    fn the_most_restrictive_level_and_the_latest_embargo_count() {
        let record = record(|rights| {
            for text in [
                "open",
                "restrictedAccess",
                "Embargoed until 2031-02-03",
                "info:eu-repo/date/embargoEnd/2030-01-01",
            ] {
                rights.statement(text);
            }
        });
        assert_eq!(record.access_level.as_deref(), Some("restrictedAccess"));
        assert_eq!(record.embargo_until, Some(date(2031, 2, 3)));
    }

    #[test]
    fn availability_is_an_embargo_only_on_an_embargoed_item() {
        for (level, until) in [
            ("openAccess", None),
            ("embargoedAccess", Some(date(2031, 1, 1))),
        ] {
            let record = record(|rights| {
                rights.available("2031-01-01");
                rights.access(level);
            });
            assert_eq!(record.embargo_until, until);
        }
    }
}
