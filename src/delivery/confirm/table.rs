//! Finds the rows of a table in a protocol, which may have a letter before and after it.

use std::ops::RangeInclusive;

use super::checksum_words::{has_checksum, is_meant_as_checksum, parse_checksum};
use super::statement::{FileStatement, StatementForm, as_objection, sort_by_likeness_to_path};
use crate::support::table::{TableRow, read_table};

const SEPARATORS: [char; 4] = ['|', ',', ';', '\t'];
/// The last words of headings over identifiers, which may look like checksums.
const IDENTIFIER_HEADINGS: [&str; 5] = ["id", "uuid", "guid", "identifier", "kennung"];

/// A row with a checksum in a cell of its own, and the lines over which the row extends.
pub type RowStatement = (FileStatement, RangeInclusive<u64>);

/// Returns the statements in the table of `text`, whose lines end with LF.
pub fn read_rows(text: &str) -> Vec<RowStatement> {
    // The commas and quotes of a letter say nothing about the table. So reading starts at the
    // heading, and the separator is the one that gives the most statements.
    let mut best = Vec::new();
    for separator in SEPARATORS {
        let Some(first_row) = text.lines().position(|line| is_row(line, separator)) else {
            continue;
        };
        let heading = first_row.saturating_sub(1);
        let table = text.splitn(heading + 1, '\n').last().unwrap_or_default();
        let rows = read_table(&format!("sep={separator}\n{table}"));
        let statements = statements_in(rows, heading as u64);
        if statements.len() >= best.len() {
            best = statements;
        }
    }
    best
}

fn is_row(line: &str, separator: char) -> bool {
    let mut cells = line.split(separator);
    line.contains(separator) && cells.any(|cell| is_meant_as_checksum(cell.trim()))
}

fn statements_in(rows: Vec<TableRow>, skipped_lines: u64) -> Vec<RowStatement> {
    let headings = rows.first().map_or(&[][..], |row| &row.cells);
    let is_identifier: Vec<_> = headings.iter().map(|cell| names_identifier(cell)).collect();
    let mut statements = Vec::new();
    for TableRow { line, cells, .. } in rows {
        // A stray quote makes one cell of many lines. Those lines are then read one by one.
        if cells
            .iter()
            .any(|cell| cell.contains('\n') && has_checksum(cell))
        {
            continue;
        }
        let line_breaks: usize = cells.iter().map(|cell| cell.matches('\n').count()).sum();
        let mut checksum_cells = Vec::new();
        let mut other_cells = Vec::new();
        for (column, cell) in cells.into_iter().enumerate() {
            if is_meant_as_checksum(&cell) && is_identifier.get(column) != Some(&true) {
                checksum_cells.push(cell);
            } else if !cell.is_empty() {
                other_cells.push(cell);
            }
        }
        if checksum_cells.is_empty() || other_cells.is_empty() {
            continue;
        }
        // The line `sep=` that was put before the table does not count.
        let line = line + skipped_lines - 1;
        let checksums: Option<Vec<_>> = checksum_cells
            .iter()
            .map(|cell| parse_checksum(cell))
            .collect();
        let statement = FileStatement {
            line,
            form: StatementForm::TableRow,
            checksums: checksums.unwrap_or_default(),
            objection: other_cells.iter().find_map(|cell| as_objection(cell)),
            paths: possible_paths(other_cells),
        };
        statements.push((statement, line..=line + line_breaks as u64));
    }
    statements
}

fn names_identifier(heading: &str) -> bool {
    let last_word = heading.rsplit([' ', '_', '-']).next().unwrap_or_default();
    IDENTIFIER_HEADINGS.contains(&last_word.to_lowercase().as_str())
}

/// The folder and the name of a file may have a column each.
fn possible_paths(mut cells: Vec<String>) -> Vec<String> {
    let mut pairs = Vec::new();
    for pair in cells.windows(2) {
        for (folder, name) in [(&pair[0], &pair[1]), (&pair[1], &pair[0])] {
            if !name.contains(['/', '\\']) {
                pairs.push(format!("{folder}/{name}"));
            }
        }
    }
    sort_by_likeness_to_path(&mut cells);
    cells.extend(pairs);
    cells
}
