//! The intellectual entity (IE): the model that every format is read into and written from.
//!
//! An [`Entity`] has a description and one or more *representations*. Each representation is a set
//! of *content files* that renders the whole work; the MASTER holds the untouched originals. A
//! *source record* is a piece of metadata that is kept exactly as it came. The field names follow
//! METS and DNX, which is Rosetta's schema for administrative metadata.

mod dnx_record;
mod entity;
mod representation;
mod source_record;

pub use dnx_record::{AmdPart, DnxRecord};
pub use entity::{Administration, CatalogueRecord, Entity, Event, Harvest, Identifier};
pub use representation::{ContentFile, Division, FileBytes, Presentation, Representation};
pub use source_record::{DOCUMENTATION, RecordStorage, SourceRecord};
