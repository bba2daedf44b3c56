//! Logs: to the journal under systemd, else to stderr above the progress bars.

use std::fmt::{Debug, Write};

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use super::output::note;
use super::progress_bar::BARS;
use crate::support::text::printable;

pub fn start(verbosity: u8, is_daemon: bool) {
    let level = [Level::WARN, Level::INFO]
        .get(usize::from(verbosity) + usize::from(is_daemon))
        .copied()
        .unwrap_or(Level::DEBUG);
    let journal = (is_daemon && stderr_is_journal())
        .then(tracing_journald::layer)
        .and_then(Result::ok)
        .map(|journal| {
            let priorities = tracing_journald::PriorityMappings {
                info: tracing_journald::Priority::Informational,
                ..Default::default()
            };
            journal
                .with_field_prefix(None)
                .with_priority_mappings(priorities)
        });
    let stderr = journal.is_none().then_some(Stderr {
        has_times: is_daemon,
    });
    let only_ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    // It fails only if the program that embeds us has its own logging.
    let _ = tracing_subscriber::registry()
        .with(journal)
        .with(stderr)
        .with(only_ours)
        .try_init();
}

fn stderr_is_journal() -> bool {
    let stream = rustix::fs::fstat(std::io::stderr())
        .map(|stderr| format!("{}:{}", stderr.st_dev, stderr.st_ino));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

/// One line per event. Its fields are for the journal; the message repeats what a reader needs.
struct Stderr {
    has_times: bool,
}

impl<S: Subscriber> Layer<S> for Stderr {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let time = self.has_times.then(|| {
            jiff::Timestamp::now()
                .strftime("%Y-%m-%dT%H:%M:%SZ ")
                .to_string()
        });
        let mut line = time.unwrap_or_default();
        line += match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        };
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                let _ = write!(line, "{value:?}");
            }
        });
        BARS.suspend(|| note(printable(&line)));
    }
}
