//! Adopts objects that the archive holds from an earlier tool, so that they are not packaged again.
//!
//! [`list`] reads the operator's list, and [`record`] puts it into the journal and the ledger.
//! [`packages`] says which of our own packages count as archived from then on.

mod list;
mod packages;
mod record;

pub use list::read_adoption_list;
pub use record::AdoptionCounts;
