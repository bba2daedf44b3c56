//! ZIB's transfer packages, which hold many entities and a submission manifest.
//!
//! A *submission* is everything that one `transfer` command writes. It is one transfer package, or
//! several numbered *parts* if one would be too large. The *container* of a package is a bag or a
//! ZIP file, and the *layout* says how each entity lies in it. The *top* of a package is the folder
//! that has the manifest and the entities, which in a bag is `data/`. Beside each package lies its
//! *checksum list*, for comparison with the archive's.

mod check;
mod container;
mod content;
mod csv_table;
mod extensions;
mod inner_zips;
mod layout;
mod manifest;
mod metadata_pattern;
mod objects;
pub mod overview;
mod part;
mod paths;
mod sidecar;
mod sink;

pub use check::{Enclosure, MAX_TRANSFER_SIZE, check, is_top};
pub use container::{Container, WriteContext};
pub use extensions::warn_if_extension_belies;
pub use inner_zips::InnerZips;
pub use layout::{Layout, stored_extension};
pub use manifest::SubmissionManifest;
pub use objects::{TransferObject, find_objects};
pub use part::PartNumber;
pub use paths::{CHECKSUM_LIST_ENDING, MANIFEST, OVERVIEW};
pub use sidecar::{is_package_among, package_of_list};
pub use sink::{Sink, SizeEstimator, WrittenEntity};
