//! Runs a `transfer` command: plans the submission, and writes it if every input is sound.

use super::job::{Submission, TransferJob};
use super::plan::plan;
use super::write::write_packages;
use crate::package::base::WorkProgress;
use crate::package::input::{InputError, total_size};
use crate::package::ops::verify::verify;
use crate::package::scan::{FoundObject, ObjectReport};

impl TransferJob<'_> {
    /// Writes `objects` as transfer packages. If an object is damaged or does not suit the
    /// settings, its report says so and the result has no packages. Any other failure is an error.
    pub fn run(
        &self,
        objects: &[FoundObject],
        progress: &WorkProgress,
    ) -> anyhow::Result<Submission> {
        // The archive accepts an identifier only once, even if the earlier submission was split.
        for first_part in ["", "_1", "_01", "_001"] {
            self.ensure_unused(&format!("{}{first_part}", self.manifest.identifier()))?;
        }
        let refused = |inputs| Submission {
            packages: Vec::new(),
            inputs,
        };

        let (plan, inputs) = plan(self, objects, progress)?;
        if inputs.iter().any(ObjectReport::has_errors) {
            return Ok(refused(inputs));
        }
        let bytes = total_size(inputs.iter().map(|report| report.bytes));
        progress.bytes.add_total(bytes);
        match write_packages(self, &plan, progress) {
            Ok(packages) => Ok(Submission { packages, inputs }),
            Err(error) if error.is::<InputError>() => {
                // The copy stopped at the first damaged file, but the operator needs to know all.
                let inputs = verify(objects, self.options, progress);
                if inputs.iter().any(ObjectReport::has_errors) {
                    Ok(refused(inputs))
                } else {
                    Err(error)
                }
            }
            Err(error) => Err(error.context("no transfer package was written")),
        }
    }
}
