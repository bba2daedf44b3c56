//! Applies `<exclude>` and `<only>` to a record. No I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use crate::config::{Config, FieldValue, Selector};
use crate::harvest::Target;
use crate::ledger::{Hold, Reason};
use crate::metadata::Record;
use crate::support::text::abridge;

/// A warning shows this many of a field's values, to help with the spelling of an `<only>`.
const VALUES_KEPT: usize = 20;

/// For each field, some of the values that records have had, in lower case.
pub type SeenValues = BTreeMap<String, BTreeSet<String>>;

/// The scope of one config, and the values that this run has seen in the fields of its `<only>`s.
pub struct ScopeCheck {
    /// The note for each excluded key, as the ledger spells it but in lower case.
    excluded_keys: BTreeMap<String, Option<String>>,
    excluded_values: Vec<(FieldValue, Option<String>)>,
    only: Vec<FieldValue>,
    seen: Mutex<SeenValues>,
}

impl ScopeCheck {
    pub fn new(config: &Config) -> Self {
        let mut scope = Self {
            excluded_keys: BTreeMap::new(),
            excluded_values: Vec::new(),
            only: config.scope.only.clone(),
            seen: Mutex::default(),
        };
        for exclusion in &config.scope.exclusions {
            let note = exclusion.note.clone();
            match &exclusion.selector {
                Selector::Key(key) => {
                    let key = Target::parse_in(&config.id, key).key(config.key);
                    scope.excluded_keys.insert(key.to_ascii_lowercase(), note);
                }
                Selector::Field(wanted) => scope.excluded_values.push((wanted.clone(), note)),
            }
        }
        scope
    }

    pub fn excluded_keys(&self) -> Vec<String> {
        self.excluded_keys.keys().cloned().collect()
    }

    /// Warns of each excluded key that is only the address of a DSpace item, and so excludes nothing.
    pub fn warn_of_addresses(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for key in self.excluded_keys.keys() {
            if Target::parse(key).dspace_item_id().is_some() {
                warnings.push(format!(
                    "<exclude key=\"{key}\"/> excludes nothing, because that address does not tell \
                     the record's key; give its handle or OAI identifier"
                ));
            }
        }
        warnings
    }

    /// The hold for a record with this key or other identifier, if that is excluded.
    pub fn check_key(&self, key: &str) -> Option<Hold> {
        if self.excluded_keys.is_empty() {
            return None;
        }
        let note = self.excluded_keys.get(&key.to_ascii_lowercase())?;
        Some(excluded(
            note.as_deref().unwrap_or("an <exclude> names its key"),
        ))
    }

    /// The hold for a record whose fields put it out of scope.
    pub fn check_fields(&self, record: &Record) -> Option<Hold> {
        let mut matches_an_only = self.only.is_empty();
        for wanted in &self.only {
            let values = values_of(record, &wanted.field);
            matches_an_only |= values.contains(&wanted.value);
            self.note_values(&wanted.field, values);
        }
        for (wanted, note) in &self.excluded_values {
            if values_of(record, &wanted.field).contains(&wanted.value) {
                let rule = format!("an <exclude> names its {} `{}`", wanted.field, wanted.value);
                return Some(excluded(note.as_ref().unwrap_or(&rule)));
            }
        }
        (!matches_an_only).then(|| excluded("no <only> matches it"))
    }

    fn note_values(&self, field: &str, values: Vec<String>) {
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        self.add_values(&mut seen, field, values);
    }

    /// Adds values up to the limit. A value that an `<only>` wants is always kept.
    fn add_values(&self, seen: &mut SeenValues, field: &str, values: Vec<String>) {
        let kept = seen.entry(field.to_owned()).or_default();
        for value in values {
            if self.only.iter().any(|wanted| wanted.value == value) {
                kept.insert(value);
            } else if kept.len() < VALUES_KEPT {
                kept.insert(abridge(&value, 80).into());
            }
        }
    }

    /// Adds this run's values to those of earlier runs, and warns of each `<only>` that no record
    /// has ever matched.
    pub fn warn_of_unmatched(&self, all_seen: &mut SeenValues) -> Vec<String> {
        let seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        for (field, values) in seen.iter() {
            self.add_values(all_seen, field, values.iter().cloned().collect());
        }
        let mut warnings = Vec::new();
        for FieldValue { field, value } in &self.only {
            if let Some(values) = all_seen.get(field)
                && !values.contains(value)
            {
                let values = Vec::from_iter(values.iter().map(String::as_str));
                let seen = match values.as_slice() {
                    [] => "no record has that field".into(),
                    _ => format!("among the values seen are: {}", values.join(", ")),
                };
                warnings.push(format!(
                    "<only field=\"{field}\" value=\"{value}\"/> matches no record; {seen}"
                ));
            }
        }
        warnings
    }
}

fn excluded(detail: &str) -> Hold {
    Hold::new(Reason::Excluded, detail)
}

/// The values of a Dublin Core field, in lower case.
fn values_of(record: &Record, field: &str) -> Vec<String> {
    let mut values = Vec::new();
    for statement in record.description.statements() {
        if statement
            .term
            .split_once(':')
            .is_some_and(|(_, name)| name == field)
        {
            values.push(&statement.value);
        }
    }
    // The description leaves out what a record has fields of its own for.
    match field {
        "rights" => {
            values.extend(record.licenses.iter().chain(&record.other_rights));
            values.extend(&record.access_level);
        }
        "license" => values.extend(&record.licenses),
        "accessRights" => values.extend(&record.access_level),
        "identifier" => values.extend(record.handle.iter().chain(&record.doi).chain(&record.urn)),
        _ => {}
    }
    values
        .into_iter()
        .map(|value| value.to_lowercase())
        .collect()
}
