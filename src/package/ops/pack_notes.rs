//! Tells the operator what a new package does not keep as it was: the names of files, and the terms
//! on which its archive will not act.

use std::collections::BTreeSet;

use crate::config::Format;
use crate::package::base::paths::split_folder;
use crate::package::base::{FindingKind, Findings};
use crate::package::model::{DOCUMENTATION, DnxRecord, Entity, Representation};
use crate::package::names::is_refused_by_tib;
use crate::package::output::StoredFile;

/// The kinds of identifiers that `ieMD.xml` has an element for.
const IDENTIFIERS_FOR_CONVERTER: [&str; 3] = ["OAI", "URN", "URI"];

/// Names each file whose name or subfolder in the package differs from that in the input.
pub fn note_renamed_files(entity: &Entity, content: &[StoredFile], findings: &mut Findings) {
    for (file, stored) in entity.files().zip(content) {
        let Some(input) = file.input_file() else {
            continue;
        };
        let (input_folder, input_name) = split_folder(&input.path);
        let input_folders = input_folder.rsplit_terminator('/');
        let stored_folders = stored.path.folder.rsplit_terminator('/');
        let mut subfolders = input_folders.zip(stored_folders).take(file.folders.len());
        if input_name != &*stored.path.name || subfolders.any(|(old, new)| old != new) {
            let message = format!("it is stored as {}", stored.path);
            findings.warn(FindingKind::Renamed, &input.path, message);
        }
    }
}

/// Names what a package of `format` keeps but its archive does not act on.
pub fn note_terms_not_in_force(entity: &Entity, format: Format, findings: &mut Findings) {
    let mut warn = |message: String| findings.warn(FindingKind::Carried, "", message);
    let terms = Vec::from_iter(terms_only_in_inventory(entity, format)).join(", ");
    let has_documentation = entity
        .sources
        .iter()
        .any(|source| source.documentation_path().is_some());
    match format {
        Format::Rosetta if has_documentation => warn(format!(
            "a Rosetta SIP has no folder {DOCUMENTATION}, so its files are kept inside the METS; \
             transfer and the other formats make them a folder again"
        )),
        Format::Rosetta => {}
        Format::Bagit if terms.is_empty() => {}
        Format::Bagit => warn(format!(
            "a bag keeps these only in its inventory, on which no archive acts: {terms}"
        )),
        Format::Tib => {
            if !terms.is_empty() {
                warn(format!(
                    "TIB's converter does not read the inventory, which alone has these: {terms}; \
                     set what is needed in its Config.json"
                ));
            }
            let folders = folders_unknown_to_converter(entity);
            if has_documentation || !folders.is_empty() {
                let documentation = has_documentation.then(|| DOCUMENTATION.to_owned());
                let folders = Vec::from_iter(folders.into_iter().chain(documentation)).join(", ");
                warn(format!(
                    "TIB's converter deposits only the folders that its Config.json names; check it for {folders}"
                ));
            }
            if entity.name.contains(is_refused_by_tib) {
                warn(
                    "TIB's converter refuses the four-byte characters in its name; rename it"
                        .into(),
                );
            }
        }
    }
}

fn terms_only_in_inventory(entity: &Entity, format: Format) -> BTreeSet<String> {
    let administration = &entity.administration;
    let mut terms = BTreeSet::new();
    let [user_a, user_b, user_c] = &administration.user_defined;
    for (name, value) in [
        ("the access policy", &administration.access_policy),
        ("the entity type", &administration.entity_type),
        ("UserDefinedA", user_a),
        ("UserDefinedB", user_b),
        ("UserDefinedC", user_c),
    ] {
        terms.extend(value.iter().map(|value| format!("{name} {value}")));
    }
    if format == Format::Tib {
        for identifier in &entity.identifiers {
            if !IDENTIFIERS_FOR_CONVERTER.contains(&&*identifier.kind) {
                terms.insert(format!("the {} as an object identifier", identifier.kind));
            }
        }
    } else if let Some(record) = &administration.catalogue {
        terms.insert(format!("the catalogue link to {}", record.system));
    }
    if !entity.events.is_empty() {
        terms.insert("event".to_owned());
    }
    add_dnx_terms(&administration.other_dnx, &mut terms);
    for representation in &entity.representations {
        if !representation.logical_maps.is_empty() {
            terms.insert("logical structMap".to_owned());
        }
        for presentation in representation
            .file_presentations
            .values()
            .chain([&representation.presentation])
        {
            terms.extend(
                presentation
                    .access_policy
                    .iter()
                    .map(|id| format!("the access policy {id}")),
            );
            terms.extend(presentation.label.iter().map(|_| "labels".to_owned()));
            add_dnx_terms(&presentation.other_dnx, &mut terms);
        }
    }
    if format == Format::Tib {
        terms.remove("submissionReason");
    }
    terms
}

/// Names each section, or each key of a section that gathers unrelated facts.
fn add_dnx_terms(records: &[DnxRecord], terms: &mut BTreeSet<String>) {
    for record in records {
        if !record.section.starts_with("general") {
            terms.insert(record.section.clone());
            continue;
        }
        for (key, value) in &record.keys {
            terms.insert(match &**key {
                "status" | "usageType" => format!("{key} {value}"),
                _ => key.clone(),
            });
        }
    }
}

/// Returns the representations that lie in a folder with a name that TIB's structure does not have.
fn folders_unknown_to_converter(entity: &Entity) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let mut folders = Vec::new();
    for Representation { name, .. } in &entity.representations {
        if !seen.insert(name) {
            folders.push(format!("a further {name}"));
        } else if !Representation::STANDARD_NAMES.contains(&name.as_str()) {
            folders.push(name.clone());
        }
    }
    folders
}
