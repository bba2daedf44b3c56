//! Getting a record in all its formats, by GetRecord where no list has brought them.

use anyhow::Result;

use crate::config::KeyKind;
use crate::harvest::record::build::Original;
use crate::harvest::run::Run;
use crate::harvest::{Validated, Validator};
use crate::http::Priority;
use crate::ledger::{Hold, Need, Reason, Source};
use crate::oai::{Error, Item};
use crate::package::SourceRecord;
use crate::support::blocking;

/// Why there is nothing to judge.
#[derive(Debug, thiserror::Error)]
pub enum Unavailable {
    #[error("the repository has withdrawn the record")]
    Withdrawn,
    /// The server does not know the record.
    #[error("GetRecord failed: {0}")]
    Unknown(Error),
    #[error("the record has no metadata in the formats that are harvested")]
    Empty,
    #[error("GetRecord failed: {0}")]
    Failed(Error),
}

impl Unavailable {
    /// Whether the server says, in whatever way, that it has no record of this identifier.
    pub fn is_denial(&self) -> bool {
        match self {
            Self::Unknown(_) | Self::Failed(Error::OtherRecord(_)) => true,
            Self::Failed(error) => error.is_rejection(),
            Self::Withdrawn | Self::Empty => false,
        }
    }

    pub fn into_hold(self, need: Need) -> Hold {
        match (&self, need) {
            (Self::Withdrawn, _) | (Self::Unknown(_), Need::Confirmation) => {
                Hold::new(Reason::Withdrawn, "")
            }
            _ => Hold::new(Reason::UnreadableRecord, self.to_string()),
        }
    }
}

/// The record's sources in the order of the formats. `kept` are those that the ledger has.
pub async fn gather(
    run: &Run,
    identifier: &str,
    kept: &[Source],
    need: Need,
    priority: Priority,
) -> Result<Result<Vec<Source>, Unavailable>> {
    let (mut sources, mut unavailable) = (Vec::new(), Unavailable::Empty);
    for prefix in &run.judge.prefixes {
        let kept = kept.iter().find(|source| source.prefix == *prefix);
        if let Some(kept) = kept.filter(|_| matches!(need, Need::Nothing | Need::Formats)) {
            sources.push(kept.clone());
            continue;
        }
        match (
            run.endpoint.record(identifier, prefix, priority).await,
            kept,
        ) {
            (Ok(item), _) if item.header.deleted => unavailable = Unavailable::Withdrawn,
            (
                Ok(Item {
                    header,
                    payload: Some(payload),
                }),
                _,
            ) => {
                let (judge, prefix) = (run.judge.clone(), prefix.clone());
                sources.push(blocking(move || judge.source(&prefix, &header, &payload)).await?);
            }
            // GetRecord is the least used verb, and on some servers it does not work at all.
            (_, Some(kept)) if need == Need::Refresh => sources.push(kept.clone()),
            (Err(error), _) if error.is("idDoesNotExist") => {
                unavailable = Unavailable::Unknown(error)
            }
            (Err(error), _) if !error.is("cannotDisseminateFormat") => {
                return Ok(Err(Unavailable::Failed(error)));
            }
            // Not every item has every format.
            _ => {}
        }
    }
    Ok(if sources.is_empty() {
        Err(unavailable)
    } else {
        Ok(sources)
    })
}

/// The record as the server has it now.
pub async fn afresh(
    run: &Run,
    identifier: &str,
    priority: Priority,
) -> Result<Result<Vec<Source>, Unavailable>> {
    gather(run, identifier, &[], Need::Refresh, priority).await
}

/// Judges a record, and gives its sources as a package holds them. Blocks.
pub fn read(
    judge: &Validator,
    identifier: &str,
    sources: &[Source],
    kind: Option<KeyKind>,
) -> Result<(Validated, Vec<Original>)> {
    let payloads = sources
        .iter()
        .map(Source::payload)
        .collect::<Result<Vec<_>>>()?;
    let (verdict, xml) = judge.validate(identifier, &payloads.iter().collect::<Vec<_>>(), kind)?;
    let originals = sources
        .iter()
        .zip(&payloads)
        .zip(xml)
        .map(|((source, payload), mended)| {
            let received = mended.repairs.is_some().then(|| payload.received.clone());
            Original {
                source: SourceRecord {
                    name: source.prefix.clone(),
                    xml: mended.xml.into(),
                    received,
                },
                repairs: mended.repairs,
            }
        });
    Ok((verdict, originals.collect()))
}
