//! Datestamps, which are read leniently and sent strictly.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// The finest times that a server takes in `from` and `until`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Granularity {
    /// Every server must take days (OAI-PMH 2.0, 3.3.1).
    #[default]
    Days,
    Seconds,
}

impl Granularity {
    pub(super) fn parse(text: &str) -> Self {
        if text.to_ascii_lowercase().contains("hh:mm:ss") {
            Self::Seconds
        } else {
            Self::Days
        }
    }

    pub fn format(self, moment: Timestamp) -> String {
        let pattern = match self {
            Self::Days => "%Y-%m-%d",
            Self::Seconds => "%Y-%m-%dT%H:%M:%SZ",
        };
        moment.strftime(pattern).to_string()
    }

    /// One day or one second.
    pub fn unit(self) -> SignedDuration {
        match self {
            Self::Days => SignedDuration::from_hours(24),
            Self::Seconds => SignedDuration::from_secs(1),
        }
    }

    /// The start of the day or second that holds `moment`.
    pub fn floor(self, moment: Timestamp) -> Timestamp {
        parse_datestamp(&self.format(moment)).unwrap_or(moment)
    }
}

/// Reads a day or a time, which is in UTC unless it says otherwise. A year outside 1000 to 2999 is
/// a server's placeholder or fault, and gives `None`.
pub fn parse_datestamp(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    if !text.starts_with(['1', '2']) {
        return None;
    }
    if let Ok(moment) = text.parse() {
        return Some(moment);
    }
    let without_zone = match text.parse::<DateTime>() {
        Ok(time) => time,
        Err(_) => text.get(..10)?.parse::<Date>().ok()?.into(),
    };
    let in_utc = without_zone.to_zoned_datetime(TimeZone::UTC).ok()?;
    Some(in_utc.timestamp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_spellings_are_read() {
        let read = |text| parse_datestamp(text).map(|moment| Granularity::Seconds.format(moment));
        for text in [
            "2024-05-06T07:08:09Z",
            " 2024-05-06 07:08:09",
            "2024-05-06T09:08:09.5+02:00",
        ] {
            assert_eq!(
                read(text).as_deref(),
                Some("2024-05-06T07:08:09Z"),
                "{text}"
            );
        }
        assert_eq!(read("2024-05-06Z").as_deref(), Some("2024-05-06T00:00:00Z"));
        assert_eq!((read("0000-00-00"), read("yesterday")), (None, None));
        assert_eq!(
            Granularity::parse("yyyy-mm-ddTHH:MM:SS"),
            Granularity::Seconds
        );
        assert_eq!(Granularity::parse("day"), Granularity::Days);
    }
}
