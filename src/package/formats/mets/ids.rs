//! Values by the ID of an element. A METS has two IDs for each file, and a map of strings would take
//! several times their length for each.

use string_interner::{DefaultStringInterner, Symbol};

pub struct ById<T> {
    ids: DefaultStringInterner,
    /// In the order in which the IDs were first seen.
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
    /// Gives the value that `id` had before.
    pub fn insert(&mut self, id: &str, value: T) -> Option<T> {
        let index = self.ids.get_or_intern(id).to_usize();
        self.values.resize_with(self.ids.len(), || None);
        self.values[index].replace(value)
    }

    pub fn get(&self, id: &str) -> Option<&T> {
        self.values[self.ids.get(id)?.to_usize()].as_ref()
    }

    pub fn remove(&mut self, id: &str) -> Option<T> {
        self.values[self.ids.get(id)?.to_usize()].take()
    }
}
