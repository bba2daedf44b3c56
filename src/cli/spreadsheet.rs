//! Writes CSV to stdout in the form that spreadsheets open without asking.

use std::io::{self, StdoutLock, Write};

use crate::support::text::{as_cell, printable};

/// What stands between two cells.
#[derive(Clone, Copy)]
pub enum Separator {
    Comma,
    Semicolon,
}

/// A table that is being written.
pub struct Spreadsheet(csv::Writer<StdoutLock<'static>>);

impl Spreadsheet {
    /// Writes the header.
    pub fn start(separator: Separator, columns: &[&str]) -> io::Result<Self> {
        let mut out = io::stdout().lock();
        // Without the BOM, Excel reads UTF-8 as the machine's legacy encoding.
        out.write_all("\u{feff}".as_bytes())?;
        let delimiter = match separator {
            Separator::Comma => b',',
            Separator::Semicolon => b';',
        };
        let writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .terminator(csv::Terminator::CRLF)
            .quote_style(csv::QuoteStyle::NonNumeric)
            .from_writer(out);
        let mut sheet = Self(writer);
        sheet.row(columns)?;
        Ok(sheet)
    }

    /// Writes one row. Its cells may be foreign text.
    pub fn row(&mut self, cells: &[&str]) -> io::Result<()> {
        let cells = cells.iter().map(|cell| as_cell(printable(cell).into()));
        self.0.write_record(cells).map_err(into_io_error)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Unwraps an I/O error, so that a closed pipe is still recognised as one.
fn into_io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
