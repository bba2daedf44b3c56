//! Errors that point at the place in a config where the mistake is.

use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use roxmltree::TextPos;

use crate::support::text::printable;
use crate::support::xml::ParseError;

/// A longer line of a config is not quoted in an error.
const LONGEST_QUOTED_LINE: usize = 399;

/// What is wrong with a config, where, and what to do. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ConfigError {
    message: String,
    /// The same error in several lines, which quote the config.
    excerpt: Option<String>,
}

impl ConfigError {
    /// An error about the file as a whole.
    pub(super) fn of_file(path: &Path, problem: &str) -> Self {
        Self {
            message: printable(&format!("{}: {problem}", path.display())).into(),
            excerpt: None,
        }
    }

    /// The error for a terminal, with the line of the file where that can be quoted.
    pub fn render(&self) -> String {
        match &self.excerpt {
            Some(excerpt) => excerpt.clone(),
            None => format!("error: {self}"),
        }
    }
}

/// The text of a config and the file that it came from.
#[derive(Clone, Copy)]
pub struct ConfigText<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl ConfigText<'_> {
    /// An error about the bytes `at`.
    pub fn error(self, at: Range<usize>, problem: &str, advice: &str) -> ConfigError {
        let problem = printable(problem);
        let advice = printable(advice);
        let path = printable(&self.path.to_string_lossy()).into_owned();
        let before = &self.text[..at.start];
        let line_number = before.matches('\n').count() + 1;
        let line_start = before.rfind('\n').map_or(0, |end| end + 1);
        let line = self.text[line_start..].lines().next().unwrap_or_default();

        let mut excerpt = None;
        if may_be_quoted(line) {
            let column = |offset: usize| (offset - line_start).min(line.len());
            let underline = AnnotationKind::Primary.span(column(at.start)..column(at.end));
            let snippet = Snippet::source(line)
                .line_start(line_number)
                .path(&*path)
                .annotation(underline.label(&*advice));
            let report = [Level::ERROR.primary_title(&*problem).element(snippet)];
            excerpt = Some(Renderer::plain().render(&report));
        }
        ConfigError {
            message: format!("{path}:{line_number}: {problem}; {advice}"),
            excerpt,
        }
    }

    /// The error for a text that the XML parser has refused.
    pub fn xml_error(self, error: &ParseError) -> ConfigError {
        use roxmltree::Error::{
            MalformedEntityReference, NoRootNode, UnclosedRootNode, UnexpectedEndOfStream,
        };

        let ParseError::Malformed(error) = error else {
            return ConfigError::of_file(self.path, &error.to_string());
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
        let problem = format!("not well-formed XML: {error}");
        self.error(offset..offset, &problem, advice)
    }

    /// The byte offset of a row and a column, which both count from 1.
    fn offset(self, at: TextPos) -> usize {
        let lines_before = self.text.split_inclusive('\n').take(at.row as usize - 1);
        let line_start: usize = lines_before.map(str::len).sum();
        let chars_before = self.text[line_start..].chars().take(at.col as usize - 1);
        line_start + chars_before.map(char::len_utf8).sum::<usize>()
    }
}

fn may_be_quoted(line: &str) -> bool {
    let has_control_chars = line.contains(|c: char| c.is_control() && c != '\t');
    let may_hold_password = line.contains("//") && line.contains('@');
    line.len() <= LONGEST_QUOTED_LINE && !has_control_chars && !may_hold_password
}
