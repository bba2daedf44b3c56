//! What the stand-in holds, and how its SIPs and updates move on.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use md5::{Digest, Md5};
use walkdir::WalkDir;

use crate::support::xml::{self, NodeExt};

pub struct Archive {
    /// The deposit folder.
    pub folder: PathBuf,
    pub password: String,
    pub sips: Vec<Sip>,
    /// Whether SIPs and updates finish when they are asked after, and not only by `advance`.
    pub works_by_itself: bool,
    pub(super) updates: Vec<FileUpdate>,
    last_number: u64,
}

/// A deposit, with its SIP and its one IE. All three have the same number.
#[derive(Clone, Debug)]
pub struct Sip {
    pub number: u64,
    pub subdirectory: String,
    pub created: Timestamp,
    /// Only a SIP that is `INPROCESS` moves on.
    pub status: &'static str,
    pub reason: Option<String>,
    /// The local name and the value of each Dublin Core statement.
    pub description: Vec<(String, String)>,
    /// The name and content of each file, by its PID.
    pub files: BTreeMap<String, (String, Vec<u8>)>,
    pub is_locked: bool,
}

pub(super) struct FileUpdate {
    pub ie_pid: String,
    pub removed_pids: Vec<String>,
    /// The path and the MD5 of each new file.
    pub new_files: Vec<(PathBuf, String)>,
    pub status: &'static str,
}

impl Sip {
    pub fn ie_pid(&self) -> String {
        format!("IE{}", self.number)
    }

    pub fn values(&self, term: &str) -> Vec<&str> {
        let statements = self.description.iter().filter(|(name, _)| name == term);
        statements.map(|(_, value)| value.as_str()).collect()
    }
}

impl Archive {
    pub const USER: &str = "agent";
    pub const PASSWORD: &str = "stand-in-password";
    pub const INSTITUTION: &str = "DEMO";
    pub const PRODUCER: &str = "100";
    pub const MATERIAL_FLOW: &str = "7";

    pub(super) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            password: Self::PASSWORD.into(),
            sips: Vec::new(),
            works_by_itself: true,
            updates: Vec::new(),
            last_number: 1000,
        }
    }

    fn next_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }

    pub(super) fn add_sip(&mut self, subdirectory: &str) -> &mut Sip {
        let sip = Sip {
            number: self.next_number(),
            subdirectory: subdirectory.into(),
            created: Timestamp::now(),
            status: "INPROCESS",
            reason: None,
            description: Vec::new(),
            files: BTreeMap::new(),
            is_locked: false,
        };
        let index = self.sips.len();
        self.sips.push(sip);
        &mut self.sips[index]
    }

    /// Adds an IE from another tool, and returns its PID.
    pub fn hold(&mut self, identifier: &str) -> String {
        let sip = self.add_sip("other-tool");
        sip.status = "FINISHED";
        sip.description
            .push(("identifier".into(), identifier.into()));
        sip.ie_pid()
    }

    /// How many updates of files have been started.
    pub fn update_count(&self) -> usize {
        self.updates.len()
    }

    pub(super) fn ie_index(&self, pid: &str) -> Option<usize> {
        self.sips
            .iter()
            .position(|sip| sip.status == "FINISHED" && sip.ie_pid() == pid)
    }

    /// Finishes every SIP and update that is under way. One whose files are wrong goes to the
    /// technical analyst.
    pub fn advance(&mut self) {
        for index in 0..self.sips.len() {
            if self.sips[index].status == "INPROCESS" {
                let reason = self.load(index).err().map(|error| format!("{error:#}"));
                let sip = &mut self.sips[index];
                sip.status = if reason.is_some() {
                    "IN_TA"
                } else {
                    "FINISHED"
                };
                sip.reason = reason;
            }
        }
        for index in 0..self.updates.len() {
            if self.updates[index].status.starts_with("In Process") {
                self.updates[index].status = match self.apply_update(index) {
                    Ok(()) => "Finished",
                    Err(_) => "In TA - Validation",
                };
            }
        }
    }

    fn load(&mut self, index: usize) -> Result<()> {
        let folder = self.folder.join(&self.sips[index].subdirectory);
        let mut entries = fs::read_dir(folder.join("content"))?.flatten();
        let document = entries
            .find(|entry| entry.path().is_file())
            .context("no METS or CSV")?;
        let text = fs::read_to_string(document.path())?;
        self.sips[index].description = if document.file_name() == "ie1.xml" {
            read_dc(&fs::read_to_string(folder.join("dc.xml"))?)?
        } else {
            read_csv(&text)?
        };
        for entry in WalkDir::new(folder.join("content/streams")) {
            let entry = entry?;
            if entry.file_type().is_file() {
                let file = read_file(entry.path())?;
                ensure!(
                    text.contains(&md5_of(&file.1)),
                    "{} fails its fixity check",
                    file.0
                );
                let pid = format!("FL{}", self.next_number());
                self.sips[index].files.insert(pid, file);
            }
        }
        Ok(())
    }

    fn apply_update(&mut self, index: usize) -> Result<()> {
        let ie = self
            .ie_index(&self.updates[index].ie_pid)
            .context("no such IE")?;
        let mut files = self.sips[ie].files.clone();
        for pid in &self.updates[index].removed_pids {
            files.remove(pid).context("no such file")?;
        }
        for (path, md5) in self.updates[index].new_files.clone() {
            ensure!(
                path.canonicalize()?
                    .starts_with(self.folder.canonicalize()?)
            );
            let file = read_file(&path)?;
            ensure!(md5_of(&file.1) == md5);
            files.insert(format!("FL{}", self.next_number()), file);
        }
        self.sips[ie].files = files;
        self.sips[ie].is_locked = false;
        Ok(())
    }
}

pub(super) fn md5_of(content: &[u8]) -> String {
    hex::encode(Md5::digest(content))
}

pub(super) fn read_dc(record: &str) -> Result<Vec<(String, String)>> {
    let document = xml::parse(record)?;
    let elements = document.root_element().elements();
    Ok(elements
        .map(|it| (it.name().into(), it.content()))
        .collect())
}

fn read_csv(table: &str) -> Result<Vec<(String, String)>> {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let header = reader.headers()?.clone();
    let mut description = Vec::new();
    for row in reader.records() {
        let row = row?;
        for (column, value) in header.iter().zip(&row) {
            if let Some(name) = column.strip_suffix(" (DC)")
                && row.get(0) == Some("IE")
                && !value.is_empty()
            {
                description.push((name.to_lowercase(), value.to_owned()));
            }
        }
    }
    Ok(description)
}

fn read_file(path: &Path) -> Result<(String, Vec<u8>)> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok((name.into_owned(), fs::read(path)?))
}
