//! `verify`, `pack` and `transfer`, driven through the real binary in a scratch folder.

mod bags;
mod convert;
mod desk;
mod lists;
mod producers;
mod rosetta;
mod transfer;
mod transferred;
mod zips;
