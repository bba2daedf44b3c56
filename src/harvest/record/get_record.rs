//! Gets a record in all its formats, by GetRecord where no list has brought them, and reads it.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::Result;

use super::build::Original;
use super::{Validated, Validator};
use crate::config::KeyKind;
use crate::harvest::context::Context;
use crate::http::Priority;
use crate::ledger::{Job, Need, Source};
use crate::oai::Error;
use crate::package::SourceRecord;
use crate::support::blocking;

/// Why GetRecord has given nothing to read.
#[derive(Debug, thiserror::Error)]
pub enum Unavailable {
    #[error("GetRecord says that the record is deleted")]
    Tombstone,
    /// The server does not know the identifier.
    #[error("GetRecord failed: {0}")]
    Unknown(Error),
    #[error("the record has no metadata in the formats that are harvested")]
    NoMetadata,
    #[error("GetRecord failed: {0}")]
    Failed(Error),
}

impl Unavailable {
    /// Whether the server says, in whatever way, that it has no record of this identifier.
    pub fn is_denial(&self) -> bool {
        match self {
            Self::Unknown(_) | Self::Failed(Error::OtherRecord(_)) => true,
            Self::Failed(error) => error.is_rejection(),
            Self::Tombstone | Self::NoMetadata => false,
        }
    }

    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Failed(error) if error.is_outage())
    }
}

/// A record's sources in the order of the formats, or why there are none. The outer error is one
/// that ends the run.
pub type Sources = Result<Result<Vec<Source>, Unavailable>>;

/// The sources for a job. Those that the ledger has kept are used as far as its need allows.
pub async fn for_job(context: &Context, job: &Job, priority: Priority) -> Sources {
    let need = if job.is_listed_as_deleted {
        Need::Confirmation
    } else {
        job.need
    };
    gather(context, &job.identifier, &job.sources, need, priority).await
}

/// The sources as the server has them now.
pub async fn afresh(context: &Context, identifier: &str, priority: Priority) -> Sources {
    gather(context, identifier, &[], Need::Refresh, priority).await
}

async fn gather(
    context: &Context,
    identifier: &str,
    kept: &[Source],
    need: Need,
    priority: Priority,
) -> Sources {
    let mut sources = Vec::new();
    let mut unavailable = Unavailable::NoMetadata;
    for prefix in &context.validator.prefixes {
        let kept = kept.iter().find(|source| source.prefix == *prefix);
        if let (Some(kept), Need::Nothing | Need::Formats) = (kept, need) {
            sources.push(kept.clone());
            continue;
        }
        // Few jobs make this request, and boxing it keeps all the others small.
        let answer = Box::pin(get_one(context, identifier, prefix, priority)).await?;
        match (answer, kept) {
            (Ok(source), _) => sources.push(source),
            // GetRecord is the least used verb. On some servers it does not work at all, and on
            // some it calls records deleted that every list has as live.
            (Err(_), Some(kept)) if need == Need::Refresh => sources.push(kept.clone()),
            (Err(Unavailable::NoMetadata), _) => {}
            (Err(failed @ Unavailable::Failed(_)), _) => return Ok(Err(failed)),
            (Err(other), _) => unavailable = other,
        }
    }
    if sources.is_empty() {
        return Ok(Err(unavailable));
    }
    Ok(Ok(sources))
}

async fn get_one(
    context: &Context,
    identifier: &str,
    prefix: &str,
    priority: Priority,
) -> Result<Result<Source, Unavailable>> {
    let item = match context.endpoint.record(identifier, prefix, priority).await {
        Ok(item) => item,
        // Not every item has every format.
        Err(error) if error.is("cannotDisseminateFormat") => {
            return Ok(Err(Unavailable::NoMetadata));
        }
        Err(error) if error.is("idDoesNotExist") => return Ok(Err(Unavailable::Unknown(error))),
        Err(error) => return Ok(Err(Unavailable::Failed(error))),
    };
    if item.header.deleted {
        return Ok(Err(Unavailable::Tombstone));
    }
    let Some(payload) = item.payload else {
        return Ok(Err(Unavailable::NoMetadata));
    };
    let validator = context.validator.clone();
    let prefix = prefix.to_owned();
    let source = blocking(move || validator.source(&prefix, &item.header, &payload));
    Ok(Ok(source.await?))
}

/// Validates a record, and returns its sources as a package holds them.
pub async fn read(
    validator: &Arc<Validator>,
    identifier: &str,
    sources: &[Source],
    former_kind: Option<KeyKind>,
) -> Result<(Validated, Vec<Original>)> {
    let validator = validator.clone();
    let identifier = identifier.to_owned();
    let sources = sources.to_vec();
    blocking(move || {
        let payloads = sources
            .iter()
            .map(Source::payload)
            .collect::<Result<Vec<_>>>()?;
        let borrowed: Vec<_> = payloads.iter().collect();
        let (validated, xml) = validator.validate(&identifier, &borrowed, former_kind)?;
        // A record may have tens of megabytes, so XML that is just as it came is not copied.
        let mut changes = Vec::new();
        for standalone in xml {
            let changed_xml = match standalone.xml {
                Cow::Owned(changed) => Some(changed),
                Cow::Borrowed(_) => None,
            };
            changes.push((changed_xml, standalone.repairs));
        }
        let mut originals = Vec::new();
        for ((source, payload), (changed_xml, repairs)) in sources.iter().zip(payloads).zip(changes)
        {
            let (xml, received) = match changed_xml {
                Some(xml) => (xml, repairs.is_some().then(|| payload.received.into())),
                None => (String::from_utf8(payload.received.into())?, None),
            };
            let name = source.prefix.clone();
            let source = SourceRecord {
                name,
                xml,
                received,
            };
            originals.push(Original { source, repairs });
        }
        Ok((validated, originals))
    })
    .await
}
