//! Stores the pages of a list, each in one transaction with the position that follows it.

use anyhow::Result;

use super::ids::PLACEHOLDER;
use super::intake::{Intake, KnownRecord};
use super::{Effect, Hold, Labels, Ledger, List, Reason, Seen, Source};

/// One item of a page.
#[derive(Debug)]
pub struct ListedItem {
    pub identifier: String,
    /// The labels are used only if the record is new.
    pub labels: Labels,
    pub seen: Seen,
}

/// What storing an item has shown.
#[derive(Clone, Copy, Debug)]
pub struct StoredItem {
    pub is_new_to_pass: bool,
    pub is_new_to_list: bool,
    pub effect: Effect,
}

/// What the ledger needs to know of the config to store a page.
pub struct PageRules<'a> {
    /// A record is ready for work once it is there in all of these formats.
    pub prefixes: &'a [String],
    /// Reads the labels of a record, given its OAI identifier.
    pub read_labels: &'a dyn Fn(&str, &Source) -> Option<Labels>,
}

impl Ledger {
    /// Stores a page, and the JSON that `position_after` gives for it.
    pub fn store_page(
        &mut self,
        list: &List,
        rules: &PageRules,
        page: &[ListedItem],
        position_after: impl FnOnce(&[StoredItem]) -> Option<String>,
    ) -> Result<Vec<StoredItem>> {
        self.transaction(|ledger| {
            let pass = ledger.value("SELECT pass FROM lists WHERE id = ?1", [list.id])?;
            let mut stored = Vec::with_capacity(page.len());
            for item in page {
                stored.push(ledger.store_item(list, pass, rules, item)?);
            }
            let sql = "UPDATE lists SET position = ?2 WHERE id = ?1";
            ledger.execute(sql, (list.id, position_after(&stored)))?;
            Ok(stored)
        })
    }

    fn store_item(
        &self,
        list: &List,
        pass: i64,
        rules: &PageRules,
        item: &ListedItem,
    ) -> Result<StoredItem> {
        let record = self.record_for(list.key.repository, &item.identifier, &item.labels)?;
        let entry = (list.id, record.id, pass);
        let sql = "INSERT OR IGNORE INTO listed VALUES (?1, ?2, ?3)";
        let is_new_to_list = self.change(sql, entry)?;
        let sql = "UPDATE listed SET pass = ?3 WHERE list = ?1 AND record = ?2 AND pass <> ?3";
        let is_new_to_pass = is_new_to_list || self.change(sql, entry)?;

        if !is_new_to_pass && let Some(other_work) = self.as_other_work(&record, rules, item)? {
            return self.store_item(list, pass, rules, &other_work);
        }
        let intake = Intake {
            list,
            prefixes: rules.prefixes,
            record,
            is_new_to_list,
        };
        Ok(StoredItem {
            is_new_to_pass,
            is_new_to_list,
            effect: self.take_in(&intake, &item.seen)?,
        })
    }

    /// For an identifier that a pass brings again: the item under a placeholder id, if it is
    /// another work than the first. Storing it as an edit of the first would lose that one.
    fn as_other_work(
        &self,
        record: &KnownRecord,
        rules: &PageRules,
        item: &ListedItem,
    ) -> Result<Option<ListedItem>> {
        let Seen::Record(source) = &item.seen else {
            return Ok(None);
        };
        let Some(first_source) = self.known_source(record.id, &source.prefix)? else {
            return Ok(None);
        };
        if first_source.digest == source.digest {
            return Ok(None);
        }
        let kept = self.kept_sources(record.id)?;
        let first = match kept.iter().find(|kept| kept.prefix == source.prefix) {
            Some(kept) => (rules.read_labels)(&item.identifier, kept),
            None => self.labels(record.id)?,
        };
        let (Some(first), Some(second)) = (first, (rules.read_labels)(&item.identifier, source))
        else {
            return Ok(None);
        };
        // A record that is edited while the list runs keeps its key and gets a new datestamp.
        let has_other_key = first.key.is_some() && second.key.is_some() && first.key != second.key;
        let has_other_title =
            first.title != second.title && first_source.datestamp == source.datestamp;
        if !has_other_key && !has_other_title {
            return Ok(None);
        }
        let name = if has_other_key {
            &second.key
        } else {
            &second.title
        };
        let name = name.as_deref().unwrap_or_default();
        let detail = format!(
            "the repository lists this and another work as {}; ask it to give each an OAI \
             identifier of its own",
            item.identifier
        );
        Ok(Some(ListedItem {
            identifier: format!("{PLACEHOLDER}{} ({name})", item.identifier),
            labels: second,
            seen: Seen::Unusable(Hold::new(Reason::DuplicateIdentifier, detail)),
        }))
    }

    fn labels(&self, record: i64) -> Result<Option<Labels>> {
        let sql = "SELECT key, handle, title, url FROM records WHERE id = ?1";
        self.first(sql, [record], |row| {
            let (key, handle, title, url) = row.try_into()?;
            Ok(Labels {
                key,
                handle,
                title,
                url,
            })
        })
    }
}
