//! What a record shows to have changed since its object's newest version. No I/O.
//!
//! The ledger knows two past states of an object. Its [`Fingerprint`] has the links that were
//! *packaged*. Its [`Contents`] have the links as they were *last read*, which are others if a new
//! release takes other files from the same record. Only a difference from the last reading is a
//! change at the source. A difference from the package alone is left to `audit --files`.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::fingerprint::{self, DescriptionParts, LICENSE_FIELD};
use super::schema_1;
use crate::ledger::{Contents, Digest, Fingerprint, Object, Source};
use crate::metadata::Record;
use crate::oai::parse_datestamp;
use crate::support::text::abridge;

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
    /// Whether the files' names, sizes, checksums or URLs differ from the last reading.
    pub has_other_links: bool,
    /// Whether their names, sizes or checksums do, and not only their URLs.
    pub has_other_stated_files: bool,
    /// Whether the links differ from the packaged ones, even if they are as last read.
    pub differs_from_packaged_links: bool,
    /// Whether the datestamp has moved since the files were last looked at.
    pub has_new_datestamp: bool,
    /// Whether an earlier job had to look at the files, and was held before it was done.
    pub is_look_owed: bool,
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
                files: Fingerprint::UNKNOWN,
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
            is_look_owed: false,
        };
        match object.fingerprint {
            Some(packaged) => change.compare(object, packaged, record),
            None if object.is_adopted => change.compare_with_adoption(object),
            None => {}
        }
        change
    }

    /// Whether the record alone shows a change, which may be a mere move of its files.
    pub fn is_shown_by_record(&self) -> bool {
        self.of_description.is_some() || self.has_other_links
    }

    /// Whether the record alone shows a change that calls for a version.
    pub fn is_certain(&self) -> bool {
        self.of_description.is_some() || self.has_other_stated_files
    }

    fn compare(&mut self, object: &Object, packaged: Fingerprint, record: &Record) {
        let last_read = object.contents.as_ref();
        self.fingerprint.files = packaged.files;
        if let Some(last_read) = last_read {
            self.contents.files.clone_from(&last_read.files);
            self.has_new_datestamp = last_read.datestamp != self.contents.datestamp;
        } else {
            self.has_new_datestamp = self.is_dated_after_last_package(object);
        }
        self.is_look_owed = packaged.links == Fingerprint::UNKNOWN;
        self.differs_from_packaged_links = packaged.links != self.fingerprint.links;

        // The same sources hold no change, even where a later release reads more or less from them.
        self.has_same_sources = packaged.sources == self.fingerprint.sources;
        if self.has_same_sources {
            return;
        }
        match last_read {
            Some(last_read) => self.compare_with_last_reading(last_read),
            None => self.compare_with_schema_1(packaged, record),
        }
    }

    fn compare_with_last_reading(&mut self, last_read: &Contents) {
        self.has_other_links =
            self.differs_from_packaged_links && last_read.links != self.contents.links;
        self.has_other_stated_files =
            self.has_other_links && last_read.stated_files != self.contents.stated_files;
        let fields = changed_fields(last_read, &self.contents);
        if !fields.is_empty() {
            self.of_description = Some(format!("metadata changed ({})", abridged_list(&fields)));
        }
    }

    /// Of an object that was last read under schema 1, there is nothing but its fingerprint.
    fn compare_with_schema_1(&mut self, packaged: Fingerprint, record: &Record) {
        self.has_other_links = self.differs_from_packaged_links;
        self.has_other_stated_files = self.differs_from_packaged_links;
        if !schema_1::has_description(record, packaged.description) {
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

    /// Keeps the packaged links in the fingerprint, after a job that has not compared all files.
    pub fn keep_packaged_links(&mut self, object: &Object) {
        if let Some(packaged) = object.fingerprint {
            self.fingerprint.links = packaged.links;
        }
    }

    /// Keeps the time and the datestamp of the last look at the files, after a job that has not
    /// looked at any. A look that a new datestamp calls for so stays owed.
    pub fn keep_last_look(&mut self, object: &Object) {
        if object.fingerprint.is_none() {
            return;
        }
        self.keep_packaged_links(object);
        let (looked_at, datestamp) = match &object.contents {
            Some(last_read) => (last_read.looked_at, last_read.datestamp.clone()),
            None => (object.last_package.as_ref().map(|it| it.time), None),
        };
        self.contents.looked_at = looked_at;
        if self.has_new_datestamp {
            self.contents.datestamp = datestamp;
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
pub fn abridged_list(names: &[String]) -> String {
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
