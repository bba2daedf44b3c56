//! `verify`, `pack` and `transfer`, driven through the real binary in a scratch folder.

mod bags;
mod convert;
mod lists;
mod producers;
mod rosetta;
mod scratch;
mod transfer;
mod transferred;
mod zips;
