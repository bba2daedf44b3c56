//! Gives every file and folder of a tree a stored path of its own.

use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use arcstr::{ArcStr, Substr};
use unicode_normalization::UnicodeNormalization;

use super::NameRules;
use crate::package::model::entity::{Entity, Representation};

/// The stored paths of a representation, in the order of its files and of its empty folders.
pub struct RepresentationPaths {
    pub files: Vec<StoredPath>,
    /// Each ends with a slash.
    pub empty_folders: Vec<ArcStr>,
}

/// A path below a package's folder, with slashes. Files share the memory of their folder, and a name
/// that is not changed shares that of the true name.
#[derive(Clone, Debug, Default)]
pub struct StoredPath {
    /// Empty, or ending with a slash.
    pub folder: ArcStr,
    pub name: Substr,
}

impl From<&str> for StoredPath {
    fn from(path: &str) -> Self {
        let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        Self {
            folder: folder.into(),
            name: name.into(),
        }
    }
}

impl fmt::Display for StoredPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.folder, self.name)
    }
}

/// The paths that are taken, compared as a file system that ignores letter case would.
pub struct PathAllocator {
    rules: NameRules,
    /// With the last number that was tried for each, so that many equal names cost no more than others.
    /// A hash stands for a path to save memory; a collision would only number a name without need.
    taken: HashMap<u64, u32>,
}

impl PathAllocator {
    pub fn new(rules: NameRules) -> Self {
        Self {
            rules,
            taken: HashMap::new(),
        }
    }

    /// A free path for `name` in `folder`, which is empty or ends with a slash.
    pub fn claim(&mut self, folder: &str, name: &str) -> String {
        let mut path = [folder, &self.rules.apply(name, 1)].concat();
        let wanted = key(&path);
        let mut attempt = self.taken.get(&wanted).copied().unwrap_or(1);
        while !self.take(&path) {
            attempt += 1;
            path = [folder, &self.rules.apply(name, attempt)].concat();
        }
        self.taken.insert(wanted, attempt);
        path
    }

    /// Takes exactly `path`, if it is free.
    pub fn take(&mut self, path: &str) -> bool {
        let key = key(path);
        !self.taken.contains_key(&key) && self.taken.insert(key, 1).is_none()
    }

    /// Places each representation in a folder of its name below `root`. With `spare_master`, a master
    /// that is alone lies in `root` itself.
    pub fn place_all(
        &mut self,
        root: &str,
        entity: &Entity,
        spare_master: bool,
    ) -> Vec<RepresentationPaths> {
        match &entity.representations[..] {
            [only] if spare_master && only.name == Representation::MASTER => {
                vec![self.place(root, only)]
            }
            all => {
                let folders: Vec<_> = all
                    .iter()
                    .map(|representation| self.claim(root, &representation.name))
                    .collect();
                all.iter()
                    .zip(folders)
                    .map(|(each, folder)| self.place(&(folder + "/"), each))
                    .collect()
            }
        }
    }

    /// Places `representation` in `root`, which is empty or ends with a slash.
    pub fn place(&mut self, root: &str, representation: &Representation) -> RepresentationPaths {
        let (root, mut folders) = (ArcStr::from(root), HashMap::new());
        let mut folder_of = |tree: &mut Self, names: &[String]| {
            names.iter().fold(root.clone(), |parent, name| {
                let stored = folders.entry((parent, name.clone()));
                stored
                    .or_insert_with_key(|(parent, name)| {
                        ArcStr::from(tree.claim(parent, name) + "/")
                    })
                    .clone()
            })
        };
        // Names that are fit as they are go first, so that a changed name never displaces one.
        let (mut files, mut unfit) = (Vec::with_capacity(representation.files.len()), Vec::new());
        for (index, file) in representation.files.iter().enumerate() {
            let path = StoredPath {
                folder: folder_of(self, &file.folders),
                name: file.original_name.clone(),
            };
            let keeps_name =
                self.rules.apply(&path.name, 1) == *path.name && self.take(&path.to_string());
            unfit.extend((!keeps_name).then_some(index));
            files.push(path);
        }
        for index in unfit {
            let StoredPath { folder, name } = &mut files[index];
            *name = self.claim(folder, name)[folder.len()..].into();
        }
        let empty_folders = representation
            .empty_folders
            .iter()
            .map(|names| folder_of(self, names))
            .collect();
        RepresentationPaths {
            files,
            empty_folders,
        }
    }
}

fn key(path: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(folded(path))
}

/// `path` as a file system sees it that ignores letter case and Unicode form.
pub fn folded(path: &str) -> Box<str> {
    if path.is_ascii() {
        return path.to_ascii_lowercase().into();
    }
    // By way of capitals, so that ß meets ss and ς meets σ.
    path.to_lowercase()
        .to_uppercase()
        .nfc()
        .flat_map(char::to_lowercase)
        .collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use clap::ValueEnum;
    use proptest::prelude::*;

    use super::*;
    use crate::config::{FileNames, Format, Packaging};
    use crate::package::model::entity::{ContentFile, FileBytes};
    use crate::package::names::is_portable;

    fn place(rules: NameRules, paths: &[Vec<String>]) -> Vec<String> {
        let files = paths
            .iter()
            .filter_map(|path| path.split_last())
            .map(|(name, folders)| ContentFile {
                folders: folders.into(),
                original_name: name.into(),
                source_url: None,
                media_type: None,
                note: None,
                bytes: FileBytes::Downloaded {
                    path: Default::default(),
                    fixity: Default::default(),
                },
            });
        let placed = PathAllocator::new(rules).place(
            "",
            &Representation {
                files: files.map(Box::new).collect(),
                ..Default::default()
            },
        );
        placed.files.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn a_changed_name_gives_way_to_an_unchanged_one() {
        let paths =
            ["a#b.pdf", "a_b.pdf", "A_B.pdf", "a_b_2.pdf"].map(|name| vec![name.to_owned()]);
        assert_eq!(
            place(NameRules::PORTABLE, &paths),
            ["a_b_3.pdf", "a_b.pdf", "A_B_4.pdf", "a_b_2.pdf"]
        );
    }

    fn awkward_name() -> impl Strategy<Value = String> {
        let pieces = [
            "a",
            "A",
            "ß",
            "SS",
            ".",
            "/",
            "\\",
            "%",
            " ",
            "\n",
            "_2",
            ".md5",
            ".fileMD.xml",
            "😀",
            "o\u{308}",
        ];
        let piece = prop_oneof![
            12 => prop::sample::select(pieces.to_vec()).prop_map(str::to_owned),
            2 => any::<char>().prop_map(String::from),
            1 => (118..128_usize).prop_map(|length| "ü".repeat(length)),
        ];
        prop::collection::vec(piece, 0..4).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 100, ..crate::support::seeded() })]

        #[test]
        fn stored_paths_are_safe_and_distinct(
            paths in prop::collection::vec(prop::collection::vec(awkward_name(), 1..3), 1..20),
            format in prop::sample::select(Format::value_variants()),
            file_names in prop::sample::select(FileNames::value_variants()),
        ) {
            let stored = place(NameRules::from(&Packaging { format, file_names, ..Default::default() }), &paths);
            let files: HashSet<_> = stored.iter().map(|path| path.to_uppercase()).collect();
            prop_assert_eq!(files.len(), paths.len());
            for (path, original) in stored.iter().zip(&paths) {
                prop_assert_eq!(path.split('/').count(), original.len());
                prop_assert!(path.split_once('/').is_none_or(|(folder, _)| !files.contains(&folder.to_uppercase())));
                for name in path.split('/') {
                    prop_assert!(name.len() <= 255 && !name.trim_matches('.').is_empty());
                    prop_assert!(!name.contains(['\\', '%', '\n']) && unicode_normalization::is_nfc(name));
                    prop_assert!(file_names == FileNames::Original || is_portable(name));
                    prop_assert!(format != Format::Tib || !(name.ends_with(".md5") || name.ends_with(".fileMD.xml")));
                }
            }
        }
    }
}
