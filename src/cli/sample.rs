//! What a sample of a repository says about a harvest, for `add` and `check`.

use std::io;

use super::output::say;
use crate::harvest::SampleReport;
use crate::ledger::Reason;
use crate::support::text::{count, number, printable};

pub fn print(forecast: &SampleReport, prefixes: &[String]) -> io::Result<()> {
    say!("  Format      {}", printable(&prefixes.join(" with ")))?;
    say!(
        "  Records     {}",
        forecast
            .records
            .map_or("the server does not say how many".into(), number)
    )?;
    if forecast.sampled == 0 {
        return say!("  Sample      no live record was found");
    }
    say!(
        "  Sample      the first {}, which may not be typical:",
        count(forecast.sampled, "live record")
    )?;
    let share = |records: u64| {
        format!(
            "{:>8} %",
            (records * 100 + forecast.sampled / 2) / forecast.sampled
        )
    };
    say!("  {}  ready to be packaged", share(forecast.ready))?;
    for (reason, records) in &forecast.reasons {
        say!(
            "  {}  {}: {} ({reason})",
            share(*records),
            reason.state(),
            reason.meaning()
        )?;
    }
    say!(
        "  Files       {} in the sample, {} with a checksum to check them against",
        number(forecast.files),
        number(forecast.files_with_checksum)
    )?;
    if !forecast.unknown_bundles.is_empty() {
        say!(
            "  Left out    the unknown bundles {}; see <contentBundle>",
            printable(&forecast.unknown_bundles.join(", "))
        )?;
    }
    if forecast
        .reasons
        .get(&Reason::MissingLicense)
        .is_some_and(|records| records * 2 > forecast.sampled)
    {
        say!(
            "  Hint        where an agreement covers records without a licence, see <defaultLicense>"
        )?;
    }
    Ok(())
}
