//! The configs folder: one `*.xml` file per repository.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{Config, ConfigError, Receiver, parse, read, small_file};

/// A config file that has not been read yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigFile {
    /// The repository's id, which is the file's stem.
    pub id: String,
    pub path: PathBuf,
    /// Another file with the same stem, such as `a.XML` beside `a.xml`.
    duplicate: Option<PathBuf>,
}

impl ConfigFile {
    /// Reads and checks the file.
    pub fn load(&self) -> Result<Config, ConfigError> {
        let error = |problem: String| ConfigError::of_file(&self.path, &problem);
        check_id(&self.id).map_err(|advice| error(format!("rename the file: {advice}")))?;
        if let Some(duplicate) = &self.duplicate {
            return Err(error(format!(
                "{} names the same repository; remove one of the two",
                duplicate.display()
            )));
        }
        let text = small_file::read(&self.path)
            .map_err(|cause| error(format!("cannot be read: {cause}")))?;
        parse(&self.id, &self.path, &text)
    }

    /// The receivers that can be made out in a file that does not load, so that they hear of it.
    pub fn readable_receivers(&self) -> Vec<Receiver> {
        match (check_id(&self.id), small_file::read(&self.path)) {
            (Ok(()), Ok(text)) => read::readable_receivers(&self.path, &text),
            _ => Vec::new(),
        }
    }
}

/// Whether the operator has said that the repository `id` is meant to have no config, by a file
/// `ID.retired` in the configs folder. Any other config that is gone may be an accident.
pub fn is_given_up(folder: &Path, id: &str) -> bool {
    folder.join(format!("{id}.retired")).exists()
}

/// The config files in `folder`, sorted by id. Hidden files are skipped, since editors leave them.
pub fn files_in(folder: &Path) -> io::Result<Vec<ConfigFile>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let id = path.file_stem().unwrap_or_default().to_string_lossy();
        let extension = path.extension().unwrap_or_default();
        if extension.eq_ignore_ascii_case("xml") && !id.starts_with('.') {
            found.push((id.into_owned(), path));
        }
    }
    found.sort();

    let mut files: Vec<ConfigFile> = Vec::new();
    for (id, path) in found {
        match files.last_mut() {
            Some(previous) if previous.id == id => previous.duplicate = Some(path),
            _ => files.push(ConfigFile {
                id,
                path,
                duplicate: None,
            }),
        }
    }
    Ok(files)
}

/// Refuses an id that would not stay one word in a path, a log or a metric, and says why.
pub fn check_id(id: &str) -> Result<(), &'static str> {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '/' | '\\' | '"' | '\u{fffd}');
    if id.is_empty() || id.len() > 200 || id.starts_with('.') || id.contains(is_forbidden) {
        return Err(
            "a repository's name has at most 200 bytes, no slash, backslash or double quote, \
             and no dot at its start",
        );
    }
    Ok(())
}
