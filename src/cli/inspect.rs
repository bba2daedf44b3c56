//! `oai2sip inspect`.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::exit::{Exit, UsageError};
use super::folders::Folders;
use super::output::{self, note, say};
use crate::config;
use crate::harvest::Validator;
use crate::ledger::{Hold, Reason};
use crate::metadata::FileLink;
use crate::oai::{Envelope, Item, ReplyError};
use crate::support::fixity::Algorithm;
use crate::support::text::{count, printable};
use crate::support::units;

/// Show what is read from a saved OAI-PMH response, offline
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A reply to ListRecords or GetRecord, or - for standard input
    file: PathBuf,
    /// Read it with this repository's key, mappings and default licence
    #[arg(long)]
    repo: Option<String>,
}

#[derive(Default, Serialize)]
struct Reading {
    oai_identifier: Option<String>,
    deleted: bool,
    title: Option<String>,
    handle: Option<String>,
    doi: Option<String>,
    urn: Option<String>,
    licenses: Vec<String>,
    access_level: Option<String>,
    files: Vec<Link>,
    unknown_bundles: Vec<String>,
    repairs: Option<String>,
    problems: Vec<Reason>,
    detail: Option<String>,
}

#[derive(Serialize)]
struct Link {
    url: String,
    name: Option<String>,
    size: Option<u64>,
    md5: Option<String>,
}

pub fn run(args: Args, folders: &Folders, json: bool) -> Result<Exit> {
    let config = match args.repo {
        Some(name) => folders.load(&[name])?.0.pop(),
        None => Some(config::plain("inspect", &"http://localhost/".parse()?)?.into()),
    };
    let Some(config) = config else {
        return Ok(Exit::Usage);
    };
    let (name, limit) = (args.file.display(), config.transport.limits.max_reply_size);
    let input: Box<dyn Read> = match args.file.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(
            File::open(&args.file)
                .map_err(|error| UsageError(format!("cannot open {name}: {error}")))?,
        ),
    };
    let mut body = Vec::new();
    input
        .take(limit + 1)
        .read_to_end(&mut body)
        .map_err(|error| UsageError(format!("cannot read {name}: {error}")))?;
    let envelope = if body.len() as u64 > limit {
        Err(ReplyError::TooLarge(limit))
    } else {
        Envelope::parse(&body, limit)
    };
    let envelope = envelope.with_context(|| name.to_string())?;
    if let Some((code, message)) = envelope
        .errors
        .first()
        .filter(|_| !envelope.has_error("noRecordsMatch"))
    {
        bail!("{name} holds no records but the error {code}: {message}");
    } else if envelope.items.is_empty() {
        note(format_args!(
            "{name} holds no records; save a reply to ListRecords or GetRecord."
        ));
    }
    let judge = Validator::new(config, Vec::new());
    let readings: Vec<_> = envelope
        .items
        .into_iter()
        .map(|item| read(&judge, item))
        .collect();
    if json {
        output::json(&readings)
    } else {
        readings.iter().try_for_each(print)
    }?;
    Ok(Exit::Done)
}

fn read(judge: &Validator, Item { header, payload }: Item) -> Reading {
    let payloads: Vec<_> = payload.iter().filter(|_| !header.deleted).collect();
    let judged = judge.validate(
        header.identifier.as_deref().unwrap_or_default(),
        &payloads,
        None,
    );
    let (record, hold, repairs) = match judged {
        Ok((verdict, xml)) => (
            verdict.record,
            verdict.hold,
            xml.into_iter().find_map(|mended| mended.repairs),
        ),
        Err(error) => (
            Default::default(),
            Some(Hold::new(Reason::UnreadableRecord, format!("{error:#}"))),
            None,
        ),
    };
    let hold = match () {
        () if header.deleted => None,
        () if header.identifier.is_none() => Some(Hold::new(
            Reason::MissingIdentifier,
            "its header has no OAI identifier",
        )),
        () if payloads.is_empty() => Some(Hold::new(
            Reason::UnreadableRecord,
            "the response has only its header",
        )),
        () => hold,
    };
    let (problems, detail) = hold.map(|hold| (hold.reasons, hold.detail)).unzip();
    let link = |FileLink {
                    url,
                    name,
                    size,
                    checksum,
                    ..
                }| Link {
        url,
        name,
        size,
        md5: checksum
            .filter(|checksum| checksum.algorithm == Algorithm::Md5)
            .map(|checksum| checksum.hex),
    };
    let today = jiff::Timestamp::now()
        .to_zoned_datetime(jiff::tz::TimeZone::UTC)
        .date();
    let access_level = record.access_level_on(today).map(String::from);
    Reading {
        oai_identifier: header.identifier,
        deleted: header.deleted,
        title: record.description.title().map(String::from),
        handle: record.handle,
        doi: record.doi,
        urn: record.urn,
        licenses: record.licenses,
        access_level,
        files: record.files.into_iter().map(link).collect(),
        unknown_bundles: record.unknown_bundles,
        repairs,
        problems: problems.unwrap_or_default(),
        detail,
    }
}

fn print(reading: &Reading) -> io::Result<()> {
    let line = |label: &str, value: &String| say!("  {label:8}  {}", printable(value));
    say!(
        "{}",
        printable(
            reading
                .oai_identifier
                .as_deref()
                .unwrap_or("(no identifier)")
        )
    )?;
    let single = [
        ("Title", &reading.title),
        ("Handle", &reading.handle),
        ("DOI", &reading.doi),
        ("URN", &reading.urn),
        ("Access", &reading.access_level),
    ];
    single
        .into_iter()
        .try_for_each(|(label, value)| value.iter().try_for_each(|value| line(label, value)))?;
    reading
        .licenses
        .iter()
        .try_for_each(|license| line("Licence", license))?;
    for Link {
        url,
        name,
        size,
        md5,
    } in &reading.files
    {
        let stated: Vec<_> = [
            name.clone(),
            size.map(units::size),
            md5.as_ref().map(|md5| format!("MD5 {md5}")),
        ]
        .into_iter()
        .flatten()
        .collect();
        line(
            "File",
            &if stated.is_empty() {
                url.clone()
            } else {
                format!("{url} ({})", stated.join(", "))
            },
        )?;
    }
    reading
        .unknown_bundles
        .iter()
        .try_for_each(|bundle| line("Left out", &format!("the unknown bundle {bundle}")))?;
    reading
        .repairs
        .iter()
        .try_for_each(|repairs| line("Repaired", repairs))?;
    let verdict = match &reading.detail {
        _ if reading.deleted => "deleted".into(),
        Some(detail) => Hold {
            reasons: reading.problems.clone(),
            detail: detail.clone(),
            due: None,
        }
        .to_string(),
        None => format!(
            "ready to be packaged with {}",
            count(reading.files.len() as u64, "file")
        ),
    };
    line("Verdict", &verdict)?;
    say!()
}
