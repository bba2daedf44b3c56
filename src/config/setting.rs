//! An element of a config, and typed values from its text and attributes.

use std::iter;
use std::ops::Range;
use std::path::Path;

use roxmltree::{Attribute, Document};

use super::error::{ConfigError, ConfigText};
use crate::support::text::{abridge, squeeze};
use crate::support::xml::{Node, NodeExt};

/// The result of reading some part of a config.
pub type ConfigResult<T> = Result<T, ConfigError>;

/// A function from trimmed text to a value. Its error is advice on what to write instead.
pub trait Convert<T>: Fn(&str) -> Result<T, String> {}

impl<T, F: Fn(&str) -> Result<T, String>> Convert<T> for F {}

/// An element of a config, or its root. Names match in any letter case.
///
/// Imports are merged here, so that no reader has to know of them: what an element lacks is looked
/// up in the imported files, and an error points at the file where the value stands.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub file: ConfigText<'a>,
    pub node: Node<'a, 'a>,
    /// The roots of the files that this element wins over, the strongest first.
    imported: &'a [Setting<'a>],
}

impl<'a> Setting<'a> {
    /// The root of a file, which wins over the `imported` roots.
    pub fn root(file: ConfigText<'a>, document: &'a Document<'a>, imported: &'a [Self]) -> Self {
        Self {
            file,
            node: document.root_element(),
            imported,
        }
    }

    /// The root of each file on its own, the strongest first.
    pub fn files(self) -> impl Iterator<Item = Self> {
        let own = Self {
            imported: &[],
            ..self
        };
        iter::once(own).chain(self.imported.iter().copied())
    }

    /// The strongest file that has any of these settings, for those that replace imported ones.
    pub fn first_file_with(self, names: &[&'static str]) -> Self {
        let has_any = |root: &Self| names.iter().any(|name| root.child(name).is_some());
        self.files().find(has_any).unwrap_or(self)
    }

    /// This element, and then the imported ones of the same name.
    fn with_imported(self) -> impl Iterator<Item = Self> {
        let imported = self.imported.iter().flat_map(|root| root.children());
        iter::once(self).chain(imported.filter(move |other| other.is(self.node.name())))
    }

    /// An attribute, and the element that has it, which may be an imported one.
    fn find_attribute(self, name: &str) -> Option<(Self, Attribute<'a, 'a>)> {
        self.with_imported().find_map(|element| {
            let mut attributes = element.node.attributes();
            let attribute = attributes.find(|it| it.name().eq_ignore_ascii_case(name))?;
            Some((element, attribute))
        })
    }

    /// Where a relative path in this attribute starts: at the folder of the file that has it.
    pub fn folder_of(self, attribute: &str) -> &'a Path {
        let element = self.find_attribute(attribute).map_or(self, |found| found.0);
        element.file.path.parent().unwrap_or(Path::new(""))
    }

    /// Whether the element has this name.
    pub fn is(self, name: &str) -> bool {
        self.node.name().eq_ignore_ascii_case(name)
    }

    /// The elements directly inside this one, in its own file.
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.elements().map(move |node| Self {
            file: self.file,
            node,
            imported: &[],
        })
    }

    /// The children with this name, the imported ones last.
    pub fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        let children = self.files().flat_map(Self::children);
        children.filter(move |setting| setting.is(name))
    }

    /// The first child with this name. Imported ones fill in the attributes that it lacks.
    pub fn child(self, name: &'static str) -> Option<Self> {
        self.files().enumerate().find_map(|(index, root)| {
            let child = root.children().find(|setting| setting.is(name))?;
            let imported = &self.imported[index..];
            Some(Self { imported, ..child })
        })
    }

    /// An error that points at this element.
    pub fn error(self, problem: &str, advice: &str) -> ConfigError {
        self.file.error(self.node.range(), problem, advice)
    }

    /// The value of the element's text. An element with nothing but attributes, such as
    /// `<schedule timezone="UTC"/>`, leaves the text to an imported one.
    pub fn text<T>(self, convert: impl Convert<T>) -> ConfigResult<T> {
        let settles_text =
            |it: &Self| !it.node.content().is_empty() || it.node.attributes().len() == 0;
        let element = self.with_imported().find(settles_text).unwrap_or(self);
        let (name, text) = (element.node.name(), element.node.content());
        convert(&text)
            .map_err(|advice| element.value_error(name, &text, element.node.range(), &advice))
    }

    /// The value of an attribute, if the element has it.
    pub fn attribute<T>(self, name: &str, convert: impl Convert<T>) -> ConfigResult<Option<T>> {
        let Some((element, attribute)) = self.find_attribute(name) else {
            return Ok(None);
        };
        let text = squeeze(attribute.value());
        match convert(&text) {
            Ok(value) => Ok(Some(value)),
            Err(advice) => Err(element.value_error(name, &text, attribute.range(), &advice)),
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
        let has = |name| self.find_attribute(name).is_some();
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
