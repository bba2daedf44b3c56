//! The pages, one to a file. Each fills its template, which escapes every value.
//!
//! The `overview` leads to a `repository`, that to lists of `records`, and those to an `object`,
//! which is also what a search gives. `actions` shows what users have asked for and how it ended.

mod actions;
mod object;
mod overview;
mod records;
mod render;
mod repository;
mod words;

pub use actions::actions;
pub use object::object;
pub use overview::overview;
pub use records::records;
pub use render::{ErrorPage, not_found};
pub use repository::repository;
