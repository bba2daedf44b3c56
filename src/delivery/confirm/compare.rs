//! Judges each statement of a protocol, and each file that no statement confirms.

use std::collections::{BTreeSet, HashSet};
use std::fmt;

use serde::Serialize;

use super::paths::PathIndex;
use super::protocol::Protocol;
use super::statement::{FileStatement, StatementForm, has_extension};
use crate::package::{TransferContents, TransferFile, TransferFileRole};

/// The result of a comparison. The field names are part of the JSON output.
#[derive(Debug, Default, Serialize)]
pub struct Confirmation {
    /// The number of files that the protocol has to list.
    pub files: u64,
    /// The algorithms in which checksums were compared.
    pub algorithms: BTreeSet<&'static str>,
    pub discrepancies: Vec<Discrepancy>,
    /// The lines that have something like a checksum, but are not about a file.
    pub ignored_lines: Vec<u64>,
}

#[derive(Debug, Serialize)]
pub struct Discrepancy {
    pub kind: DiscrepancyKind,
    /// The path in the package, without `data/`. For an extra file, it is as the protocol has it.
    pub path: String,
    pub line: Option<u64>,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DiscrepancyKind {
    Different,
    Missing,
    /// The file is listed, but with no checksum that shows that the archive has it.
    Unchecked,
    Extra,
}

impl fmt::Display for DiscrepancyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What the protocol says about one file of the package. A later variant overrides an earlier one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum FileVerdict {
    Unlisted,
    Unchecked { line: u64 },
    Confirmed,
    Unreadable { line: u64 },
    Doubtful { line: u64, detail: String },
    Different { line: u64, detail: String },
}

/// Returns `None` if the protocol has no checksum that is about a file.
pub fn compare(contents: &TransferContents, protocol: &Protocol) -> Option<Confirmation> {
    let index = PathIndex::new(contents, &protocol.statements);
    let mut confirmation = Confirmation::default();
    let mut verdicts = vec![FileVerdict::Unlisted; contents.files.len()];
    let mut forms_in_use = HashSet::from([StatementForm::List]);
    let mut unmatched = Vec::new();
    let mut forms_with_pairs = HashSet::new();
    for statement in &protocol.statements {
        if statement.has_equal_checksums() && !index.files_meant_by(statement).is_empty() {
            forms_with_pairs.insert(statement.form);
        }
    }
    for statement in &protocol.statements {
        let judged: Vec<_> = index
            .files_meant_by(statement)
            .into_iter()
            .map(|number| (number, judge(&contents.files[number], statement)))
            .collect();
        let confirmed = judged.iter().find(|(_, v)| *v == FileVerdict::Confirmed);
        let Some((number, verdict)) = confirmed.or(judged.first()) else {
            unmatched.push(statement);
            continue;
        };
        forms_in_use.insert(statement.form);
        for checksum in &statement.checksums {
            if contents.files[*number]
                .fixity
                .sum(checksum.algorithm)
                .is_some()
            {
                confirmation.algorithms.insert(checksum.algorithm.name());
            }
        }
        let mut verdict = verdict.clone();
        if verdict == FileVerdict::Confirmed
            && let Some(detail) = doubt(&contents.files[*number], statement, &forms_with_pairs)
        {
            let line = statement.line;
            verdict = FileVerdict::Doubtful { line, detail };
        }
        if verdict > verdicts[*number] {
            verdicts[*number] = verdict;
        }
    }

    for statement in unmatched {
        match extra_path(statement, &forms_in_use) {
            Some(path) => confirmation.discrepancies.push(Discrepancy {
                kind: DiscrepancyKind::Extra,
                path: path.to_owned(),
                line: Some(statement.line),
                detail: "the package has no such file".into(),
            }),
            None => confirmation.ignored_lines.push(statement.line),
        }
    }
    if confirmation.algorithms.is_empty() && confirmation.discrepancies.is_empty() {
        return None;
    }
    add_verdicts(&mut confirmation, &contents.files, verdicts);
    confirmation
        .discrepancies
        .sort_by_key(|discrepancy| discrepancy.kind);
    Some(confirmation)
}

fn judge(file: &TransferFile, statement: &FileStatement) -> FileVerdict {
    let line = statement.line;
    if statement.checksums.is_empty() && statement.form != StatementForm::Words {
        return FileVerdict::Unreadable { line };
    }
    let mut verdict = FileVerdict::Unchecked { line };
    for stated in &statement.checksums {
        match file.fixity.sum(stated.algorithm) {
            Some(ours) if ours == stated.hex => verdict = FileVerdict::Confirmed,
            Some(ours) => {
                let (algorithm, theirs) = (stated.algorithm, &stated.hex);
                let detail = format!("its {algorithm} is {ours}, but the protocol has {theirs}");
                return FileVerdict::Different { line, detail };
            }
            None => {}
        }
    }
    verdict
}

/// Says why a right checksum may be only the one that the archive expected. In `forms_with_pairs`,
/// the protocol states both the expected checksum and the one that was found.
fn doubt(
    file: &TransferFile,
    statement: &FileStatement,
    forms_with_pairs: &HashSet<StatementForm>,
) -> Option<String> {
    if let Some(word) = statement.objection {
        return Some(format!(
            "its checksum is right, but the protocol says \"{word}\""
        ));
    }
    let lacks_second = file.role == TransferFileRole::Payload
        && forms_with_pairs.contains(&statement.form)
        && !statement.has_equal_checksums();
    lacks_second.then(|| {
        "other files have their checksum twice, as expected and as found, but it has only one"
            .into()
    })
}

/// Returns the path of a statement about no file of the package, unless it is about no file at
/// all. A mail has ticket numbers and message IDs that look like checksums.
fn extra_path<'a>(
    statement: &'a FileStatement,
    forms_in_use: &HashSet<StatementForm>,
) -> Option<&'a str> {
    let path = statement.paths.first()?;
    let is_path_in_folder = has_extension(path) && path.contains(['/', '\\']);
    let is_about_file = match statement.form {
        StatementForm::List => true,
        StatementForm::TableRow => forms_in_use.contains(&statement.form) || has_extension(path),
        StatementForm::Words if path.contains("://") || path.contains('@') => false,
        StatementForm::Words => forms_in_use.contains(&statement.form) || is_path_in_folder,
    };
    is_about_file.then_some(path)
}

fn add_verdicts(
    confirmation: &mut Confirmation,
    files: &[TransferFile],
    verdicts: Vec<FileVerdict>,
) {
    // The checksum of the ZIP file vouches for all that is in it, unless the archive goes on to
    // list what it has unpacked.
    let mut is_zip_confirmed = false;
    let mut lists_payload = false;
    for (file, verdict) in files.iter().zip(&verdicts) {
        if file.role == TransferFileRole::Zip {
            is_zip_confirmed = *verdict == FileVerdict::Confirmed;
        } else {
            lists_payload |= *verdict != FileVerdict::Unlisted;
        }
    }
    let must_list_payload = lists_payload || !is_zip_confirmed;

    for (file, verdict) in files.iter().zip(verdicts) {
        let is_payload = file.role == TransferFileRole::Payload;
        confirmation.files += u64::from(is_payload);
        let (kind, line, detail) = match verdict {
            FileVerdict::Different { line, detail } => {
                (DiscrepancyKind::Different, Some(line), detail)
            }
            FileVerdict::Doubtful { line, detail } => {
                (DiscrepancyKind::Unchecked, Some(line), detail)
            }
            FileVerdict::Unreadable { line } => {
                let detail = "its checksum is cut off or of an unknown algorithm";
                (DiscrepancyKind::Unchecked, Some(line), detail.into())
            }
            FileVerdict::Unchecked { line } if is_payload => {
                let detail = "the protocol has no checksum for it that can be compared";
                (DiscrepancyKind::Unchecked, Some(line), detail.into())
            }
            FileVerdict::Unlisted if is_payload && must_list_payload => {
                let detail = "the protocol has no checksum for it";
                (DiscrepancyKind::Missing, None, detail.into())
            }
            _ => continue,
        };
        confirmation.discrepancies.push(Discrepancy {
            kind,
            path: file.path.clone(),
            line,
            detail,
        });
    }
}
