//! The source keeps its shape: no files import each other in a circle, each folder knows only the
//! folders below it, and no two types share a name. The imports are read from the `use` lines
//! outside test modules.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::{Item, UseTree, Visibility};

/// The folders of `src/`, lowest first.
const LAYERS: &str =
    "support config http oai metadata package ledger harvest delivery notify daemon demo cli";
/// The folders of `src/package/`, lowest first.
const PACKAGE_LAYERS: &str = "base input model names output formats scan ops";

/// A path from the crate's root, such as `["harvest", "run"]`.
type ModulePath = Vec<String>;

/// One name that a `use` line brings in.
struct Import {
    path: ModulePath,
    name: String,
    is_reexport: bool,
}

/// The imports of each source file.
struct Sources(BTreeMap<ModulePath, Vec<Import>>);

impl Sources {
    fn parse(files: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut modules = BTreeMap::new();
        for (file, text) in files {
            let name = file.trim_end_matches(".rs").trim_end_matches("/mod");
            let module: ModulePath = name.split('/').map(String::from).collect();
            let mut imports = Vec::new();
            for item in syn::parse_file(&text).unwrap().items {
                if let Item::Use(line) = item {
                    let is_reexport = !matches!(line.vis, Visibility::Inherited);
                    collect(&line.tree, module.clone(), is_reexport, &mut imports);
                }
            }
            modules.insert(module, imports);
        }
        Self(modules)
    }

    fn of_this_crate() -> Self {
        Self::parse(source_files())
    }

    /// The file that defines what `path` names. Re-exports are followed.
    fn defining_file(&self, path: &[String]) -> Option<&ModulePath> {
        let mut prefixes = (1..=path.len()).rev().map(|length| &path[..length]);
        let (file, imports) = prefixes.find_map(|prefix| self.0.get_key_value(prefix))?;
        let Some((name, rest)) = path[file.len()..].split_first() else {
            return Some(file);
        };
        match imports.iter().find(|it| it.is_reexport && it.name == *name) {
            // A function may be re-exported under the name of its own module.
            Some(import) if !import.path.starts_with(&path[..=file.len()]) => {
                self.defining_file(&[&import.path, rest].concat())
            }
            _ => Some(file),
        }
    }

    /// For each file, the other files that it uses. Passing a name on does not use it.
    fn dependencies(&self) -> BTreeMap<&ModulePath, BTreeSet<&ModulePath>> {
        let mut graph = BTreeMap::new();
        for (file, imports) in &self.0 {
            let mut used = BTreeSet::new();
            for import in imports.iter().filter(|import| !import.is_reexport) {
                used.extend(self.defining_file(&import.path));
            }
            used.remove(file);
            graph.insert(file, used);
        }
        graph
    }

    /// The files that lie on a circle of imports, or between two circles.
    fn circles(&self) -> Vec<String> {
        let mut graph = self.dependencies();
        loop {
            let files: BTreeSet<_> = graph.keys().copied().collect();
            let used: BTreeSet<_> = graph.values().flatten().copied().collect();
            graph.retain(|file, uses| used.contains(file) && !uses.is_disjoint(&files));
            if graph.len() == files.len() {
                return graph.keys().map(|file| file.join("/")).collect();
            }
        }
    }

    /// The imports among the folders inside `parent` that go against the order of `layers`.
    fn upward_imports(&self, parent: &[&str], layers: &str) -> Vec<String> {
        let layer_of = |file: &ModulePath| {
            let folder = file.get(parent.len())?;
            if file[..parent.len()] != *parent {
                return None;
            }
            let position = layers.split(' ').position(|layer| layer == folder);
            Some(position.unwrap_or_else(|| panic!("`{folder}` needs a place among the layers")))
        };
        let mut upward = Vec::new();
        for (file, used) in self.dependencies() {
            for other in used {
                if let (Some(own), Some(others)) = (layer_of(file), layer_of(other))
                    && own < others
                {
                    upward.push(format!("{} uses {}", file.join("/"), other.join("/")));
                }
            }
        }
        upward
    }
}

/// The path and the text of each file in the folders of `src/`, apart from tests.
fn source_files() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(&root) {
        let path = entry.unwrap().into_path();
        let file = path
            .strip_prefix(&root)
            .unwrap()
            .to_str()
            .unwrap()
            .to_owned();
        let is_test = file.contains("/tests");
        if file.ends_with(".rs") && file.contains('/') && !is_test {
            files.push((file, fs::read_to_string(&path).unwrap()));
        }
    }
    files
}

/// Adds each name in a `use` tree. A path into another crate ends up below the importing module,
/// and so leads to no other file.
fn collect(tree: &UseTree, mut path: ModulePath, is_reexport: bool, imports: &mut Vec<Import>) {
    let (last, name) = match tree {
        UseTree::Path(step) => {
            match step.ident.to_string().as_str() {
                "crate" => path.clear(),
                "super" => path.truncate(path.len() - 1),
                "self" => {}
                segment => path.push(segment.into()),
            }
            return collect(&step.tree, path, is_reexport, imports);
        }
        UseTree::Group(group) => {
            for tree in &group.items {
                collect(tree, path.clone(), is_reexport, imports);
            }
            return;
        }
        UseTree::Name(used) => (used.ident.to_string(), used.ident.to_string()),
        UseTree::Rename(used) => (used.ident.to_string(), used.rename.to_string()),
        UseTree::Glob(_) => ("self".into(), "*".into()),
    };
    if last != "self" {
        path.push(last);
    }
    imports.push(Import {
        path,
        name,
        is_reexport,
    });
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(Sources::of_this_crate().circles(), [""; 0]);
}

#[test]
fn each_folder_knows_only_those_below_it() {
    let sources = Sources::of_this_crate();
    assert_eq!(sources.upward_imports(&[], LAYERS), [""; 0]);
    assert_eq!(
        sources.upward_imports(&["package"], PACKAGE_LAYERS),
        [""; 0]
    );
}

#[test]
fn a_circle_through_a_reexport_and_an_upward_import_are_found() {
    let files = [
        ("oai/mod.rs", "pub use a::A; pub use b::B;"),
        ("oai/a.rs", "use super::B; use std::fs;"),
        ("oai/b.rs", "use crate::oai::{self, A};"),
        ("http/c.rs", "use crate::oai::A;"),
    ];
    let sources = Sources::parse(files.map(|(file, text)| (file.into(), text.into())));
    assert_eq!(sources.circles(), ["oai/a", "oai/b"]);
    assert_eq!(sources.upward_imports(&[], LAYERS), ["http/c uses oai/a"]);
}

#[test]
fn no_type_name_is_defined_twice() {
    let mut first_files = BTreeMap::new();
    for (file, text) in source_files() {
        for item in syn::parse_file(&text).unwrap().items {
            let name = match item {
                Item::Struct(it) => it.ident,
                Item::Enum(it) => it.ident,
                Item::Trait(it) => it.ident,
                Item::Type(it) => it.ident,
                _ => continue,
            };
            if let Some(first) = first_files.insert(name.to_string(), file.clone()) {
                panic!("`{name}` is defined in {first} and in {file}");
            }
        }
    }
}
