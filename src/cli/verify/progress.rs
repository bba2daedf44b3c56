//! Shows how far long work has come: a live line on a terminal, a line now and then in a log.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::cli::output::note;
use crate::package::WorkProgress;
use crate::support::{text, units};

const TERMINAL_PAUSE: Duration = Duration::from_millis(200);
const LOG_PAUSE: Duration = Duration::from_secs(10);

/// Runs `work`. Nothing is shown if it is quick.
pub fn show<T>(work: impl FnOnce(&WorkProgress) -> T) -> T {
    let progress = &WorkProgress::default();
    let (working, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            let (start, spinner) = (
                Instant::now(),
                io::stderr().is_terminal().then(ProgressBar::new_spinner),
            );
            let pause = if spinner.is_some() {
                TERMINAL_PAUSE
            } else {
                LOG_PAUSE
            };
            while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let line = line(progress, start.elapsed());
                match &spinner {
                    Some(spinner) => spinner.set_message(line),
                    None => note(line),
                }
            }
            spinner.iter().for_each(ProgressBar::finish_and_clear);
        });
        let _working = working;
        work(progress)
    })
}

fn line(progress: &WorkProgress, elapsed: Duration) -> String {
    let ((objects, all_objects), (bytes, all_bytes)) =
        (progress.objects.get(), progress.bytes.get());
    let rate = (bytes as f64 / elapsed.as_secs_f64()) as u64;
    let [bytes, all_bytes, rate] = [bytes, all_bytes, rate].map(units::size);
    let [objects, all_objects] = [objects, all_objects].map(text::number);
    format!("{objects} of {all_objects} objects done; {bytes} of {all_bytes} read, {rate}/s")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_tells_objects_bytes_and_speed() {
        let progress = WorkProgress::default();
        progress.objects.expect(2000);
        progress.objects.advance(3);
        progress.bytes.expect(5_000_000_000);
        progress.bytes.advance(1_000_000_000);
        assert_eq!(
            line(&progress, Duration::from_secs(10)),
            "3 of 2,000 objects done; 1.00 GB of 5.00 GB read, 100.00 MB/s"
        );
    }
}
