//! Collects what the fields of one record say about rights.

use std::collections::HashSet;

use super::access::{AccessFacts, FilePolicy, Openness};
use super::classify::{TextClass, classify};
use super::embargo::{self, Embargo, EmbargoEnd};
use super::license;
use crate::config::Mapping;
use crate::metadata::escaping::Escaping;
use crate::metadata::file_link::FileLink;
use crate::metadata::links;
use crate::metadata::values::position;

/// The kind of field that a text stands in. It decides how much the text must show to be a licence.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RightsField {
    /// A field for the licence, where any link is a link to terms.
    License,
    /// A field for rights in general.
    General,
    /// A field for access, where a text without the marks of a licence is an access level.
    Access,
    /// A site's own field, which may also hold notes on its workflow.
    Local,
    /// A field for the owner of the rights.
    Holder,
    /// A field for terms that are not those of the work.
    NotForWork,
}

/// What one record says about rights, sorted.
pub struct SortedRights {
    pub licenses: Vec<String>,
    pub other_rights: Vec<String>,
    pub access_level: Option<String>,
    pub computed_access: Option<String>,
    pub embargo: Option<Embargo>,
    pub access_facts: AccessFacts,
}

/// What one record says about rights, while its payloads are read.
pub struct RightsStatements<'a> {
    mapping: &'a Mapping,
    escaping: Escaping,
    licenses: Vec<String>,
    /// Licences that count only if the record states no other.
    fallback_licenses: Vec<String>,
    other_rights: Vec<String>,
    access: Option<(Openness, String)>,
    computed_access: Option<(Openness, String)>,
    policies: Vec<FilePolicy>,
    embargo: Option<Embargo>,
    /// A duration or a policy's name in a field for embargoes, which gives way to a readable end.
    embargo_terms: Option<String>,
    says_embargoed: bool,
    available: Vec<String>,
}

impl<'a> RightsStatements<'a> {
    pub fn new(mapping: &'a Mapping, escaping: Escaping) -> Self {
        Self {
            mapping,
            escaping,
            licenses: Vec::new(),
            fallback_licenses: Vec::new(),
            other_rights: Vec::new(),
            access: None,
            computed_access: None,
            policies: Vec::new(),
            embargo: None,
            embargo_terms: None,
            says_embargoed: false,
            available: Vec::new(),
        }
    }

    /// Takes a value from a field for rights in general.
    pub fn statement(&mut self, text: &str) {
        self.take(text, RightsField::General);
    }

    /// Takes a value from a field for the licence or its address.
    pub fn license(&mut self, text: &str) {
        self.take(text, RightsField::License);
    }

    /// Takes a value from a field for access.
    pub fn access(&mut self, text: &str) {
        self.take(text, RightsField::Access);
    }

    /// Takes a value from a site's own field about rights.
    pub fn local_statement(&mut self, text: &str) {
        self.take(text, RightsField::Local);
    }

    /// Takes a value from a field for the deposit agreement or for the terms of the metadata.
    pub fn not_for_work(&mut self, text: &str) {
        self.take(text, RightsField::NotForWork);
    }

    /// Takes a value from a field for the rights holder, and says whether it is just a name.
    pub fn holder(&mut self, text: &str) -> bool {
        let class = self.take(text, RightsField::Holder);
        !matches!(class, TextClass::KnownLicense | TextClass::MarkedAsLicense)
    }

    /// Takes a licence that a platform adds beside the record's own fields. It counts only if those
    /// have none, because a platform that starts to repeat a licence must not cause a new version.
    pub fn fallback_license(&mut self, text: &str) {
        let before = self.licenses.len();
        self.license(text);
        self.fallback_licenses.extend(self.licenses.drain(before..));
    }

    /// Takes a text and the URI that stands for it. The URI tells an access level in any language.
    pub fn labelled(&mut self, text: &str, uri: &str) {
        if uri.is_empty() {
            self.statement(text);
        } else if matches!(classify(uri), TextClass::Access(_))
            && classify(text) == TextClass::Unmarked
            && !links::is_web(text)
        {
            if is_listed(text, &self.mapping.accepted_licenses) {
                self.statement(text);
            }
            self.statement(uri);
        } else if license::is_about_metadata_only(text)
            && !matches!(classify(uri), TextClass::Access(_))
        {
            self.statement(text);
            self.not_for_work(uri);
        } else {
            self.statement(text);
            self.license(uri);
        }
    }

    /// Takes a value from any field if it is an access level or an embargo, and says whether it
    /// was.
    pub fn take_if_access(&mut self, text: &str) -> bool {
        let is_about_access =
            matches!(classify(text), TextClass::Access(_) | TextClass::EmbargoEnd);
        if is_about_access {
            self.statement(text);
        }
        is_about_access
    }

    /// Takes the access level that DSpace worked out when it indexed the item.
    pub fn computed_access(&mut self, text: &str) {
        if let TextClass::Access(level) = classify(text) {
            self.says_embargoed |= level == Openness::Embargoed && self.access.is_none();
            self.computed_access = Some((level, text.to_owned()));
        }
    }

    /// Takes the policy of one content file.
    pub fn file_policy(&mut self, file: &FileLink, policy: FilePolicy) {
        if let Some(end) = policy.embargo_end() {
            self.extend_embargo(end.clone(), Some(file));
        }
        self.policies.push(policy);
    }

    /// Whether the content files have policies of their own.
    pub fn has_file_policies(&self) -> bool {
        !self.policies.is_empty()
    }

    /// Takes a value from a field for the end of the item's embargo.
    pub fn embargo(&mut self, text: &str) {
        let text = self.escaping.undo(text);
        match embargo::read_end(&text) {
            Some(EmbargoEnd::Unreadable(text)) if embargo::is_duration_or_policy(&text) => {
                self.embargo_terms.get_or_insert(text);
            }
            Some(end) => self.extend_embargo(end, None),
            None => {}
        }
    }

    /// Takes a value from a field for the end of one file's embargo.
    pub fn file_embargo(&mut self, file: &FileLink, text: &str) {
        match embargo::read_end(text) {
            Some(EmbargoEnd::Unreadable(_)) if embargo::is_duration_or_policy(text) => {
                self.embargo(text)
            }
            Some(end) => self.extend_embargo(end, Some(file)),
            None => {}
        }
    }

    /// Takes a value from a field that explains an embargo, and so need not hold its end.
    pub fn embargo_note(&mut self, text: &str) {
        let end = if text.split(' ').count() <= embargo::MAX_WORDS_IN_DATE {
            embargo::read_end(text)
        } else {
            embargo::read_end_in_note(text)
        };
        match end {
            Some(EmbargoEnd::Unreadable(_)) | None => {}
            Some(end) => self.extend_embargo(end, None),
        }
    }

    /// Takes a value from a rights field that is named for embargoes. It may hold a licence too.
    pub fn rights_or_embargo(&mut self, text: &str) {
        match classify(text) {
            TextClass::KnownLicense | TextClass::MarkedAsLicense => self.local_statement(text),
            TextClass::Access(Openness::Open) | TextClass::EmbargoEnd => self.statement(text),
            TextClass::Access(_) => {
                self.statement(text);
                self.embargo(text);
            }
            TextClass::Unmarked | TextClass::NoTerms => self.embargo(text),
        }
    }

    /// Takes the day of availability, which is an embargo's end only on an item said to have one.
    pub fn available(&mut self, text: &str) {
        self.available.push(text.to_owned());
    }

    /// Puts the licences among `texts`, if there are any, in the place of all others.
    pub fn replace_licenses(&mut self, texts: &[String]) {
        let before = std::mem::take(&mut self.licenses);
        for text in texts {
            self.license(text);
        }
        if self.licenses.is_empty() {
            self.licenses = before;
        }
    }

    fn take(&mut self, text: &str, field: RightsField) -> TextClass {
        if text.is_empty() {
            return TextClass::NoTerms;
        }
        let text = self.escaping.undo(text);
        let class = classify(&text);
        let level = match (class, field) {
            (_, RightsField::Holder | RightsField::NotForWork) => None,
            (TextClass::Access(level), _) => Some(level),
            (TextClass::Unmarked, RightsField::Access) => Some(Openness::Unclear),
            _ => None,
        };
        if let Some(level) = level {
            self.restrict(level, &text);
        }
        let has_known_level = level > Some(Openness::Unclear);
        let is_license = self.is_license(&text, class, field);
        if class != TextClass::KnownLicense
            && level != Some(Openness::Open)
            && field != RightsField::NotForWork
        {
            self.find_embargo(&text, class);
        }
        if is_license {
            self.licenses.push(text.into_owned());
        } else if !has_known_level && class != TextClass::EmbargoEnd {
            self.other_rights.push(text.into_owned());
        }
        class
    }

    fn is_license(&self, text: &str, class: TextClass, field: RightsField) -> bool {
        if is_listed(text, &self.mapping.refused_licenses) {
            return false;
        }
        if is_listed(text, &self.mapping.accepted_licenses) {
            return true;
        }
        match (class, field) {
            (_, RightsField::NotForWork) => false,
            (TextClass::KnownLicense, _) => true,
            (TextClass::MarkedAsLicense, _) | (TextClass::Unmarked, RightsField::General) => {
                license::states_terms(text)
            }
            (TextClass::Unmarked, RightsField::License) => {
                license::may_link_to_terms(text) || license::states_terms(text)
            }
            _ => false,
        }
    }

    /// Takes the end of an embargo that a text about rights mentions.
    fn find_embargo(&mut self, text: &str, class: TextClass) {
        const MARK: &str = "/embargoEnd/";
        if let Some(start) = position(text, MARK) {
            let end = text[start + MARK.len()..].split(' ').next();
            self.embargo(end.unwrap_or_default());
            return;
        }
        match embargo::read_end_in_note(text) {
            // Publishers' terms speak of embargoes in general, without meaning this item.
            Some(EmbargoEnd::Unreadable(_)) if !matches!(class, TextClass::Access(_)) => {}
            Some(EmbargoEnd::Unreadable(note)) => {
                self.embargo_terms.get_or_insert(note);
            }
            Some(end) => self.extend_embargo(end, None),
            None => {}
        }
    }

    /// Keeps the most restrictive level.
    fn restrict(&mut self, level: Openness, text: &str) {
        self.says_embargoed |= level == Openness::Embargoed;
        if self.access.as_ref().is_none_or(|(known, _)| level > *known) {
            self.access = Some((level, text.to_owned()));
        }
    }

    /// Keeps the latest end. Of two equal ends, it keeps the first that names a file.
    fn extend_embargo(&mut self, end: EmbargoEnd, file: Option<&FileLink>) {
        let is_later = self
            .embargo
            .as_ref()
            .is_none_or(|known| (&end, file.is_some()) > (&known.end, known.file.is_some()));
        if is_later {
            let file = file.map(|file| file.name.as_ref().unwrap_or(&file.url).clone());
            self.embargo = Some(Embargo { end, file });
        }
    }

    pub fn finish(mut self) -> SortedRights {
        let mut is_end_a_time_stamp = false;
        if self.embargo.is_none() && self.says_embargoed {
            let available = std::mem::take(&mut self.available);
            is_end_a_time_stamp = available.iter().all(|text| text.contains(':'));
            for text in &available {
                // The moment of deposit is not the end that a stated duration asks for.
                if self.embargo_terms.is_none() || !is_end_a_time_stamp {
                    self.embargo(text);
                }
            }
        }
        if self.embargo.is_none()
            && let Some(terms) = self.embargo_terms.take()
        {
            self.extend_embargo(EmbargoEnd::Unreadable(terms), None);
        }
        if self.licenses.is_empty() {
            self.licenses = self.fallback_licenses;
        }
        let (stated, access_level) = self.access.unzip();
        let (computed, computed_access) = self.computed_access.unzip();
        SortedRights {
            other_rights: without_repeats(self.other_rights, &self.licenses),
            licenses: without_repeats(self.licenses, &[]),
            access_level,
            computed_access,
            embargo: self.embargo,
            access_facts: AccessFacts {
                stated,
                computed,
                policies: self.policies,
                is_end_a_time_stamp,
            },
        }
    }
}

/// Whether `text` is one of a config's `<licenseText>` values, which are in lower case.
fn is_listed(text: &str, listed: &[String]) -> bool {
    if listed.is_empty() {
        return false;
    }
    let lower = text.to_lowercase();
    listed
        .iter()
        .any(|known| known.split_whitespace().eq(lower.split_whitespace()))
}

/// The `texts` without repeats, and without those that are `elsewhere`.
fn without_repeats(mut texts: Vec<String>, elsewhere: &[String]) -> Vec<String> {
    if !texts.is_empty() && texts.len() + elsewhere.len() > 1 {
        let mut seen: HashSet<_> = elsewhere.iter().cloned().collect();
        texts.retain(|text| seen.insert(text.clone()));
    }
    texts
}
