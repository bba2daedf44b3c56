//! Tells which object in a folder a line of an MD5 list is about.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::{Child, Holder, Nature, is_stray, md5};
use crate::package::names::folded;
use crate::package::sources::strip_ending;
use crate::package::zip::Zip;

/// The children of a folder.
pub struct Neighbours<'a> {
    holder: &'a Holder,
    children: &'a [Child],
    /// By their names and by their folded names.
    by_name: HashMap<Box<str>, (String, Nature)>,
    /// By folded name, what is at the top of the ZIPs among them; `None` where several have it.
    in_zips: OnceCell<HashMap<Box<str>, Option<String>>>,
}

/// What stands for the content of the ZIP `name`, which is a thing apart from the ZIP itself.
pub fn inside(name: &str) -> String {
    format!("{name}/")
}

/// The one child that a ZIP has all its content in, as when a folder was zipped.
pub fn wrapper<'a>(holder: &Holder, children: &'a [Child]) -> Option<&'a Child> {
    let mut own = children.iter().filter(|child| !is_stray(&child.text()) && child.nature != Nature::Outside);
    let is_top = matches!(holder, Holder::Zip { prefix, .. } if prefix.is_empty());
    own.next().filter(|only| is_top && only.nature == Nature::Folder && own.next().is_none())
}

impl<'a> Neighbours<'a> {
    pub fn new(holder: &'a Holder, children: &'a [Child]) -> Self {
        let entry = |child: &Child| (child.text().into_owned(), child.nature);
        let folded = children.iter().map(|child| (folded(&child.text()), entry(child)));
        let by_name = folded.chain(children.iter().map(|it| (it.text().into(), entry(it)))).collect();
        Self { holder, children, by_name, in_zips: OnceCell::new() }
    }

    pub fn get(&self, name: &str) -> Option<&(String, Nature)> {
        self.by_name.get(name).or_else(|| self.by_name.get(&folded(name.trim_end())))
    }

    /// The object that `path` in the list `stem` is about, and the path below it.
    pub fn split(&self, path: &str, stem: &str, is_first: bool) -> Option<(String, String)> {
        let at_start = |path: &str| match (path.split_once('/'), self.get(path.split('/').next()?)?) {
            (Some((_, rest)), (name, Nature::Folder)) => Some((name.clone(), rest.to_owned())),
            (None, (name, Nature::File(_))) => Some((name.clone(), name.clone())),
            _ => None,
        };
        let in_named_zip = |path: &str| {
            let (first, rest) = path.split_once('/')?;
            Some((inside(self.zip(first)?), rest.to_owned()))
        };
        let in_any_zip = |path: &str| {
            let zip = self.in_zips().get(&folded(path.split('/').next()?.trim_end()))?.as_ref()?;
            Some((inside(zip), path.to_owned()))
        };
        // The list may have been made from further up.
        let tails = || std::iter::once(path).chain(path.match_indices('/').map(|(slash, _)| &path[slash + 1..]));
        // A list that is named after an object may leave the object's name out.
        let is_relative = !path.is_empty() && !md5::is_absolute(path);
        let named = || match (self.get(stem).or_else(|| self.get(&format!("{stem}.pdf"))), self.zip(stem)) {
            (Some((name, Nature::Folder)), _) if is_relative => Some((name.clone(), path.to_owned())),
            (_, Some(zip)) if is_first && (path.is_empty() || strip_ending(path, ".zip").is_some()) => {
                Some((zip.into(), zip.into()))
            }
            (_, Some(zip)) if is_relative => Some((inside(zip), path.to_owned())),
            (Some((name, Nature::File(_))), None) if is_first => Some((name.clone(), name.clone())),
            _ => None,
        };
        let found = tails().find_map(at_start).or_else(|| tails().find_map(in_named_zip));
        found.or_else(named).or_else(|| tails().find_map(in_any_zip))
    }

    /// The ZIP that is called `name`, with or without its extension.
    fn zip(&self, name: &str) -> Option<&str> {
        let (name, nature) = self.get(&format!("{}.zip", strip_ending(name, ".zip").unwrap_or(name)))?;
        matches!(nature, Nature::File(_)).then_some(name)
    }

    fn in_zips(&self) -> &HashMap<Box<str>, Option<String>> {
        self.in_zips.get_or_init(|| {
            let mut found = HashMap::new();
            for child in self.children.iter().filter(|child| strip_ending(&child.text(), ".zip").is_some()) {
                // A ZIP that does not open is reported in its own turn.
                for top in self.top_of(child).unwrap_or_default() {
                    let zip = Some(child.text().into_owned());
                    let is_other =
                        |known: &mut Option<String>| *known = known.take().filter(|it| Some(it) == zip.as_ref());
                    found.entry(folded(&top.text())).and_modify(is_other).or_insert(zip);
                }
            }
            found
        })
    }

    fn top_of(&self, zip: &Child) -> Option<Vec<Child>> {
        let holder = Holder::from(Zip::open(&self.holder.file(zip)?, Some(u64::MAX)).ok()?);
        let mut children = holder.children().ok()?;
        if let Some(wrapper) = wrapper(&holder, &children) {
            children.extend(holder.subfolder(&wrapper.name).children().ok()?);
        }
        Some(children)
    }
}
