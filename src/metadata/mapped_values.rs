//! What the paths of a config's `<mapping>` find, and how it replaces a format's own reading.

use super::builder::RecordBuilder;
use super::file_link::FileLink;
use super::files::ListReliability;
use crate::config::Mapping;
use crate::support::text::squeeze;
use crate::support::xml::{Node, Path};

/// The values found in the payloads of one record.
#[derive(Default)]
pub struct MappedValues {
    titles: Vec<String>,
    licenses: Vec<String>,
    files: Vec<String>,
    identifiers: Vec<String>,
}

impl MappedValues {
    /// Searches one payload, and says whether any path found something in it.
    pub fn search(&mut self, root: Node, mapping: &Mapping) -> bool {
        let select = |paths: &[Path]| {
            paths
                .iter()
                .flat_map(|path| path.select(root))
                .collect::<Vec<_>>()
        };
        let texts = |paths| {
            select(paths)
                .iter()
                .map(|text| squeeze(text))
                .filter(|text| !text.is_empty())
                .collect()
        };
        let mut found = false;
        for (kept, values) in [
            (&mut self.titles, texts(&mapping.title)),
            (&mut self.licenses, texts(&mapping.license)),
            (&mut self.identifiers, texts(&mapping.identifier)),
            // An empty link is kept, so that it fails its record.
            (&mut self.files, select(&mapping.files)),
        ] {
            found |= !values.is_empty();
            // Another format would state the same things again, in other words.
            if kept.is_empty() {
                *kept = values;
            }
        }
        found
    }

    /// Whether a path has found a title so far.
    pub fn has_title(&self) -> bool {
        !self.titles.is_empty()
    }

    /// Puts the values found in the place of those that the formats' own rules found.
    pub fn apply(self, builder: &mut RecordBuilder) {
        if !self.titles.is_empty() {
            builder.replace_titles(self.titles);
        }
        builder.rights.replace_licenses(&self.licenses);
        for identifier in &self.identifiers {
            builder.own_ids.configured(identifier);
        }
        builder.files.list(
            ListReliability::Configured,
            self.files.iter().map(|url| FileLink::at(url)).collect(),
        );
    }
}
