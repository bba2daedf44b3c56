//! Reads the end of an embargo in any ordinary spelling.
//!
//! A file that is archived too early cannot be called back. So an ambiguous date gets its later
//! reading, and an end that cannot be read holds the record too.

use std::sync::LazyLock;

use jiff::civil::Date;
use regex::Regex;

use crate::metadata::values::{is_one_of, mentions};
use crate::metadata::words::Words;

/// An embargo that a record states. It may have ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Embargo {
    pub end: EmbargoEnd,
    /// The name, else the address, of the content file that the embargo is stated on.
    pub file: Option<String>,
}

/// When an embargo ends. The values are ordered by how long they hold a record.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EmbargoEnd {
    /// The first day on which the files are public.
    On(Date),
    /// The text that stands where an end is expected.
    Unreadable(String),
    Never,
}

impl EmbargoEnd {
    pub(super) fn is_reached(&self, today: Date) -> bool {
        matches!(self, Self::On(day) if *day <= today)
    }
}

/// The longest ordinary spelling is "el 31 de diciembre de 2099".
pub const MAX_WORDS_IN_DATE: usize = 6;

const FOR_EVER: &str = "forever for_ever indefinite permanent perpetu perpétu _never_ unlimited \
    infinit no_end_ sine_die unbefristet dauerhaft unbegrenzt für_immer indefinid para_siempre \
    illimit indéfini onbeperkt süresiz бессрочно";

/// How a text begins that says that there is no embargo.
const NO_EMBARGO: &str = "_no_embargo _not_embargo _not_under_embargo _without_embargo \
    _no_restriction _none_ _not_applicable_ _immediate _open_access_ _openaccess_ \
    _info_eu_repo_semantics_openaccess_ _kein_embargo _keine_sperr _ohne_embargo _ohne_sperr \
    _sofort _sin_embargo _sem_embargo _sans_embargo _pas_d_embargo _aucun _nessun _senza_embargo \
    _geen_embargo _no_aplica _embargo_none_ _embargo_no_ _embargo_lifted_ _embargo_expired_ \
    _embargo_ended_";

/// Whole texts that say the same, without their spaces and punctuation.
const NO_EMBARGO_WORDS: &str = "no n na false f null nil off open public free unrestricted lifted \
    expired ended released noembargo notset nein kein keine frei non não nao nee nej nei ei nie \
    ne yok hayır нет ninguno ninguna nenhum abierto aberto accesoabierto acessoaberto libre なし 无";

const MONTHS: [&str; 12] = [
    "jan january januar jänner janvier janv enero ene janeiro gennaio januari",
    "feb february februar février févr febrero fevereiro febbraio februari",
    "mar march märz mrz mars marzo março maart",
    "apr april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "jun june juni juin junio junho giugno",
    "jul july juli juillet julio julho luglio",
    "aug august août agosto augustus augusti",
    "sep sept september septembre septiembre setembro settembre",
    "oct october okt oktober octobre octubre outubro ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember décembre déc diciembre dic dezembro dicembre",
];

fn compiled(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is valid")
}

static TIME_OF_DAY: LazyLock<Regex> =
    LazyLock::new(|| compiled(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[+-]\d\d(:?\d\d)?\b)?"));

static DURATION: LazyLock<Regex> = LazyLock::new(|| {
    compiled(concat!(
        r"\d+[ _-]?(days?|weeks?|months?|mos?|years?|yrs?|tagen?|wochen?|monate?n?|jahre?n?|jours?",
        r"|mois|ans?|días|mes|meses|años?|anos?|mesi|anni|maanden|jaar|[dmy])\b",
    ))
});

/// The words in a note on rights that lead up to the end of an embargo.
static END_IN_NOTE: LazyLock<Regex> = LazyLock::new(|| {
    compiled(concat!(
        r"(?i)(embarg|sperrfrist|gesperrt)[^.;]{0,60}?\b(until|till|bis|hasta|jusqu|até|fino|tot",
        r"|ends?|expires?|expiry|release date)\b",
        r"|\b(restricted|closed|unavailable|not available)( access)? until\b",
        r"|(?<label>(embarg\w*|sperrfrist)( date)?:)",
    ))
});

/// Reads a field for the end of an embargo. The result is `None` if it says that there is none.
pub fn read_end(text: &str) -> Option<EmbargoEnd> {
    let text = text.trim();
    if text.is_empty() {
        return None;
    }
    if text.len() == "2030-01-31".len()
        && let Ok(day) = text.parse()
    {
        return Some(EmbargoEnd::On(day));
    }
    let unreadable = || Some(EmbargoEnd::Unreadable(text.to_owned()));
    let lower = text.to_lowercase();
    let words = Words::new(text);
    let without_times = TIME_OF_DAY.replace_all(&lower, " ");
    let dates = DURATION.replace_all(&without_times, " ");
    // In "12 months from 2030-01-01" the date is the start.
    if dates.len() != without_times.len()
        && words.has_any("_from_ _after_ _ab_ _nach_ _après_ _desde_")
    {
        return unreadable();
    }
    if says_no_embargo(&words) && !lower.contains(|c: char| ('1'..='9').contains(&c)) {
        return None;
    }
    if words.has_any(FOR_EVER) {
        return Some(EmbargoEnd::Never);
    }
    latest_date(&dates).or_else(unreadable)
}

/// Reads the end of an embargo from a note such as "Embargoed until 1 May 2030", if it has one.
pub fn read_end_in_note(note: &str) -> Option<EmbargoEnd> {
    // Most notes are about something else, and this search is much faster than the pattern.
    if !["embarg", "sperr", " until"]
        .iter()
        .any(|word| mentions(note, word))
    {
        return None;
    }
    let Some(found) = END_IN_NOTE.captures(note) else {
        let words = Words::new(note);
        let is_permanent = words.has_any(
            "permanent_embargo permanently_embargo indefinite_embargo embargoed_indefinitely \
             embargoed_permanently embargoed_forever dauerhaft_gesperrt",
        );
        return is_permanent.then_some(EmbargoEnd::Never);
    };
    let rest = &note[found.get(0)?.end()..];
    // What follows the date may be a statement of copyright with a year of its own.
    let rest = rest.split([';', '©']).next().unwrap_or(rest);
    let rest = rest
        .split_whitespace()
        .take(MAX_WORDS_IN_DATE)
        .collect::<Vec<_>>()
        .join(" ");
    let names_embargo = Words::new(note).has_any("embarg sperr");
    match read_end(&rest)? {
        EmbargoEnd::Unreadable(_) if found.name("label").is_some() || !names_embargo => None,
        EmbargoEnd::Unreadable(_) => Some(EmbargoEnd::Unreadable(note.to_owned())),
        end => Some(end),
    }
}

/// Whether `text` is a duration or the name of a policy, rather than a date that is misspelt.
pub fn is_duration_or_policy(text: &str) -> bool {
    let lower = text.to_lowercase();
    let rest = DURATION.replace_all(&lower, "");
    // A small number is a count of months or days, or the number of an option.
    rest.chars().filter(char::is_ascii_digit).count() <= 3
        && !Words::new(text).has_any("_until_ _bis_")
}

fn says_no_embargo(words: &Words) -> bool {
    let joined: String = words.iter().collect();
    joined.bytes().all(|byte| byte == b'0')
        || is_one_of(&joined, NO_EMBARGO_WORDS)
        || words.starts_with_any(NO_EMBARGO)
        || words.starts_with_any("_0_month _0_day _0_year _0_monat")
}

/// A number or the name of a month in a date.
#[derive(Clone, Copy)]
enum DatePart {
    /// A number of one or two digits.
    Short(i8),
    /// A number of more digits.
    Long(u64),
    Month(i8),
}

fn date_parts(lower: &str) -> Vec<DatePart> {
    static PART: LazyLock<Regex> = LazyLock::new(|| compiled(r"[0-9]+|[^\W\d_]+"));
    let part = |word: &str| {
        if !word.starts_with(|c: char| c.is_ascii_digit()) {
            let (number, _) = (1..)
                .zip(MONTHS)
                .find(|(_, names)| is_one_of(word, names))?;
            Some(DatePart::Month(number))
        } else if word.len() <= 2 {
            word.parse().ok().map(DatePart::Short)
        } else {
            word.parse().ok().map(DatePart::Long)
        }
    };
    PART.find_iter(lower)
        .filter_map(|word| part(word.as_str()))
        .collect()
}

/// The latest of the dates in `lower`. The result is `None` if there is none, or an impossible one.
fn latest_date(lower: &str) -> Option<EmbargoEnd> {
    use DatePart::{Long, Month, Short};

    // Only dates with slashes or dashes are also written with the month first.
    let is_day_first = !lower.contains(['/', '-']);
    let either_order = |year, first, second| {
        let day_first = on_day(year, second, first);
        let month_first = on_day(year, first, second);
        if is_day_first {
            day_first.or(month_first)
        } else {
            day_first.max(month_first)
        }
    };
    let full_year = |year: i8| 2000 + u64::from(year.unsigned_abs());
    let parts = date_parts(lower);
    let mut rest = &parts[..];
    let mut latest = None;
    while !rest.is_empty() {
        let (end, length) = match *rest {
            [Long(digits @ 10_000_000..=99_999_999), ..] => (on_packed_day(digits), 1),
            [Long(year), Short(month) | Month(month), Short(day), ..] => {
                (on_day(year, month, day), 3)
            }
            [Short(day), Month(month), Long(year), ..]
            | [Month(month), Short(day), Long(year), ..] => (on_day(year, month, day), 3),
            [Short(first), Short(second), Long(year), ..] => (either_order(year, first, second), 3),
            [Short(day), Month(month), Short(year), ..]
            | [Month(month), Short(day), Short(year), ..] => {
                (on_day(full_year(year), month, day), 3)
            }
            [Short(first), Short(second), Short(third), ..] => {
                let year_last = either_order(full_year(third), first, second);
                if is_day_first {
                    (year_last, 3)
                } else {
                    (year_last.max(on_day(full_year(first), second, third)), 3)
                }
            }
            [Long(year @ 1900..=10_000), Short(month) | Month(month), ..]
            | [Month(month), Long(year), ..] => (at_end_of_month(year, month), 2),
            [Short(month), Long(year), ..] if is_month_and_year(lower) => {
                (at_end_of_month(year, month), 2)
            }
            [Long(year @ 1900..=10_000), ..] => (at_end_of_month(year, 12), 1),
            _ => {
                rest = &rest[1..];
                continue;
            }
        };
        latest = latest.max(Some(end?));
        rest = &rest[length..];
    }
    latest
}

/// Whether `lower` has the form `05/2030`. In "5 maja 2030" the first number is the day.
fn is_month_and_year(lower: &str) -> bool {
    static FORM: LazyLock<Regex> = LazyLock::new(|| compiled(r"\b\d\d?[./-]\d{4}\b"));
    FORM.is_match(lower)
}

fn on_day(year: u64, month: i8, day: i8) -> Option<EmbargoEnd> {
    // DSpace writes "for ever" as a day in the year 10000.
    if year >= 10_000 {
        return Some(EmbargoEnd::Never);
    }
    Date::new(year.try_into().ok()?, month, day)
        .ok()
        .map(EmbargoEnd::On)
}

fn at_end_of_month(year: u64, month: i8) -> Option<EmbargoEnd> {
    (28..=31).rev().find_map(|day| on_day(year, month, day))
}

/// Reads MARC's form of a day, `20300131`, or `31012030` and `01312030`.
fn on_packed_day(digits: u64) -> Option<EmbargoEnd> {
    let pair = |shift: u64| i8::try_from(digits / shift % 100).unwrap_or_default();
    let year_first = on_day(digits / 10_000, pair(100), pair(1));
    let day_first = on_day(digits % 10_000, pair(10_000), pair(1_000_000));
    let month_first = on_day(digits % 10_000, pair(1_000_000), pair(10_000));
    year_first.max(day_first).max(month_first)
}
