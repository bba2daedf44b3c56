//! Logs: to the journal under systemd, else to stderr above the progress bars.

use std::fmt::{Debug, Write};

use jiff::Timestamp;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use super::output::note;
use super::progress_bar::BARS;
use crate::support::text::printable;

/// Whom the log is for.
#[derive(Clone, Copy, PartialEq)]
pub enum LogStyle {
    /// Somebody watches the command run.
    Interactive,
    /// The log is read later, so it tells one level more, and with times.
    Daemon,
}

/// Starts logging. `verbosity` is the number of `-v` options.
pub fn start(verbosity: u8, style: LogStyle) {
    let level = match (style, verbosity) {
        (LogStyle::Interactive, 0) => Level::WARN,
        (LogStyle::Interactive, 1) | (LogStyle::Daemon, 0) => Level::INFO,
        _ => Level::DEBUG,
    };
    let journal = match style {
        LogStyle::Daemon => journal_layer(),
        LogStyle::Interactive => None,
    };
    let stderr = journal.is_none().then_some(StderrLayer { style });
    let only_ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
    // This fails only if a program that embeds the library has its own logging.
    let _ = tracing_subscriber::registry()
        .with(journal)
        .with(stderr)
        .with(only_ours)
        .try_init();
}

/// The layer that writes to the journal, if systemd has connected stderr to it.
fn journal_layer() -> Option<tracing_journald::Layer> {
    // By systemd.exec(5), JOURNAL_STREAM holds the device and the inode of that connection.
    let stderr = rustix::fs::fstat(std::io::stderr()).ok()?;
    if std::env::var("JOURNAL_STREAM").ok()? != format!("{}:{}", stderr.st_dev, stderr.st_ino) {
        return None;
    }
    let priorities = tracing_journald::PriorityMappings {
        info: tracing_journald::Priority::Informational,
        ..Default::default()
    };
    let layer = tracing_journald::layer().ok()?;
    Some(
        layer
            .with_field_prefix(None)
            .with_priority_mappings(priorities),
    )
}

/// Writes one line per event. An event's fields are only for the journal, so its message repeats
/// what a reader needs.
struct StderrLayer {
    style: LogStyle,
}

impl<S: Subscriber> Layer<S> for StderrLayer {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut line = match self.style {
            LogStyle::Daemon => Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ ").to_string(),
            LogStyle::Interactive => String::new(),
        };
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
