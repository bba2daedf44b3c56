//! Tells which of the things in a folder a line of an MD5 list is about.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::lists::ChecksumLists;
use crate::package::formats::content_files;
use crate::package::input::zip::ZipReader;
use crate::package::input::{Dir, DirEntry, EntryKind, is_file_manager_file, md5};
use crate::package::model::source_record::strip_ending;
use crate::package::names::folded;
use crate::package::scan::structure::Structure;

/// The children of a folder. They are known by their index.
pub struct Matcher<'a> {
    dir: &'a Dir,
    children: &'a [DirEntry],
    /// By their names and by their folded names.
    by_name: HashMap<Box<str>, usize>,
    tops: Vec<OnceCell<Top>>,
    /// By folded name, the children that have it at their top and no list of their own.
    by_top: OnceCell<HashMap<Box<str>, Vec<usize>>>,
}

/// The folded names at the top of a folder or ZIP, each with whether it is that of a part of an object. Such a name
/// does not tell one object from another.
type Top = HashMap<Box<str>, bool>;

/// Where a line leads.
pub struct Target {
    /// A child's name, or what [`inside`] makes of it.
    pub object: String,
    /// Below a folder or in a ZIP; otherwise the file's name.
    pub path: String,
    /// The line leaves the child's name out, as if the list had been made in there.
    pub is_from_within: bool,
}

/// Why a line has no target.
pub enum Unmatched {
    Nowhere,
    /// It fits both of these children, and perhaps more.
    Between(String, String),
}

/// What stands for the content of the ZIP `name`, which is a thing apart from the ZIP itself.
pub fn inside(name: &str) -> String {
    format!("{name}/")
}

/// The one child that a ZIP has all its content in, as when a folder was zipped.
pub fn wrapper<'a>(dir: &Dir, children: &'a [DirEntry]) -> Option<&'a DirEntry> {
    let is_own = |child: &&DirEntry| {
        !is_file_manager_file(&child.text())
            && !ChecksumLists::is_list(child)
            && child.kind != EntryKind::Outside
    };
    let mut own = children.iter().filter(is_own);
    let is_top = matches!(dir, Dir::Zip { prefix, .. } if prefix.is_empty());
    own.next()
        .filter(|only| is_top && only.kind == EntryKind::Folder && own.next().is_none())
}

impl<'a> Matcher<'a> {
    pub fn new(dir: &'a Dir, children: &'a [DirEntry]) -> Self {
        let names = || children.iter().map(DirEntry::text).zip(0..);
        let folded = names().map(|(name, child)| (folded(&name), child));
        let by_name = folded
            .chain(names().map(|(name, child)| (name.into(), child)))
            .collect();
        Self {
            dir,
            children,
            by_name,
            tops: children.iter().map(|_| OnceCell::new()).collect(),
            by_top: <_>::default(),
        }
    }

    /// The objects that go by `name`, with or without an extension.
    pub fn called(&self, name: &str) -> Vec<String> {
        let file = self.file_or_pdf(name).map(|file| self.name(file));
        file.into_iter()
            .chain(self.containers(name).map(|it| self.content(it)))
            .collect()
    }

    /// Where `path` in the list `stem` leads. `is_only` says that the list has no other sum.
    pub fn targets(&self, path: &str, stem: &str, is_only: bool) -> Result<Vec<Target>, Unmatched> {
        let is_relative = !path.is_empty() && !md5::is_absolute(path);
        // A list that is named after an object may leave the object's name out.
        let namesakes: Vec<_> = self.containers(stem).filter(|_| is_relative).collect();
        let in_namesakes = || namesakes.iter().map(|child| self.below(*child, path));
        if first_name(path) != first_name(stem)
            && namesakes.iter().any(|child| self.has_at_top(*child, path))
        {
            // A ZIP may have been unpacked right here.
            let unpacked = self
                .starting_here(path)
                .into_iter()
                .filter(|_| !self.is_folder(namesakes[0]));
            return Ok(in_namesakes().chain(unpacked).collect());
        }
        for tail in tails(path) {
            let mut found = self.starting_here(tail);
            if found.is_empty() && namesakes.is_empty() {
                found = self.starting_within(tail, tail.len() < path.len())?;
            }
            if !found.is_empty() {
                return Ok(found);
            }
        }
        // A sidecar counts for its file, whatever that was called when the sum was made.
        let is_whole = !is_relative || strip_ending(path, ".zip").is_some();
        match self
            .file_or_pdf(stem)
            .or_else(|| self.zip(stem).filter(|_| is_whole))
            .filter(|_| is_only)
        {
            Some(file) => Ok(vec![self.whole(file)]),
            None if namesakes.is_empty() => Err(Unmatched::Nowhere),
            None => Ok(in_namesakes().collect()),
        }
    }

    /// Where `path` leads if it starts with the name of a child.
    fn starting_here(&self, path: &str) -> Vec<Target> {
        let Some((first, rest)) = path.split_once('/') else {
            return self
                .file(path)
                .map(|file| self.whole(file))
                .into_iter()
                .collect();
        };
        let is_in_zip = |child| !self.is_folder(child) && self.has_at_top(child, path);
        let target = |child| self.below(child, if is_in_zip(child) { path } else { rest });
        self.containers(first)
            .map(|child| Target {
                is_from_within: false,
                ..target(child)
            })
            .collect()
    }

    /// Where `path` leads if it starts at the top of a folder or ZIP.
    fn starting_within(&self, path: &str, is_cut: bool) -> Result<Vec<Target>, Unmatched> {
        let name = first_name(path);
        let holders = self.by_top().get(&name).map_or(&[][..], Vec::as_slice);
        match holders {
            [first, ..] if is_cut && self.top(*first).get(&name) == Some(&true) => Ok(Vec::new()),
            [first, second, ..]
                if holders.len() > 2 || self.zip(&self.name(*first)) != Some(*second) =>
            {
                Err(Unmatched::Between(self.name(*first), self.name(*second)))
            }
            _ => Ok(holders
                .iter()
                .map(|child| self.below(*child, path))
                .collect()),
        }
    }

    fn whole(&self, file: usize) -> Target {
        Target {
            object: self.name(file),
            path: self.name(file),
            is_from_within: false,
        }
    }

    fn below(&self, container: usize, path: &str) -> Target {
        Target {
            object: self.content(container),
            path: path.to_owned(),
            is_from_within: true,
        }
    }

    fn name(&self, child: usize) -> String {
        self.children[child].text().into_owned()
    }

    fn content(&self, container: usize) -> String {
        if self.is_folder(container) {
            self.name(container)
        } else {
            inside(&self.name(container))
        }
    }

    fn is_folder(&self, child: usize) -> bool {
        self.children[child].kind == EntryKind::Folder
    }

    fn get(&self, name: &str) -> Option<usize> {
        self.by_name
            .get(name)
            .or_else(|| self.by_name.get(&folded(name.trim_end())))
            .copied()
    }

    fn file(&self, name: &str) -> Option<usize> {
        self.get(name)
            .filter(|child| matches!(self.children[*child].kind, EntryKind::File(_)))
    }

    fn file_or_pdf(&self, name: &str) -> Option<usize> {
        self.file(name)
            .or_else(|| self.file(&format!("{name}.pdf")))
    }

    /// The ZIP that is called `name`, with or without its extension.
    fn zip(&self, name: &str) -> Option<usize> {
        self.file(&format!(
            "{}.zip",
            strip_ending(name, ".zip").unwrap_or(name)
        ))
    }

    /// The folder and the ZIP of this name. Where both are there, one is a copy of the other.
    fn containers(&self, name: &str) -> impl Iterator<Item = usize> + use<> {
        self.get(name)
            .filter(|child| self.is_folder(*child))
            .into_iter()
            .chain(self.zip(name))
    }

    fn has_at_top(&self, container: usize, path: &str) -> bool {
        self.top(container).contains_key(&first_name(path))
    }

    fn by_top(&self) -> &HashMap<Box<str>, Vec<usize>> {
        self.by_top.get_or_init(|| {
            let has_own_list = |child: &usize| {
                let name = self.name(*child);
                self.file(&format!(
                    "{}.md5",
                    strip_ending(&name, ".zip").unwrap_or(&name)
                ))
                .is_some()
            };
            let mut found = HashMap::<_, Vec<_>>::new();
            for child in (0..self.children.len()).filter(|child| !has_own_list(child)) {
                self.top(child)
                    .keys()
                    .for_each(|name| found.entry(name.clone()).or_default().push(child));
            }
            found
        })
    }

    /// What does not open is reported in its own turn.
    fn top(&self, child: usize) -> &Top {
        self.tops[child].get_or_init(|| {
            let mut top = Top::default();
            let mut next = self.open(&self.children[child]);
            while let Some(dir) = next {
                let children = dir.children().unwrap_or_default();
                let is_object = Structure::of(&dir, &children).is_some();
                top.extend(
                    children
                        .iter()
                        .map(|child| (folded(&child.text()), is_object)),
                );
                next = wrapper(&dir, &children)
                    .filter(|_| !is_object)
                    .map(|it| dir.subfolder(&it.name));
            }
            top
        })
    }

    fn open(&self, child: &DirEntry) -> Option<Dir> {
        if child.kind == EntryKind::Folder {
            return Some(self.dir.subfolder(&child.name));
        }
        strip_ending(&child.text(), ".zip")?;
        Some(
            ZipReader::open(&self.dir.file(child)?, Some(u64::MAX))
                .ok()?
                .into(),
        )
    }
}

fn first_name(path: &str) -> Box<str> {
    folded(path.split('/').next().unwrap_or(path).trim_end())
}

/// The tails of `path` that keep the name before a representation's folder, which is that of the object.
fn tails(path: &str) -> impl Iterator<Item = &str> {
    let is_in_object = |tail: &str| {
        let first = tail.split('/').next().unwrap_or(tail);
        content_files::known(first).is_some_and(|proper| proper == first)
    };
    let may_cut = !is_in_object(path);
    md5::tails(path).take_while(move |tail| *tail == path || (may_cut && !is_in_object(tail)))
}
