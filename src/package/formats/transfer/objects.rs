//! Finds the objects in a transfer package of ours, so that they can be converted like any others.
//!
//! Another tool's package is refused, because only its maker knows what its metadata means.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};

use super::layout::Layout;
use super::manifest::{METADATA_FILE, RIGHTS, SubmissionManifest};
use super::paths::{MANIFEST, METADATA_CSV, METADATA_XML, OVERVIEW};
use crate::package::base::paths::is_file_manager_file;
use crate::package::base::{FindingKind, Findings};
use crate::package::formats::bag;
use crate::package::formats::metadata_files::read_documentation;
use crate::package::formats::mets::{self, HeaderExtent, LinkBase, Profile};
use crate::package::input::{Dir, DirEntry, InputFile, LetterCase, Listing};
use crate::package::model::{DOCUMENTATION, Entity};

const ONLY_OURS: &str = "only transfer packages that oai2sip wrote are taken apart";

/// One object inside a transfer package.
pub struct TransferObject {
    /// The path of its folder, ZIP file or METS inside the package.
    pub path: String,
    /// The portable name that the object has in the package.
    id: String,
    /// The name that the object had before the transfer.
    pub name: String,
    /// The folder that has the object's files. In the layout `flat`, it has all other objects too.
    pub dir: Dir,
    pub layout: Layout,
    /// In the layout `flat`, these are the object's METS and then its one content file.
    flat_entries: Vec<DirEntry>,
}

/// Returns the objects of a package that has passed its check. Fails if any file would be left out.
pub fn find_objects(
    package: &Dir,
    max_unpacked: Option<u64>,
    findings: &mut Findings,
) -> anyhow::Result<Vec<TransferObject>> {
    let (top, top_path) = find_top(package)?;
    let entries = top.entries()?;
    let manifest_file =
        SubmissionManifest::find(&top, &entries).context("its manifest has gone")?;
    let (manifest, _) = SubmissionManifest::read(&manifest_file, "", &mut Findings::default())?;
    let layout = manifest
        .get(METADATA_FILE)
        .and_then(Layout::from_metadata_pattern)
        .context(ONLY_OURS)?;

    // In the layout `flat`, each METS stands for an object, and picks its file from `flat_content`.
    let mut object_entries = Vec::new();
    let mut flat_content = BTreeMap::new();
    let mut documented = Vec::new();
    for entry in entries {
        if layout == Layout::Flat && entry.is_folder() && entry.name() == DOCUMENTATION {
            documented = top.subdir(&entry).entries()?;
            continue;
        }
        let name = entry.name().into_owned();
        let is_overview = layout == Layout::Mets && entry.is_named(OVERVIEW);
        if entry.is_named(MANIFEST) || is_overview || is_file_manager_file(&name) {
            continue;
        }
        if layout == Layout::Flat && !name.ends_with(".xml") {
            flat_content.insert(name, entry);
        } else {
            object_entries.push(entry);
        }
    }
    let mut objects = Vec::new();
    for entry in object_entries {
        let path = format!("{top_path}{}", entry.name());
        let mut object = TransferObject::open(&top, entry, &path, layout, max_unpacked)
            .with_context(|| path.clone())?;
        documented.retain(|entry| !(entry.is_folder() && entry.name() == object.id));
        object.read_header(&mut flat_content).context(path)?;
        objects.push(object);
    }
    if let Some(name) = flat_content.keys().next() {
        bail!("{top_path}{name} belongs to no object; {ONLY_OURS}");
    }
    if let Some(entry) = documented
        .iter()
        .find(|entry| !is_file_manager_file(&entry.name()))
    {
        bail!(
            "{top_path}{DOCUMENTATION}/{} belongs to no object; {ONLY_OURS}",
            entry.name()
        );
    }
    ensure!(!objects.is_empty(), "it holds no object");

    let rights = manifest.get(RIGHTS).unwrap_or_default();
    let message = format!(
        "it is not copied into the objects, so take note of its {RIGHTS} yourself: \"{rights}\""
    );
    findings.warn(
        FindingKind::Carried,
        &format!("{top_path}{MANIFEST}"),
        message,
    );
    Ok(objects)
}

/// Returns the folder that has the manifest and the objects, and its path inside the package.
fn find_top(package: &Dir) -> anyhow::Result<(Dir, String)> {
    let entries = package.entries()?;
    if bag::is_bag(&entries)
        && let Some(data) = entries.iter().find(|entry| entry.is_named("data"))
    {
        return Ok((package.subdir(data), format!("{}/", data.name())));
    }
    Ok((package.clone(), String::new()))
}

impl TransferObject {
    /// Opens the object that `entry` of `top` stands for, and names it after its id for now.
    fn open(
        top: &Dir,
        entry: DirEntry,
        path: &str,
        layout: Layout,
        max_unpacked: Option<u64>,
    ) -> anyhow::Result<Self> {
        let entry_name = entry.name().into_owned();
        let mut flat_entries = Vec::new();
        let (dir, ending) = match (layout, InputFile::new(top, &entry)) {
            (Layout::Flat, Some(_)) => {
                flat_entries.push(entry);
                (top.clone(), ".xml")
            }
            (Layout::Zip, Some(file)) => (file.open_zip(max_unpacked)?, ".zip"),
            (Layout::Folders | Layout::Csv | Layout::Mets, _) if entry.is_folder() => {
                (top.subdir(&entry), "")
            }
            _ => bail!("it is not an object of this layout; {ONLY_OURS}"),
        };
        let id = entry_name.strip_suffix(ending).unwrap_or(&entry_name);
        Ok(Self {
            path: path.to_owned(),
            id: id.to_owned(),
            name: id.to_owned(),
            dir,
            layout,
            flat_entries,
        })
    }

    /// Reads the object's original name from its METS. In the layout `flat`, this also takes the
    /// file that the METS links to out of `flat_content`.
    fn read_header(&mut self, flat_content: &mut BTreeMap<String, DirEntry>) -> anyhow::Result<()> {
        let listing = self.listing();
        let path = self.mets_path();
        let file = listing
            .find(&path)
            .with_context(|| format!("it has no {path}; {ONLY_OURS}"))?;
        let extent = match self.layout {
            Layout::Flat => HeaderExtent::UpToFirstFile,
            _ => HeaderExtent::NameOnly,
        };
        let header = mets::read_header(&listing.input_file(file), extent)?.context(ONLY_OURS)?;
        if let Some(link) = header.first_link {
            self.flat_entries.extend(flat_content.remove(&link));
        }
        // The name becomes that of a folder in the output, so it must not be a path.
        if !header.name.is_empty() && !header.name.contains('/') {
            self.name = header.name;
        }
        Ok(())
    }

    /// Lists the files of this object only.
    pub fn listing(&self) -> Listing {
        match self.layout {
            Layout::Flat => Listing::of_entries(&self.dir, &self.flat_entries)
                .with_subfolder(&[DOCUMENTATION, &self.id]),
            _ => Listing::of_dir(&self.dir),
        }
    }

    /// Reads the entity from the object's METS. `listing` must come from [`Self::listing`].
    pub fn read(&self, listing: &mut Listing) -> Option<Entity> {
        if self.layout == Layout::Csv {
            // The table says nothing that the METS does not say too.
            listing.claim_named(&format!("metadata/{METADATA_CSV}"));
        }
        let path = self.mets_path();
        let file = listing.resolve(&path, MANIFEST, LetterCase::Exact)?;
        let parsed = mets::read(listing, file, LinkBase::beside(&path), Profile::Loc)?;
        let mut entity = parsed.entity;
        entity.sources.extend(read_documentation(listing, ""));
        Some(entity)
    }

    fn mets_path(&self) -> String {
        match self.layout {
            Layout::Flat => self.flat_entries[0].name().into_owned(),
            Layout::Csv => format!("metadata/{METADATA_XML}"),
            Layout::Folders | Layout::Zip | Layout::Mets => METADATA_XML.to_owned(),
        }
    }
}
