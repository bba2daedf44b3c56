//! Shows the progress of a long command on stderr: as a live line on a terminal, and otherwise as
//! an occasional line for a log.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::cli::output::note;
use crate::package::WorkProgress;
use crate::support::{text, units};

const TERMINAL_INTERVAL: Duration = Duration::from_millis(200);
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// Runs `work` and shows its progress. Nothing is shown if it ends within the first interval.
pub fn show<T>(work: impl FnOnce(&WorkProgress) -> T) -> T {
    let progress = &WorkProgress::default();
    thread::scope(|scope| {
        // Dropping the sender ends the display, even if `work` panics.
        let (_sender, receiver) = mpsc::channel();
        scope.spawn(move || display_until_disconnected(progress, &receiver));
        work(progress)
    })
}

fn display_until_disconnected(progress: &WorkProgress, receiver: &Receiver<()>) {
    let start = Instant::now();
    let wait = |interval| receiver.recv_timeout(interval) == Err(RecvTimeoutError::Timeout);
    if io::stderr().is_terminal() {
        let spinner = ProgressBar::new_spinner();
        while wait(TERMINAL_INTERVAL) {
            spinner.set_message(progress_line(progress, start.elapsed()));
        }
        spinner.finish_and_clear();
    } else {
        while wait(LOG_INTERVAL) {
            note(progress_line(progress, start.elapsed()));
        }
    }
}

fn progress_line(progress: &WorkProgress, elapsed: Duration) -> String {
    let (objects, total_objects) = progress.objects.done_and_total();
    let (bytes, total_bytes) = progress.bytes.done_and_total();
    let bytes_per_second = (bytes as f64 / elapsed.as_secs_f64()) as u64;
    format!(
        "{} of {} objects done; {} of {} read, {}/s",
        text::number(objects),
        text::number(total_objects),
        units::size(bytes),
        units::size(total_bytes),
        units::size(bytes_per_second)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_tells_objects_bytes_and_speed() {
        let progress = WorkProgress::default();
        progress.objects.add_total(2000);
        progress.objects.add_done(3);
        progress.bytes.add_total(5_000_000_000);
        progress.bytes.add_done(1_000_000_000);
        assert_eq!(
            progress_line(&progress, Duration::from_secs(10)),
            "3 of 2,000 objects done; 1.00 GB of 5.00 GB read, 100.00 MB/s"
        );
    }
}
