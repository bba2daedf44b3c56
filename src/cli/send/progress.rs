//! Shows how far an upload has come: as a bar on a terminal, and otherwise as an occasional line.

use std::pin::pin;
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use tokio::time::timeout;

use crate::cli::output::note;
use crate::cli::progress_bar::BARS;
use crate::delivery::upload::UploadProgress;
use crate::support::text::printable;
use crate::support::units;

const TERMINAL_INTERVAL: Duration = Duration::from_millis(200);
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// Waits for the `upload` of the package `name`, which has `size` bytes.
pub async fn show<T>(
    name: &str,
    size: u64,
    progress: &UploadProgress,
    upload: impl Future<Output = T>,
) -> T {
    let name = printable(name).into_owned();
    let style = ProgressStyle::with_template("{prefix:.bold} {bar:16.cyan/blue} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    // Each byte travels twice: to the destination and back.
    let bar = BARS.add(ProgressBar::new(size.saturating_mul(2)));
    let bar = bar
        .with_style(style)
        .with_prefix(name.clone())
        .with_finish(ProgressFinish::AndClear);
    let interval = if BARS.is_hidden() {
        LOG_INTERVAL
    } else {
        TERMINAL_INTERVAL
    };
    let mut upload = pin!(upload);
    loop {
        if let Ok(result) = timeout(interval, &mut upload).await {
            return result;
        }
        let (sent, read_back) = (progress.sent.get(), progress.read_back.get());
        bar.set_position(sent + read_back);
        let line = progress_line(size, sent, read_back, bar.eta());
        if BARS.is_hidden() {
            note(format_args!("{name}: {line}"));
        } else {
            bar.set_message(line);
        }
    }
}

fn progress_line(size: u64, sent: u64, read_back: u64, time_left: Duration) -> String {
    let (done, step) = if sent < size {
        (sent, "sent")
    } else {
        (read_back, "read back")
    };
    let mut line = format!("{} of {} {step}", units::size(done), units::size(size));
    if !time_left.is_zero() {
        line += &format!(", {:#} left", HumanDuration(time_left));
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_tells_the_step_the_bytes_and_the_time_left() {
        const GB: u64 = 1_000_000_000;
        let line = progress_line(5 * GB, GB, 0, Duration::from_secs(600));
        assert_eq!(line, "1.00 GB of 5.00 GB sent, 10m left");
        let line = progress_line(5 * GB, 5 * GB, 2 * GB, Duration::ZERO);
        assert_eq!(line, "2.00 GB of 5.00 GB read back");
    }
}
