//! What a record shows to have changed since its object's newest version. No I/O.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::fingerprint::{self, DescriptionParts, LICENSE_FIELD};
use super::schema_1;
use crate::ledger::{Contents, Digest, Fingerprint, Object, Source};
use crate::metadata::Record;
use crate::oai::parse_datestamp;
use crate::support::text::abridge;

/// Stands in a fingerprint for a digest that is not known, so that the files have to be fetched.
pub const UNKNOWN: Digest = [0; 16];
/// The cause of a version names this many fields or files at most.
const NAMES_SHOWN: usize = 10;

/// A record beside its object.
pub struct Change {
    /// The fingerprint that the object has after this reading. Its `files` are the packaged ones
    /// until the files have been fetched, and so are those of `contents`.
    pub fingerprint: Fingerprint,
    pub contents: Contents,
    /// Whether the very same bytes were read by the same settings as last time.
    pub has_same_sources: bool,
    /// The changes of the description in words, if there are any.
    pub of_description: Option<String>,
    /// Whether the record states other files than it did when it was last read.
    pub has_other_links: bool,
    /// Whether the files that today's rules read from the record are not the packaged ones.
    pub differs_from_packaged_links: bool,
    /// Whether the names, sizes or checksums differ, and not only the URLs.
    pub has_other_stated_files: bool,
    /// Whether the datestamp has moved since the files were last looked at.
    pub has_new_datestamp: bool,
}

impl Change {
    pub fn new(object: &Object, rules: Digest, sources: &[Source], record: &Record) -> Self {
        let datestamp = sources.first().and_then(|source| source.datestamp.clone());
        let links = fingerprint::links(&record.files);
        let mut change = Self {
            fingerprint: Fingerprint {
                sources: fingerprint::sources(rules, sources),
                description: fingerprint::description(&DescriptionParts::of(record)),
                links,
                files: UNKNOWN,
            },
            contents: Contents {
                formats: sources
                    .iter()
                    .map(|source| (source.prefix.clone(), fingerprint::short(source.digest)))
                    .collect(),
                fields: fingerprint::fields(record),
                rights: fingerprint::rights(record),
                links: fingerprint::short(links),
                stated_files: fingerprint::stated_files(&record.files),
                files: Vec::new(),
                datestamp,
                looked_at: Some(Timestamp::now()),
            },
            has_same_sources: false,
            of_description: None,
            has_other_links: false,
            differs_from_packaged_links: false,
            has_other_stated_files: false,
            has_new_datestamp: false,
        };
        match object.fingerprint {
            Some(packaged) => change.compare(object, packaged, record),
            None if object.is_adopted => change.compare_with_adoption(object),
            None => {}
        }
        change
    }

    /// Whether the record alone shows a change.
    pub fn is_shown_by_record(&self) -> bool {
        self.of_description.is_some() || self.has_other_links
    }

    fn compare(&mut self, object: &Object, packaged: Fingerprint, record: &Record) {
        let old = object.contents.as_ref();
        self.fingerprint.files = packaged.files;
        self.contents.files = old.map(|old| old.files.clone()).unwrap_or_default();
        self.has_new_datestamp = match old {
            Some(old) => old.datestamp != self.contents.datestamp,
            None => self.is_dated_after_last_package(object),
        };
        self.differs_from_packaged_links = packaged.links != self.fingerprint.links;
        // The same sources settle it, even where a later release reads more or less from them.
        self.has_same_sources = packaged.sources == self.fingerprint.sources;
        let has_links_as_last_read =
            self.has_same_sources || old.is_some_and(|old| old.links == self.contents.links);
        self.has_other_links = packaged.links == UNKNOWN
            || self.differs_from_packaged_links && !has_links_as_last_read;
        self.has_other_stated_files = self.has_other_links
            && old.is_none_or(|old| old.stated_files != self.contents.stated_files);
        if self.has_same_sources {
            return;
        }
        if let Some(old) = old {
            let fields = changed_fields(old, &self.contents);
            if !fields.is_empty() {
                self.of_description = Some(format!("metadata changed ({})", name_some(&fields)));
            }
        } else if !schema_1::has_description(record, packaged.description) {
            self.of_description = Some("metadata changed".into());
        }
    }

    fn datestamp(&self) -> Option<Timestamp> {
        parse_datestamp(self.contents.datestamp.as_deref()?)
    }

    fn is_dated_after_last_package(&self, object: &Object) -> bool {
        let (Some(datestamp), Some(package)) = (self.datestamp(), &object.last_package) else {
            return false;
        };
        // A datestamp at midnight may be a whole day, and then stands for any time on that day.
        let is_day = datestamp.as_second() % 86_400 == 0;
        let latest = datestamp + SignedDuration::from_hours(if is_day { 24 } else { 0 });
        latest > package.time
    }

    /// An adopted object is taken to hold what its record does, unless the record has changed on a
    /// later day than the archive took it.
    fn compare_with_adoption(&mut self, object: &Object) {
        if let (Some(datestamp), Some(adopted_on)) = (self.datestamp(), object.adopted_on)
            && TimeZone::UTC.to_datetime(datestamp).date() > adopted_on
        {
            self.of_description = Some("changed after the archive took it".into());
        }
    }

    /// Keeps what is known of the packaged files, after a reading that has not looked at them.
    pub fn keep_last_look(&mut self, object: &Object) {
        let Some(packaged) = object.fingerprint else {
            return;
        };
        self.fingerprint.links = packaged.links;
        let last_package = object.last_package.as_ref().map(|package| package.time);
        self.contents.looked_at = object
            .contents
            .as_ref()
            .map_or(last_package, |it| it.looked_at);
        if self.has_new_datestamp {
            self.contents.datestamp = object.contents.as_ref().and_then(|it| it.datestamp.clone());
        }
    }
}

fn changed_fields(old: &Contents, new: &Contents) -> Vec<String> {
    let names: BTreeSet<&String> = old.fields.keys().chain(new.fields.keys()).collect();
    let mut changed = Vec::new();
    for name in names {
        // The same texts may count as other licences after a `<licenseText>` or an upgrade.
        let is_only_judged_anew = name == LICENSE_FIELD && old.rights == new.rights;
        if old.fields.get(name) != new.fields.get(name) && !is_only_judged_anew {
            changed.push(name.clone());
        }
    }
    changed
}

/// The first names, separated by commas, and how many more there are.
pub fn name_some(names: &[String]) -> String {
    let shown: Vec<_> = names
        .iter()
        .take(NAMES_SHOWN)
        .map(|name| abridge(name, 100))
        .collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
