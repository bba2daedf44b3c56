//! The configs folder: one `*.xml` file per repository.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Config, ConfigError};
use crate::support::text;

const MAX_SIZE: u64 = 1_000_000;

/// A config file, not yet read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigFile {
    pub id: String,
    pub path: PathBuf,
    /// Another file with the same stem, such as `a.XML` beside `a.xml`.
    twin: Option<PathBuf>,
}

/// The config files in `folder`, by id. Hidden files, which editors leave, are none.
pub fn files_in(folder: &Path) -> io::Result<Vec<ConfigFile>> {
    let mut entries = Vec::new();
    for file in fs::read_dir(folder)? {
        let path = file?.path();
        let id = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        if path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("xml"))
            && !id.starts_with('.')
        {
            entries.push(ConfigFile {
                id,
                path,
                twin: None,
            });
        }
    }
    entries.sort_by(|a, b| (&a.id, &a.path).cmp(&(&b.id, &b.path)));
    entries.dedup_by(|later, first| {
        let same = later.id == first.id;
        if same {
            first.twin = Some(later.path.clone());
        }
        same
    });
    Ok(entries)
}

/// Refuses an id that would not stay one word in a path, a log or a metric, and says why.
pub fn check_id(id: &str) -> Result<(), &'static str> {
    let is_fit = |c: char| !c.is_control() && !matches!(c, '/' | '\\' | '"' | '\u{fffd}');
    match !id.is_empty() && id.len() <= 200 && !id.starts_with('.') && id.chars().all(is_fit) {
        true => Ok(()),
        false => Err(
            "a repository's name has at most 200 bytes, no slash, backslash or double quote, and no dot at its start",
        ),
    }
}

impl ConfigFile {
    pub fn load(&self) -> Result<Config, ConfigError> {
        let whole_file = |problem: String| ConfigError::of_file(&self.path, problem);
        check_id(&self.id).map_err(|advice| whole_file(format!("rename the file: {advice}")))?;
        if let Some(twin) = &self.twin {
            return Err(whole_file(format!(
                "{} names the same repository; remove one of the two",
                twin.display()
            )));
        }
        let bytes = read_small(&self.path)
            .map_err(|error| whole_file(format!("cannot be read: {error}")))?;
        super::parse(&self.id, &self.path, &text::decode(&bytes))
    }
}

/// Reads a config or a file that it names.
pub(super) fn read_small(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut bytes = Vec::new();
    if File::open(path)?
        .take(MAX_SIZE + 1)
        .read_to_end(&mut bytes)? as u64
        > MAX_SIZE
    {
        return Err(io::Error::other("it is larger than 1 MB"));
    }
    text::check_one_encoding(&bytes).map(|()| bytes)
}
