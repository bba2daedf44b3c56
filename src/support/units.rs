//! Sizes and durations as operators write and read them.

use std::time::Duration;

const TEN_YEARS_IN_SECONDS: f64 = 3660.0 * 86_400.0;

/// Reads `100GB`, `1.5 TB`, `64MiB` or a number of bytes. `kB` to `TB` are decimal.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let factor = |unit: &str| {
        let (prefix, base) = match unit.strip_suffix("ib") {
            Some(prefix) => (prefix, 1024_f64),
            None => (unit.strip_suffix('b').unwrap_or(unit), 1000_f64),
        };
        let power = ["", "k", "m", "g", "t", "p"]
            .iter()
            .position(|known| *known == prefix)?;
        Some(base.powi(power as i32))
    };
    match quantity(text, factor) {
        Some(bytes) if (1.0..9e18).contains(&bytes) => Ok(bytes.round() as u64),
        _ => Err("write a size such as 500MB, 100GB or 1.5TB".into()),
    }
}

/// Reads `500ms`, `2s`, `10min`, `12h`, `3d` or `1w`, up to ten years.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let factor = |unit: &str| match unit {
        "ms" => Some(0.001),
        "s" | "sec" | "second" | "seconds" => Some(1.0),
        "m" | "min" | "minute" | "minutes" => Some(60.0),
        "h" | "hour" | "hours" => Some(3600.0),
        "d" | "day" | "days" => Some(86_400.0),
        "w" | "week" | "weeks" => Some(604_800.0),
        _ => None,
    };
    let advice =
        "write a number and a unit, such as 500ms, 2s, 10min, 12h or 3d (ten years at most)";
    match quantity(text, factor) {
        Some(seconds) if seconds <= TEN_YEARS_IN_SECONDS => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(advice.into()),
    }
}

/// Reads a number and a unit, and multiplies the number by the unit's `factor`.
fn quantity(text: &str, factor: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number: f64 = text[..text.len() - unit.len()].parse().ok()?;
    Some(number * factor(unit.trim())?)
}

/// Reads a day as `2027-01-31` or `31.01.2027`.
pub fn parse_day(text: &str) -> Result<jiff::civil::Date, String> {
    for form in ["%Y-%m-%d", "%d.%m.%Y"] {
        // A year of two digits would be read as one in antiquity.
        if let Ok(day) = jiff::civil::Date::strptime(form, text.trim())
            && day.year() >= 1000
        {
            return Ok(day);
        }
    }
    Err("write a day that exists, such as 2027-01-31".into())
}

/// A size for people, such as `1.50 MB`.
pub fn size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

/// A time in this machine's zone, such as `2026-03-01 14:05 CET`.
pub fn local_time(moment: jiff::Timestamp) -> String {
    moment
        .to_zoned_datetime(jiff::tz::TimeZone::system())
        .strftime("%Y-%m-%d %H:%M %Z")
        .to_string()
}

/// A local time, or `never`.
pub fn when(moment: Option<jiff::Timestamp>) -> String {
    moment.map_or("never".into(), local_time)
}

/// A duration for people, such as `0.4 s` or `12 minutes`.
pub fn duration(time: Duration) -> String {
    if time.as_secs() < 90 {
        format!("{:.1} s", time.as_secs_f64())
    } else {
        indicatif::HumanDuration(time).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_decimal_unless_marked_binary() {
        assert_eq!(parse_size(" 1.5 tb"), Ok(1_500_000_000_000));
        assert_eq!(parse_size("2MiB"), Ok(2 << 20));
        assert_eq!(parse_size("17"), Ok(17));
        for wrong in ["", "GB", "-1MB", "1,5GB", "0", "99999999PB"] {
            assert!(parse_size(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn durations_need_a_unit() {
        assert_eq!(parse_duration("10ms"), Ok(Duration::from_millis(10)));
        assert_eq!(parse_duration("3 Days"), Ok(Duration::from_secs(259_200)));
        for wrong in ["120", "s", "1e9s", "9999w"] {
            assert!(parse_duration(wrong).is_err(), "{wrong}");
        }
    }
}
