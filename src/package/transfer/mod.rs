//! ZIB's transfer packages: many entities and a submission manifest, in a bag or a ZIP.

mod beside;
mod check;
mod container;
mod deliver;
mod inner;
mod layout;
mod manifest;
mod members;
mod overview;
mod plan;
mod sink;
mod table;

pub use beside::{is_among, listed_package};
pub use check::{check, is_top};
pub use container::Container;
pub use deliver::{Job, Part};
pub use inner::InnerZips;
pub use layout::Layout;
pub use manifest::Manifest;
pub use members::{Member, members};

/// The most bytes that the archive takes in one package.
pub const MAX_SIZE: u64 = 1_500_000_000_000;
const MANIFEST: &str = "submission-manifest.txt";
/// Follows a package's identifier in the name of the list beside it.
const LIST_ENDING: &str = ".checksums.txt";

/// The identifier of a package that is the part `number` of `parts` of the delivery `base`.
fn part_identifier(base: &str, (number, parts): (usize, usize)) -> String {
    let digits = parts.to_string().len();
    if parts == 1 {
        base.to_owned()
    } else {
        format!("{base}_{number:0digits$}")
    }
}
