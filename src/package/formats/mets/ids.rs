//! A map from the IDs of METS elements to values.
//!
//! A METS has two IDs for each file. A `HashMap` with `String` keys would take several times the
//! memory of the IDs themselves, so they are interned.

use string_interner::{DefaultStringInterner, Symbol};

/// Values by the ID of their element.
pub struct ById<T> {
    ids: DefaultStringInterner,
    /// The values are in the order in which their IDs were first seen.
    values: Vec<Option<T>>,
}

impl<T> Default for ById<T> {
    fn default() -> Self {
        Self {
            ids: DefaultStringInterner::new(),
            values: Vec::new(),
        }
    }
}

impl<T> ById<T> {
    /// Sets the value for `id`, and returns the value that it had before.
    pub fn insert(&mut self, id: &str, value: T) -> Option<T> {
        let index = self.ids.get_or_intern(id).to_usize();
        self.values.resize_with(self.ids.len(), || None);
        self.values[index].replace(value)
    }

    pub fn get(&self, id: &str) -> Option<&T> {
        self.values[self.ids.get(id)?.to_usize()].as_ref()
    }

    /// Yields the IDs that still have a value, with their values.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        let ids = self.ids.iter().map(|(_, id)| id);
        ids.zip(&self.values)
            .filter_map(|(id, value)| Some((id, value.as_ref()?)))
    }

    pub fn remove(&mut self, id: &str) -> Option<T> {
        self.values[self.ids.get(id)?.to_usize()].take()
    }
}
