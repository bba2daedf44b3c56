//! What the operator wrote, checked once into typed values.

mod mapping;
mod packaging;

pub use mapping::Mapping;
pub use packaging::{FileNames, Format, Packaging};
