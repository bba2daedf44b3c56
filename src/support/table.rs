//! Reads a table as spreadsheets save it, with commas, semicolons or tabs and any line ends.

/// One row that is not empty.
#[derive(Debug)]
pub struct TableRow {
    /// The line on which the row starts, counted from 1.
    pub line: u64,
    /// The cells, without the spaces around them.
    pub cells: Vec<String>,
    /// Whether a cell starts with a quotation mark that it does not end with, and so has swallowed
    /// the lines after it.
    pub has_open_quote: bool,
}

/// The rows of `text`. A plain list is a table with one column.
pub fn read_table(text: &str) -> Vec<TableRow> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (separator, has_separator_line) = match stated_separator(&text) {
        Some(separator) => (separator, true),
        None => (likeliest_separator(&text), false),
    };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    // Reading valid UTF-8 from memory with rows of any length cannot fail.
    let mut record = csv::StringRecord::new();
    if has_separator_line {
        let _ = reader.read_record(&mut record);
    }
    while let Ok(true) = reader.read_record(&mut record) {
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
        if let Some(position) = record.position()
            && cells.iter().any(|cell| !cell.is_empty())
        {
            // The reader's position is that of the blank lines before a row.
            let range = position.byte() as usize..reader.position().byte() as usize;
            let written = text.get(range).unwrap_or_default();
            let blank_lines = written.bytes().take_while(|byte| *byte == b'\n').count();
            rows.push(TableRow {
                line: position.line() + blank_lines as u64,
                cells,
                has_open_quote: record.iter().any(|cell| has_open_quote(cell, written)),
            });
        }
    }
    rows
}

/// Whether a cell of several lines stands without its quotation marks in the `written` row.
fn has_open_quote(cell: &str, written: &str) -> bool {
    cell.trim_end().contains('\n')
        && !written.contains(&format!("\"{}\"", cell.replace('"', "\"\"")))
}

/// The separator that a first line such as `sep=;` names, which is Excel's convention.
fn stated_separator(text: &str) -> Option<u8> {
    let first_line = text.trim_start_matches('\n').lines().next()?;
    match first_line.as_bytes() {
        [b's', b'e', b'p', b'=', separator] => Some(*separator),
        _ => None,
    }
}

/// The separator that the first line with text has most often outside quotes.
fn likeliest_separator(text: &str) -> u8 {
    let mut lines = text.lines();
    let first_line = lines
        .find(|line| line.contains(char::is_alphanumeric))
        .unwrap_or_default();
    let unquoted: String = first_line.split('"').step_by(2).collect();
    // Of separators that are equally common the last one wins, and text has commas most often.
    let separators = [b',', b';', b'\t'].into_iter();
    let occurrences = |separator: &u8| unquoted.matches(char::from(*separator)).count();
    separators.max_by_key(occurrences).unwrap_or(b',')
}
