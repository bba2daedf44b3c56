//! Gives every file and folder of a package a stored path that nothing else in the package has.

use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use arcstr::{ArcStr, Substr};

use super::rules::NameRules;
use crate::package::base::paths::{fold_case, split_folder};
use crate::package::model::{Entity, Representation, SourceRecord};

/// The stored paths of one representation, in the order of its files and of its empty folders.
pub struct RepresentationPaths {
    pub files: Vec<StoredPath>,
    pub empty_folders: Vec<ArcStr>,
}

/// The path of a file inside a package. It has two parts, so that files share the memory of their
/// folder's path, and an unchanged name shares that of the original name.
#[derive(Clone, Debug, Default)]
pub struct StoredPath {
    pub folder: ArcStr,
    pub name: Substr,
}

impl From<&str> for StoredPath {
    fn from(path: &str) -> Self {
        let (folder, name) = split_folder(path);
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

/// Where the files go if the MASTER is the only representation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SoleMaster {
    /// The files lie directly in the content folder.
    InRoot,
    /// The files lie in a subfolder `MASTER`, as they do beside other representations.
    InSubfolder,
}

/// The stored path of each folder, by the stored path of its parent and its own original name.
type StoredFolders = HashMap<(ArcStr, String), ArcStr>;

/// Hands out paths that stay distinct even on a file system that ignores letter case.
pub struct PathAllocator {
    rules: NameRules,
    /// The hash of each path that is taken, with the last number that was tried for that path.
    ///
    /// The number keeps many equal names from taking quadratic time. The hash saves memory, and a
    /// collision would only add a number to a name that needs none.
    taken: HashMap<u64, u32>,
}

impl PathAllocator {
    pub fn new(rules: NameRules) -> Self {
        Self {
            rules,
            taken: HashMap::new(),
        }
    }

    /// Takes and returns a free path for `name` in `folder`.
    pub fn allocate(&mut self, folder: &str, name: &str) -> String {
        let mut path = [folder, &self.rules.apply(name, 1)].concat();
        let first_choice = hash(&path);
        let mut attempt = self.taken.get(&first_choice).copied().unwrap_or(1);
        while !self.reserve(&path) {
            attempt += 1;
            path = [folder, &self.rules.apply(name, attempt)].concat();
        }
        self.taken.insert(first_choice, attempt);
        path
    }

    /// Takes exactly `path`. Returns false if it was already taken.
    pub fn reserve(&mut self, path: &str) -> bool {
        let key = hash(path);
        let is_free = !self.taken.contains_key(&key);
        if is_free {
            self.taken.insert(key, 1);
        }
        is_free
    }

    /// Allocates the paths of all representations, each in a folder of its name below `root`.
    pub fn place_entity(
        mut self,
        root: &str,
        entity: &Entity,
        sole_master: SoleMaster,
    ) -> Vec<RepresentationPaths> {
        if let [only] = &entity.representations[..]
            && only.name == Representation::MASTER
            && sole_master == SoleMaster::InRoot
        {
            return vec![self.place(root, only)];
        }
        let mut paths = Vec::new();
        for representation in &entity.representations {
            let folder = self.allocate(root, &representation.name) + "/";
            paths.push(self.place(&folder, representation));
        }
        paths
    }

    /// Allocates the paths of the files and empty folders of `representation` below `root`.
    pub fn place(&mut self, root: &str, representation: &Representation) -> RepresentationPaths {
        let root = ArcStr::from(root);
        let mut folders = StoredFolders::new();
        let mut files = Vec::with_capacity(representation.files.len());

        // The names that can stay as they are go first, so that a changed name never takes the
        // place of an unchanged one.
        let mut to_rename = Vec::new();
        for (index, file) in representation.files.iter().enumerate() {
            let path = StoredPath {
                folder: self.place_folder(&root, &file.folders, &mut folders),
                name: file.original_name.clone(),
            };
            let is_acceptable = self.rules.apply(&path.name, 1) == *path.name;
            if !is_acceptable || !self.reserve(&path.to_string()) {
                to_rename.push(index);
            }
            files.push(path);
        }
        for index in to_rename {
            let file = &mut files[index];
            let path = self.allocate(&file.folder, &file.name);
            file.name = path[file.folder.len()..].into();
        }

        let mut empty_folders = Vec::new();
        for names in &representation.empty_folders {
            empty_folders.push(self.place_folder(&root, names, &mut folders));
        }
        RepresentationPaths {
            files,
            empty_folders,
        }
    }

    /// Allocates a path below `root` for each of `sources` that is a file of documentation.
    pub fn place_documentation(
        &mut self,
        root: &str,
        sources: &[SourceRecord],
    ) -> Vec<Option<String>> {
        let root = ArcStr::from(root);
        let mut folders = StoredFolders::new();
        let mut paths = Vec::new();
        for source in sources {
            paths.push(source.documentation_path().map(|path| {
                let (subfolders, name) = split_folder(path);
                let names: Vec<_> = subfolders.split_terminator('/').map(String::from).collect();
                let folder = self.place_folder(&root, &names, &mut folders);
                self.allocate(&folder, name)
            }));
        }
        paths
    }

    /// Returns the stored path of the folder that the original `names` lead to from `root`.
    fn place_folder(
        &mut self,
        root: &ArcStr,
        names: &[String],
        known: &mut StoredFolders,
    ) -> ArcStr {
        let mut path = root.clone();
        for name in names {
            path = known
                .entry((path, name.clone()))
                .or_insert_with_key(|(parent, name)| (self.allocate(parent, name) + "/").into())
                .clone();
        }
        path
    }
}

fn hash(path: &str) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(fold_case(path))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use clap::ValueEnum;
    use proptest::prelude::*;

    use super::*;
    use crate::config::{FileNames, Format, Packaging};
    use crate::package::model::{ContentFile, FileBytes};
    use crate::package::names::is_portable;

    /// Places files whose original paths are `paths`, and returns their stored paths.
    fn place(rules: NameRules, paths: &[Vec<String>]) -> Vec<String> {
        let mut representation = Representation::default();
        for path in paths {
            let (name, folders) = path.split_last().unwrap();
            representation.push(ContentFile {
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
        }
        let placed = PathAllocator::new(rules).place("", &representation);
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

    fn assert_acceptable(name: &str, packaging: &Packaging) {
        assert!(name.len() <= 255, "{name:?}");
        assert!(!name.trim_matches('.').is_empty(), "{name:?}");
        assert!(!name.contains(['\\', '%', '\n']), "{name:?}");
        assert!(unicode_normalization::is_nfc(name), "{name:?}");
        if packaging.file_names == FileNames::Portable {
            assert!(is_portable(name), "{name:?}");
        }
        if packaging.format == Format::Tib {
            assert!(!name.ends_with(".md5"), "{name:?}");
            assert!(!name.ends_with(".fileMD.xml"), "{name:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 100, ..crate::support::seeded() })]

        #[test]
        fn stored_paths_are_safe_and_distinct(
            paths in prop::collection::vec(prop::collection::vec(awkward_name(), 1..3), 1..20),
            format in prop::sample::select(Format::value_variants()),
            file_names in prop::sample::select(FileNames::value_variants()),
        ) {
            let packaging = Packaging { format, file_names, ..Default::default() };
            let stored = place(NameRules::from(&packaging), &paths);
            let files: HashSet<_> = stored.iter().map(|path| path.to_uppercase()).collect();
            prop_assert_eq!(files.len(), paths.len());
            for (path, original) in stored.iter().zip(&paths) {
                prop_assert_eq!(path.split('/').count(), original.len());
                if let Some((folder, _)) = path.split_once('/') {
                    prop_assert!(!files.contains(&folder.to_uppercase()));
                }
                for name in path.split('/') {
                    assert_acceptable(name, &packaging);
                }
            }
        }
    }
}
