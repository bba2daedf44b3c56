//! Applies the rules to a document's start tags, texts and end tags, in the order in which they
//! are read. It keeps only the open elements and the IDs in memory.

use quick_xml::events::BytesStart;
use quick_xml::name::NamespaceResolver;

use super::attributes::ResolvedTag;
use super::children::SeenChildren;
use super::dnx_rules::{self, KeyDeclaration, SECTIONS, SectionRule};
use super::mets_rules::{Content, DNX_ID, ElementRule, METS, ROSETTA_MAP};
use super::violations::{DocumentPlace, Violations, quoted, suggestion};
use crate::package::base::{FindingKind, Findings, Severity};
use crate::package::formats::mets::vocabulary::{DNX, MapKind, ROSETTA_METS};

/// The state of checking one document.
#[derive(Default)]
pub struct SchemaValidator {
    /// The namespace of the root. A document in that of the Library of Congress is judged as if it
    /// were in Rosetta's.
    mets_namespace: String,
    open: Vec<OpenElement>,
    violations: Violations,
}

struct OpenElement {
    name: String,
    place: DocumentPlace,
    state: ContentState,
}

/// What an open element may hold, and what it has held so far.
enum ContentState {
    Mets(SeenChildren),
    /// An `xmlData` that holds embedded records.
    RecordData {
        is_empty: bool,
    },
    /// An element of an embedded record.
    Embedded,
    /// An `xmlData` that holds DNX.
    DnxData,
    Dnx {
        sections: Vec<&'static str>,
    },
    Section {
        rule: &'static SectionRule,
        has_record: bool,
    },
    Record {
        rule: &'static SectionRule,
        keys: Vec<&'static str>,
    },
    Key {
        declaration: KeyDeclaration,
        value: String,
    },
    /// An element that has no rule. It has been reported, and its content is not looked at.
    Refused,
}

impl SchemaValidator {
    /// Checks a start tag on `line`. The caller has checked that the root is a `mets`.
    pub fn start(&mut self, start: &BytesStart, resolver: &NamespaceResolver, line: usize) {
        let tag = ResolvedTag::new(start, resolver);
        let severity = match self.open.last() {
            Some(OpenElement {
                state: ContentState::RecordData { .. },
                ..
            }) => Severity::Repairable,
            Some(parent) => parent.place.severity,
            None => Severity::Error,
        };
        let place = DocumentPlace { line, severity };
        if self.open.is_empty() {
            self.mets_namespace = tag.namespace.to_owned();
        }
        let mut child = ChildCheck {
            tag: &tag,
            place,
            mets_namespace: &self.mets_namespace,
            violations: &mut self.violations,
        };
        let state = match self.open.last_mut() {
            Some(parent) => child.check_in(parent),
            None => child.mets_element(&METS),
        };
        self.open.push(OpenElement {
            name: tag.name.to_owned(),
            place,
            state,
        });
    }

    /// Checks a piece of text in the innermost open element.
    pub fn text(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        let Some(element) = self.open.last_mut() else {
            return;
        };
        let is_white_space = text.trim_ascii().is_empty();
        match &mut element.state {
            ContentState::Key { value, .. } => value.push_str(text),
            ContentState::Embedded | ContentState::Refused => {}
            ContentState::Mets(children) if children.must_be_empty() && is_white_space => {
                let place = DocumentPlace {
                    severity: Severity::Repairable,
                    ..element.place
                };
                let message = format!(
                    "<{}> must be empty, without even a line break",
                    element.name
                );
                self.violations.add(place, FindingKind::Structure, message);
            }
            _ if is_white_space => {}
            _ => {
                let message = format!(
                    "<{}> may not hold the text {}",
                    element.name,
                    quoted(text.trim_ascii())
                );
                self.violations
                    .add(element.place, FindingKind::Structure, message);
            }
        }
    }

    /// Checks that the innermost open element is complete, and closes it.
    pub fn end(&mut self) {
        let Some(OpenElement { name, place, state }) = self.open.pop() else {
            return;
        };
        let mut report = |message| self.violations.add(place, FindingKind::Structure, message);
        match state {
            ContentState::Mets(children) => {
                if let Some(child) = children.missing() {
                    report(format!("<{name}> lacks {child}"));
                }
            }
            ContentState::RecordData { is_empty: true } => report(format!("<{name}> is empty")),
            ContentState::Record { rule, keys } => {
                for key in rule.keys() {
                    if key.is_required && !keys.contains(&key.id) {
                        report(format!("a record of {} lacks the key {}", rule.id, key.id));
                    }
                }
            }
            ContentState::Key { declaration, value } if !declaration.value_type.accepts(&value) => {
                let (value, expected) = (quoted(&value), declaration.value_type.expectation());
                report(format!(
                    "the key {} is {value}, but must be {expected}",
                    declaration.id
                ));
            }
            _ => {}
        }
    }

    /// Notes an XML declaration that is not the very first thing in the document.
    pub fn misplaced_declaration(&mut self, line: usize) {
        let place = DocumentPlace {
            line,
            severity: Severity::Repairable,
        };
        let message = "nothing may come before the XML declaration, not even a blank line";
        self.violations.add(place, FindingKind::Structure, message);
    }

    /// Returns the findings about the whole document. They have no path.
    pub fn finish(self) -> Findings {
        self.violations.finish()
    }
}

/// Checks one start tag against the state of its parent. Each method returns the child's state.
struct ChildCheck<'a> {
    tag: &'a ResolvedTag<'a>,
    place: DocumentPlace,
    mets_namespace: &'a str,
    violations: &'a mut Violations,
}

impl ChildCheck<'_> {
    fn check_in(&mut self, parent: &mut OpenElement) -> ContentState {
        let ResolvedTag {
            namespace, name, ..
        } = *self.tag;
        match (&mut parent.state, namespace, name) {
            (ContentState::Mets(children), ..) if namespace == self.mets_namespace => {
                self.mets_child(&parent.name, children)
            }
            (ContentState::RecordData { is_empty }, ..) => {
                *is_empty = false;
                self.embedded_element()
            }
            (ContentState::Embedded, ..) => self.embedded_element(),
            (ContentState::DnxData, DNX, "dnx") => self.dnx(),
            (ContentState::Dnx { sections }, DNX, "section") => self.section(sections),
            (ContentState::Section { rule, has_record }, DNX, "record") => {
                self.record(rule, has_record)
            }
            (ContentState::Record { rule, keys }, DNX, "key") => self.key(rule, keys),
            (ContentState::Refused, ..) => ContentState::Refused,
            _ => {
                let (parent, namespace) = (&parent.name, quoted(namespace));
                let message =
                    format!("<{parent}> may not hold <{name}> of the namespace {namespace}");
                self.report(FindingKind::Structure, message);
                ContentState::Refused
            }
        }
    }

    fn mets_child(&mut self, parent: &str, children: &mut SeenChildren) -> ContentState {
        let (rule, fault) = children.add(self.tag.name);
        if let Some(fault) = fault {
            self.report(FindingKind::Structure, format!("<{parent}> {fault}"));
        }
        let Some(rule) = rule else {
            return ContentState::Refused;
        };
        if self.tag.name == "structMap" && MapKind::of(self.tag.attribute("TYPE")).is_some() {
            return self.mets_element(&ROSETTA_MAP);
        }
        self.mets_element(rule)
    }

    fn mets_element(&mut self, rule: &'static ElementRule) -> ContentState {
        self.tag.check(rule.attributes, self.place, self.violations);
        match &rule.content {
            Content::EmbeddedRecords => ContentState::RecordData { is_empty: true },
            Content::Dnx => ContentState::DnxData,
            content => ContentState::Mets(SeenChildren::new(content)),
        }
    }

    /// A validator checks whatever it has a rule for, even deep inside an embedded record.
    fn embedded_element(&mut self) -> ContentState {
        match (self.tag.namespace, self.tag.name) {
            (DNX, "dnx") => self.dnx(),
            (ROSETTA_METS, "mets") if self.mets_namespace == ROSETTA_METS => {
                self.mets_element(&METS)
            }
            _ => {
                self.tag.check_embedded(self.place, self.violations);
                ContentState::Embedded
            }
        }
    }

    fn dnx(&mut self) -> ContentState {
        self.tag.check(&[], self.place, self.violations);
        ContentState::Dnx {
            sections: Vec::new(),
        }
    }

    fn section(&mut self, seen: &mut Vec<&'static str>) -> ContentState {
        self.tag.check(DNX_ID, self.place, self.violations);
        let Some(id) = self.tag.attribute("id") else {
            return ContentState::Refused;
        };
        let Some(rule) = dnx_rules::section(id) else {
            let suggestion = suggestion(id, SECTIONS.iter().map(|section| section.id));
            let message = format!("DNX has no section {}{suggestion}", quoted(id));
            self.report(FindingKind::Vocabulary, message);
            return ContentState::Refused;
        };
        if seen.contains(&rule.id) {
            self.report(
                FindingKind::Structure,
                format!("the section {id} is there twice"),
            );
        } else {
            seen.push(rule.id);
        }
        ContentState::Section {
            rule,
            has_record: false,
        }
    }

    fn record(&mut self, rule: &'static SectionRule, has_record: &mut bool) -> ContentState {
        self.tag.check(&[], self.place, self.violations);
        if *has_record && !rule.allows_several_records {
            let message = format!("the section {} may have only one record", rule.id);
            self.report(FindingKind::Structure, message);
        }
        *has_record = true;
        ContentState::Record {
            rule,
            keys: Vec::new(),
        }
    }

    fn key(&mut self, rule: &SectionRule, seen: &mut Vec<&'static str>) -> ContentState {
        self.tag.check(DNX_ID, self.place, self.violations);
        let Some(id) = self.tag.attribute("id") else {
            return ContentState::Refused;
        };
        let Some(declaration) = rule.key(id) else {
            let suggestion = suggestion(id, rule.keys().map(|key| key.id));
            let message = format!(
                "the section {} has no key {}{suggestion}",
                rule.id,
                quoted(id)
            );
            self.report(FindingKind::Vocabulary, message);
            return ContentState::Refused;
        };
        if !seen.contains(&declaration.id) {
            seen.push(declaration.id);
        } else if !declaration.may_repeat {
            self.report(
                FindingKind::Structure,
                format!("the key {id} is twice in one record"),
            );
        }
        ContentState::Key {
            declaration,
            value: String::new(),
        }
    }

    fn report(&mut self, kind: FindingKind, message: String) {
        self.violations.add(self.place, kind, message);
    }
}
