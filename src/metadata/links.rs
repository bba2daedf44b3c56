//! Tells a file from a landing page or a preview by its address, where a format does not say.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use super::values::{is_number, is_one_of, mentions};
use crate::support::text::after;

const IMAGES: &str = "jpg jpeg png gif webp";
const FILES: &str = "pdf ps eps dvi djvu epub mobi doc docx odt rtf txt md tex xls xlsx xlsm ods \
    csv tsv tab ppt pptx pps ppsx odp zip gz tgz bz2 xz zst tar 7z rar iso tif tiff jp2 bmp svg \
    mp3 wav flac ogg oga m4a aiff wma mp4 m4v mov avi mkv mpg mpeg webm wmv ogv flv xml json sav \
    dta rdata nc h5 hdf5 mat ipynb ppsm odg mobi azw3 sql sqlite kml kmz gpx geojson gpkg shp \
    fits stl obj ply glb dwg dxf cif pdb fasta fastq rds sas7bdat aac opus mid";
const PAGES: &str = "html htm xhtml shtml php asp aspx jsp cfm cgi pl do action";

/// The parts of an http(s) address, as written.
#[derive(Clone, Copy)]
pub struct Address<'a> {
    pub host: &'a str,
    pub path: &'a str,
    pub query: &'a str,
}

impl<'a> Address<'a> {
    pub fn parse(url: &'a str) -> Option<Self> {
        let rest = after(url, "https://").or_else(|| after(url, "http://"))?;
        let rest = rest.split('#').next()?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (host, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        (!host.is_empty()).then_some(Self { host, path, query })
    }

    /// Whether the host is `domain` or lies below it.
    pub fn is_at(self, domain: &str) -> bool {
        let split = self
            .host
            .len()
            .checked_sub(domain.len())
            .and_then(|at| self.host.split_at_checked(at));
        split.is_some_and(|(head, tail)| {
            tail.eq_ignore_ascii_case(domain) && (head.is_empty() || head.ends_with('.'))
        })
    }

    pub fn segments(self) -> impl DoubleEndedIterator<Item = &'a str> {
        self.path.split('/').filter(|segment| !segment.is_empty())
    }

    /// The last segment, without a Java session id.
    fn name(self) -> &'a str {
        let name = self.path.rsplit('/').next().unwrap_or_default();
        name.split_once(";jsessionid")
            .map_or(name, |(name, _)| name)
    }

    pub fn extension(self) -> &'a str {
        self.name()
            .rsplit_once('.')
            .map_or("", |(_, extension)| extension)
    }

    /// Whether the last segment has an extension, even that of a page. A version number is none.
    fn has_extension(self) -> bool {
        let extension = self.extension();
        (1..=10).contains(&extension.len())
            && extension.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && !is_number(extension.trim_start_matches('v'))
    }

    /// Whether this is a DOI or a handle, which leads to a page even if it ends in `.pdf`.
    pub fn is_resolver(self) -> bool {
        self.is_at("doi.org") || self.is_at("handle.net")
    }

    /// The id in the two addresses that DSpace 7 has for a file; neither holds its name.
    fn bitstream_id(self) -> Option<&'a str> {
        let (id, action) = self.path.split_once("/bitstreams/")?.1.split_once('/')?;
        is_one_of(action.trim_end_matches('/'), "download content").then_some(id)
    }
}

pub fn is_web(url: &str) -> bool {
    Address::parse(url).is_some()
}

/// Whether `text` is a web address and nothing more.
pub fn is_bare_address(text: &str) -> bool {
    is_web(text) && !text.contains(' ')
}

/// Whether `url` names a picture in a format for the web.
pub fn is_image(url: &str) -> bool {
    Address::parse(url).is_some_and(|address| is_one_of(address.extension(), IMAGES))
}

/// Whether `url` is a DOI, handle or URN, or has the form of a known platform's landing page.
pub fn is_landing_page(url: &str) -> bool {
    let Some(address) = Address::parse(url) else {
        return false;
    };
    let mut last = address.segments().rev();
    // The first forms are those of DSpace 7, MyCoRe and OPUS, and the last is that of OJS.
    let is_item = matches!(
        (last.nth(1), last.next()),
        (Some("items" | "receive" | "docId"), _) | (Some("view"), Some("article"))
    );
    address.is_resolver()
        || (is_item || address.path.contains("/handle/") || mentions(url, "urn:nbn:"))
            && !is_file(url)
}

/// Whether `url` is a file in a DSpace repository.
pub fn is_bitstream(url: &str) -> bool {
    Address::parse(url).is_some_and(|address| {
        address.path.contains("/bitstream/") || address.bitstream_id().is_some()
    })
}

/// Whether `url` is a thumbnail, extracted text or another copy that a platform made for display.
pub fn is_preview(url: &str) -> bool {
    let Some(address) = Address::parse(url) else {
        return false;
    };
    let name = address.name().to_ascii_lowercase();
    let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);

    // DSpace names a derived file by appending an extension to the original's name.
    let derived_endings = [
        ".pdf.jpg",
        ".pdf.png",
        ".pdf.txt",
        ".jpg.jpg",
        ".doc.txt",
        ".docx.txt",
    ];
    let inner_extension = stem.rsplit_once('.').map_or("", |(_, extension)| extension);
    let is_derived_by_dspace = derived_endings.iter().any(|end| name.ends_with(end))
        || is_bitstream(url)
            && is_one_of(address.extension(), "jpg txt")
            && [FILES, IMAGES, "html htm preview"]
                .iter()
                .any(|kinds| is_one_of(inner_extension, kinds));
    let is_derived_by_eprints =
        name == "indexcodes.txt" || address.path.contains("ThumbnailVersion/");
    let is_derived_by_invenio = address.query.contains("subformat=");
    let is_derived_by_fedora =
        address.query.contains("file=thumbnail") || address.path.contains("/datastream/TN");

    let may_be_picture = is_one_of(address.extension(), IMAGES) || address.extension().is_empty();
    let preview_folders = "thumbnail thumbnails thumb thumbs getthumbnail preview previews covers";
    let is_in_preview_folder = address
        .segments()
        .any(|segment| is_one_of(segment, preview_folders));
    let unnumbered_stem = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let has_preview_name = is_one_of(unnumbered_stem, "thumbnail thumb preview lightbox");

    is_derived_by_dspace
        || is_derived_by_eprints
        || is_derived_by_invenio
        || is_derived_by_fedora
        || may_be_picture && (is_in_preview_folder || has_preview_name)
}

/// Whether `url` delivers a file rather than a page, going by the habits of the known platforms.
pub fn is_file(url: &str) -> bool {
    // A file on FTP cannot be fetched, but ignoring its link would lose the file in silence.
    if let Some(rest) = after(url, "ftp://") {
        return rest
            .rsplit_once('.')
            .is_some_and(|(_, extension)| is_one_of(extension, FILES));
    }
    let Some(address) = Address::parse(url).filter(|address| !address.is_resolver()) else {
        return false;
    };
    let extension = address.extension();
    // Unescaped spaces occur in names, but a citation may begin with an address too.
    if url.contains(' ') && !address.has_extension() {
        return false;
    }
    if is_bitstream(url) {
        return !is_one_of(
            address.name(),
            "license.txt license_rdf license_text license_url",
        );
    }
    if is_one_of(extension, FILES) || is_one_of(extension, IMAGES) {
        return !address.path.contains("/handle/") && !address.path.contains("/wiki/");
    }
    has_download_path(address)
}

/// Whether the path has the form in which a known platform delivers files of any name.
fn has_download_path(address: Address) -> bool {
    let extension = address.extension();
    let named = !address.path.ends_with('/');
    // These are the last four segments, the last one first.
    let mut last: Vec<&str> = address.segments().rev().take(4).collect();
    last.resize(4, "");
    match last[..] {
        ["download.php" | "download.cgi" | "download.aspx", ..] => !address.query.is_empty(),
        // Digital Commons
        ["viewcontent.cgi" | "viewcontent", ..] | [_, "viewcontent", ..] => true,
        // OJS and its relatives
        [galley, _, "download" | "viewFile" | "downloadSuppFile", ..] if !galley.is_empty() => true,
        [_, _, _, "download"] => true,
        // LibreCat, Figshare, Dataverse, EPrints by document number
        [id, "file" | "files" | "datafile", ..] | [id, "document", "id", _] if is_number(id) => {
            true
        }
        // InvenioRDM, Fedora, Hyrax
        ["content", _, "files", _]
        | [_, "OBJ" | "PDF", "datastream", _]
        | ["OBJ" | "PDF", "datastream", ..] => true,
        ["download", ..] | [_, "downloads", ..] if extension.is_empty() => !last[1].is_empty(),
        // OPUS and Pure; HAL and Invenio. A web page that was deposited there is a file.
        [_, id, "files", _] | [_, id, "portal", "portalfiles"] if is_number(id) => named,
        [_, "file" | "files", id, _] if id.contains(|c: char| c.is_ascii_digit()) => named,
        // MyCoRe packs an item's files if there are several.
        [_, "MCRZipServlet", ..] => true,
        [_, "MCRFileNodeServlet", ..] => false,
        // MyCoRe, DiVA
        _ => {
            named
                && ["/MCRFileNodeServlet/", "/smash/get/"]
                    .iter()
                    .any(|part| address.path.contains(part))
        }
    }
}

/// Whether `url` ends in a name with any extension but that of a page.
pub fn has_file_name(url: &str) -> bool {
    Address::parse(url)
        .is_some_and(|address| address.has_extension() && !is_one_of(address.extension(), PAGES))
        && !is_landing_page(url)
        && !is_bitstream(url)
}

/// Whether `url` plainly names one file, and no archive that could hold several.
pub fn is_single_file(url: &str) -> bool {
    Address::parse(url)
        .map(Address::extension)
        .is_some_and(|extension| {
            is_one_of(extension, FILES)
                && !is_one_of(extension, "zip gz tgz bz2 xz zst tar 7z rar iso")
        })
}

/// Whether `url` is a document of EPrints' item `number`: `…/<number>/<position>/<any name>`.
pub fn is_eprints_document(url: &str, number: &str) -> bool {
    let Some(address) = Address::parse(url) else {
        return false;
    };
    if !is_number(number) {
        return false;
    }
    let mut rest = address
        .segments()
        .skip_while(|segment| segment.trim_start_matches('0') != number)
        .skip(1);
    rest.next().is_some_and(is_number) && rest.next().is_some() && !address.path.ends_with('/')
}

/// Whether `url` is a file of item `number` in OPUS or Invenio, which keep only deposited files
/// there.
pub fn is_deposited(url: &str, number: &str) -> bool {
    let Some(address) = Address::parse(url) else {
        return false;
    };
    if !is_number(number) {
        return false;
    }
    let mut folders = address.segments().rev().skip(1);
    let folders = [folders.next(), folders.next()];
    folders.contains(&Some("files"))
        && folders.contains(&Some(number))
        && !address.query.contains("subformat=")
}

/// For a galley or supplement of OJS, OPS or OMP, gives the page of its article and the address
/// that skips the viewer.
pub fn galley(url: &str) -> Option<(String, String)> {
    if !is_bare_address(url) {
        return None;
    }
    ["/article/", "/preprint/", "/catalog/"]
        .into_iter()
        .find_map(|section| galley_in_section(url, section))
}

fn galley_in_section(url: &str, section: &str) -> Option<(String, String)> {
    let (journal, rest) = url.split_once(section)?;
    let (action, rest) = rest.split_once('/')?;
    let (article, galley) = rest.split_once('/')?;
    // `…/version/3` is the page of an earlier version, and `…/version/3/8` is its galley.
    let is_version_page = galley
        .strip_prefix("version/")
        .is_some_and(|rest| !rest.contains('/'));
    let is_page = is_version_page || galley.is_empty() || galley == "0";
    if is_page || !is_one_of(action, "view viewFile download downloadSuppFile") {
        return None;
    }
    let page = if section == "/catalog/" {
        "book"
    } else {
        "view"
    };
    let action = if action == "view" { "download" } else { action };
    Some((
        format!("{journal}{section}{page}/{article}"),
        format!("{journal}{section}{action}/{rest}"),
    ))
}

/// `url` without the second round of XML escaping that Digital Commons gives it.
pub fn unescaped(url: &str) -> Cow<'_, str> {
    match url.split_once('?') {
        Some((base, query)) if mentions(query, "&amp;") => {
            format!("{base}?{}", query.replace("&amp;", "&")).into()
        }
        _ => url.into(),
    }
}

/// What the spellings of one address have in common.
pub fn key(url: &str) -> String {
    let Some(address) = Address::parse(url) else {
        return url.to_owned();
    };
    if let Some(id) = address.bitstream_id() {
        return format!("bitstream {id}");
    }
    let mut key = address.host.to_ascii_lowercase();
    key.extend(percent_decode_str(address.path.trim_end_matches('/')).map(char::from));
    if !address.query.is_empty() {
        key.extend(["?", address.query]);
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(path: &str) -> String {
        format!("https://repo.example.org{path}")
    }

    #[test]
    fn the_file_addresses_of_each_platform_are_files() {
        for path in [
            "/bitstream/handle/1/2/data.xyz?sequence=1",
            "/bitstreams/0a1b/download",
            "/server/api/core/bitstreams/0a1b/content",
            "/papers/Final Version.PDF",
            "/cgi/viewcontent.cgi?article=7&context=law",
            "/context/law/article/7/type/native/viewcontent",
            "/index.php/j/article/download/7/9",
            "/publication/7/file/9",
            "/download/7/9",
            "/files/7/model.step",
            "/files/7/survey.html",
            "/hal-07/file/code.py",
            "/api/records/7/files/run.log/content",
            "/downloads/ab12cd",
            "/servlets/MCRFileNodeServlet/x_derivate_7/course.mbz",
            "/servlets/MCRFileNodeServlet/x_derivate_7/survey.html",
            "/servlets/MCRZipServlet/x_derivate_7",
            "/ws/files/7/Accepted_version",
            "/ws/portalfiles/portal/7/Draft_1.2",
            "/records/7/files/Makefile",
            "/files/7/first model.step",
            "/bitstream/handle/1/2/my survey.html",
        ] {
            assert!(is_file(&at(path)) && !is_preview(&at(path)), "{path}");
        }
    }

    #[test]
    fn landing_pages_and_identifiers_are_not() {
        for path in [
            "",
            "/download",
            "/handle/1/2",
            "/handle/1/map.tif",
            "/items/0a1b",
            "/7/",
            "/abs/2101.00001",
            "/frontdoor/index/index/docId/7",
            "/index.php/j/article/view/7",
            "/2020/05/news.html",
            "/files/index.html",
            "/course/view.php?id=7",
            "/bitstream/1/2/3/license.txt",
            "/files/7 (seen in May)",
            "/files/7/old/",
            "/servlets/MCRFileNodeServlet/x_derivate_7",
        ] {
            assert!(!is_file(&at(path)), "{path}");
        }
        for url in [
            "https://doi.org/10.5555/paper.pdf",
            "ftp://example.org/pub/",
            "See https://example.org/a.pdf",
        ] {
            assert!(!is_file(url), "{url}");
        }
    }

    #[test]
    fn previews_are_told_from_works_with_similar_names() {
        for path in [
            "/bitstream/1/2/3/a.pdf.jpg",
            "/bitstream/1/2/3/map.tif.jpg",
            "/bitstream/1/2/3/talk.pptx.txt",
            "/get/7/PREVIEW01.jpg",
            "/rsc/thumbnail/7.png",
            "/7/1.hassmallThumbnailVersion/a.pdf",
        ] {
            assert!(is_preview(&at(path)), "{path}");
        }
        for path in [
            "/7/1/preview.pdf",
            "/7/1/thumb_fracture.jpg",
            "/covers/study.pdf",
            "/7/1/a.csv.txt",
            "/bitstream/1/2/fig.1.jpg",
        ] {
            assert!(!is_preview(&at(path)), "{path}");
        }
    }

    #[test]
    fn a_galleys_viewer_leads_to_its_download() {
        let expected = (at("/j/article/view/7"), at("/j/article/download/7/9"));
        assert_eq!(galley(&at("/j/article/view/7/9")), Some(expected));
        for page in [
            "/j/article/view/7",
            "/j/article/view/7/",
            "/j/article/view/7/0",
            "/j/article/view/7/version/2",
        ] {
            assert_eq!(galley(&at(page)), None, "{page}");
        }
    }

    #[test]
    fn spellings_of_one_address_share_a_key() {
        assert_eq!(
            key("http://A.example/gr%C3%B6%C3%9Fe%201.pdf"),
            key("https://a.example/größe 1.pdf")
        );
        assert_eq!(
            key(&at("/bitstreams/0a/download")),
            key(&at("/server/api/core/bitstreams/0a/content"))
        );
        assert_ne!(key(&at("/get?id=1")), key(&at("/get?id=2")));
    }
}
