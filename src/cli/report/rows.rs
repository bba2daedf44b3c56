//! Goes through the records that pass a filter.

use std::io;

use anyhow::Result;

use crate::ledger::{Filter, Ledger, Row};

const PAGE_SIZE: usize = 1000;

/// Passes each row to `write`, and gives their number. The ledger is read a page at a time, so that
/// memory stays flat and a slow reader holds no transaction open.
pub fn write_rows(
    ledger: &Ledger,
    filter: &Filter,
    mut write: impl FnMut(&Row) -> io::Result<()>,
) -> Result<usize> {
    let mut last_id = 0;
    let mut written = 0;
    loop {
        let page = ledger.page(filter, last_id, PAGE_SIZE)?;
        for row in &page {
            write(row)?;
            last_id = row.id;
        }
        written += page.len();
        if page.len() < PAGE_SIZE {
            return Ok(written);
        }
    }
}
