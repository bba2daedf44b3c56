//! A description in qualified Dublin Core.

/// The namespace of the fifteen `dc:` elements.
pub const DC: &str = "http://purl.org/dc/elements/1.1/";
/// The namespace of the `dcterms:` refinements.
pub const DCTERMS: &str = "http://purl.org/dc/terms/";

/// One value of one term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// A known term with its usual prefix, such as `dc:title` or `dcterms:abstract`.
    pub term: &'static str,
    pub value: String,
    /// A valid `xml:lang` value.
    pub language: Option<String>,
}

/// Statements in the order of their source. The first `dc:title` is the title.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Description {
    statements: Vec<Statement>,
}

impl Description {
    /// Adds a statement, unless it is empty or already there. `language` may be spelt as sources
    /// do (`en_US`, `none`); what cannot be made a valid tag is left out.
    pub fn add(&mut self, term: &'static str, value: impl Into<String>, language: Option<&str>) {
        let value = value.into();
        if !value.trim().is_empty() && !self.values(term).any(|known| known == value) {
            self.statements.push(Statement { term, value, language: language.and_then(language_tag) });
        }
    }

    pub fn statements(&self) -> &[Statement] {
        &self.statements
    }

    pub fn values<'a>(&'a self, term: &str) -> impl Iterator<Item = &'a str> {
        self.statements.iter().filter(move |statement| statement.term == term).map(|statement| &*statement.value)
    }

    pub fn title(&self) -> Option<&str> {
        self.values("dc:title").next()
    }
}

/// The known term with this namespace and local name.
pub fn term(namespace: &str, name: &str) -> Option<&'static str> {
    let prefix = match namespace {
        DC => "dc",
        DCTERMS => "dcterms",
        _ => return None,
    };
    TERMS.split_ascii_whitespace().find(|term| {
        term.split_once(':').is_some_and(|(known, local)| known == prefix && local.eq_ignore_ascii_case(name))
    })
}

const TERMS: &str = "dc:title dc:creator dc:subject dc:description dc:publisher dc:contributor dc:date dc:type \
    dc:format dc:identifier dc:source dc:language dc:relation dc:coverage dc:rights dcterms:abstract \
    dcterms:accessRights dcterms:accrualMethod dcterms:accrualPeriodicity dcterms:accrualPolicy dcterms:alternative \
    dcterms:audience dcterms:available dcterms:bibliographicCitation dcterms:conformsTo dcterms:contributor \
    dcterms:coverage dcterms:created dcterms:creator dcterms:date dcterms:dateAccepted dcterms:dateCopyrighted \
    dcterms:dateSubmitted dcterms:description dcterms:educationLevel dcterms:extent dcterms:format dcterms:hasFormat \
    dcterms:hasPart dcterms:hasVersion dcterms:identifier dcterms:instructionalMethod dcterms:isFormatOf \
    dcterms:isPartOf dcterms:isReferencedBy dcterms:isReplacedBy dcterms:isRequiredBy dcterms:issued \
    dcterms:isVersionOf dcterms:language dcterms:license dcterms:mediator dcterms:medium dcterms:modified \
    dcterms:provenance dcterms:publisher dcterms:references dcterms:relation dcterms:replaces dcterms:requires \
    dcterms:rights dcterms:rightsHolder dcterms:source dcterms:spatial dcterms:subject dcterms:tableOfContents \
    dcterms:temporal dcterms:title dcterms:type dcterms:valid";

/// `text` as a valid `xml:lang` value, if it can be one.
pub fn language_tag(text: &str) -> Option<String> {
    let tag = text.trim().replace('_', "-");
    let mut parts = tag.split('-');
    let primary = parts.next()?;
    let valid = (2..=3).contains(&primary.len())
        && primary.bytes().all(|byte| byte.is_ascii_alphabetic())
        && parts.all(|part| (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    valid.then_some(tag)
}
