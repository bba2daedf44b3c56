//! A progress bar for each run. None is drawn unless stderr is a terminal.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use indicatif::{HumanDuration, MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::config::Config;
use crate::harvest::{Harvester, RunControl, Summary, Task};

const REDRAW_EVERY: Duration = Duration::from_millis(200);

/// All bars on the screen. Whatever prints during a run must suspend them.
pub static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Runs `task` on one repository, with a bar for as long as it takes.
pub async fn run(
    harvester: &Harvester,
    config: &Arc<Config>,
    task: Task,
    control: &RunControl,
) -> Summary {
    let mut run = std::pin::pin!(harvester.run(config.clone(), task, control));
    if BARS.is_hidden() {
        return run.await;
    }
    let style = ProgressStyle::with_template("{prefix:.bold} {bar:20.cyan/blue} {wide_msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(1)
        .with_style(style)
        .with_prefix(config.id.clone())
        .with_finish(ProgressFinish::AndClear);
    let bar = BARS.add(bar);
    loop {
        redraw(&bar, &control.progress.now());
        if let Ok(summary) = tokio::time::timeout(REDRAW_EVERY, &mut run).await {
            return summary;
        }
    }
}

fn redraw(bar: &ProgressBar, so_far: &Summary) {
    let (done, all) = if so_far.workload == 0 {
        (so_far.listed, so_far.announced)
    } else if so_far.is_listing {
        // Until the lists end, what they announce is the best guess at the work to come.
        let unlisted = so_far.announced.saturating_sub(so_far.listed);
        (so_far.worked, so_far.workload + unlisted)
    } else {
        (so_far.worked, so_far.workload)
    };
    bar.set_length(all.max(done).max(1));
    bar.set_position(done);
    let mut message = so_far.activity();
    if 0 < done && done < all {
        message += &format!(", {:#} left", HumanDuration(bar.eta()));
    }
    bar.set_message(message);
}
