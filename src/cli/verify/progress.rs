//! Shows how far long work has come: a live line on a terminal, a line now and then in a log.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use crate::cli::output::note;
use crate::package::Meter;
use crate::support::{text, units};

const TERMINAL_PAUSE: Duration = Duration::from_millis(200);
const LOG_PAUSE: Duration = Duration::from_secs(10);

/// Runs `work`. Nothing is shown if it is quick.
pub fn show<T>(work: impl FnOnce(&Meter) -> T) -> T {
    let meter = &Meter::default();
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
                let line = line(meter, start.elapsed());
                match &spinner {
                    Some(spinner) => spinner.set_message(line),
                    None => note(line),
                }
            }
            spinner.iter().for_each(ProgressBar::finish_and_clear);
        });
        let _working = working;
        work(meter)
    })
}

fn line(meter: &Meter, elapsed: Duration) -> String {
    let ((objects, all_objects), (bytes, all_bytes)) = (meter.objects.get(), meter.bytes.get());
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
        let meter = Meter::default();
        meter.objects.expect(2000);
        meter.objects.advance(3);
        meter.bytes.expect(5_000_000_000);
        meter.bytes.advance(1_000_000_000);
        assert_eq!(
            line(&meter, Duration::from_secs(10)),
            "3 of 2,000 objects done; 1.00 GB of 5.00 GB read, 100.00 MB/s"
        );
    }
}
