//! All that is known of single records: their files and their histories.

use anyhow::Result;
use jiff::Timestamp;
use serde::Serialize;

use super::ids::time;
use super::{Action, Contents, Ledger, Row, State};
use crate::support::text::count;
use crate::support::units;

/// One record with all that `show` says of it.
#[derive(Debug, Serialize)]
pub struct RecordDetails {
    #[serde(flatten)]
    pub row: Row,
    /// The files of the newest version, if they were noted.
    pub files: Option<Vec<FileDetails>>,
    /// The program and the signature files that gave those files' PRONOM ids.
    pub identified_by: Option<String>,
    /// The oldest entry comes first.
    pub history: Vec<HistoryEntry>,
}

/// One file of a package.
#[derive(Debug, Serialize)]
pub struct FileDetails {
    pub name: String,
    pub size: u64,
    pub md5: Option<String>,
    pub media_type: Option<String>,
    pub puid: Option<String>,
}

/// A package that was written, another change of a record's state, or a user's action.
#[derive(Clone, Debug, Serialize)]
pub struct HistoryEntry {
    pub time: Timestamp,
    pub state: State,
    /// The words that follow the state's name, as in "packaged as …".
    pub text: String,
    /// Why a package was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
    /// Who asked for this, if it is an action. Its `state` is the one that the record had then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
}

fn insert_action(history: &mut Vec<HistoryEntry>, action: Action) {
    let place = history.partition_point(|entry| entry.time <= action.time);
    let before = history[..place].last();
    let outcome = action.outcome.as_deref().unwrap_or("not finished yet");
    let entry = HistoryEntry {
        time: action.time,
        state: before.map_or(State::Pending, |entry| entry.state),
        text: format!(
            "{} asked to {} ({outcome})",
            action.user,
            action.description()
        ),
        cause: None,
        user: Some(action.user),
    };
    history.insert(place, entry);
}

impl Ledger {
    /// The records that [`Self::find`] gives, each with its files and its history.
    pub fn details(&self, name: &str, repository: Option<&str>) -> Result<Vec<RecordDetails>> {
        let mut found = Vec::new();
        for row in self.find(name)? {
            if repository.is_none_or(|wanted| row.repository == wanted) {
                let inventory = row.versions.last().and_then(|it| it.inventory.as_ref());
                found.push(RecordDetails {
                    files: self.newest_files(&row)?,
                    identified_by: inventory.and_then(|it| it.identified_by.clone()),
                    history: self.history(&row)?,
                    row,
                });
            }
        }
        Ok(found)
    }

    fn newest_files(&self, record: &Row) -> Result<Option<Vec<FileDetails>>> {
        let sql = "SELECT contents FROM records JOIN objects ON objects.id = records.object
            WHERE records.id = ?1 AND contents IS NOT NULL
                AND EXISTS (SELECT 1 FROM versions WHERE versions.object = objects.id)";
        let json: Option<String> = self.first(sql, [record.id], |row| row.get(0))?;
        let contents: Contents =
            serde_json::from_str(&json.unwrap_or_default()).unwrap_or_default();
        let mut files = Vec::new();
        for file in contents.files {
            files.push(FileDetails {
                name: file.name.into(),
                size: file.size,
                md5: file.md5.map(String::from),
                media_type: file.media_type.map(String::from),
                puid: file.puid.map(String::from),
            });
        }
        Ok((!files.is_empty()).then_some(files))
    }

    fn history(&self, record: &Row) -> Result<Vec<HistoryEntry>> {
        let sql = "SELECT time, state, reasons, detail FROM events WHERE record = ?1 ORDER BY id";
        let mut history = self.all(sql, [record.id], |row| {
            let reasons: String = row.get(2)?;
            let text = match row.get::<_, Option<String>>(3)? {
                _ if reasons.is_empty() => "and no longer held".into(),
                Some(detail) => format!("({reasons}): {detail}"),
                None => format!("({reasons})"),
            };
            Ok(HistoryEntry {
                time: time(row.get(0)?).unwrap_or_default(),
                state: row.get(1)?,
                text,
                cause: None,
                user: None,
            })
        })?;
        for (version, package) in record.versions.iter().zip(&record.packages) {
            let files = count(version.files, "file");
            let size = units::size(version.bytes);
            history.push(HistoryEntry {
                time: version.time,
                state: State::Packaged,
                text: format!("as {package} ({}; {files}, {size})", version.cause),
                cause: Some(version.cause.clone()),
                user: None,
            });
        }
        history.sort_by_key(|entry| entry.time);
        // A package already shows that the hold before it has ended.
        history.dedup_by(|later, earlier| {
            let ends_a_hold = later.state == State::Packaged && later.cause.is_none();
            ends_a_hold && earlier.state == State::Packaged
        });
        for action in self.actions_on(record.id, &record.repository)? {
            insert_action(&mut history, action);
        }
        Ok(history)
    }
}
