//! Reading a config, or a file that a config names.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use crate::support::text;

const MAX_SIZE: u64 = 1_000_000;

/// The text of a regular file of at most 1 MB, in any encoding that an editor may have saved it in.
pub fn read(path: &Path) -> io::Result<String> {
    // Opening a pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_SIZE + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_SIZE {
        return Err(io::Error::other("it is larger than 1 MB"));
    }
    text::check_one_encoding(&bytes)?;
    Ok(text::decode(&bytes).into_owned())
}
