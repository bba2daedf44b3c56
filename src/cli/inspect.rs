//! `oai2sip inspect`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, OutputFormat, note, say};
use crate::config;
use crate::harvest::Validator;
use crate::ledger::{Hold, Reason};
use crate::metadata::FileLink;
use crate::oai::{Envelope, ListItem, ReplyError};
use crate::support::fixity::Algorithm;
use crate::support::text::{count, printable};
use crate::support::units;

/// Show what is read from a saved OAI-PMH response, offline
#[derive(Debug, clap::Args)]
pub struct InspectArgs {
    /// A reply to ListRecords or GetRecord, or - for standard input
    file: PathBuf,
    /// Read it with this repository's key, mappings and default licence
    #[arg(long)]
    repo: Option<String>,
}

#[derive(Serialize)]
struct InspectedRecord {
    oai_identifier: Option<String>,
    deleted: bool,
    title: Option<String>,
    handle: Option<String>,
    doi: Option<String>,
    urn: Option<String>,
    licenses: Vec<String>,
    access_level: Option<String>,
    files: Vec<InspectedFile>,
    unknown_bundles: Vec<String>,
    repairs: Option<String>,
    problems: Vec<Reason>,
    detail: Option<String>,
}

#[derive(Serialize)]
struct InspectedFile {
    url: String,
    name: Option<String>,
    size: Option<u64>,
    md5: Option<String>,
}

impl From<FileLink> for InspectedFile {
    fn from(link: FileLink) -> Self {
        let md5 = link
            .checksum
            .filter(|checksum| checksum.algorithm == Algorithm::Md5);
        Self {
            url: link.url,
            name: link.name,
            size: link.size,
            md5: md5.map(|checksum| checksum.hex),
        }
    }
}

/// Prints what a harvest would read from each record of the response.
pub fn run(args: InspectArgs, folders: &Folders, format: OutputFormat) -> Result<Exit> {
    let config = match args.repo {
        Some(name) => {
            let (mut configs, exit) = folders.load(&[name])?;
            let Some(config) = configs.pop() else {
                return Ok(exit);
            };
            config
        }
        // No request is sent, so any endpoint will do.
        None => config::plain("inspect", &"http://localhost/".parse()?)?.into(),
    };
    let items = read_items(&args.file, config.transport.limits.max_reply_size)?;
    let validator = Validator::new(config, Vec::new());
    let records: Vec<_> = items
        .into_iter()
        .map(|item| inspect(&validator, item))
        .collect();
    match format {
        OutputFormat::Json => output::json(&records)?,
        OutputFormat::Text => {
            for record in &records {
                print(record)?;
            }
        }
    }
    Ok(Exit::Done)
}

/// The records in a saved response of at most `limit` bytes.
fn read_items(path: &Path, limit: u64) -> Result<Vec<ListItem>> {
    let name = path.display();
    let body = read_input(path, limit + 1)?;
    let envelope = if body.len() as u64 > limit {
        Err(ReplyError::TooLarge(limit))
    } else {
        Envelope::parse(&body, limit)
    };
    let envelope = envelope.with_context(|| name.to_string())?;
    if let Some((code, message)) = envelope.errors.first()
        && !envelope.has_error("noRecordsMatch")
    {
        bail!("{name} holds no records but the error {code}: {message}");
    }
    if envelope.items.is_empty() {
        note(format_args!(
            "{name} holds no records; save a reply to ListRecords or GetRecord."
        ));
    }
    Ok(envelope.items)
}

/// The first `length` bytes of a file, or of standard input for `-`.
fn read_input(path: &Path, length: u64) -> Result<Vec<u8>, UsageError> {
    let name = path.display();
    let input: Box<dyn Read> = if path.as_os_str() == "-" {
        Box::new(io::stdin())
    } else {
        let file = File::open(path);
        Box::new(file.map_err(|error| UsageError(format!("cannot open {name}: {error}")))?)
    };
    let mut bytes = Vec::new();
    match input.take(length).read_to_end(&mut bytes) {
        Ok(_) => Ok(bytes),
        Err(error) => Err(UsageError(format!("cannot read {name}: {error}"))),
    }
}

fn inspect(validator: &Validator, ListItem { header, payload }: ListItem) -> InspectedRecord {
    let payloads = match &payload {
        Some(payload) if !header.deleted => vec![payload],
        _ => Vec::new(),
    };
    let identifier = header.identifier.as_deref().unwrap_or_default();
    let (record, mut hold, repairs) = match validator.validate(identifier, &payloads, None) {
        Ok((validated, xml)) => {
            let repairs = xml.into_iter().find_map(|standalone| standalone.repairs);
            (validated.record, validated.hold, repairs)
        }
        Err(error) => {
            let hold = Hold::new(Reason::UnreadableRecord, format!("{error:#}"));
            (Default::default(), Some(hold), None)
        }
    };
    if header.deleted {
        hold = None;
    } else if header.identifier.is_none() {
        let detail = "its header has no OAI identifier";
        hold = Some(Hold::new(Reason::MissingIdentifier, detail));
    } else if payloads.is_empty() {
        let detail = "the response has only its header";
        hold = Some(Hold::new(Reason::UnreadableRecord, detail));
    }
    let (problems, detail) = match hold {
        Some(hold) => (hold.reasons, Some(hold.detail)),
        None => (Vec::new(), None),
    };
    let today = jiff::tz::TimeZone::UTC
        .to_datetime(jiff::Timestamp::now())
        .date();
    let access_level = record.access_level_on(today).map(String::from);
    InspectedRecord {
        oai_identifier: header.identifier,
        deleted: header.deleted,
        title: record.description.title().map(String::from),
        handle: record.handle,
        doi: record.doi,
        urn: record.urn,
        licenses: record.licenses,
        access_level,
        files: record.files.into_iter().map(Into::into).collect(),
        unknown_bundles: record.unknown_bundles,
        repairs,
        problems,
        detail,
    }
}

fn print(record: &InspectedRecord) -> io::Result<()> {
    let line = |label: &str, value: &str| say!("  {label:8}  {}", printable(value));
    let identifier = record.oai_identifier.as_deref();
    say!("{}", printable(identifier.unwrap_or("(no identifier)")))?;
    for (label, value) in [
        ("Title", &record.title),
        ("Handle", &record.handle),
        ("DOI", &record.doi),
        ("URN", &record.urn),
        ("Access", &record.access_level),
    ] {
        if let Some(value) = value {
            line(label, value)?;
        }
    }
    for license in &record.licenses {
        line("Licence", license)?;
    }
    for file in &record.files {
        line("File", &describe_file(file))?;
    }
    for bundle in &record.unknown_bundles {
        line("Left out", &format!("the unknown bundle {bundle}"))?;
    }
    if let Some(repairs) = &record.repairs {
        line("Repaired", repairs)?;
    }
    line("Verdict", &describe_outcome(record))?;
    say!()
}

/// The URL, and in brackets whatever else the record states.
fn describe_file(file: &InspectedFile) -> String {
    let mut stated = Vec::new();
    stated.extend(file.name.clone());
    stated.extend(file.size.map(units::size));
    stated.extend(file.md5.as_ref().map(|md5| format!("MD5 {md5}")));
    if stated.is_empty() {
        return file.url.clone();
    }
    format!("{} ({})", file.url, stated.join(", "))
}

fn describe_outcome(record: &InspectedRecord) -> String {
    if record.deleted {
        return "deleted".into();
    }
    let Some(detail) = record.detail.clone() else {
        let files = count(record.files.len() as u64, "file");
        return format!("ready to be packaged with {files}");
    };
    let hold = Hold {
        reasons: record.problems.clone(),
        detail,
        due: None,
    };
    hold.to_string()
}
