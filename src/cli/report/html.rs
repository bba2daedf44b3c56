//! The report as one page for a repository's staff, grouped by reason.
//!
//! The page is written a block of `report.html` at a time, so that memory stays flat.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use askama::Template;
use jiff::Timestamp;
use jiff::civil::Date;

use super::public_detail::PublicDetail;
use super::rows::{ReportSource, write_rows};
use crate::ledger::{Filter, Ledger, Reason, Row, State};
use crate::support::text::{count, number, printable};

/// The records of one repository that have the same state and reasons.
struct ReasonGroup {
    repository: String,
    heading: String,
    /// What the repository's staff can do. If it is empty, nothing is asked of them.
    cures: Vec<&'static str>,
    records: u64,
    filter: Filter,
}

#[derive(Template)]
#[template(path = "report.html", block = "start")]
struct ReportStart<'a> {
    repositories: String,
    today: String,
    since: Option<Date>,
    states: String,
    to_mend: u64,
    groups: &'a [ReasonGroup],
    names_repositories: bool,
}

#[derive(Template)]
#[template(path = "report.html", block = "group")]
struct GroupStart<'a> {
    index: usize,
    group: &'a ReasonGroup,
    names_repositories: bool,
}

#[derive(Template)]
#[template(path = "report.html", block = "row")]
struct ReportRow<'a> {
    row: &'a Row,
    detail: PublicDetail,
}

/// Writes the page to stdout.
pub fn write(source: &ReportSource, filter: &Filter) -> Result<()> {
    let ledger = &source.ledger;
    let mut names = Vec::new();
    let mut groups = Vec::new();
    for repository in ledger.repositories()? {
        if filter.repository.is_none_or(|id| id == repository.id) {
            let filter = Filter {
                repository: Some(repository.id),
                ..filter.clone()
            };
            groups.extend(groups_of(ledger, &repository.name, &filter)?);
            names.push(repository.name);
        }
    }
    let names_repositories = names.len() > 1;
    let states: Vec<_> = filter.states.iter().map(|state| state.name()).collect();
    let to_mend = groups.iter().filter(|group| !group.cures.is_empty());
    let start = ReportStart {
        repositories: names.join(", "),
        today: Timestamp::now().strftime("%Y-%m-%d").to_string(),
        since: filter.since,
        states: states.join(" or "),
        to_mend: to_mend.map(|group| group.records).sum(),
        groups: &groups,
        names_repositories,
    };
    let mut out = BufWriter::new(io::stdout().lock());
    start.write_into(&mut out)?;
    for (index, group) in groups.iter().enumerate() {
        let start = GroupStart {
            index,
            group,
            names_repositories,
        };
        start.write_into(&mut out)?;
        write_rows(source, &group.filter, |row| {
            let detail = PublicDetail::of(row);
            ReportRow { row, detail }.write_into(&mut out)
        })?;
        out.write_all(b"</tbody></table></section>\n")?;
    }
    out.write_all(b"</body></html>\n")?;
    Ok(out.flush()?)
}

/// The groups of one repository. Those that its staff can mend come first, and packages last.
fn groups_of(ledger: &Ledger, name: &str, filter: &Filter) -> Result<Vec<ReasonGroup>> {
    let mut groups = Vec::new();
    for tally in ledger.tallies(filter.repository.unwrap_or_default())? {
        if !filter.states.is_empty() && !filter.states.contains(&tally.state) {
            continue;
        }
        let filter = Filter {
            states: vec![tally.state],
            reasons: Some(tally.reasons.clone()),
            ..filter.clone()
        };
        let records = if filter.since.is_some() || filter.deposit.is_some() {
            ledger.count_records(&filter)?
        } else {
            tally.records
        };
        if records > 0 {
            let cures = tally.reasons.iter().filter_map(|it| it.cure_at_source());
            groups.push(ReasonGroup {
                repository: name.to_owned(),
                heading: heading(tally.state, &tally.reasons),
                cures: cures.collect(),
                records,
                filter,
            });
        }
    }
    groups.sort_by_key(|group| {
        let is_packaged = group.filter.states == [State::Packaged];
        (group.cures.is_empty(), is_packaged)
    });
    Ok(groups)
}

/// The reasons in words that mean something outside the archive.
fn heading(state: State, reasons: &[Reason]) -> String {
    let mut heading = match reasons {
        [] if state == State::Packaged => "packaged for the archive".into(),
        [] => "waiting for their turn".into(),
        [Reason::UpdateHeld] => "a new version waits for the archive's approval".into(),
        [Reason::Excluded | Reason::OutOfScope] => "outside what the archive takes".into(),
        [Reason::WriteError | Reason::PublicationInDoubt] => "held up at the archive".into(),
        _ => Reason::meanings(reasons),
    };
    if let Some(first_letter) = heading.get_mut(..1) {
        first_letter.make_ascii_uppercase();
    }
    heading
}
