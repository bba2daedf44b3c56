//! A progress bar for each run. None is drawn unless stderr is a terminal.

use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::harvest::Progress;

pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Shows `progress` for as long as `work` takes.
pub async fn watching<T>(name: &str, progress: &Progress, work: impl Future<Output = T>) -> T {
    if BARS.is_hidden() {
        return work.await;
    }
    let style = ProgressStyle::with_template("{prefix:.bold} {bar:20.cyan/blue} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = BARS.add(
        ProgressBar::new(1)
            .with_style(style)
            .with_prefix(name.to_owned())
            .with_finish(ProgressFinish::AndClear),
    );
    let mut work = std::pin::pin!(work);
    loop {
        let now = progress.now();
        // Until the lists end, what they announce is the best guess at the work to come.
        let unlisted = if now.is_listing {
            now.announced.saturating_sub(now.listed)
        } else {
            0
        };
        let (done, all) = if now.workload > 0 {
            (now.worked, now.workload + unlisted)
        } else {
            (now.listed, now.announced)
        };
        bar.set_length(all.max(done).max(1));
        bar.set_position(done);
        let left = (0 < done && done < all)
            .then(|| format!(", {:#} left", indicatif::HumanDuration(bar.eta())));
        bar.set_message(now.activity() + &left.unwrap_or_default());
        if let Ok(result) = tokio::time::timeout(Duration::from_millis(200), &mut work).await {
            return result;
        }
    }
}
