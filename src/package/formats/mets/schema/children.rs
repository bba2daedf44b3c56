//! Checks the order and the number of a METS element's children, one child at a time.

use super::mets_rules::{ChildRule, Content, ElementRule, Occurs};

/// The children that an element has had so far.
pub struct SeenChildren {
    rules: &'static [ChildRule],
    is_choice: bool,
    /// The number of children for each of `rules`.
    counts: Vec<usize>,
}

impl SeenChildren {
    pub fn new(content: &'static Content) -> Self {
        let rules = match content {
            Content::Sequence(rules) | Content::Choice(rules) => *rules,
            Content::EmbeddedRecords | Content::Dnx => &[],
        };
        Self {
            rules,
            is_choice: matches!(content, Content::Choice(_)),
            counts: vec![0; rules.len()],
        }
    }

    /// Counts the child `name`. Returns its rule if it has one, and what is wrong with it, in words
    /// that can follow the name of the parent.
    pub fn add(&mut self, name: &str) -> (Option<&'static ElementRule>, Option<String>) {
        let Some(index) = self.rules.iter().position(|rule| rule.0 == name) else {
            let allowed = match self.names(", ") {
                names if names.is_empty() => "no elements".to_owned(),
                names => format!("only {names}"),
            };
            return (None, Some(format!("has <{name}>, but may have {allowed}")));
        };
        let ChildRule(_, occurs, rule) = self.rules[index];
        let has_earlier_kind = self.counts[..index].iter().any(|count| *count > 0);
        let has_later_kind = self.counts[index + 1..].iter().any(|count| *count > 0);
        self.counts[index] += 1;
        let fault = if self.is_choice && (has_earlier_kind || has_later_kind) {
            Some(format!("may have only one kind of {}", self.names(", ")))
        } else if has_later_kind {
            Some(format!(
                "has <{name}> out of place; the order is {}",
                self.names(", ")
            ))
        } else if self.counts[index] > 1 && matches!(occurs, Occurs::Once | Occurs::AtMostOnce) {
            Some(format!("may have only one <{name}>"))
        } else {
            None
        };
        (Some(rule), fault)
    }

    /// Whether the element must be empty. It may then not even hold white space.
    pub fn must_be_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Names a required child that the element has not had.
    pub fn missing(&self) -> Option<String> {
        let is_required = |rule: &ChildRule| matches!(rule.1, Occurs::Once | Occurs::AtLeastOnce);
        if self.is_choice {
            let is_empty = self.counts.iter().all(|count| *count == 0);
            return (is_empty && self.rules.iter().all(is_required)).then(|| self.names(" or "));
        }
        for (rule, count) in self.rules.iter().zip(&self.counts) {
            if *count == 0 && is_required(rule) {
                return Some(format!("<{}>", rule.0));
            }
        }
        None
    }

    fn names(&self, separator: &str) -> String {
        let names: Vec<_> = self
            .rules
            .iter()
            .map(|rule| format!("<{}>", rule.0))
            .collect();
        names.join(separator)
    }
}
