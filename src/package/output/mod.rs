//! Writes the files of a package, whatever its format, and publishes the package safely.
//!
//! A package is first *staged*: it is built in a hidden folder on the output's file system. It is
//! then *published*: flushed to disk and renamed into place. A crash or a power cut therefore never
//! leaves a partial package where the archive's ingest would find it.

mod folder;
pub mod publish;
mod staging;
mod stored_file;
mod zip;

pub use folder::OutputFolder;
pub use staging::{JOURNAL_FOLDER, StagingFolder, is_staging_name};
pub use stored_file::StoredFile;
pub use zip::ZipWriter;
