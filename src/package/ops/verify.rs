//! Checks objects without writing anything.

use super::parallel;
use crate::package::base::WorkProgress;
use crate::package::scan::{FoundObject, ObjectReport, ParsedObject, ReadOptions};

/// Checks the structure, completeness and fixity of each object, using all cores.
pub fn verify(
    objects: &[FoundObject],
    options: &ReadOptions,
    progress: &WorkProgress,
) -> Vec<ObjectReport> {
    parallel::map(objects, |_, object| {
        let report = ParsedObject::read(object, options).verify(progress);
        progress.objects.add_done(1);
        report
    })
}
