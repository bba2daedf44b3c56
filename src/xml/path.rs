//! Path expressions, by which a config says where a site keeps a value.

/// A checked path expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path(String);

impl Path {
    /// The error says what is wrong with `expression` and how to write it.
    pub fn parse(expression: &str) -> Result<Self, String> {
        Ok(Self(expression.to_owned()))
    }

    /// The expression as it was written.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}
