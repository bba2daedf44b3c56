//! The objects in a transfer package of ours, so that it converts like any other structure.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};

use super::layout::{METADATA, TABLE};
use super::manifest::{METADATA_FILE, RIGHTS};
use super::{Layout, MANIFEST, SubmissionManifest, overview};
use crate::package::base::finding::{FindingKind, Findings};
use crate::package::formats::bag;
use crate::package::formats::mets;
use crate::package::formats::mets::LinkBase;
use crate::package::input::zip::ZipReader;
use crate::package::input::{Dir, DirEntry, EntryKind, LetterCase, Listing, is_file_manager_file};
use crate::package::model::entity::Entity;
use crate::package::scan::structure;

const FOREIGN: &str = "only transfer packages that oai2sip wrote are taken apart";

/// One object, where it lies in its package.
pub struct TransferObject {
    /// Below the package.
    pub path: String,
    /// The name that it had before the transfer.
    pub name: String,
    layout: Layout,
    /// Has the object's files; in the layout `flat`, those of the others too.
    dir: Dir,
    /// In the layout `flat`, its METS and its one file.
    files: Vec<DirEntry>,
}

/// The objects of a package that has passed its check. No file of theirs is left out.
pub fn members(
    package: &Dir,
    max_unpacked: Option<u64>,
    findings: &mut Findings,
) -> anyhow::Result<Vec<TransferObject>> {
    let children = package.children()?;
    let data = children
        .iter()
        .find(|child| structure::is_bag(&children) && child.is_named(bag::DATA.trim_matches('/')));
    let (top, folder) = match data {
        Some(data) => (package.subfolder(&data.name), format!("{}/", data.text())),
        None => (package.clone(), String::new()),
    };
    let mut children = top.children()?;
    let manifest = children
        .iter()
        .find(|child| child.is_named(MANIFEST))
        .and_then(|child| top.file(child));
    let (manifest, _) = SubmissionManifest::read(
        &manifest.context("its manifest has gone")?,
        "",
        &mut <_>::default(),
    )?;
    let layout = manifest
        .get(METADATA_FILE)
        .and_then(Layout::with_metadata_file)
        .context(FOREIGN)?;
    children.retain(|child| {
        !(child.is_named(MANIFEST)
            || (layout == Layout::Mets && child.is_named(overview::NAME))
            || is_file_manager_file(&child.text()))
    });

    // A flat object's file waits here until its METS asks for it.
    let is_content =
        |child: &mut DirEntry| layout == Layout::Flat && !child.text().ends_with(".xml");
    let mut content = children
        .extract_if(.., is_content)
        .map(|child| (child.text().into_owned(), child))
        .collect();
    let member = |child: DirEntry| {
        let path = [&*folder, &child.text()].concat();
        TransferObject::new(
            path.clone(),
            layout,
            (&top, child),
            &mut content,
            max_unpacked,
        )
        .with_context(|| path)
    };
    let members = children
        .into_iter()
        .map(member)
        .collect::<anyhow::Result<Vec<_>>>()?;
    if let Some(name) = content.keys().next() {
        bail!("{folder}{name} belongs to no object; {FOREIGN}");
    }
    ensure!(!members.is_empty(), "it holds no object");
    let rights = manifest.get(RIGHTS).unwrap_or_default();
    let message =
        format!("it does not go with the objects, so heed its {RIGHTS} yourself: \"{rights}\"");
    findings.warn(FindingKind::Carried, &[&folder, MANIFEST].concat(), message);
    Ok(members)
}

impl TransferObject {
    fn new(
        path: String,
        layout: Layout,
        (top, child): (&Dir, DirEntry),
        content: &mut BTreeMap<String, DirEntry>,
        max_unpacked: Option<u64>,
    ) -> anyhow::Result<Self> {
        let id = child.text().into_owned();
        let (dir, files, id) = match (layout, top.file(&child)) {
            (Layout::Flat, Some(_)) => (
                top.clone(),
                vec![child],
                id.strip_suffix(".xml").unwrap_or(&id),
            ),
            (Layout::Zip, Some(file)) => (
                ZipReader::open(&file, max_unpacked)?.into(),
                Vec::new(),
                id.strip_suffix(".zip").unwrap_or(&id),
            ),
            (Layout::Folders | Layout::Csv | Layout::Mets, _)
                if child.kind == EntryKind::Folder =>
            {
                (top.subfolder(&child.name), Vec::new(), &*id)
            }
            _ => bail!("it is no object of this layout; {FOREIGN}"),
        };
        let mut member = Self {
            path,
            name: id.to_owned(),
            layout,
            dir,
            files,
        };
        let listing = member.listing();
        let mets = listing
            .find(&member.mets())
            .with_context(|| format!("it has no {}; {FOREIGN}", member.mets()))?;
        let read_header = mets::read_header(&listing.input_file(mets), layout == Layout::Flat)?
            .context(FOREIGN)?;
        member.files.extend(
            read_header
                .first_link
                .and_then(|link| content.remove(&link)),
        );
        // The name will be that of a folder.
        if !read_header.name.is_empty() && !read_header.name.contains('/') {
            member.name = read_header.name;
        }
        Ok(member)
    }

    pub fn dir(&self) -> &Dir {
        &self.dir
    }

    /// Whether its holder has the other objects too.
    pub fn is_flat(&self) -> bool {
        self.layout == Layout::Flat
    }

    pub fn listing(&self) -> Listing {
        match self.layout {
            Layout::Flat => Listing::of_entries(&self.dir, &self.files),
            _ => Listing::of_dir(&self.dir),
        }
    }

    pub fn read(&self, listing: &mut Listing) -> Option<Entity> {
        if self.layout == Layout::Csv {
            // It says nothing that the METS does not.
            listing.claim_named(&format!("metadata/{TABLE}"));
        }
        let path = self.mets();
        let file = listing.resolve(&path, MANIFEST, LetterCase::Exact)?;
        mets::read(listing, file, LinkBase::beside(&path)).map(|(entity, _)| entity)
    }

    fn mets(&self) -> String {
        match (self.files.first(), self.layout) {
            (Some(mets), _) => mets.text().into_owned(),
            (None, Layout::Csv) => format!("metadata/{METADATA}"),
            (None, _) => METADATA.to_owned(),
        }
    }
}
