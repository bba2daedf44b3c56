//! Lists a repository into the ledger's queue, and moves each bookmark once its list is complete.
//!
//! There is one *list* for each format and set. A *pass* follows one chain of resumption tokens to
//! its end. A *window* is the range of datestamps that a pass asks for. The *bookmark* is the time
//! at which the last complete list began; the next list starts shortly before it.
//!
//! A list that breaks or does not add up is asked for in other ways, cheapest first: from its start
//! again ([`lister`]), by ListIdentifiers, and in smaller windows ([`fallback`]). [`completeness`]
//! decides what the passes prove, and [`update`] takes each list through all of that.

mod completeness;
mod fallback;
mod lister;
mod page;
mod pass;
mod signal;
mod update;
mod walk;
mod window;

pub use signal::{ListingEnd, ListingSignal};
pub use update::{ListPurpose, list_keys, update_lists};
