//! What the commands do with objects: `verify`, `pack`, `transfer`, and the comparison with which a
//! harvest recognises a package that is already there.
//!
//! Each operation takes the objects that `scan` has found and returns a report for each of them.
//! Nothing here prints, and nothing changes an input.

mod batch_terms;
mod compare;
mod deposit;
mod pack;
mod pack_notes;
mod parallel;
mod transfer;
mod verify;

pub use batch_terms::BatchTerms;
pub use compare::has_same_content;
pub use deposit::{DepositSource, MasterFile, PrepareError};
pub use pack::PackJob;
pub use transfer::{Submission, TransferJob, TransferPackage};
pub use transfer::{
    TransferContents, TransferFile, TransferFileRole, TransferRefusal, VerifiedTransfer,
};
pub use verify::verify;
