//! `verify`, `pack` and `transfer`, driven through the real binary in a scratch folder.

mod bag_versions;
mod bags;
mod convert;
mod documentation;
mod foreign_transfers;
mod lists;
mod producers;
mod rosetta;
mod schema;
mod scratch;
mod terms;
mod transfer;
mod transferred;
mod zips;
