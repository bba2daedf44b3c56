//! An element of a config, and typed values from its text and attributes.

use std::ops::Range;

use super::error::{ConfigError, ConfigText};
use crate::support::text::{abridge, squeeze};
use crate::support::xml::{Node, NodeExt};

/// The result of reading some part of a config.
pub type ConfigResult<T> = Result<T, ConfigError>;

/// A function from trimmed text to a value. Its error is advice on what to write instead.
pub trait Convert<T>: Fn(&str) -> Result<T, String> {}

impl<T, F: Fn(&str) -> Result<T, String>> Convert<T> for F {}

/// An element of a config, or its root. Names match in any letter case.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub file: ConfigText<'a>,
    pub node: Node<'a, 'a>,
}

impl Setting<'_> {
    /// Whether the element has this name.
    pub fn is(self, name: &str) -> bool {
        self.node.name().eq_ignore_ascii_case(name)
    }

    /// The elements directly inside this one.
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.elements().map(move |node| Self { node, ..self })
    }

    /// The children with this name.
    pub fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |setting| setting.is(name))
    }

    /// The first child with this name.
    pub fn child(self, name: &'static str) -> Option<Self> {
        self.all(name).next()
    }

    /// An error that points at this element.
    pub fn error(self, problem: &str, advice: &str) -> ConfigError {
        self.file.error(self.node.range(), problem, advice)
    }

    /// The value of the element's text.
    pub fn text<T>(self, convert: impl Convert<T>) -> ConfigResult<T> {
        let text = self.node.content();
        convert(&text)
            .map_err(|advice| self.value_error(self.node.name(), &text, self.node.range(), &advice))
    }

    /// The value of an attribute, if the element has it.
    pub fn attribute<T>(self, name: &str, convert: impl Convert<T>) -> ConfigResult<Option<T>> {
        let mut attributes = self.node.attributes();
        let Some(attribute) = attributes.find(|it| it.name().eq_ignore_ascii_case(name)) else {
            return Ok(None);
        };
        let text = squeeze(attribute.value());
        match convert(&text) {
            Ok(value) => Ok(Some(value)),
            Err(advice) => Err(self.value_error(name, &text, attribute.range(), &advice)),
        }
    }

    /// The value of an attribute that the element must have.
    pub fn required_attribute<T>(self, name: &str, convert: impl Convert<T>) -> ConfigResult<T> {
        self.attribute(name, convert)?.ok_or_else(|| {
            let problem = format!("<{}> lacks `{name}`", self.node.name());
            self.error(&problem, &format!("add {name}=\"…\""))
        })
    }

    /// Fails unless the element has exactly one of two attributes.
    pub fn require_either(self, first: &str, second: &str) -> ConfigResult<()> {
        let has = |name| {
            self.node
                .attributes()
                .any(|it| it.name().eq_ignore_ascii_case(name))
        };
        if has(first) == has(second) {
            let problem = format!(
                "<{}> needs either `{first}` or `{second}`",
                self.node.name()
            );
            return Err(self.error(&problem, "give exactly one of the two"));
        }
        Ok(())
    }

    /// The value of a child's text, if there is such a child.
    pub fn child_text<T>(
        self,
        child: &'static str,
        convert: impl Convert<T>,
    ) -> ConfigResult<Option<T>> {
        self.child(child)
            .map(|child| child.text(convert))
            .transpose()
    }

    /// The value of a child's attribute, if both exist.
    pub fn child_attribute<T>(
        self,
        child: &'static str,
        name: &str,
        convert: impl Convert<T>,
    ) -> ConfigResult<Option<T>> {
        match self.child(child) {
            Some(child) => child.attribute(name, convert),
            None => Ok(None),
        }
    }

    /// What `read` makes of each child with this name.
    pub fn read_all<T>(
        self,
        name: &'static str,
        read: impl Fn(Self) -> ConfigResult<T>,
    ) -> ConfigResult<Vec<T>> {
        self.all(name).map(read).collect()
    }

    /// The values of all children with this name, without repetitions.
    pub fn distinct_texts<T: PartialEq>(
        self,
        name: &'static str,
        convert: impl Convert<T>,
    ) -> ConfigResult<Vec<T>> {
        let mut values = Vec::new();
        for child in self.all(name) {
            let value = child.text(&convert)?;
            if !values.contains(&value) {
                values.push(value);
            }
        }
        Ok(values)
    }

    fn value_error(self, name: &str, text: &str, at: Range<usize>, advice: &str) -> ConfigError {
        let may_hold_password = text.contains('@') && text.contains(':');
        let problem = if text.is_empty() {
            format!("{name} is empty")
        } else if may_hold_password {
            format!("{name} cannot be used")
        } else {
            format!("{name} cannot be `{}`", abridge(text, 80))
        };
        self.file.error(at, &problem, advice)
    }
}
