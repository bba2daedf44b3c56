//! `<import>`: the files that one config is made of.

use std::path::{Path, PathBuf};

use roxmltree::Document;

use super::error::ConfigText;
use super::setting::{ConfigResult, Setting};
use super::small_file;
use crate::support::xml;

const MAX_IMPORTS: usize = 100;

/// The text of a config, or of a file that it imports.
pub struct SettingsFile {
    pub path: PathBuf,
    pub text: String,
}

impl SettingsFile {
    /// XML allows nothing before its declaration, but editors put blank lines there. So the
    /// declaration is removed, except for its line breaks, which keep the line numbers right.
    ///
    /// Ledgers hold the digest of this text, so any change to it makes every config look edited.
    pub fn new(path: &Path, text: &str) -> Self {
        let content = text.trim_start();
        let leading_space = &text[..text.len() - content.len()];
        let declared = content.strip_prefix("<?xml");
        let text = match declared.and_then(|rest| rest.split_once("?>")) {
            Some((declaration, rest)) => {
                let line_breaks = declaration.replace(|c| c != '\n', "");
                [leading_space, &line_breaks, rest].concat()
            }
            None => text.to_owned(),
        };
        let path = path.to_owned();
        Self { path, text }
    }

    /// Every file that this one imports, directly or not, in the order in which they win.
    ///
    /// As in XSLT, a file wins over all that it imports, and a later import over an earlier one.
    pub fn imports(&self) -> ConfigResult<Vec<Self>> {
        let mut search = ImportSearch::default();
        search.follow_imports(self)?;
        search.files.reverse();
        Ok(search.files)
    }

    /// Lets `read` see the settings of this file and its `imports` as those of one config.
    pub fn read_with<T>(
        &self,
        imports: &[Self],
        read: impl FnOnce(Setting) -> ConfigResult<T>,
    ) -> ConfigResult<T> {
        let own_document = self.parse()?;
        let mut documents = Vec::new();
        for file in imports {
            documents.push(file.parse()?);
        }
        let mut roots = Vec::new();
        for (file, document) in imports.iter().zip(&documents) {
            roots.push(Setting::root(file.as_text(), document, &[]));
        }
        read(Setting::root(self.as_text(), &own_document, &roots))
    }

    fn as_text(&self) -> ConfigText<'_> {
        ConfigText {
            path: &self.path,
            text: &self.text,
        }
    }

    fn parse(&self) -> ConfigResult<Document<'_>> {
        xml::parse(&self.text).map_err(|error| self.as_text().xml_error(&error))
    }
}

/// A walk through the imports, depth first. Its paths are canonical.
#[derive(Default)]
struct ImportSearch {
    /// The files whose imports are being followed.
    importing: Vec<PathBuf>,
    seen: Vec<PathBuf>,
    /// The files that were read, each after all that it imports.
    files: Vec<SettingsFile>,
}

impl ImportSearch {
    fn follow_imports(&mut self, file: &SettingsFile) -> ConfigResult<()> {
        let document = file.parse()?;
        self.importing.push(canonical(&file.path));
        for import in Setting::root(file.as_text(), &document, &[]).all("import") {
            self.follow(import)?;
        }
        self.importing.pop();
        Ok(())
    }

    fn follow(&mut self, import: Setting) -> ConfigResult<()> {
        let name = import.required_attribute("file", |name: &str| match name {
            "" => Err("name the file with the shared settings".into()),
            name => Ok(name.to_owned()),
        })?;
        let path = import.folder_of("file").join(name);
        let identity = canonical(&path);
        if self.importing.contains(&identity) {
            let problem = format!("the imports go in a circle, back to {}", path.display());
            return Err(import.error(&problem, "remove this <import>"));
        }
        if self.seen.contains(&identity) {
            return Ok(());
        }
        if self.seen.len() == MAX_IMPORTS {
            let problem = format!("the config imports more than {MAX_IMPORTS} files");
            return Err(import.error(&problem, "gather the settings in fewer"));
        }
        self.seen.push(identity);
        let text = small_file::read(&path).map_err(|cause| {
            let problem = format!("{} cannot be read: {cause}", path.display());
            import.error(&problem, "a relative path starts at this file's folder")
        })?;
        let file = SettingsFile::new(&path, &text);
        self.follow_imports(&file)?;
        self.files.push(file);
        Ok(())
    }
}

/// One name for all the ways to a file. A config that `add` has yet to write keeps its path.
fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
