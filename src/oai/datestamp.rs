//! Times: read leniently, sent strictly.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// The finest times that a server takes in `from` and `until`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Granularity {
    /// Every server must take days.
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
        moment
            .strftime(if self == Self::Days {
                "%Y-%m-%d"
            } else {
                "%Y-%m-%dT%H:%M:%SZ"
            })
            .to_string()
    }

    pub fn unit(self) -> SignedDuration {
        SignedDuration::from_secs(if self == Self::Days { 86_400 } else { 1 })
    }

    /// The start of the day or second that holds `moment`.
    pub fn floor(self, moment: Timestamp) -> Timestamp {
        parse_datestamp(&self.format(moment)).unwrap_or(moment)
    }
}

/// Reads a day or a time, which is in UTC unless it says otherwise. Years outside 1000 to 2999 are
/// a server's placeholder or fault.
pub fn parse_datestamp(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    if !text.starts_with(['1', '2']) {
        return None;
    }
    text.parse().ok().or_else(|| {
        let civil = text
            .parse::<DateTime>()
            .ok()
            .or_else(|| Some(text.get(..10)?.parse::<Date>().ok()?.into()))?;
        Some(civil.to_zoned_datetime(TimeZone::UTC).ok()?.timestamp())
    })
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
