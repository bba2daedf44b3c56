//! Crontab lines with crontab's meaning, in a time zone.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::tz::TimeZone;

const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// When a repository is harvested.
#[derive(Clone, Debug)]
pub struct Schedule {
    line: String,
    /// Crontab fires when the day of the month or the weekday matches; the `cron` crate needs
    /// both to. So there is one schedule for each.
    alternatives: Vec<cron::Schedule>,
    zone: TimeZone,
}

impl Schedule {
    pub fn parse(line: &str, zone: TimeZone) -> Result<Self, String> {
        let lower = line.to_lowercase();
        let expanded = match lower.as_str() {
            "@hourly" => "0 * * * *",
            "@daily" | "@midnight" => "0 0 * * *",
            "@weekly" => "0 0 * * 0",
            "@monthly" => "0 0 1 * *",
            "@yearly" | "@annually" => "0 0 1 1 *",
            other => other,
        };
        let (second, minute, hour, day, month, weekday) =
            match expanded.split_whitespace().collect::<Vec<_>>()[..] {
                [minute, hour, day, month, weekday] => ("0", minute, hour, day, month, weekday),
                [second, minute, hour, day, month, weekday] => {
                    (second, minute, hour, day, month, weekday)
                }
                _ => return Err(
                    "write minute, hour, day, month and weekday, such as `30 2 * * *`, or @daily"
                        .into(),
                ),
            };
        let names =
            weekday_names(weekday).ok_or("weekdays are 0 to 7 (both Sunday) or SUN to SAT")?;
        let restricts = |field: &str| !field.starts_with(['*', '?']);
        let days = if restricts(day) && restricts(weekday) {
            vec![(day, "*"), ("*", &names)]
        } else {
            vec![(day, &*names)]
        };
        let alternatives = days
            .into_iter()
            .map(|(day, weekday)| {
                format!("{second} {minute} {hour} {day} {month} {weekday}").parse()
            })
            .collect::<Result<_, _>>()
            .map_err(|_| "minutes are 0 to 59, hours 0 to 23, days 1 to 31 and months 1 to 12")?;
        let schedule = Self {
            line: line.to_owned(),
            alternatives,
            zone,
        };
        schedule
            .next_after(Timestamp::now())
            .ok_or("that day never comes")?;
        Ok(schedule)
    }

    /// The first run later than `moment`.
    pub fn next_after(&self, moment: Timestamp) -> Option<Timestamp> {
        // `cron` gets wall-clock time labelled UTC, so 02:30 comes once on the days that clocks change.
        let wall_clock = moment.as_second() + i64::from(self.zone.to_offset(moment).seconds());
        let start = chrono::DateTime::from_timestamp(wall_clock, 0)?;
        let resolve = |time: chrono::DateTime<chrono::Utc>| {
            let civil = TimeZone::UTC.to_datetime(Timestamp::from_second(time.timestamp()).ok()?);
            let readings = self.zone.to_ambiguous_timestamp(civil);
            // The later reading counts only when we are inside the repeated hour already.
            [readings.compatible(), readings.later()]
                .into_iter()
                .flatten()
                .find(|next| *next > moment)
        };
        self.alternatives
            .iter()
            .filter_map(|schedule| schedule.after(&start).find_map(resolve))
            .min()
    }

    /// The line as it was written.
    pub fn as_str(&self) -> &str {
        &self.line
    }
}

/// Spells out a crontab weekday field, since the `cron` crate numbers the days differently.
fn weekday_names(field: &str) -> Option<String> {
    let number = |word: &str| {
        let named = WEEKDAYS.iter().position(|name| {
            word.get(..3)
                .is_some_and(|word| word.eq_ignore_ascii_case(name))
        });
        named.or_else(|| word.parse().ok().filter(|day| *day <= 7))
    };
    let mut days = BTreeSet::new();
    for item in field.split(',') {
        let (range, step) = match item.split_once('/') {
            Some((range, step)) => (
                range,
                Some(step.parse::<usize>().ok().filter(|step| *step > 0)?),
            ),
            None => (item, None),
        };
        let (first, last) = match range.split_once('-') {
            Some((first, last)) => (number(first)?, number(last)?),
            None if matches!(range, "*" | "?") => (0, 6),
            None => (
                number(range)?,
                if step.is_some() { 7 } else { number(range)? },
            ),
        };
        let last = if last < first { last + 7 } else { last };
        days.extend(
            (first..=last)
                .step_by(step.unwrap_or(1))
                .map(|day| WEEKDAYS[day % 7]),
        );
    }
    Some(Vec::from_iter(days).join(","))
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
