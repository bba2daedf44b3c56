//! Writes the `metadata.csv` of one entity, with a row for each file and a column for each term.

use std::io::{self, Write};

use crate::package::model::Entity;
use crate::package::output::StoredFile;
use crate::support::text::as_cell;

/// The separator between several values of one term. The METS beside the table has each by itself.
const VALUE_SEPARATOR: &str = " | ";

/// Writes the table. Every row repeats the entity's description, as in ZIB's example.
pub fn write(out: &mut dyn Write, entity: &Entity, files: &[StoredFile]) -> io::Result<()> {
    let mut terms = vec!["dc:title", "dc:rights"];
    for statement in entity.description.statements() {
        if !terms.contains(&statement.term) {
            terms.push(statement.term);
        }
    }
    let mut header = Vec::new();
    let mut cells = Vec::new();
    for term in terms {
        let values: Vec<_> = entity.description.values(term).collect();
        header.push(term.replace(':', "."));
        cells.push(as_cell(values.join(VALUE_SEPARATOR)));
    }

    let mut table = csv::Writer::from_writer(out);
    table.write_field("filename")?;
    table.write_record(&header)?;
    for file in files {
        let path = file.path.to_string();
        let below_entity = path.split_once('/').map_or(&*path, |(_id, rest)| rest);
        table.write_field(below_entity)?;
        table.write_record(&cells)?;
    }
    table.flush()
}
