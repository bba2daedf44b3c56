//! The types that the value of an attribute or of a DNX key can have.

/// What a value must look like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    Text,
    NonEmptyText,
    /// Digits without a sign or spaces, or nothing.
    Digits,
    Integer,
    /// A language tag such as `en-US`, or nothing.
    Language,
    OneOf(&'static [&'static str]),
    /// A name that no other element of the document has as its ID.
    Id,
    /// The ID of an element of the document.
    IdRef,
    /// One or more such IDs, separated by spaces.
    IdRefs,
}

impl ValueType {
    /// Whether `value` has the form of this type. References are not followed here.
    pub fn accepts(self, value: &str) -> bool {
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let trimmed = value.trim_ascii();
        match self {
            Self::Text => true,
            Self::NonEmptyText => !value.is_empty(),
            Self::Digits => is_digits(value),
            Self::Integer => {
                let digits = trimmed.strip_prefix(['+', '-']).unwrap_or(trimmed);
                !digits.is_empty() && is_digits(digits)
            }
            Self::Language => value.is_empty() || is_language(trimmed),
            Self::OneOf(allowed) => allowed.contains(&value),
            Self::Id | Self::IdRef => is_name_without_colon(trimmed),
            Self::IdRefs => {
                !trimmed.is_empty() && trimmed.split_ascii_whitespace().all(is_name_without_colon)
            }
        }
    }

    /// Says what this type accepts, in words that can follow "it must be".
    pub fn expectation(self) -> String {
        match self {
            Self::Text | Self::NonEmptyText => "a text that is not empty".into(),
            Self::Digits => "digits only".into(),
            Self::Integer => "a whole number".into(),
            Self::Language => "a language tag such as en-US".into(),
            Self::OneOf(allowed) => allowed.join(" or ").trim_end_matches(" or ").into(),
            Self::Id | Self::IdRef | Self::IdRefs => {
                "a name that starts with a letter and has only letters, digits and . - _".into()
            }
        }
    }
}

fn is_language(tag: &str) -> bool {
    let mut parts = tag.split('-');
    let has_length = |part: &str| (1..=8).contains(&part.len());
    let primary = parts.next().unwrap_or_default();
    has_length(primary)
        && primary.bytes().all(|byte| byte.is_ascii_alphabetic())
        && parts.all(|part| has_length(part) && part.bytes().all(|it| it.is_ascii_alphanumeric()))
}

/// Whether `name` is an `NCName` (Namespaces in XML 1.0, 3).
pub fn is_name_without_colon(name: &str) -> bool {
    let mut chars = name.chars();
    chars.next().is_some_and(can_start_name) && chars.all(can_continue_name)
}

fn can_start_name(c: char) -> bool {
    matches!(c,
        'A'..='Z' | 'a'..='z' | '_' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}'
        | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
        | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

fn can_continue_name(c: char) -> bool {
    can_start_name(c)
        || matches!(c,
            '0'..='9' | '-' | '.' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}
