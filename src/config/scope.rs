//! Which of a repository's records the archive may have.

/// The `<exclude>` and `<only>` settings.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub exclusions: Vec<Exclusion>,
    /// If there are any, a record must match one of these.
    pub only: Vec<FieldValue>,
}

/// One `<exclude>`.
#[derive(Clone, Debug)]
pub struct Exclusion {
    pub selector: Selector,
    /// The operator's reason, which becomes the record's detail.
    pub note: Option<String>,
}

/// The records that an `<exclude>` means.
#[derive(Clone, Debug)]
pub enum Selector {
    /// The record with this key, as the operator spelt it.
    Key(String),
    Field(FieldValue),
}

/// The records in which a Dublin Core field has this value.
#[derive(Clone, Debug)]
pub struct FieldValue {
    /// The term's local name, such as `type`.
    pub field: String,
    /// The whole value in lower case.
    pub value: String,
}
