//! Tells the format of each file that goes into a package.
//!
//! Every file gets a media type from its first bytes ([`media_type`]). With `<identify>`, a program
//! that answers like Siegfried ([`siegfried`]) also gives its *PUID*, the format's id in the PRONOM
//! registry. That program is slow to start, so the jobs of a run share its calls ([`batches`]).
//! Nothing that is found here goes into a fingerprint, so none of it can make a version.

mod batches;
mod media_type;
mod siegfried;

pub use batches::FormatIdentifier;
pub use media_type::media_type_of;
pub use siegfried::{FileToIdentify, Identification};
