//! The intellectual entity.

pub mod entity;
pub mod source_record;
