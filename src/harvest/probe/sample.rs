//! Sampling a repository: which formats and key serve it, and what a harvest would find.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde::Serialize;

use crate::config::{Config, KeyKind};
use crate::harvest::Validator;
use crate::harvest::record::validate::key;
use crate::http::Priority;
use crate::ledger::Reason;
use crate::metadata::{self, Record};
use crate::oai::{Endpoint, Error, ListVerb, Payload, Request, Selection};
use crate::support::blocking;

/// Pages are read until there are this many live records, or `MAX_PAGES` of them.
const ENOUGH: usize = 20;
const MAX_PAGES: usize = 3;
const MAX_FORMATS: usize = 6;

/// How much a record has of each thing that a package needs. The format that gives the first leads.
const NEEDS: [fn(&Record) -> usize; 4] = [
    |record| record.files.len(),
    |record| record.licenses.len().min(1),
    |record| record.description.title().into_iter().count(),
    |record| usize::from(record.handle.is_some() || record.urn.is_some() || record.doi.is_some()),
];

/// The first records of a repository's first list, in the formats asked for so far.
pub struct Sampler<'a> {
    endpoint: &'a Endpoint,
    config: Arc<Config>,
    samples: HashMap<String, Arc<Sample>>,
}

#[derive(Default)]
struct Sample {
    records: BTreeMap<String, Payload>,
    /// How many items the whole list has, if that is known.
    size: Option<u64>,
}

/// What a harvest would make of a sample.
#[derive(Debug, Default, Serialize)]
pub struct SampleReport {
    /// The size of the list, deleted records included, if the server tells it.
    pub records: Option<u64>,
    pub sampled: u64,
    pub ready: u64,
    pub reasons: BTreeMap<Reason, u64>,
    pub files: u64,
    pub files_with_checksum: u64,
    pub unknown_bundles: Vec<String>,
    /// The first kind of key that nearly all records have.
    #[serde(skip)]
    pub best_key: KeyKind,
}

impl<'a> Sampler<'a> {
    pub fn new(endpoint: &'a Endpoint, config: Arc<Config>) -> Self {
        Self {
            endpoint,
            config,
            samples: HashMap::new(),
        }
    }

    /// Whether any live record was seen.
    pub fn saw_records(&self) -> bool {
        self.samples
            .values()
            .any(|sample| !sample.records.is_empty())
    }

    async fn sample(&mut self, prefix: &str) -> Result<Arc<Sample>, Error> {
        if let Some(sample) = self.samples.get(prefix) {
            return Ok(sample.clone());
        }
        let selection = Selection {
            prefix: prefix.into(),
            set: self.config.sets.first().cloned(),
            ..Selection::default()
        };
        let mut page = self
            .endpoint
            .ask(
                Request::List(ListVerb::Records, &selection),
                Priority::Listing,
            )
            .await?;
        let size = page
            .complete_list_size
            .or(page.token.is_none().then_some(page.items.len() as u64));
        let mut sample = Sample {
            size,
            ..Sample::default()
        };
        for pages in 1.. {
            let live = page.items.into_iter().filter(|item| !item.header.deleted);
            sample
                .records
                .extend(live.filter_map(|item| item.header.identifier.zip(item.payload)));
            let Some(token) = page
                .token
                .filter(|_| sample.records.len() < ENOUGH && pages < MAX_PAGES)
            else {
                break;
            };
            let Ok(next) = self
                .endpoint
                .ask(
                    Request::Resume(ListVerb::Records, &token),
                    Priority::Listing,
                )
                .await
            else {
                break;
            };
            page = next;
        }
        Ok(self
            .samples
            .entry(prefix.into())
            .or_insert(sample.into())
            .clone())
    }

    /// The best format on offer, and others as far as they give what it lacks.
    pub async fn choose_formats(&mut self) -> Result<Vec<String>> {
        const ADVICE: &str = "name one with <metadataPrefix>";
        let offered = self
            .endpoint
            .formats()
            .await
            .context("cannot ask for the formats on offer")?;
        let mut ranked: Vec<_> = offered
            .iter()
            .filter_map(|(prefix, space)| Some((metadata::rank(prefix, space)?, prefix)))
            .collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.dedup_by_key(|(rank, _)| *rank);
        let Some(&(_, best)) = ranked.first() else {
            let names: Vec<_> = offered.iter().map(|(prefix, _)| &**prefix).collect();
            bail!(
                "none of the formats on offer ({}) is known; {ADVICE} and give it a <mapping>",
                names.join(", ")
            );
        };
        let (mut shares, mut has_every_file) = (Vec::new(), false);
        for (rank, prefix) in ranked.into_iter().take(MAX_FORMATS) {
            match self.sample(prefix).await {
                Ok(sample) => {
                    let mut has = self.shares(sample).await;
                    // Beside a full list of files, what another format adds is a preview or a double.
                    has[0] = if has_every_file { 0.0 } else { has[0] };
                    has_every_file |= metadata::lists_every_file(rank) && has[0] >= 0.5;
                    shares.push((prefix, has));
                }
                Err(Error::Protocol { .. }) => continue,
                // A harvest has ways around a broken page. It must not settle for a worse format.
                Err(error) if prefix == best && !error.is_refusal() => {
                    return Ok(vec![best.clone()]);
                }
                Err(error) => {
                    return Err(error).context(format!(
                        "cannot sample the format {prefix} to choose among those on offer; {ADVICE}"
                    ));
                }
            }
            if has_every_file
                && (1..NEEDS.len()).all(|need| shares.iter().any(|(_, shares)| shares[need] >= 0.5))
            {
                break;
            }
        }
        Ok(Some(combine(&shares))
            .filter(|chosen| !chosen.is_empty())
            .unwrap_or(vec![best.clone()]))
    }

    /// For each of `NEEDS`, how much the average record of the sample has.
    async fn shares(&self, sample: Arc<Sample>) -> [f64; NEEDS.len()] {
        let judge = Validator::new(self.config.clone(), Vec::new());
        blocking(move || {
            let verdicts = sample.records.iter().filter_map(|(identifier, payload)| {
                judge.validate(identifier, &[payload], None).ok()
            });
            let records: Vec<_> = verdicts.map(|(verdict, _)| verdict.record).collect();
            NEEDS.map(|need| {
                records.iter().map(need).sum::<usize>() as f64 / sample.records.len().max(1) as f64
            })
        })
        .await
    }

    /// Judges the sample in these formats, as if the config had this key.
    pub async fn forecast(&mut self, prefixes: &[String], key: KeyKind) -> Result<SampleReport> {
        let mut samples = Vec::new();
        for prefix in prefixes {
            samples.push(
                self.sample(prefix)
                    .await
                    .with_context(|| format!("cannot list records as {prefix}"))?,
            );
        }
        let judge = Validator::new(
            Config {
                key,
                ..(*self.config).clone()
            }
            .into(),
            prefixes.to_vec(),
        );
        Ok(blocking(move || forecast(&judge, &samples)).await)
    }
}

/// The fewest and best formats that meet each need about as well as any does.
fn combine(shares: &[(&String, [f64; NEEDS.len()])]) -> Vec<String> {
    let mut chosen = Vec::<String>::new();
    for need in 0..NEEDS.len() {
        let most = shares
            .iter()
            .map(|(_, shares)| shares[need])
            .fold(0.0, f64::max);
        // A format that has fewer files leaves out supplements.
        let enough = if need == 0 { most } else { 0.8 * most };
        let good: Vec<_> = shares
            .iter()
            .filter(|(_, shares)| most > 0.0 && shares[need] >= enough)
            .collect();
        if !good.iter().any(|(prefix, _)| chosen.contains(prefix)) {
            chosen.extend(good.first().map(|(prefix, _)| (*prefix).clone()));
        }
    }
    chosen
}

fn forecast(judge: &Validator, samples: &[Arc<Sample>]) -> SampleReport {
    let Some(leading) = samples.first() else {
        return SampleReport::default();
    };
    let mut forecast = SampleReport {
        records: leading.size,
        sampled: leading.records.len() as u64,
        ..SampleReport::default()
    };
    let mut keyed = [0; KeyKind::ALL.len()];
    for identifier in leading.records.keys() {
        let payloads: Vec<_> = samples
            .iter()
            .filter_map(|sample| sample.records.get(identifier))
            .collect();
        let Ok((verdict, _)) = judge.validate(identifier, &payloads, None) else {
            *forecast
                .reasons
                .entry(Reason::UnreadableRecord)
                .or_default() += 1;
            continue;
        };
        forecast.ready += u64::from(verdict.hold.is_none());
        for reason in verdict.hold.iter().flat_map(|hold| &hold.reasons) {
            *forecast.reasons.entry(*reason).or_default() += 1;
        }
        for (count, kind) in keyed.iter_mut().zip(KeyKind::ALL) {
            *count += u64::from(key(&verdict.record, identifier, kind).is_some());
        }
        forecast.files += verdict.record.files.len() as u64;
        forecast.files_with_checksum += verdict
            .record
            .files
            .iter()
            .filter(|file| file.checksum.is_some())
            .count() as u64;
        forecast
            .unknown_bundles
            .extend(verdict.record.unknown_bundles);
    }
    forecast.unknown_bundles.sort();
    forecast.unknown_bundles.dedup();
    let readable = keyed[KeyKind::Oai as usize];
    forecast.best_key = KeyKind::ALL
        .into_iter()
        .find(|kind| keyed[*kind as usize] * 10 >= readable * 8)
        .unwrap_or_default();
    forecast
}
