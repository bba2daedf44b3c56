//! Weighs each entity, and shares the entities out among as few packages as fit.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io;

use crate::package::formats::transfer::layout::{Layout, extension};
use crate::package::formats::transfer::overview;
use crate::package::formats::transfer::overview::OverviewEntry;
use crate::package::formats::transfer::sink::SizeEstimator;
use crate::package::model::entity::Entity;
use crate::package::output::folder::StoredFile;

/// An entity in the delivery. Its files are listed anew when its turn comes.
pub struct PlannedObject {
    pub entry: OverviewEntry,
    /// At least the bytes that it adds to a package.
    pub weight: u64,
    /// The extensions of its files, in capitals.
    pub formats: BTreeSet<String>,
    /// What it takes at the top of its package.
    pub top_names: Vec<String>,
}

/// Stands in `DataEncoding` for the format of a file whose name does not tell it.
pub const UNKNOWN_FORMAT: &str = "unknown";

impl PlannedObject {
    pub fn new(entity: &Entity, number: usize, layout: Layout) -> anyhow::Result<Self> {
        let (id, top_names) = layout.name(entity).map_err(anyhow::Error::msg)?;
        let representations = entity
            .representations
            .iter()
            .map(|it| (it.name.clone(), it.files.len()))
            .collect();
        let title = entity
            .description
            .title()
            .unwrap_or(&entity.name)
            .to_owned();
        let entry = OverviewEntry {
            number,
            id,
            title,
            representations,
        };

        let mut scale = SizeEstimator::default();
        let mut written = layout.write(entity, &entry.id, &mut scale)?;
        let in_overview = match layout {
            Layout::Mets => {
                overview_size(&[&entry], |_| Ok(written.take()))?
                    - overview_size(&[], |_| Ok(None))?
            }
            _ => 0,
        };
        let mut formats = BTreeSet::new();
        for file in entity.files() {
            let ending = extension(&file.original_name);
            formats.insert(
                ending
                    .strip_prefix('.')
                    .map_or(UNKNOWN_FORMAT.to_owned(), str::to_uppercase),
            );
        }
        Ok(Self {
            entry,
            weight: scale.bytes.saturating_add(in_overview),
            formats,
            top_names,
        })
    }

    pub fn files(&self) -> usize {
        self.entry
            .representations
            .iter()
            .map(|(_, files)| files)
            .sum()
    }
}

pub fn overview_size(
    entries: &[&OverviewEntry],
    write_entity: impl FnMut(
        usize,
    ) -> anyhow::Result<
        Option<crate::package::formats::transfer::layout::WrittenEntity>,
    >,
) -> anyhow::Result<u64> {
    let mut stored = StoredFile::at("");
    stored.fill(&mut io::sink(), &[], |out| {
        overview::write(out, entries, write_entity).map_err(io::Error::other)
    })?;
    Ok(stored.size)
}

/// The indices of `weights` per package, each package in their order. The heaviest are placed first,
/// each into the first package that has room. None may be heavier than `capacity`.
pub fn distribute(weights: &[u64], capacity: u64) -> Vec<Vec<usize>> {
    let mut order: Vec<_> = (0..weights.len()).collect();
    order.sort_by_key(|index| Reverse(weights[*index]));
    let mut packages: Vec<(u64, Vec<usize>)> = Vec::new();
    for index in order {
        match packages
            .iter_mut()
            .find(|(room, _)| *room >= weights[index])
        {
            Some((room, members)) => {
                *room -= weights[index];
                members.push(index);
            }
            None => packages.push((capacity.saturating_sub(weights[index]), vec![index])),
        }
    }
    let mut packages: Vec<_> = packages.into_iter().map(|(_, members)| members).collect();
    packages
        .iter_mut()
        .for_each(|members| members.sort_unstable());
    packages.sort_unstable();
    packages
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_entities_fill_the_gaps_that_large_ones_leave() {
        assert_eq!(distribute(&[4, 4, 6, 6], 10), [[0, 2], [1, 3]]);
        assert_eq!(distribute(&[10, 1], 10), [[0], [1]]);
    }
}
