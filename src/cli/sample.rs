//! What a sample of a repository says about a harvest, for `add` and `check`.

use std::io;

use super::output::say;
use crate::harvest::SampleReport;
use crate::ledger::Reason;
use crate::support::text::{count, number, printable};

/// Prints what was found in a sample of records that were read in the formats `prefixes`.
pub fn print(sample: &SampleReport, prefixes: &[String]) -> io::Result<()> {
    say!("  Format      {}", printable(&prefixes.join(" with ")))?;
    match sample.records {
        Some(records) => say!("  Records     {}", number(records))?,
        None => say!("  Records     the server does not say how many")?,
    }
    if sample.sampled == 0 {
        return say!("  Sample      no live record was found");
    }
    let sampled = count(sample.sampled, "live record");
    say!("  Sample      the first {sampled}, which may not be typical:")?;
    let percent = |records: u64| (records * 100 + sample.sampled / 2) / sample.sampled;
    say!("  {:>8} %  ready to be packaged", percent(sample.ready))?;
    for (reason, records) in &sample.reasons {
        say!(
            "  {:>8} %  {}: {} ({reason})",
            percent(*records),
            reason.state(),
            reason.meaning()
        )?;
    }
    say!(
        "  Files       {} in the sample, {} with a checksum to check them against",
        number(sample.files),
        number(sample.files_with_checksum)
    )?;
    if !sample.unknown_bundles.is_empty() {
        say!(
            "  Left out    the unknown bundles {}; see <contentBundle>",
            printable(&sample.unknown_bundles.join(", "))
        )?;
    }
    let without_license = sample.reasons.get(&Reason::MissingLicense).unwrap_or(&0);
    if without_license * 2 > sample.sampled {
        let hint = "where an agreement covers records without a licence, see <defaultLicense>";
        say!("  Hint        {hint}")?;
    }
    Ok(())
}
