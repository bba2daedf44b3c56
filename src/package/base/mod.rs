//! The small types and helpers that every other layer of `package` uses.
//!
//! A *finding* is one error or warning about an object. Readers collect findings instead of
//! stopping at the first error, so that the operator learns of every problem in one run.

mod checksums;
mod finding;
pub mod paths;
mod progress;

pub use checksums::Checksums;
pub use finding::{Finding, FindingKind, Findings, Severity};
pub use progress::WorkProgress;
