//! Writes, reads and checks preservation packages.
//!
//! Every format is read into one model, the [`Entity`], and written from it. A harvest and the
//! `pack` command therefore produce the same packages, and any format converts to any other.
//!
//! The folders are layers. Each uses only those before it in this list:
//!
//! 1. `base`: findings, checksums, progress counters and helpers for paths.
//! 2. `input`: folders, ZIP files and the files in them, before any format is known.
//! 3. `model`: the intellectual entity.
//! 4. `names`: the names under which objects and files are stored.
//! 5. `output`: writing files, and publishing them so that a crash leaves no partial package.
//! 6. `formats`: one reader and one writer for each format.
//! 7. `scan`: finding the objects in what the operator named, and reading each in its format.
//! 8. `ops`: verify, pack, transfer and compare.
//!
//! An *object* is one work as it lies on disk, an *entity* is the same work in memory, and a
//! *package* is an object in a form that an archive accepts.

mod base;
mod formats;
mod input;
mod model;
mod names;
mod ops;
mod output;
mod scan;

pub use base::{Finding, WorkProgress};
pub use formats::transfer::{Container, Layout, MAX_TRANSFER_SIZE, SubmissionManifest};
pub use formats::write;
pub use model::{
    Administration, ContentFile, Entity, Event, FileBytes, Harvest, Identifier, Representation,
    SourceRecord,
};
#[cfg(fuzzing)]
pub use names::NameRules;
pub use names::{object_name, without_version};
pub use ops::{
    BatchTerms, PackJob, Submission, TransferJob, TransferPackage, has_same_content, verify,
};
pub use ops::{DepositSource, MasterFile, PrepareError};
pub use ops::{
    TransferContents, TransferFile, TransferFileRole, TransferRefusal, VerifiedTransfer,
};
pub use output::{JOURNAL_FOLDER, publish};
pub use scan::{ObjectReport, Purpose, ReadOptions, discover};
