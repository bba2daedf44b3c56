//! The elements and attributes that a config may have, and errors that point at them.

use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use clap::ValueEnum;
use roxmltree::Document;

use crate::support::text::{self, abridge, nearest, printable};
use crate::support::xml::{self, Node, NodeExt, ParseError};

/// A setting's name, whether it may repeat, whether it has text, and its attributes.
struct Rule(&'static str, Times, Holds, &'static str);

#[derive(PartialEq)]
enum Times {
    Once,
    Many,
}

#[derive(PartialEq)]
enum Holds {
    Text,
    Nothing,
}

use Holds::{Nothing, Text};
use Times::{Many, Once};

const RULES: &[Rule] = &[
    Rule("primarySeedURL", Once, Text, ""),
    Rule("baseURL", Once, Text, ""),
    Rule("targetName", Once, Text, ""),
    Rule("group", Once, Text, ""),
    Rule("metadataPrefix", Many, Text, ""),
    Rule("set", Many, Text, ""),
    Rule("key", Once, Text, ""),
    Rule("mapping", Many, Nothing, "title license files identifier"),
    Rule("contentBundle", Many, Text, ""),
    Rule("ignoreBundle", Many, Text, ""),
    Rule("schedule", Once, Text, "timezone"),
    Rule("intervals", Once, Nothing, "overlap audit restricted"),
    Rule("contact", Once, Text, ""),
    Rule(
        "limits",
        Once,
        Nothing,
        "requestsPerSecond connections retries retryDelay timeout maxRetryAfter maxFileSize maxReplySize minFreeSpace",
    ),
    Rule("allowHost", Many, Text, ""),
    Rule("rewrite", Many, Nothing, "from pattern to"),
    Rule("downloads", Once, Nothing, "hosts fixity"),
    Rule("tokenEscaping", Once, Text, ""),
    Rule("announcedSize", Once, Text, ""),
    Rule("credentials", Once, Nothing, "file"),
    Rule("proxy", Once, Text, ""),
    Rule("caCertificate", Many, Nothing, "file"),
    Rule("licenseText", Many, Nothing, "accept refuse"),
    Rule("defaultLicense", Once, Text, ""),
    Rule(
        "rights",
        Once,
        Nothing,
        "accessRights archivingRight agreement accessPolicy",
    ),
    Rule("accessLevel", Many, Nothing, "from to policy"),
    Rule(
        "package",
        Once,
        Nothing,
        "format fileNames entityType userDefinedA userDefinedB userDefinedC collection",
    ),
    Rule("bagInfo", Many, Text, "name"),
];

/// What the archive's own `harvest.xml` says about one object.
const IGNORED: [&str; 4] = [
    "WCTIdentifier",
    "objectIdentifier",
    "harvestDate",
    "harvestTime",
];

/// What is wrong with a config, where, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}")]
pub struct ConfigError {
    line: String,
    excerpt: Option<String>,
}

impl ConfigError {
    pub(super) fn of_file(path: &Path, problem: String) -> Self {
        Self {
            line: printable(&format!("{}: {problem}", path.display())).into(),
            excerpt: None,
        }
    }

    /// The error for a terminal, with the line of the file where there is one.
    pub fn render(&self) -> String {
        self.excerpt
            .clone()
            .unwrap_or_else(|| format!("error: {self}"))
    }
}

/// A config file's text.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl<'a> Source<'a> {
    fn error(self, at: Range<usize>, problem: &str, advice: &str) -> ConfigError {
        let (problem, advice) = (printable(problem), printable(advice));
        let path = printable(&self.path.to_string_lossy()).into_owned();
        let number = self.text[..at.start].matches('\n').count() + 1;
        let start = self.text[..at.start].rfind('\n').map_or(0, |end| end + 1);
        let line = self.text[start..].lines().next().unwrap_or_default();
        let line_is_fit = line.len() < 400 && !line.contains(|c: char| c.is_control() && c != '\t');
        // A URL with an `@` may hold a password.
        let excerpt = (line_is_fit && !(line.contains("//") && line.contains('@'))).then(|| {
            let span = (at.start - start).min(line.len())..(at.end - start).min(line.len());
            let snippet = Snippet::source(line).line_start(number).path(&*path);
            let snippet = snippet.annotation(AnnotationKind::Primary.span(span).label(&*advice));
            Renderer::plain().render(&[Level::ERROR.primary_title(&*problem).element(snippet)])
        });
        ConfigError {
            line: format!("{path}:{number}: {problem}; {advice}"),
            excerpt,
        }
    }

    /// Parses the text and checks every name in it.
    pub fn parse(self) -> Result<Document<'a>, ConfigError> {
        let document = xml::parse(self.text).map_err(|error| self.malformed(&error))?;
        let root = Setting {
            source: self,
            node: document.root_element(),
        };
        if !root.is("harvest") {
            return Err(root.error(
                &format!("the root element is <{}>", root.node.name()),
                "call it <harvest>",
            ));
        }
        root.check_content(&Nothing)?;
        if let Some(attribute) = root
            .node
            .attributes()
            .find(|attribute| attribute.namespace().is_none())
        {
            let advice = "settings are elements inside <harvest>";
            return Err(self.error(
                attribute.range(),
                &format!("unknown attribute `{}`", attribute.name()),
                advice,
            ));
        }
        let mut seen = Vec::new();
        for setting in root
            .children()
            .filter(|setting| !IGNORED.iter().any(|name| setting.is(name)))
        {
            let Rule(name, times, ..) = setting.check()?;
            if *times == Once && seen.contains(name) {
                return Err(setting.error(&format!("<{name}> is there twice"), "keep one"));
            }
            seen.push(name);
        }
        Ok(document)
    }

    fn malformed(self, error: &ParseError) -> ConfigError {
        use roxmltree::Error::{
            MalformedEntityReference, NoRootNode, UnclosedRootNode, UnexpectedEndOfStream,
        };

        let ParseError::Malformed(error) = error else {
            return ConfigError::of_file(self.path, error.to_string());
        };
        let (offset, advice) = match error {
            NoRootNode => (0, "a config is <harvest><baseURL>…</baseURL></harvest>"),
            UnclosedRootNode | UnexpectedEndOfStream => {
                (self.text.trim_end().len(), "the file ends too early")
            }
            MalformedEntityReference(at) => (self.offset(*at), "write & as &amp;"),
            other => (
                self.offset(other.pos()),
                "check the tags and straight quotes here",
            ),
        };
        self.error(
            offset..offset,
            &format!("not well-formed XML: {error}"),
            advice,
        )
    }

    fn offset(self, at: roxmltree::TextPos) -> usize {
        let start: usize = self
            .text
            .split_inclusive('\n')
            .take(at.row as usize - 1)
            .map(str::len)
            .sum();
        start
            + self.text[start..]
                .chars()
                .take(at.col as usize - 1)
                .map(char::len_utf8)
                .sum::<usize>()
    }
}

/// An element of a config. Names match in any letter case.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub source: Source<'a>,
    pub node: Node<'a, 'a>,
}

impl<'a> Setting<'a> {
    fn is(self, name: &str) -> bool {
        self.node.name().eq_ignore_ascii_case(name)
    }

    fn children(self) -> impl Iterator<Item = Self> {
        self.node.elements().map(move |node| Self { node, ..self })
    }

    pub fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |setting| setting.is(name))
    }

    pub fn one(self, name: &'static str) -> Option<Self> {
        self.all(name).next()
    }

    pub fn error(self, problem: &str, advice: &str) -> ConfigError {
        self.source.error(self.node.range(), problem, advice)
    }

    pub fn text(self) -> Value<'a> {
        Value {
            source: self.source,
            name: self.node.name(),
            text: self.node.content(),
            at: self.node.range(),
        }
    }

    pub fn attribute(self, name: &'static str) -> Option<Value<'a>> {
        let found = self
            .node
            .attributes()
            .find(|attribute| attribute.name().eq_ignore_ascii_case(name))?;
        Some(Value {
            source: self.source,
            name,
            text: text::squeeze(found.value()),
            at: found.range(),
        })
    }

    pub fn required(self, name: &'static str) -> Result<Value<'a>, ConfigError> {
        let missing = || {
            self.error(
                &format!("<{}> lacks `{name}`", self.node.name()),
                &format!("add {name}=\"…\""),
            )
        };
        self.attribute(name).ok_or_else(missing)
    }

    fn check(self) -> Result<&'static Rule, ConfigError> {
        let Some(rule @ Rule(name, _, holds, attributes)) =
            RULES.iter().find(|rule| self.is(rule.0))
        else {
            let written = self.node.name();
            let owner = RULES.iter().find(|rule| {
                rule.3
                    .split(' ')
                    .any(|name| name.eq_ignore_ascii_case(written))
            });
            let advice = match (owner, nearest(written, RULES.iter().map(|rule| rule.0))) {
                (Some(owner), _) => format!("it is an attribute: <{} {written}=\"…\"/>", owner.0),
                (None, Some(name)) => format!("did you mean <{name}>?"),
                (None, None) => "reference.xml.example lists every setting".into(),
            };
            return Err(self.error(&format!("unknown setting <{written}>"), &advice));
        };
        if let Some(child) = self.children().next() {
            return Err(child.error(
                &format!("<{name}> holds another element"),
                "move it directly into <harvest>",
            ));
        }
        self.check_content(holds)?;
        let mut seen = Vec::new();
        for attribute in self.node.attributes() {
            let (written, known) = (attribute.name(), attributes.split_whitespace());
            let wrong = |problem: String, advice: &str| {
                Err(self.source.error(attribute.range(), &problem, advice))
            };
            match known
                .clone()
                .find(|known| known.eq_ignore_ascii_case(written))
            {
                Some(known) if seen.contains(&known) => {
                    return wrong(format!("`{known}` is there twice"), "keep one");
                }
                Some(known) => seen.push(known),
                None => {
                    let advice = match nearest(written, known) {
                        Some(known) => format!("did you mean `{known}`?"),
                        None if attributes.is_empty() => "it takes none".into(),
                        None => format!("it takes {}", attributes.replace(' ', ", ")),
                    };
                    return wrong(
                        format!("unknown attribute `{written}` of <{name}>"),
                        &advice,
                    );
                }
            }
        }
        Ok(rule)
    }

    fn check_content(self, holds: &Holds) -> Result<(), ConfigError> {
        let has_words =
            |node: &Node| node.is_text() && node.text().is_some_and(|text| !text.trim().is_empty());
        match self.node.children().find(has_words) {
            Some(stray) if *holds == Nothing => {
                let rest = &self.source.text[stray.range()];
                let at = stray.range().end - rest.trim_start().len()..stray.range().end;
                let problem = format!("stray text in <{}>", self.node.name());
                Err(self.source.error(
                    at,
                    &problem,
                    "put it into an attribute, a setting or a <!-- comment -->",
                ))
            }
            _ => Ok(()),
        }
    }
}

/// The trimmed text of an element or attribute.
pub(super) struct Value<'a> {
    source: Source<'a>,
    name: &'a str,
    pub text: String,
    at: Range<usize>,
}

impl Value<'_> {
    /// Converts the text; `convert`'s error is the advice.
    pub fn read<T>(
        &self,
        convert: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, ConfigError> {
        convert(&self.text).map_err(|advice| {
            let problem = match &self.text {
                text if text.is_empty() => format!("{} is empty", self.name),
                text if text.contains('@') && text.contains(':') => {
                    format!("{} cannot be used", self.name)
                }
                text => format!("{} cannot be `{}`", self.name, abridge(text, 80)),
            };
            self.source.error(self.at.clone(), &problem, &advice)
        })
    }

    /// The text, which must not be empty.
    pub fn word(&self) -> Result<String, ConfigError> {
        self.read(|text| {
            if text.is_empty() {
                Err("fill it in or remove it".into())
            } else {
                Ok(text.to_owned())
            }
        })
    }

    /// The position of the text among `choices`.
    pub fn among(&self, choices: &[&str]) -> Result<usize, ConfigError> {
        self.read(|text| {
            choices
                .iter()
                .position(|choice| choice.eq_ignore_ascii_case(text))
                .ok_or_else(|| match nearest(text, choices.iter().copied()) {
                    Some(choice) => format!("did you mean `{choice}`?"),
                    None => format!("write one of: {}", choices.join(", ")),
                })
        })
    }

    pub fn choice<T: ValueEnum>(&self) -> Result<T, ConfigError> {
        let values: Vec<_> = T::value_variants()
            .iter()
            .filter_map(T::to_possible_value)
            .collect();
        let names: Vec<_> = values.iter().map(|value| value.get_name()).collect();
        Ok(T::value_variants()[self.among(&names)?].clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_reference_shows_every_setting() {
        let reference = include_str!("../../harvest-configs/reference.xml.example");
        for Rule(name, _, _, attributes) in RULES {
            assert!(reference.contains(&format!("<{name}")), "<{name}>");
            for attribute in attributes.split_whitespace() {
                assert!(
                    reference.contains(&format!(" {attribute}=\"")),
                    "{attribute}"
                );
            }
        }
    }
}
