//! Goes through the records that pass a filter.

use std::collections::HashMap;
use std::io;

use anyhow::Result;

use crate::config::Config;
use crate::ledger::{Filter, Ledger, Row};

const PAGE_SIZE: usize = 1000;

/// The ledger, and the configs that say which repositories deposit.
pub struct ReportSource {
    pub ledger: Ledger,
    pub configs: HashMap<String, Config>,
}

/// Passes each row to `write`, and gives their number. The ledger is read a page at a time, so that
/// memory stays flat and a slow reader holds no transaction open.
pub fn write_rows(
    source: &ReportSource,
    filter: &Filter,
    mut write: impl FnMut(&Row) -> io::Result<()>,
) -> Result<usize> {
    let mut last_id = 0;
    let mut written = 0;
    loop {
        let mut page = source.ledger.page(filter, last_id, PAGE_SIZE)?;
        for row in &mut page {
            row.apply_config(source.configs.get(&row.repository));
            write(row)?;
            last_id = row.id;
        }
        written += page.len();
        if page.len() < PAGE_SIZE {
            return Ok(written);
        }
    }
}
