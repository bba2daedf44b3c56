//! What an operator hands us, before any structure is known: folders, ZIPs and the files in them.

mod held;
mod holder;
mod listing;
pub mod md5;
mod neighbours;
mod supplied;
mod text;

pub use held::{Fault, HeldFile};
pub use holder::{Child, Holder, Nature, is_stray, proper_name};
pub use listing::{Case, Listing};
pub use neighbours::wrapper;
pub use supplied::{Lists, Supplied};
pub use text::{Lines, MAX_METADATA};
