//! Searches free text for listed words, whatever its letter case and punctuation.

/// A text in lower case, with `_` between its words and at both ends: `_cc_by_4_0_`.
///
/// A word list is a string of patterns with white space between them. A pattern is found anywhere,
/// so `licen` finds "sublicensed", `_licen` only the start of a word, and `_mit_` a whole word.
pub struct Words(String);

impl Words {
    pub fn new(text: &str) -> Self {
        let mut words = String::with_capacity(text.len() + 2);
        words.push('_');
        for character in text.chars() {
            if !is_separator(character) {
                // The lower case of Turkish `İ` has a second, combining character.
                words.extend(character.to_lowercase().take(1));
            } else if !words.ends_with('_') {
                words.push('_');
            }
        }
        if !words.ends_with('_') {
            words.push('_');
        }
        Self(words)
    }

    /// Whether the text contains one of the `patterns`.
    pub fn has_any(&self, patterns: &str) -> bool {
        patterns
            .split_ascii_whitespace()
            .any(|pattern| self.0.contains(pattern))
    }

    /// Whether the text begins with one of the `patterns`, which must begin with `_`.
    pub fn starts_with_any(&self, patterns: &str) -> bool {
        patterns
            .split_ascii_whitespace()
            .any(|pattern| self.0.starts_with(pattern))
    }

    /// Whether the words of `other` stand in this text, in their order.
    pub fn contains(&self, other: &Self) -> bool {
        self.0.contains(&other.0)
    }

    /// The text without the `patterns`.
    pub fn without(mut self, patterns: &str) -> Self {
        for pattern in patterns.split_ascii_whitespace() {
            if self.0.contains(pattern) {
                self.0 = self.0.replace(pattern, "_");
            }
        }
        self
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.0.split('_').filter(|word| !word.is_empty())
    }
}

fn is_separator(character: char) -> bool {
    if character.is_ascii() {
        !character.is_ascii_alphanumeric()
    } else {
        character.is_whitespace() || "’‘“”„«»‐‑–—…。，、：；（）".contains(character)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_can_ask_for_the_start_or_the_whole_of_a_word() {
        let words = Words::new("Droit d’auteur: CC-BY (submitted)");
        assert!(words.has_any("droit_d_auteur") && words.has_any("_cc_by_"));
        assert!(words.has_any("mit") && !words.has_any("_mit _submit_"));
    }
}
