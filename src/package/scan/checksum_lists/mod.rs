//! The MD5 lists beside objects.

pub mod lists;
pub mod matcher;
