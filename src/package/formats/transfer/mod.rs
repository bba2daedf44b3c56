//! ZIB's transfer packages: many entities and a submission manifest, in a bag or a ZIP.

mod check;
pub mod container;
mod csv_table;
mod inner_zips;
pub mod layout;
mod manifest;
mod objects;
pub mod overview;
mod sidecar;
pub mod sink;

pub use check::{check, is_top};
pub use container::Container;
pub use inner_zips::InnerZips;
pub use layout::Layout;
pub use manifest::SubmissionManifest;
pub use objects::{TransferObject, members};
pub use sidecar::{is_among, listed_package};

/// The most bytes that the archive takes in one package.
pub const MAX_TRANSFER_SIZE: u64 = 1_500_000_000_000;
pub const MANIFEST: &str = "submission-manifest.txt";
/// Follows a package's identifier in the name of the list beside it.
pub const LIST_ENDING: &str = ".checksums.txt";

/// The identifier of a package that is the part `number` of `parts` of the delivery `base`.
pub fn part_identifier(base: &str, (number, parts): (usize, usize)) -> String {
    let digits = parts.to_string().len();
    if parts == 1 {
        base.to_owned()
    } else {
        format!("{base}_{number:0digits$}")
    }
}
