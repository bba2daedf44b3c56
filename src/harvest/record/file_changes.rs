//! Fetches a record's files as far as is needed to tell whether they are still the packaged ones.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::change::{Change, abridged_list};
use super::fetch::{Failure, Fetched, Fetcher};
use super::fingerprint;
use crate::http::HttpValidator;
use crate::ledger::{Digest, Fingerprint, HexDigest, PackagedFile};
use crate::metadata::FileLink;
use crate::support::fixity::Algorithm;

/// Which of a record's files are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    /// Those without a stated checksum, by conditional requests where possible.
    WithoutChecksum,
    All,
}

/// What a look at the files has found.
#[derive(Default)]
pub struct FileChanges {
    /// The changes in words, if there are any.
    pub cause: Option<String>,
    /// The names of the files that came differently on two fetches in a row.
    pub varying: Vec<String>,
    /// Whether the package has other files than today's rules take, and so says nothing of them.
    pub cannot_be_compared: bool,
}

/// Fetches files into `fetcher` and compares them with the packaged ones. If they are the same,
/// `change` is brought up to date with what the server has said of them.
pub async fn look_at_files(
    fetcher: &mut Fetcher<'_>,
    change: &mut Change,
    look: Look,
) -> Result<FileChanges, Failure> {
    if change.fingerprint.files == Fingerprint::UNKNOWN {
        look_at_adopted_files(fetcher, change).await
    } else if change.contents.files.is_empty() {
        compare_all_at_once(fetcher, change, look).await
    } else {
        compare_one_by_one(fetcher, change, look).await
    }
}

/// An adopted object's bytes are unknown, so a change of them can only be inferred from its record.
async fn look_at_adopted_files(
    fetcher: &mut Fetcher<'_>,
    change: &mut Change,
) -> Result<FileChanges, Failure> {
    fetcher.fetch_rest().await?;
    note_fetched(fetcher, change);
    let mut changes = FileChanges::default();
    let has_unchecked = fetcher.links().iter().any(|link| link.checksum.is_none());
    if change.has_other_stated_files || (has_unchecked && change.has_new_datestamp) {
        changes.cause = Some("files changed since the adoption".into());
    }
    Ok(changes)
}

/// Of a package from schema 1, the ledger has only one digest of all its files. The files that
/// come now are noted singly, so that the next look can tell more.
async fn compare_all_at_once(
    fetcher: &mut Fetcher<'_>,
    change: &mut Change,
    look: Look,
) -> Result<FileChanges, Failure> {
    fetcher.fetch_rest().await?;
    change.contents.files = describe_fetched(fetcher);
    let mut changes = FileChanges::default();
    if digest_of(&change.contents.files) == change.fingerprint.files {
        return Ok(changes);
    }
    // The record is as it was, so the difference comes from how it is read today.
    if look == Look::WithoutChecksum && change.differs_from_packaged_links {
        changes.cannot_be_compared = true;
        return Ok(changes);
    }
    for index in find_varying(fetcher, |_, _| true).await? {
        changes
            .varying
            .push(change.contents.files[index].name.to_string());
    }
    // A file that always differs makes the one digest useless, so the links are compared instead.
    let has_other_links = change.differs_from_packaged_links && !change.is_look_owed;
    if changes.varying.is_empty() || has_other_links {
        changes.cause = Some("files changed".into());
    }
    Ok(changes)
}

async fn compare_one_by_one(
    fetcher: &mut Fetcher<'_>,
    change: &mut Change,
    look: Look,
) -> Result<FileChanges, Failure> {
    let packaged = change.contents.files.clone();
    let links = fetcher.links();
    let predecessors = predecessors(links, &packaged);
    let mut changes = FileChanges::default();
    if look == Look::All {
        fetcher.fetch_rest().await?;
        if digest_of(&describe_fetched(fetcher)) == change.fingerprint.files {
            note_fetched(fetcher, change);
            return Ok(changes);
        }
    } else {
        fetcher.fetch(unchecked_files(links, &predecessors)).await?;
    }

    let has_other_bytes = |index: usize, fetched: &Fetched| {
        predecessors[index].is_some_and(|old| String::from(old.sha256) != fetched.sha256())
    };
    let varying = find_varying(fetcher, has_other_bytes).await?;
    let packaged_identities: HashSet<Digest> = packaged.iter().map(identity).collect();
    let mut changed = Vec::new();
    for (index, fetched) in fetcher.fetched() {
        let file = describe(&links[index], fetched);
        let (is_renamed, is_changed) = match predecessors[index] {
            Some(old) => (
                own_name(old) != own_name(&file),
                identity(old) != identity(&file),
            ),
            None => (false, !packaged_identities.contains(&identity(&file))),
        };
        if varying.contains(&index) && !is_renamed {
            changes.varying.push(file.name.into());
        } else if is_changed {
            changed.push(file.name.into());
        } else {
            note_validator(&mut change.contents.files, file);
        }
    }
    if look == Look::All {
        changed.extend(removed_names(&packaged, &predecessors));
    }
    if !changed.is_empty() {
        changes.cause = Some(format!("files changed ({})", abridged_list(&changed)));
    } else if look == Look::All && varying.is_empty() {
        // The digest of all files differs, although no single file can be named for that.
        changes.cause = Some("files changed".into());
    }
    Ok(changes)
}

/// The index of each packaged file without a stated checksum, and the validator to ask with.
fn unchecked_files(
    links: &[FileLink],
    predecessors: &[Option<&PackagedFile>],
) -> Vec<(usize, Option<HttpValidator>)> {
    let mut wanted = Vec::new();
    for (index, link) in links.iter().enumerate() {
        let (None, Some(file)) = (&link.checksum, predecessors[index]) else {
            continue;
        };
        // A validator holds only for the URL that gave it.
        if file.link == link_id(link) {
            wanted.push((index, file.validator.as_deref().cloned()));
        } else {
            wanted.push((index, None));
        }
    }
    wanted
}

/// Keeps the validator under which the server now has an unchanged file.
fn note_validator(packaged: &mut [PackagedFile], unchanged: PackagedFile) {
    if let Some(file) = packaged.iter_mut().find(|it| it.link == unchanged.link) {
        file.validator = unchanged.validator;
    }
}

/// Fetches once more each file that `may_have_changed` and that no checksum confirms. Returns the
/// indices of those that differ again, as a file with the time of day on its cover sheet does.
async fn find_varying(
    fetcher: &mut Fetcher<'_>,
    may_have_changed: impl Fn(usize, &Fetched) -> bool,
) -> Result<BTreeSet<usize>, Failure> {
    let mut first_sums = HashMap::new();
    for (index, fetched) in fetcher.fetched() {
        if may_have_changed(index, fetched) && !fetched.is_confirmed_by_checksum {
            first_sums.insert(index, fetched.sha256().to_owned());
        }
    }
    let again = first_sums.keys().map(|index| (*index, None)).collect();
    fetcher.fetch(again).await?;
    let mut varying = BTreeSet::new();
    for (index, fetched) in fetcher.fetched() {
        if let Some(first_sum) = first_sums.get(&index)
            && first_sum != fetched.sha256()
        {
            varying.insert(index);
        }
    }
    Ok(varying)
}

/// Makes the fetched files, which must be all of the record's, those of `change`.
pub fn note_fetched(fetcher: &Fetcher, change: &mut Change) {
    let packaged = std::mem::replace(&mut change.contents.files, describe_fetched(fetcher));
    keep_formats(&packaged, &mut change.contents.files);
    change.fingerprint.files = digest_of(&change.contents.files);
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

fn describe_fetched(fetcher: &Fetcher) -> Vec<PackagedFile> {
    let links = fetcher.links();
    let mut files = Vec::with_capacity(links.len());
    for (index, fetched) in fetcher.fetched() {
        files.push(describe(&links[index], fetched));
    }
    files
}

fn digest_of(files: &[PackagedFile]) -> Digest {
    fingerprint::files(files.iter().map(identity))
}

/// For each link, the packaged file that it stands for: the one with its URL, else with its name,
/// else the one in its place if no file has come or gone.
fn predecessors<'a>(
    links: &[FileLink],
    packaged: &'a [PackagedFile],
) -> Vec<Option<&'a PackagedFile>> {
    let by_link: HashMap<_, _> = packaged.iter().map(|it| (it.link, it)).collect();
    let mut by_name: HashMap<&str, Option<&PackagedFile>> = HashMap::new();
    for file in packaged {
        // A name that two files share tells neither.
        let is_shared = by_name.contains_key(&*file.name);
        by_name.insert(&file.name, (!is_shared).then_some(file));
    }
    let mut found = Vec::new();
    for (index, link) in links.iter().enumerate() {
        let at_same_url = by_link.get(&link_id(link)).copied();
        let elsewhere = match &link.name {
            Some(name) => by_name.get(name.as_str()).copied().flatten(),
            None if links.len() == packaged.len() => Some(&packaged[index]),
            None => None,
        };
        found.push(at_same_url.or(elsewhere));
    }
    found
}

fn removed_names(packaged: &[PackagedFile], predecessors: &[Option<&PackagedFile>]) -> Vec<String> {
    let continued: HashSet<_> = predecessors.iter().flatten().map(|it| it.link).collect();
    let removed = packaged
        .iter()
        .filter(|file| !continued.contains(&file.link));
    removed
        .map(|file| format!("{} removed", file.name))
        .collect()
}

fn link_id(link: &FileLink) -> HexDigest<8> {
    HexDigest::parse(&fingerprint::short(fingerprint::digest([&link.url]))).unwrap_or_default()
}

fn describe(link: &FileLink, fetched: &Fetched) -> PackagedFile {
    let md5 = fetched.fixity.sum(Algorithm::Md5);
    let identified = fetched.identification.as_ref();
    PackagedFile {
        name: fetched.name.as_str().into(),
        is_named_by_url: fetched.is_named_by_url,
        size: fetched.fixity.size,
        sha256: HexDigest::parse(fetched.sha256()).unwrap_or_default(),
        md5: md5.and_then(|digits| HexDigest::parse(digits).ok()),
        media_type: Some(fetched.found_media_type()),
        puid: identified.and_then(|it| it.puid.as_deref().map(Box::from)),
        link: link_id(link),
        validator: fetched.validator.clone(),
    }
}

/// The file's name, unless it was only taken from the URL.
fn own_name(file: &PackagedFile) -> Option<&str> {
    (!file.is_named_by_url).then_some(&file.name)
}

fn identity(file: &PackagedFile) -> Digest {
    fingerprint::file(own_name(file), &String::from(file.sha256))
}
