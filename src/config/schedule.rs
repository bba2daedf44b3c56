//! Crontab lines with crontab's meaning, in a time zone.
//!
//! The fields are read here because the `cron` crate departs from crontab(5): it numbers weekdays
//! differently, refuses a step as long as its field, and needs both day and weekday to match.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

/// The rarest day that a line can name is 29 February on one weekday. It comes within 40 years.
const DAYS_TO_SEARCH: usize = 40 * 366;

/// When a repository is harvested.
#[derive(Clone, Debug)]
pub struct Schedule {
    line: String,
    seconds: BTreeSet<i8>,
    minutes: BTreeSet<i8>,
    hours: BTreeSet<i8>,
    days: BTreeSet<i8>,
    months: BTreeSet<i8>,
    /// Sunday is 0.
    weekdays: BTreeSet<i8>,
    /// Where a line restricts both the day and the weekday, crontab runs it when either matches.
    either_day_suffices: bool,
    zone: TimeZone,
}

impl Schedule {
    /// Reads a crontab line, with seconds first if it has six fields. The error says what to write.
    pub fn parse(line: &str, zone: TimeZone) -> Result<Self, String> {
        let lower_case = line.to_lowercase();
        let mut fields: Vec<_> = expand_shorthand(&lower_case).split_whitespace().collect();
        if fields.len() == 5 {
            fields.insert(0, "0");
        }
        let [second, minute, hour, day, month, weekday] = fields[..] else {
            return Err(
                "write minute, hour, day, month and weekday, such as `30 2 * * *`, or @daily"
                    .into(),
            );
        };
        let is_restricted = |field: &str| !field.starts_with(['*', '?']);
        let schedule = Self {
            line: line.to_owned(),
            seconds: TimeUnit::Second.parse(second)?,
            minutes: TimeUnit::Minute.parse(minute)?,
            hours: TimeUnit::Hour.parse(hour)?,
            days: TimeUnit::Day.parse(day)?,
            months: TimeUnit::Month.parse(month)?,
            weekdays: TimeUnit::Weekday.parse(weekday)?,
            either_day_suffices: is_restricted(day) && is_restricted(weekday),
            zone,
        };
        if schedule.next_after(Timestamp::now()).is_none() {
            return Err("that day never comes".into());
        }
        Ok(schedule)
    }

    /// The first run later than `moment`.
    ///
    /// The search follows the wall clock, so that 02:30 comes once on the days that clocks change.
    pub fn next_after(&self, moment: Timestamp) -> Option<Timestamp> {
        let start = self.zone.to_datetime(moment);
        std::iter::successors(Some(start.date()), |date| date.tomorrow().ok())
            .take(DAYS_TO_SEARCH)
            .filter(|date| self.runs_on(*date))
            .find_map(|date| self.first_run_on(date, moment))
    }

    /// The line as it was written.
    pub fn as_str(&self) -> &str {
        &self.line
    }

    fn runs_on(&self, date: Date) -> bool {
        let day_matches = self.days.contains(&date.day());
        let weekday = date.weekday().to_sunday_zero_offset();
        let weekday_matches = self.weekdays.contains(&weekday);
        let is_due = if self.either_day_suffices {
            day_matches || weekday_matches
        } else {
            day_matches && weekday_matches
        };
        is_due && self.months.contains(&date.month())
    }

    fn first_run_on(&self, date: Date, after: Timestamp) -> Option<Timestamp> {
        let start = self.zone.to_datetime(after);
        let first_hour = if date == start.date() {
            start.hour()
        } else {
            0
        };
        for &hour in self.hours.range(first_hour..) {
            for &minute in &self.minutes {
                for &second in &self.seconds {
                    let wall_clock = date.at(hour, minute, second, 0);
                    if wall_clock <= start {
                        continue;
                    }
                    // When clocks go back, a time comes twice. The second one counts only if
                    // `after` lies in the repeated hour already.
                    let candidates = self.zone.to_ambiguous_timestamp(wall_clock);
                    let run = [candidates.compatible(), candidates.later()]
                        .into_iter()
                        .flatten()
                        .find(|run| *run > after);
                    if run.is_some() {
                        return run;
                    }
                }
            }
        }
        None
    }
}

fn expand_shorthand(line: &str) -> &str {
    match line {
        "@hourly" => "0 * * * *",
        "@daily" | "@midnight" => "0 0 * * *",
        "@weekly" => "0 0 * * 0",
        "@monthly" => "0 0 1 * *",
        "@yearly" | "@annually" => "0 0 1 1 *",
        other => other,
    }
}

/// What one field of a crontab line counts.
#[derive(Clone, Copy, PartialEq)]
enum TimeUnit {
    Second,
    Minute,
    Hour,
    Day,
    Month,
    Weekday,
}

impl TimeUnit {
    /// The lowest and the highest value.
    fn bounds(self) -> (i8, i8) {
        match self {
            Self::Second | Self::Minute => (0, 59),
            Self::Hour => (0, 23),
            Self::Day => (1, 31),
            Self::Month => (1, 12),
            Self::Weekday => (0, 7),
        }
    }

    /// The names of the values, from the lowest on.
    fn names(self) -> &'static str {
        match self {
            Self::Month => {
                "january february march april may june july august september october november \
                 december"
            }
            Self::Weekday => "sunday monday tuesday wednesday thursday friday saturday",
            _ => "",
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Second => "seconds are 0 to 59",
            Self::Minute => "minutes are 0 to 59",
            Self::Hour => "hours are 0 to 23",
            Self::Day => "days are 1 to 31",
            Self::Month => "months are 1 to 12 or JAN to DEC, as in 1,7 or APR-SEP",
            Self::Weekday => "weekdays are 0 to 7 (both Sunday) or SUN to SAT, as in MON-FRI",
        }
    }

    /// The values that a field in lower case names, such as `1-5,20-40/10`.
    fn parse(self, field: &str) -> Result<BTreeSet<i8>, &'static str> {
        let mut values = BTreeSet::new();
        for range in field.split(',') {
            values.extend(self.parse_range(range).ok_or(self.advice())?);
        }
        Ok(values)
    }

    fn parse_range(self, text: &str) -> Option<Vec<i8>> {
        let (lowest, highest) = self.bounds();
        let (range, step) = text.split_once('/').unwrap_or((text, "1"));
        let step: std::num::NonZeroUsize = step.parse().ok()?;
        let (first, last) = match range.split_once('-') {
            Some((first, last)) => (self.parse_value(first)?, self.parse_value(last)?),
            None if range == "*" => (lowest, highest),
            None if range == "?" && matches!(self, Self::Day | Self::Weekday) => (lowest, highest),
            None if text.contains('/') => (self.parse_value(range)?, highest),
            None => (self.parse_value(range)?, self.parse_value(range)?),
        };
        if self == Self::Weekday {
            // A range such as `fri-mon` runs into the next week.
            let last = if last < first { last + 7 } else { last };
            let days = (first..=last).step_by(step.get());
            return Some(days.map(|day| day % 7).collect());
        }
        (first <= last).then(|| (first..=last).step_by(step.get()).collect())
    }

    /// Reads a number, or a name that is whole or cut short: `thu`, `thurs`, `thursdays`.
    fn parse_value(self, word: &str) -> Option<i8> {
        let (lowest, highest) = self.bounds();
        if let Ok(number) = word.parse() {
            return (lowest..=highest).contains(&number).then_some(number);
        }
        let singular = word.strip_suffix('s').unwrap_or(word);
        if singular.len() < 3 {
            return None;
        }
        (lowest..=highest)
            .zip(self.names().split(' '))
            .find(|(_, name)| name.starts_with(singular))
            .map(|(value, _)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs(line: &str, start: &str, count: usize) -> Vec<String> {
        let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let schedule = Schedule::parse(line, zone).unwrap();
        let runs = std::iter::successors(Some(start.parse().unwrap()), |last| {
            schedule.next_after(*last)
        });
        runs.skip(1)
            .take(count)
            .map(|run| run.strftime("%a %d %H:%M").to_string())
            .collect()
    }

    #[test]
    fn weekdays_count_as_in_crontab() {
        assert_eq!(
            runs("0 6 * * 1-5", "2027-01-01T00:00Z", 2),
            ["Fri 01 05:00", "Mon 04 05:00"]
        );
        for weekend in ["sat-sun", "6,7", "0,6", "6-7"] {
            let line = format!("0 6 * * {weekend}");
            assert_eq!(
                runs(&line, "2027-01-01T00:00Z", 3),
                ["Sat 02 05:00", "Sun 03 05:00", "Sat 09 05:00"]
            );
        }
    }

    #[test]
    fn other_spellings_mean_the_same_as_plain_lists() {
        for (line, plain) in [
            ("0 */24 * * *", "0 0 * * *"),
            ("*/60 * * * *", "0 * * * *"),
            ("10/20 3 * * *", "10,30,50 3 * * *"),
            ("0 6 */10 */5 *", "0 6 1,11,21,31 1,6,11 *"),
            ("0 6 ? * Monday-Weds,thurs", "0 6 * * 1,2,3,4"),
            ("0 6 * * fri-mon", "0 6 * * 5,6,0,1"),
            ("0 6 * * */3", "0 6 * * 0,3,6"),
            ("0 6 1 January-MAR ?", "0 6 1 1,2,3 *"),
            ("@weekly", "0 0 0 * * 7"),
        ] {
            let start = "2027-01-01T00:00Z";
            assert_eq!(runs(line, start, 30), runs(plain, start, 30), "{line}");
        }
    }

    #[test]
    fn a_name_is_not_cut_down_to_its_first_three_letters() {
        for weekday in [
            "Mon..Fri",
            "mon\u{2013}fri",
            "sat#1",
            "monkey",
            "mo",
            "mon,",
        ] {
            let line = format!("0 6 * * {weekday}");
            assert!(Schedule::parse(&line, TimeZone::UTC).is_err(), "{line}");
        }
        for month in ["Jan..Mar", "jan\u{2013}mar", "may#1", "marble", "mar-jan"] {
            let line = format!("0 6 * {month} *");
            assert!(Schedule::parse(&line, TimeZone::UTC).is_err(), "{line}");
        }
    }

    #[test]
    fn either_the_day_or_the_weekday_fires() {
        assert_eq!(
            runs("0 6 5 * 1", "2027-01-01T00:00Z", 3),
            ["Mon 04 05:00", "Tue 05 05:00", "Mon 11 05:00"]
        );
    }

    #[test]
    fn a_night_run_comes_once_when_clocks_change() {
        assert_eq!(
            runs("30 2 * * *", "2027-03-27T12:00Z", 2),
            ["Sun 28 01:30", "Mon 29 00:30"]
        );
        assert_eq!(
            runs("30 2 * * *", "2027-10-30T12:00Z", 2),
            ["Sun 31 00:30", "Mon 01 01:30"]
        );
    }

    #[test]
    fn impossible_lines_are_refused() {
        for line in [
            "61 2 * * *",
            "0 0 30 2 *",
            "0 0 * * 8",
            "0 0 * * */0",
            "*/0 * * * *",
            "daily",
            "@reboot",
            "",
        ] {
            assert!(Schedule::parse(line, TimeZone::UTC).is_err(), "{line}");
        }
    }
}
