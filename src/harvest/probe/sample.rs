//! Samples a repository: which formats and which key serve it, and what a harvest would find.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use serde::Serialize;

use crate::config::{Config, KeyKind};
use crate::harvest::record::{Validator, key_of};
use crate::http::Priority;
use crate::ledger::Reason;
use crate::metadata::{self, Record};
use crate::oai::{Endpoint, Error, ListVerb, OaiRequest, Payload, Selection};
use crate::support::blocking;

/// Pages are read until the sample has this many live records, or `MAX_PAGES` have come.
const ENOUGH_RECORDS: usize = 20;
const MAX_PAGES: usize = 3;
const MAX_FORMATS_SAMPLED: usize = 6;
/// The formats that together come closest to xoai in a DSpace that does not offer it: dim has every
/// field with its qualifier, mets the checksums, and ore the names of all bundles.
const DSPACE_WITHOUT_XOAI: [&str; 3] = ["dim", "mets", "ore"];
const ADVICE: &str = "name one with <metadataPrefix>";

/// Reads the first records of a repository's first list, in the formats that it is asked for.
pub struct Sampler<'a> {
    endpoint: &'a Endpoint,
    config: Arc<Config>,
    samples: HashMap<String, Arc<Sample>>,
}

/// The first live records in one format, by OAI identifier.
#[derive(Default)]
struct Sample {
    records: BTreeMap<String, Payload>,
    /// How many items the whole list has, if that is known.
    list_size: Option<u64>,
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

/// What the average record of one format has of the things that a package needs.
struct FormatCoverage {
    prefix: String,
    files: f64,
    /// The shares of records that have a licence, a title and an identifier.
    others: [f64; 3],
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
        let request = OaiRequest::List(ListVerb::Records, &selection);
        let mut page = self.endpoint.ask(request, Priority::Listing).await?;
        let size_if_only_page = page.token.is_none().then_some(page.items.len() as u64);
        let mut sample = Sample {
            list_size: page.complete_list_size.or(size_if_only_page),
            ..Sample::default()
        };
        for pages in 1.. {
            for item in page.items {
                if let (Some(identifier), Some(payload)) = (item.header.identifier, item.payload)
                    && !item.header.deleted
                    && !payload.is_plainly_not(prefix)
                {
                    sample.records.insert(identifier, payload);
                }
            }
            let Some(token) = page.token else { break };
            if sample.records.len() >= ENOUGH_RECORDS || pages == MAX_PAGES {
                break;
            }
            let request = OaiRequest::Resume(ListVerb::Records, &token);
            match self.endpoint.ask(request, Priority::Listing).await {
                Ok(next) => page = next,
                Err(_) => break,
            }
        }
        let sample = Arc::new(sample);
        self.samples.insert(prefix.into(), sample.clone());
        Ok(sample)
    }

    /// The best format on offer, and others as far as they give what it lacks.
    pub async fn choose_formats(&mut self) -> Result<Vec<String>> {
        let ranked = self.known_formats().await?;
        let best = &ranked[0].1;
        if best != "xoai"
            && let Some(prefixes) = self.dspace_without_xoai(&ranked).await
        {
            return Ok(prefixes);
        }
        let mut coverages: Vec<FormatCoverage> = Vec::new();
        let mut has_every_file = false;
        for (rank, prefix) in ranked.iter().take(MAX_FORMATS_SAMPLED) {
            let sample = match self.sample(prefix).await {
                Ok(sample) => sample,
                Err(Error::Protocol { .. }) => continue,
                // A harvest has ways around a broken page, so it must not settle for a worse format.
                Err(error) if prefix == best && !error.is_refusal() => {
                    return Ok(vec![best.clone()]);
                }
                Err(error) => {
                    return Err(error).context(format!(
                        "cannot sample the format {prefix} to choose among those on offer; {ADVICE}"
                    ));
                }
            };
            let validator = Validator::new(self.config.clone(), Vec::new());
            let prefix = prefix.clone();
            let mut coverage =
                blocking(move || FormatCoverage::of(prefix, &sample, &validator)).await;
            // Beside a full list of files, what another format adds is a preview or a double.
            if has_every_file {
                coverage.files = 0.0;
            }
            has_every_file |= metadata::lists_every_file(*rank) && coverage.files >= 0.5;
            coverages.push(coverage);
            let is_covered = |need: usize| coverages.iter().any(|it| it.others[need] >= 0.5);
            if has_every_file && (0..3).all(is_covered) {
                break;
            }
        }
        let chosen = fewest_formats(&coverages);
        Ok(if chosen.is_empty() {
            vec![best.clone()]
        } else {
            chosen
        })
    }

    /// The formats on offer that can be read, each with its rank, best first. There is at least one.
    async fn known_formats(&self) -> Result<Vec<(u8, String)>> {
        let offered = self.endpoint.formats().await;
        let offered = offered.context("cannot ask for the formats on offer")?;
        let mut ranked = Vec::new();
        for (prefix, namespace) in &offered {
            if let Some(rank) = metadata::rank(prefix, namespace) {
                ranked.push((rank, prefix.clone()));
            }
        }
        if ranked.is_empty() {
            let names: Vec<&str> = offered.iter().map(|(prefix, _)| prefix.as_str()).collect();
            bail!(
                "none of the formats on offer ({}) is known; {ADVICE} and give it a <mapping>",
                names.join(", ")
            );
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.dedup_by_key(|(rank, _)| *rank);
        Ok(ranked)
    }

    /// The formats for a DSpace, which dim gives away. A sample cannot choose among them, because
    /// what each one loses shows only in the odd record.
    async fn dspace_without_xoai(&mut self, ranked: &[(u8, String)]) -> Option<Vec<String>> {
        let is_offered = |wanted: &str| ranked.iter().any(|(_, prefix)| prefix == wanted);
        if !is_offered("dim") {
            return None;
        }
        let mut chosen = Vec::new();
        for prefix in DSPACE_WITHOUT_XOAI {
            // A site may announce a format and then refuse it.
            if is_offered(prefix)
                && !matches!(self.sample(prefix).await, Err(Error::Protocol { .. }))
            {
                chosen.push(prefix.to_owned());
            }
        }
        // dim has no files, so one of the other two is needed.
        (chosen.len() > 1 && chosen[0] == "dim").then_some(chosen)
    }

    /// Validates the sample in these formats, as if the config had this key.
    pub async fn report(&mut self, prefixes: &[String], key: KeyKind) -> Result<SampleReport> {
        let mut samples = Vec::new();
        for prefix in prefixes {
            let sample = self.sample(prefix).await;
            samples.push(sample.with_context(|| format!("cannot list records as {prefix}"))?);
        }
        let mut config = Config::clone(&self.config);
        config.key = key;
        let validator = Validator::new(config.into(), prefixes.to_vec());
        Ok(blocking(move || report(&validator, &samples)).await)
    }
}

impl FormatCoverage {
    fn of(prefix: String, sample: &Sample, validator: &Validator) -> Self {
        let mut records = Vec::new();
        for (identifier, payload) in &sample.records {
            if let Ok((validated, _)) = validator.validate(identifier, &[payload], None) {
                records.push(validated.record);
            }
        }
        let sampled = sample.records.len().max(1) as f64;
        let share = |has: fn(&Record) -> bool| {
            records.iter().filter(|record| has(record)).count() as f64 / sampled
        };
        let files: usize = records.iter().map(|record| record.files.len()).sum();
        Self {
            prefix,
            files: files as f64 / sampled,
            others: [
                share(|record| !record.licenses.is_empty()),
                share(|record| record.description.title().is_some()),
                share(|it| it.handle.is_some() || it.urn.is_some() || it.doi.is_some()),
            ],
        }
    }
}

/// The fewest and best formats that cover each need about as well as any format does. The format
/// that gives the files comes first.
fn fewest_formats(coverages: &[FormatCoverage]) -> Vec<String> {
    let mut chosen: Vec<String> = Vec::new();
    let mut cover = |amount: &dyn Fn(&FormatCoverage) -> f64, share_of_best: f64| {
        let most = coverages.iter().map(amount).fold(0.0, f64::max);
        let mut good_enough = coverages
            .iter()
            .filter(|coverage| most > 0.0 && amount(coverage) >= share_of_best * most);
        if !good_enough
            .clone()
            .any(|coverage| chosen.contains(&coverage.prefix))
        {
            chosen.extend(good_enough.next().map(|coverage| coverage.prefix.clone()));
        }
    };
    // A format that has fewer files leaves out supplements, so only the best will do.
    cover(&|coverage| coverage.files, 1.0);
    for need in 0..3 {
        cover(&|coverage| coverage.others[need], 0.8);
    }
    chosen
}

fn report(validator: &Validator, samples: &[Arc<Sample>]) -> SampleReport {
    let mut report = SampleReport::default();
    let Some(leading) = samples.first() else {
        return report;
    };
    report.records = leading.list_size;
    report.sampled = leading.records.len() as u64;
    let mut records_with_key = [0; KeyKind::ALL.len()];
    let mut readable = 0;
    for identifier in leading.records.keys() {
        let payloads: Vec<&Payload> = samples
            .iter()
            .filter_map(|sample| sample.records.get(identifier))
            .collect();
        let Ok((validated, _)) = validator.validate(identifier, &payloads, None) else {
            *report.reasons.entry(Reason::UnreadableRecord).or_default() += 1;
            continue;
        };
        readable += 1;
        report.ready += u64::from(validated.hold.is_none());
        for reason in validated.hold.iter().flat_map(|hold| &hold.reasons) {
            *report.reasons.entry(*reason).or_default() += 1;
        }
        let record = validated.record;
        for kind in KeyKind::ALL {
            records_with_key[kind as usize] +=
                u64::from(key_of(&record, identifier, kind).is_some());
        }
        for file in &record.files {
            report.files += 1;
            report.files_with_checksum += u64::from(file.checksum.is_some());
        }
        report.unknown_bundles.extend(record.unknown_bundles);
    }
    report.unknown_bundles.sort();
    report.unknown_bundles.dedup();
    let nearly_all_have = |kind: &KeyKind| records_with_key[*kind as usize] * 10 >= readable * 8;
    report.best_key = KeyKind::ALL
        .into_iter()
        .find(nearly_all_have)
        .unwrap_or_default();
    report
}
