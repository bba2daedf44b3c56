//! A content file as a record describes it.

use super::links;
use super::values::mentions;
use crate::support::fixity::Checksum;

/// A content file, with what the source states about it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FileLink {
    /// The address as stated. It may be empty or no web address, because such a file must fail its
    /// record rather than vanish.
    pub url: String,
    /// The name that the record states. It is never taken from the address.
    pub name: Option<String>,
    pub size: Option<u64>,
    pub checksum: Option<Checksum>,
    pub media_type: Option<String>,
}

impl FileLink {
    /// A file of which only the address is known.
    pub(super) fn at(url: &str) -> Self {
        Self {
            url: links::unescaped(url.trim()).into_owned(),
            ..Self::default()
        }
    }

    pub(super) fn is_html(&self) -> bool {
        self.media_type
            .as_ref()
            .is_some_and(|media_type| mentions(media_type, "html"))
    }

    /// Whether this is a landing page that is listed as a file. Since it is promised as HTML, it
    /// would pass the checks of its download.
    pub(super) fn is_landing_page(&self) -> bool {
        self.is_html() && links::is_landing_page(&self.url)
    }

    /// Whether the two state different sizes or checksums.
    pub(super) fn contradicts(&self, other: &Self) -> bool {
        let sizes = self.size.zip(other.size);
        let sums = self.checksum.as_ref().zip(other.checksum.as_ref());
        sizes.is_some_and(|(a, b)| a != b)
            || sums.is_some_and(|(a, b)| a.algorithm == b.algorithm && a.hex != b.hex)
    }

    /// Takes from `other` what is not stated here.
    pub(super) fn complete_from(&mut self, other: Self) {
        self.name = self.name.take().or(other.name);
        self.size = self.size.or(other.size);
        self.checksum = self.checksum.take().or(other.checksum);
        self.media_type = self.media_type.take().or(other.media_type);
    }
}
