//! A record of DNX for which the entity has no field, such as a retention policy.
//!
//! Rosetta acts on such records, so a conversion writes them again as they were.

/// One record of a DNX section.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DnxRecord {
    pub part: AmdPart,
    /// The id of the section, such as `retentionPolicy`.
    pub section: String,
    /// The id and the value of each key.
    pub keys: Vec<(String, String)>,
}

/// A part of an `amdSec` whose DNX is in force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AmdPart {
    /// The `techMD`.
    Technical,
    /// The `rightsMD`.
    Rights,
    /// The `digiprovMD`.
    Provenance,
}

impl DnxRecord {
    /// Returns the value of the first key with this id.
    pub fn value(&self, key: &str) -> Option<&str> {
        let (_, value) = self.keys.iter().find(|(id, _)| id == key)?;
        Some(value)
    }
}
