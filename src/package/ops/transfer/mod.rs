//! Gathers objects into a submission: one or more transfer packages, of which all or none appear.
//!
//! `plan` reads every object, estimates its size and distributes the objects among packages.
//! `write` then reads each object again and copies it, so that the files of only one object per
//! package are in memory at a time. `run` calls the two in turn. `contents` reads a finished package.

mod contents;
mod job;
mod plan;
mod run;
mod write;

pub use contents::{
    TransferContents, TransferFile, TransferFileRole, TransferRefusal, VerifiedTransfer,
};
pub use job::{Submission, TransferJob, TransferPackage};
