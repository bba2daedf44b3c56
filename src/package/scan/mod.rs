//! Finds the objects in what the operator named, and reads each one in its format.
//!
//! [`discover()`] walks the named paths and recognises each object's *structure*, that is, the
//! format that it has on disk. A folder or ZIP file whose entries are objects is a *batch*.
//! [`ParsedObject`] then reads one object into an entity and a report. Whatever is not an object
//! gets a report too, so that nothing is skipped in silence.

mod checksum_lists;
mod discover;
mod object;
mod read;
mod report;
mod representations;
mod structure;

pub use discover::discover;
pub use object::{FoundObject, Location, Purpose, ReadOptions};
pub use read::ParsedObject;
pub use report::{ObjectReport, serialize_path};
pub use structure::Structure;
