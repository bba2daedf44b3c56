//! The objects in a transfer package of ours, so that it converts like any other structure.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};

use super::layout::{METADATA, TABLE};
use super::manifest::{METADATA_FILE, RIGHTS};
use super::{Layout, MANIFEST, Manifest, overview};
use crate::package::base::finding::{Findings, Kind};
use crate::package::formats::bag;
use crate::package::formats::mets;
use crate::package::formats::mets::Origin;
use crate::package::input::zip::Zip;
use crate::package::input::{Case, Child, Holder, Listing, Nature, is_stray};
use crate::package::model::entity::Entity;
use crate::package::scan::structure;

const FOREIGN: &str = "only transfer packages that oai2sip wrote are taken apart";

/// One object, where it lies in its package.
pub struct Member {
    /// Below the package.
    pub path: String,
    /// The name that it had before the transfer.
    pub name: String,
    layout: Layout,
    /// Has the object's files; in the layout `flat`, those of the others too.
    holder: Holder,
    /// In the layout `flat`, its METS and its one file.
    files: Vec<Child>,
}

/// The objects of a package that has passed its check. No file of theirs is left out.
pub fn members(
    package: &Holder,
    max_unpacked: Option<u64>,
    findings: &mut Findings,
) -> anyhow::Result<Vec<Member>> {
    let children = package.children()?;
    let data = children
        .iter()
        .find(|child| structure::is_bag(&children) && child.is_called(bag::DATA.trim_matches('/')));
    let (top, folder) = match data {
        Some(data) => (package.subfolder(&data.name), format!("{}/", data.text())),
        None => (package.clone(), String::new()),
    };
    let mut children = top.children()?;
    let manifest = children
        .iter()
        .find(|child| child.is_called(MANIFEST))
        .and_then(|child| top.file(child));
    let (manifest, _) = Manifest::read(
        &manifest.context("its manifest has gone")?,
        "",
        &mut <_>::default(),
    )?;
    let layout = manifest
        .get(METADATA_FILE)
        .and_then(Layout::with_metadata_file)
        .context(FOREIGN)?;
    children.retain(|child| {
        !(child.is_called(MANIFEST)
            || (layout == Layout::Mets && child.is_called(overview::NAME))
            || is_stray(&child.text()))
    });

    // A flat object's file waits here until its METS asks for it.
    let is_content = |child: &mut Child| layout == Layout::Flat && !child.text().ends_with(".xml");
    let mut content = children
        .extract_if(.., is_content)
        .map(|child| (child.text().into_owned(), child))
        .collect();
    let member = |child: Child| {
        let path = [&*folder, &child.text()].concat();
        Member::new(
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
    findings.warn(Kind::Carried, &[&folder, MANIFEST].concat(), message);
    Ok(members)
}

impl Member {
    fn new(
        path: String,
        layout: Layout,
        (top, child): (&Holder, Child),
        content: &mut BTreeMap<String, Child>,
        max_unpacked: Option<u64>,
    ) -> anyhow::Result<Self> {
        let id = child.text().into_owned();
        let (holder, files, id) = match (layout, top.file(&child)) {
            (Layout::Flat, Some(_)) => (
                top.clone(),
                vec![child],
                id.strip_suffix(".xml").unwrap_or(&id),
            ),
            (Layout::Zip, Some(file)) => (
                Zip::open(&file, max_unpacked)?.into(),
                Vec::new(),
                id.strip_suffix(".zip").unwrap_or(&id),
            ),
            (Layout::Folders | Layout::Csv | Layout::Mets, _) if child.nature == Nature::Folder => {
                (top.subfolder(&child.name), Vec::new(), &*id)
            }
            _ => bail!("it is no object of this layout; {FOREIGN}"),
        };
        let mut member = Self {
            path,
            name: id.to_owned(),
            layout,
            holder,
            files,
        };
        let listing = member.listing();
        let mets = listing
            .find(&member.mets())
            .with_context(|| format!("it has no {}; {FOREIGN}", member.mets()))?;
        let glance = mets::glance(&listing.peek(mets), layout == Layout::Flat)?.context(FOREIGN)?;
        member
            .files
            .extend(glance.first_link.and_then(|link| content.remove(&link)));
        // The name will be that of a folder.
        if !glance.name.is_empty() && !glance.name.contains('/') {
            member.name = glance.name;
        }
        Ok(member)
    }

    pub fn holder(&self) -> &Holder {
        &self.holder
    }

    /// Whether its holder has the other objects too.
    pub fn is_flat(&self) -> bool {
        self.layout == Layout::Flat
    }

    pub fn listing(&self) -> Listing {
        match self.layout {
            Layout::Flat => Listing::of_children(&self.holder, &self.files),
            _ => Listing::of_folder(&self.holder),
        }
    }

    pub fn read(&self, listing: &mut Listing) -> Option<Entity> {
        if self.layout == Layout::Csv {
            // It says nothing that the METS does not.
            listing.claim_named(&format!("metadata/{TABLE}"));
        }
        let path = self.mets();
        let file = listing.resolve(&path, MANIFEST, Case::Exact)?;
        mets::read(listing, file, Origin::beside(&path)).map(|(entity, _)| entity)
    }

    fn mets(&self) -> String {
        match (self.files.first(), self.layout) {
            (Some(mets), _) => mets.text().into_owned(),
            (None, Layout::Csv) => format!("metadata/{METADATA}"),
            (None, _) => METADATA.to_owned(),
        }
    }
}
