//! Access levels: their names, and the level that holds for a record on a given day.

use jiff::civil::Date;

use super::embargo::EmbargoEnd;
use crate::metadata::values::{is_one_of, mentions};

/// Access levels, least restrictive first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Openness {
    /// Words of a site's own, which give way to any known level.
    Unclear,
    Open,
    Embargoed,
    Restricted,
    Closed,
}

/// Each level's names, in lower case and without anything but letters and digits.
const LEVELS: [(Openness, &str); 4] = [
    (
        Openness::Open,
        "open openaccess oa cabf2 free freeaccess freelyavailable public publicaccess \
            unrestricted unrestrictedaccess unrestrictedonlineaccess noaccessrestrictions \
            unlimited gratis frei freizugänglich freierzugang offenerzugang abierto accesoabierto \
            accesolibre acessoaberto acessolivre aberto accèslibre libreaccès accèsouvert \
            accessoaperto accésobert openbaar avoin otwartydostęp açıkerişim openaccessgold \
            openaccessgreen goldopenaccess greenopenaccess libre livre obert öppen åpen \
            freelyaccessible publiclyavailable availabletothepublic availabletoall worldwide \
            withfulltext オープンアクセス",
    ),
    (
        Openness::Embargoed,
        "embargo embargoed embargoedaccess cf1cf embargado accesoembargado acessoembargado \
            underembargo",
    ),
    (
        Openness::Restricted,
        "restricted restrictedaccess c16ec limited limitedaccess campus campusaccess campusonly \
            validuser intern internal domain restringido accesorestringido acessorestrito \
            accèsrestreint accèsréservé eingeschränkterzugang restrito riservato partiallyopen \
            mixed",
    ),
    (
        Openness::Closed,
        "closed closedaccess c14cb metadataonly metadataonlyaccess staffonly private blocked \
            noaccess cerrado accesocerrado acessofechado nofulltext",
    ),
];

/// The words for open and for restricted access in each vocabulary, after a part that identifies
/// the vocabulary. Without one of these, DSpace's words are used.
const VOCABULARIES: [(&str, &str, &str); 4] = [
    (
        "info:eu-repo/",
        "info:eu-repo/semantics/openAccess",
        "info:eu-repo/semantics/restrictedAccess",
    ),
    (
        "/access_right/",
        "http://purl.org/coar/access_right/c_abf2",
        "http://purl.org/coar/access_right/c_16ec",
    ),
    (" access", "open access", "restricted access"),
    ("Access", "openAccess", "restrictedAccess"),
];

impl Openness {
    /// The level that has this name, which must be in lower case.
    pub fn named(name: &str) -> Option<Self> {
        let name: String = name.chars().filter(|c| c.is_alphanumeric()).collect();
        LEVELS
            .iter()
            .find(|(_, names)| is_one_of(&name, names))
            .map(|(level, _)| *level)
    }
}

/// A time in which anyone may read a file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PublicPeriod {
    pub start: Option<EmbargoEnd>,
    pub last_day: Option<Date>,
}

/// The times in which DSpace lets anyone read one file. A file without any is not public.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FilePolicy(pub Vec<PublicPeriod>);

impl FilePolicy {
    /// The start of the first period, unless the file has been public from the beginning.
    pub fn embargo_end(&self) -> Option<&EmbargoEnd> {
        self.0.iter().map(|period| period.start.as_ref()).min()?
    }

    fn is_public_on(&self, today: Date) -> bool {
        self.0.iter().any(|period| {
            period
                .start
                .as_ref()
                .is_none_or(|start| start.is_reached(today))
                && period.last_day.is_none_or(|last_day| today <= last_day)
        })
    }
}

/// What decides a record's access level, besides the words that it uses for it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct AccessFacts {
    /// The meaning of the level that the record states.
    pub(super) stated: Option<Openness>,
    /// The meaning of the level that DSpace worked out.
    pub(super) computed: Option<Openness>,
    /// One policy for each content file, or none if the platform gives no policies.
    pub(super) policies: Vec<FilePolicy>,
    /// Whether the embargo's end was only taken from a time stamp of availability. DSpace stamps
    /// the moment of deposit there, which does not show that an embargo is over.
    pub(super) is_end_a_time_stamp: bool,
}

impl AccessFacts {
    /// The level on `today`. A level that no longer holds is replaced by a word of the same
    /// vocabulary, so that a config's `<accessLevel>` rules find it.
    pub fn level_on<'a>(
        &self,
        today: Date,
        stated: Option<&'a str>,
        computed: Option<&'a str>,
        embargo_end: Option<&EmbargoEnd>,
    ) -> Option<&'a str> {
        let text = stated.or(computed);
        let says_embargo = text.is_some_and(|text| mentions(text, "embarg"));
        let level = match self.stated.or(self.computed) {
            Some(Openness::Unclear) if says_embargo => Some(Openness::Embargoed),
            level => level,
        };
        let (open, restricted) = VOCABULARIES
            .iter()
            .find(|(mark, ..)| text.is_some_and(|text| text.contains(mark)))
            .map_or(("open.access", "restricted"), |(_, open, restricted)| {
                (*open, *restricted)
            });
        let has_policies = !self.policies.is_empty();
        let has_closed_file = self
            .policies
            .iter()
            .any(|policy| !policy.is_public_on(today));

        if embargo_end.is_some_and(|end| !end.is_reached(today)) {
            return if level >= Some(Openness::Embargoed) {
                text
            } else {
                Some("embargo")
            };
        }
        if has_closed_file {
            return if level >= Some(Openness::Restricted) {
                text
            } else {
                Some(restricted)
            };
        }
        let has_embargo_ended = has_policies || embargo_end.is_some() && !self.is_end_a_time_stamp;
        if level == Some(Openness::Embargoed) && has_embargo_ended
            || has_policies && stated.is_none()
        {
            return Some(open);
        }
        text
    }
}
