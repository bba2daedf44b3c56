//! Fetches a record's files as far as is needed to tell whether they are still the packaged ones.

use std::collections::{HashMap, HashSet};

use super::change::{Change, UNKNOWN, name_some};
use super::fetch::{Failure, Fetched, Fetcher};
use super::fingerprint;
use crate::ledger::{Digest, PackagedFile};
use crate::metadata::FileLink;
use crate::support::fixity::Algorithm;

/// Which of a record's files are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    /// Those without a stated checksum, by conditional requests where possible.
    Unchecked,
    All,
}

/// What a look at the files has found.
#[derive(Default)]
pub struct FileChanges {
    /// The changes in words, if there are any.
    pub cause: Option<String>,
    /// The names of the files that came differently on two fetches in a row.
    pub varying: Vec<String>,
}

/// Fetches files into `fetcher` and compares them with the packaged ones. If they are the same,
/// `change` is brought up to date with what the server has said of them.
pub async fn look_at_files(
    fetcher: &mut Fetcher<'_>,
    change: &mut Change,
    look: Look,
) -> Result<FileChanges, Failure> {
    let packaged = change.contents.files.clone();
    let links = fetcher.links();
    let predecessors = predecessors(links, &packaged);
    // Without a list of the packaged files, only the digest of all of them can be compared.
    let look = if packaged.is_empty() { Look::All } else { look };
    let mut wanted = Vec::new();
    for (index, (link, predecessor)) in links.iter().zip(&predecessors).enumerate() {
        match (look, predecessor) {
            (Look::All, _) => wanted.push((index, None)),
            (Look::Unchecked, Some(file)) if link.checksum.is_none() => {
                // A validator holds only for the URL that gave it.
                if file.link == link_id(link) {
                    wanted.push((index, file.validator.clone()));
                } else {
                    wanted.push((index, None));
                }
            }
            (Look::Unchecked, _) => {}
        }
    }
    fetcher.fetch(wanted).await?;

    if change.fingerprint.files == UNKNOWN {
        // An adopted object's bytes are unknown, so the record has to speak for them.
        let has_unchecked = links.iter().any(|link| link.checksum.is_none());
        let may_differ = change.has_other_stated_files || has_unchecked && change.has_new_datestamp;
        note_fetched(fetcher, change);
        return Ok(FileChanges {
            cause: may_differ.then(|| "files changed since the adoption".into()),
            varying: Vec::new(),
        });
    }
    if look == Look::All && digest_of_fetched(fetcher) == change.fingerprint.files {
        note_fetched(fetcher, change);
        return Ok(FileChanges::default());
    }

    let varying = find_varying(fetcher, &predecessors, packaged.is_empty()).await?;
    let mut changes = FileChanges::default();
    let mut changed = Vec::new();
    let packaged_ids: HashSet<Digest> = packaged.iter().map(identity).collect();
    for (index, fetched) in fetcher.fetched() {
        let file = describe(&links[index], fetched);
        let is_renamed = predecessors[index].is_some_and(|old| own_name(old) != own_name(&file));
        if varying.contains(&index) && !is_renamed {
            changes.varying.push(file.name);
        } else if look == Look::All && !packaged_ids.contains(&identity(&file))
            || predecessors[index].is_some_and(|old| identity(old) != identity(&file))
        {
            changed.push(file.name);
        } else if let Some(same) = change
            .contents
            .files
            .iter_mut()
            .find(|it| it.link == file.link)
        {
            same.validator = file.validator;
        }
    }
    if packaged.is_empty() {
        // Beside a file that always differs, only the record can show a change of the others.
        if varying.is_empty() || change.differs_from_packaged_links {
            changes.cause = Some("files changed".into());
        }
        return Ok(changes);
    }
    if look == Look::All {
        changed.extend(removed_names(&packaged, &predecessors));
    }
    if !changed.is_empty() {
        changes.cause = Some(format!("files changed ({})", name_some(&changed)));
    } else if look == Look::All && varying.is_empty() {
        changes.cause = Some("files changed".into());
    }
    Ok(changes)
}

/// Fetches each changed file without a confirmed checksum once more, and returns the indices of
/// those that differ again. Such a file has a cover sheet with the time of day, or the like.
async fn find_varying(
    fetcher: &mut Fetcher<'_>,
    predecessors: &[Option<&PackagedFile>],
    are_predecessors_unknown: bool,
) -> Result<HashSet<usize>, Failure> {
    let mut first_sums = HashMap::new();
    for (index, fetched) in fetcher.fetched() {
        let may_have_changed = match predecessors[index] {
            Some(file) => file.sha256 != fetched.sha256(),
            None => are_predecessors_unknown,
        };
        if may_have_changed && !fetched.is_confirmed_by_checksum {
            first_sums.insert(index, fetched.sha256().to_owned());
        }
    }
    fetcher
        .fetch(first_sums.keys().map(|index| (*index, None)).collect())
        .await?;
    let mut varying = HashSet::new();
    for (index, fetched) in fetcher.fetched() {
        if first_sums
            .get(&index)
            .is_some_and(|first| first != fetched.sha256())
        {
            varying.insert(index);
        }
    }
    Ok(varying)
}

/// Makes the fetched files, which must be all of the record's, those of `change`.
pub fn note_fetched(fetcher: &Fetcher, change: &mut Change) {
    let links = fetcher.links();
    let files = fetcher
        .fetched()
        .map(|(index, fetched)| describe(&links[index], fetched));
    let packaged = std::mem::replace(&mut change.contents.files, files.collect());
    keep_formats(&packaged, &mut change.contents.files);
    change.fingerprint.files = fingerprint::files(change.contents.files.iter().map(identity));
}

/// Only files that go into a package are identified, so the same file keeps what was found then.
fn keep_formats(packaged: &[PackagedFile], fetched: &mut [PackagedFile]) {
    let by_identity: HashMap<Digest, _> = packaged.iter().map(|it| (identity(it), it)).collect();
    for file in fetched {
        if let Some(same) = by_identity.get(&identity(file))
            && same.puid.is_some()
            && file.puid.is_none()
        {
            file.puid.clone_from(&same.puid);
            file.media_type.clone_from(&same.media_type);
        }
    }
}

fn digest_of_fetched(fetcher: &Fetcher) -> Digest {
    let links = fetcher.links();
    let files = fetcher
        .fetched()
        .map(|(index, fetched)| describe(&links[index], fetched));
    fingerprint::files(files.map(|file| identity(&file)))
}

/// For each link, the packaged file that it stands for: the one with its URL, else with its name,
/// else the one in its place if no file has come or gone.
fn predecessors<'a>(
    links: &[FileLink],
    packaged: &'a [PackagedFile],
) -> Vec<Option<&'a PackagedFile>> {
    let by_link: HashMap<&str, _> = packaged.iter().map(|it| (it.link.as_str(), it)).collect();
    let mut by_name: HashMap<&str, Option<&PackagedFile>> = HashMap::new();
    for file in packaged {
        // A name that two files share tells neither.
        let is_shared = by_name.contains_key(file.name.as_str());
        by_name.insert(&file.name, (!is_shared).then_some(file));
    }
    let mut found = Vec::new();
    for (index, link) in links.iter().enumerate() {
        let mut predecessor = by_link.get(link_id(link).as_str()).copied();
        match &link.name {
            _ if predecessor.is_some() => {}
            Some(name) => predecessor = by_name.get(name.as_str()).copied().flatten(),
            None if links.len() == packaged.len() => predecessor = Some(&packaged[index]),
            None => {}
        }
        found.push(predecessor);
    }
    found
}

fn removed_names(packaged: &[PackagedFile], predecessors: &[Option<&PackagedFile>]) -> Vec<String> {
    let continued: HashSet<&str> = predecessors.iter().flatten().map(|it| &*it.link).collect();
    let removed = packaged
        .iter()
        .filter(|file| !continued.contains(&*file.link));
    removed
        .map(|file| format!("{} removed", file.name))
        .collect()
}

fn link_id(link: &FileLink) -> String {
    fingerprint::short(fingerprint::digest([&link.url]))
}

fn describe(link: &FileLink, fetched: &Fetched) -> PackagedFile {
    let mut file = PackagedFile {
        name: fetched.name.clone(),
        is_named_by_url: fetched.is_named_by_url,
        size: fetched.fixity.size,
        sha256: fetched.sha256().into(),
        md5: fetched.fixity.sum(Algorithm::Md5).map(String::from),
        media_type: Some(fetched.found_media_type().into()),
        puid: fetched
            .identification
            .as_ref()
            .and_then(|it| it.puid.clone()),
        link: link_id(link),
        validator: None,
    };
    if link.checksum.is_none() {
        file.validator.clone_from(&fetched.validator);
    }
    file
}

/// The file's name, unless it was only taken from the URL.
fn own_name(file: &PackagedFile) -> Option<&str> {
    (!file.is_named_by_url).then_some(&file.name)
}

fn identity(file: &PackagedFile) -> Digest {
    fingerprint::file(own_name(file), &file.sha256)
}
