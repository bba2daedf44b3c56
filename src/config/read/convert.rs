//! Conversions of text that several settings share. Each error is advice on what to write.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;
use url::Url;

use crate::config::setting::Convert;
use crate::support::text::nearest;
use crate::support::units::parse_duration;

/// Any text, also none.
pub fn any_text(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}

/// Any text that is not empty.
pub fn non_empty(text: &str) -> Result<String, String> {
    if text.is_empty() {
        return Err("fill it in or remove it".into());
    }
    Ok(text.to_owned())
}

/// A number within `range`.
pub fn number_in<T: FromStr + PartialOrd + Display>(range: RangeInclusive<T>) -> impl Convert<T> {
    move |text: &str| match text.parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => Err(format!(
            "write a number from {} to {}",
            range.start(),
            range.end()
        )),
    }
}

/// A duration other than zero.
pub fn positive_duration(text: &str) -> Result<Duration, String> {
    let duration = parse_duration(text)?;
    if duration.is_zero() {
        return Err("it must be above 0".into());
    }
    Ok(duration)
}

/// An absolute HTTP or HTTPS URL.
pub fn http_url(text: &str) -> Result<Url, String> {
    match Url::parse(text.trim()) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => Err("write a whole URL that starts with https:// or http://".into()),
    }
}

/// One of two words, of which `on` gives `true`.
pub fn off_or_on(off: &'static str, on: &'static str) -> impl Convert<bool> {
    move |text: &str| Ok(position_among(text, &[off, on])? == 1)
}

/// A variant of an enum, by the name that it also has on the command line.
pub fn choice<T: ValueEnum>(text: &str) -> Result<T, String> {
    let variants = T::value_variants();
    let values: Vec<_> = variants.iter().filter_map(T::to_possible_value).collect();
    let names: Vec<_> = values.iter().map(|value| value.get_name()).collect();
    Ok(variants[position_among(text, &names)?].clone())
}

fn position_among(text: &str, words: &[&str]) -> Result<usize, String> {
    let position = words
        .iter()
        .position(|word| word.eq_ignore_ascii_case(text));
    position.ok_or_else(|| match nearest(text, words.iter().copied()) {
        Some(word) => format!("did you mean `{word}`?"),
        None => format!("write one of: {}", words.join(", ")),
    })
}
