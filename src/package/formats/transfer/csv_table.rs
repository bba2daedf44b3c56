//! `metadata.csv`: one row a file, one column a term.

use std::io::{self, Write};

use crate::package::model::entity::Entity;
use crate::package::output::folder::StoredFile;

/// Stands between the values of a term. The METS beside the table has each by itself.
const SEPARATOR: &str = " | ";

pub fn write(out: &mut dyn Write, entity: &Entity, files: &[StoredFile]) -> io::Result<()> {
    let mut terms = vec!["dc:title", "dc:rights"];
    for statement in entity.description.statements() {
        if !terms.contains(&statement.term) {
            terms.push(statement.term);
        }
    }
    let cell = |term: &&str| {
        crate::support::text::as_cell(
            entity
                .description
                .values(term)
                .collect::<Vec<_>>()
                .join(SEPARATOR),
        )
    };
    let cells: Vec<_> = terms.iter().map(cell).collect();

    let mut table = csv::Writer::from_writer(out);
    table.write_record(
        ["filename".to_owned()]
            .into_iter()
            .chain(terms.iter().map(|term| term.replace(':', "."))),
    )?;
    for file in files {
        let path = file.path.to_string();
        let below_entity = path.split_once('/').map_or(&*path, |(_, rest)| rest);
        table.write_record(
            [below_entity]
                .into_iter()
                .chain(cells.iter().map(String::as_str)),
        )?;
    }
    table.flush()
}
