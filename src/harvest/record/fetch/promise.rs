//! The kind of file that a record and the file's name lead us to expect.

use url::Url;

use crate::http::{Download, name_in_url};
use crate::metadata::FileLink;

/// A family of formats. Both lists are separated by spaces, and a media type that ends in `/`, `.`
/// or `-` stands for all that begin so.
pub struct Family {
    media_types: &'static str,
    extensions: &'static str,
}

/// Formats that are never text.
pub const BINARY: Family = Family {
    media_types: "application/pdf application/zip application/x-zip- application/gzip \
        application/x-gzip application/x-tar application/x-7z- application/epub+zip \
        application/vnd.openxmlformats- application/vnd.oasis.opendocument. image/jpeg image/png \
        image/gif image/tiff image/jp2 audio/ video/",
    extensions: "pdf zip gz tgz bz2 xz 7z rar tar epub docx xlsx pptx ppt odt ods odp jpg jpeg png \
        gif tif tiff jp2 webp mp3 mp4 m4a wav flac ogg mov avi mkv webm mpg h5 nc sav rds parquet",
};
/// Text that may well start with an HTML tag.
pub const MARKUP: Family = Family {
    media_types: "text/ application/xml application/json",
    extensions: "md markdown txt xml json php js vue ipynb",
};
pub const HTML: Family = Family {
    media_types: "text/html application/xhtml+xml",
    extensions: "html htm xhtml",
};
/// Tables and documents that are neither binary for certain nor ever JSON.
pub const TABLE_OR_DOCUMENT: Family = Family {
    media_types: "text/csv",
    extensions: "csv tsv doc xls",
};
pub const IMAGE: Family = Family {
    media_types: "image/",
    extensions: "jpg jpeg png gif tif tiff jp2 webp svg ico bmp",
};
pub const COMPRESSED: Family = Family {
    media_types: "application/gzip application/x-gzip application/x-gtar application/x-tgz \
        application/zstd",
    extensions: "gz tgz svgz zst br",
};

impl Family {
    pub fn has_media_type(&self, media_type: &str) -> bool {
        self.media_types.split_whitespace().any(|known| {
            let is_prefix = known.ends_with(['/', '.', '-']);
            media_type == known || is_prefix && media_type.starts_with(known)
        })
    }

    /// Whether a file's name has one of the family's extensions.
    pub fn has_name(&self, name: &str) -> bool {
        let (_, extension) = name.trim().rsplit_once('.').unwrap_or_default();
        let mut known = self.extensions.split_whitespace();
        known.any(|known| known.eq_ignore_ascii_case(extension))
    }
}

/// What the record's media type and the file's name say that a file is. Either may be empty.
pub struct Promise {
    pub media_type: String,
    pub name: String,
}

impl Promise {
    pub fn of(link: &FileLink, url: &Url, download: &Download) -> Self {
        let given_name = link.name.as_ref().or(download.response.name.as_ref());
        let stated = link.media_type.as_deref().unwrap_or_default();
        let essence = stated.split(';').next().unwrap_or_default();
        Self {
            media_type: essence.trim().to_ascii_lowercase(),
            name: given_name
                .cloned()
                .or_else(|| name_in_url(url))
                .unwrap_or_default(),
        }
    }

    pub fn is(&self, family: &Family) -> bool {
        family.has_media_type(&self.media_type) || family.has_name(&self.name)
    }
}
