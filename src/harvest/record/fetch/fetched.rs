//! A file that has been downloaded and has passed every check.

use std::borrow::Cow;
use std::path::PathBuf;

use arcstr::ArcStr;

use crate::harvest::identify::{FileToIdentify, Identification};
use crate::http::HttpValidator;
use crate::package::{ContentFile, FileBytes};
use crate::support::fixity::{Algorithm, Fixity};

/// A record may have 50,000 of these, so what few of them have is boxed.
pub struct Fetched {
    pub name: ArcStr,
    /// Whether neither the record nor the server named the file, so that its URL did.
    pub is_named_by_url: bool,
    pub fixity: Fixity,
    /// This is kept only if the record states no checksum.
    pub validator: Option<Box<HttpValidator>>,
    pub is_confirmed_by_checksum: bool,
    /// How the file differs from what its record states, where the config allows that.
    pub waived_mismatch: Option<ArcStr>,
    /// What the program of `<identify>` has said of the file.
    pub identification: Option<Box<Identification>>,
    pub(super) media_type_of_first_bytes: &'static str,
    pub(super) url: ArcStr,
    /// The media type that the record states, or else the server.
    pub(super) media_type: Option<ArcStr>,
    pub(super) path: PathBuf,
    /// What the bytes were checked against, in words.
    pub(super) fixity_note: ArcStr,
}

impl Fetched {
    pub fn sha256(&self) -> &str {
        self.fixity.sum(Algorithm::Sha256).unwrap_or_default()
    }

    /// The media type of the file's bytes, which may not be the one that the source states.
    pub fn found_media_type(&self) -> Cow<'static, str> {
        let identified = self.identification.as_ref();
        match identified.and_then(|it| it.media_type.clone()) {
            Some(media_type) => media_type.into(),
            None => self.media_type_of_first_bytes.into(),
        }
    }

    /// Saves memory by sharing the texts that `other` has too, as most files of a record do.
    pub(super) fn share_texts_with(&mut self, other: &Self) {
        if self.fixity_note == other.fixity_note {
            self.fixity_note = other.fixity_note.clone();
        }
        if self.media_type == other.media_type {
            self.media_type = other.media_type.clone();
        }
    }

    pub fn to_identify(&self) -> FileToIdentify {
        FileToIdentify {
            path: self.path.clone(),
            name: self.name.to_string(),
            size: self.fixity.size,
        }
    }

    pub fn into_content_file(self) -> ContentFile {
        let note = match &self.identification {
            Some(identification) => {
                format!("{}. {}", self.fixity_note, identification.note()).into()
            }
            None => self.fixity_note,
        };
        ContentFile {
            folders: Default::default(),
            original_name: self.name.into(),
            source_url: Some(self.url),
            media_type: self.media_type,
            note: Some(note),
            bytes: FileBytes::Downloaded {
                path: self.path,
                fixity: self.fixity,
            },
        }
    }
}
