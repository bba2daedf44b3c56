//! What the commands do.

pub mod compare;
pub mod pack;
pub mod parallel;
pub mod transfer;
