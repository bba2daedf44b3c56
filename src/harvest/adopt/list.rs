//! Reads a list of objects to adopt: one key a line, or a table as a spreadsheet saves it. No I/O.

use std::collections::HashMap;

use jiff::civil::Date;

use crate::config::KeyKind;
use crate::harvest::Target;
use crate::ledger::Adoption;
use crate::support::table::{TableRow, read_table};
use crate::support::text::abridge;

/// The names that the column of keys may have, best first.
const KEY_COLUMNS: [&str; 3] = ["handle", "key", "identifier"];
/// A header is looked for in this many rows, to tell a title above it from a wrong key.
const TITLE_ROWS: usize = 20;

/// A line of the list that cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct AdoptionListError {
    line: u64,
    problem: String,
}

/// Where a table has its values.
#[derive(Default)]
struct Columns {
    key: usize,
    ie_pid: Option<usize>,
    date: Option<usize>,
}

/// Reads all of a list for this repository, whose keys are of this kind. An object that is listed
/// twice comes once.
pub fn read_adoption_list(
    text: &str,
    repository: &str,
    kind: KeyKind,
) -> Result<Vec<Adoption>, AdoptionListError> {
    let rows = read_table(text);
    if let Some(row) = rows.iter().find(|row| row.has_open_quote) {
        return Err(AdoptionListError {
            line: row.line,
            problem:
                "a quotation mark is not closed, and hides the lines after it; close or remove it"
                    .into(),
        });
    }
    let Some(first) = rows.first() else {
        return Err(AdoptionListError {
            line: 1,
            problem: "the list is empty".into(),
        });
    };
    let header = find_columns(first);
    let has_header = header.is_some();
    if !has_header
        && let Some(late) = rows
            .iter()
            .take(TITLE_ROWS)
            .find(|row| find_columns(row).is_some())
    {
        return Err(AdoptionListError {
            line: first.line,
            problem: format!(
                "the names of the columns stand only in line {}; remove the lines before it",
                late.line
            ),
        });
    }
    let columns = header.unwrap_or_default();

    let mut adoptions: Vec<Adoption> = Vec::new();
    let mut places = HashMap::new();
    for row in rows.iter().skip(usize::from(has_header)) {
        let at_line = |problem: String| AdoptionListError {
            line: row.line,
            problem,
        };
        if !has_header && row.cells.iter().skip(1).any(|cell| !cell.is_empty()) {
            let problem = "the table has no column of keys; name one `handle`, `key` or `identifier` \
                           in its first line";
            return Err(at_line(problem.into()));
        }
        let adoption = read_row(row, &columns, repository, kind).map_err(at_line)?;
        let place = *places
            .entry(adoption.key.clone())
            .or_insert(adoptions.len());
        match adoptions.get_mut(place) {
            None => adoptions.push(adoption),
            // Of several rows for one object, the latest one stands for its newest version.
            Some(earlier) if adoption.date >= earlier.date => {
                earlier.date = adoption.date;
                earlier.ie_pid = adoption.ie_pid.or(earlier.ie_pid.take());
            }
            Some(earlier) => earlier.ie_pid = earlier.ie_pid.take().or(adoption.ie_pid),
        }
    }
    Ok(adoptions)
}

/// The columns that a row names, if it is a header with a column of keys.
fn find_columns(row: &TableRow) -> Option<Columns> {
    let names: Vec<String> = row
        .cells
        .iter()
        .map(|cell| {
            cell.to_lowercase()
                .replace(|c: char| !c.is_alphanumeric(), "")
        })
        .collect();
    let column = |wanted: &str| names.iter().position(|name| name == wanted);
    Some(Columns {
        key: KEY_COLUMNS.into_iter().find_map(column)?,
        ie_pid: column("iepid"),
        date: column("date"),
    })
}

fn read_row(
    row: &TableRow,
    columns: &Columns,
    repository: &str,
    kind: KeyKind,
) -> Result<Adoption, String> {
    let cell = |column: Option<usize>| row.cells.get(column?).filter(|cell| !cell.is_empty());
    let Some(written) = cell(Some(columns.key)) else {
        return Err("this row has no key; fill it in or remove the row".into());
    };
    let key = Target::parse_in(repository, written).key(kind);
    let has_form_of_kind = match kind {
        KeyKind::Handle => key.contains('/') && !key.contains("://"),
        KeyKind::Doi => key.starts_with("10.") && key.contains('/'),
        KeyKind::Urn => key.starts_with("urn:"),
        KeyKind::Oai => !key.is_empty(),
    };
    if !has_form_of_kind || key.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Err(format!(
            "`{}` is no {}, which is the repository's <key>",
            abridge(written, 100),
            kind.name()
        ));
    }
    Ok(Adoption {
        key,
        key_kind: kind.name().into(),
        ie_pid: cell(columns.ie_pid).cloned(),
        date: cell(columns.date).map(|text| parse_day(text)).transpose()?,
    })
}

/// Reads `2021-04-03` or `03.04.2021`. A time of day after it is ignored.
fn parse_day(text: &str) -> Result<Date, String> {
    let shown = abridge(text, 40);
    let day = text.split([' ', 'T']).next().unwrap_or_default();
    if day.contains('/') {
        return Err(format!(
            "the date `{shown}` is ambiguous; write 2021-04-03 or 03.04.2021"
        ));
    }
    let format = if day.contains('.') {
        "%d.%m.%Y"
    } else {
        "%Y-%m-%d"
    };
    match Date::strptime(format, day) {
        // A year of two digits would be read as one of the first century.
        Ok(date) if date.year() >= 1000 => Ok(date),
        _ => Err(format!(
            "`{shown}` is no date; write 2021-04-03 or 03.04.2021"
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<String>, String> {
        let adoptions =
            read_adoption_list(text, "uni", KeyKind::Handle).map_err(|it| it.to_string())?;
        let describe = |it: Adoption| format!("{} {:?} {:?}", it.key, it.ie_pid, it.date);
        Ok(adoptions.into_iter().map(describe).collect())
    }

    #[test]
    fn any_separator_and_spelling_reads_the_same() {
        for text in [
            "handle,ie_pid,date\n1/2,IE7,2021-04-03\n",
            "sep=;\r\n\r\nTitle, long; IE PID ;Date;Key\r\n\"a;\nb\";IE7;3.4.2021;hdl:1/2\r\n;;;\r\n",
            "IDENTIFIER\tdate\tie_pid\roai:a.test:1/2\t2021-04-03 10:00\tIE7\r1_2_v2\t\t",
        ] {
            assert_eq!(
                read(text).unwrap(),
                [r#"1/2 Some("IE7") Some(2021-04-03)"#],
                "{text}"
            );
        }
        assert_eq!(
            read("1/2\n\n https://hdl.handle.net/1/3 \n").unwrap().len(),
            2
        );
    }

    #[test]
    fn a_line_that_cannot_be_read_is_named() {
        for (text, start) in [
            (
                "title,pid\na,b\n",
                "line 1: the table has no column of keys",
            ),
            (
                "handle,date\r\n\r\n1/2,\r\n,2021-04-03",
                "line 4: this row has no key",
            ),
            (
                "handle;date\n1/2;03/04/2021",
                "line 2: the date `03/04/2021` is ambiguous",
            ),
            (
                "handle;date\n1/2;31.02.2021",
                "line 2: `31.02.2021` is no date",
            ),
            ("handle;date\n1/2;03.04.21", "line 2: `03.04.21` is no date"),
            (
                "Holdings\n\nhandle\n1/2",
                "line 1: the names of the columns stand only in line 3",
            ),
            ("1/2\nsee above", "line 2: `see above` is no handle"),
        ] {
            let message = read(text).unwrap_err();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
