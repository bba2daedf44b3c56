//! Tells the work from a cover, a programme, a smaller copy or a publisher's copy, where a format
//! does not say that a link is the work's file.
//!
//! A picture is the work unless its address, its label or the record's type speaks against it.

use std::cell::LazyCell;
use std::collections::HashMap;

use super::dspace::DspaceSign;
use super::dublin_core::Statement;
use super::file_link::FileLink;
use super::identifiers::OaiIdentifier;
use super::links::{self, Address};
use super::values::{is_number, is_one_of};
use super::words::Words;

const COVERS: &str = "cover covers coverimage coverimages coverart bookcover frontcover jacket \
    umschlag buchcover titelbild couverture couvertures portada portadas cubierta capa capas \
    copertina omslag okładka okladka kapak обложка logo logos banner banners icon icons";
const THUMBNAILS: &str = "thumbnail thumbnails thumb thumbs vorschaubild miniatur miniature \
    miniatura miniaturas vignette vignettes";
/// Documents that accompany a work without being part of it.
const LEAFLETS: &str = "program programme programm programa programma tagungsprogramm \
    konferenzprogramm agenda schedule flyer toc contents inhaltsverzeichnis sommaire klappentext \
    blurb";
/// Words that a label can have beside those above without changing its meaning.
const LABEL_FILLERS: &str = "conference congress meeting symposium workshop event session final \
    full front back book journal issue article image picture photo art page small large medium \
    table of the view download link to url uri pdf jpg jpeg png file bild der des de du la del do \
    da congrès colloque conférence congreso congresso conferencia convegno tagung konferenz \
    imagen imagem immagine";

/// Types and formats of works that a picture can be.
const PICTURE_TYPES: &str = "image _imagen _immagin photo _foto _picture _bild _map_ _maps_ \
    cartogra kartogra _karte _landkarte _carte _mapa _mappa _kaart _plan_ _poster _plakat \
    _affiche _cartel_ _drawing _zeichnung _dessin _dibujo _painting _gemälde _print_ _prints_ \
    _estampe _grabado _graphic _grafik _illustration _figure _postcard _postkarte _ansichtskarte \
    _slide _negative _artwork _physical_object _physicalobject _afbeelding _manuscript_map \
    _c_c513_ _c_ecc8_ _c_12cd_ _c_6670_ изображ фото карта 写真 画像 地図 图像";
/// Types and formats of works that a picture cannot be.
const OTHER_TYPES: &str = "_text article artikel artículo articulo artigo articolo _book _buch_ \
    _livre _libro _livro _monogra _chapter _kapitel _chapitre _capítulo thesis _thèse _tesis \
    _tese_ _tesi_ dissertat _report _bericht _rapport _informe _paper workingpaper conference \
    proceedings preprint _journal _review _lecture _makale статья книга 論文 论文 video _film _movie \
    _sound _audio _podcast _music _software _pdf_ _html_ _epub _c_6501_ _c_2f33_ _c_db06_ \
    _c_18cf_";
const MOVING_IMAGES: &str = "moving_image movingimage image_animée imagen_en_movimiento";

/// Words in an address for the size of a picture, smallest first. Omeka's `fullsize` is reduced.
const SIZES: [&str; 6] = [
    "tn square tiny mini",
    "small sm klein min low lowres",
    "medium med mittel web screen",
    "large lg big gross fullsize",
    "max high hires full",
    "original originals orig master",
];

/// A picture without a word for its size ranks with the large ones, so that both are kept.
const UNNAMED_SIZE: usize = 3;

/// Why a link is taken for a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkBasis {
    /// The format says that it is a file of the item.
    Stated,
    /// Only its address suggests so.
    Inferred,
}

/// A link that may be a content file.
pub struct CandidateLink {
    pub file: FileLink,
    pub basis: LinkBasis,
    /// What the record calls the link. It is often empty.
    pub label: String,
}

/// What a record says about its work, against which its links are judged.
pub struct WorkContext<'a> {
    pub statements: [&'a [Statement]; 2],
    pub oai_identifier: OaiIdentifier<'a>,
    pub dspace: DspaceSign,
}

/// What the record's types and formats say about whether the work is a picture.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PictureEvidence {
    TypeIsPicture,
    /// Nothing is said, or the format is that of a picture, as for a scanned letter.
    Open,
    Against,
}

impl WorkContext<'_> {
    /// Splits the `candidates` into content files and the addresses of doubtful links.
    pub fn sort(&self, candidates: Vec<CandidateLink>) -> (Vec<FileLink>, Vec<String>) {
        let evidence = LazyCell::new(|| self.picture_evidence());
        let mut doubtful = Vec::new();
        let mut kept = Vec::new();
        for candidate in candidates {
            let url = &candidate.file.url;
            let is_doubtful = self.is_labelled_as_accessory(&candidate)
                || candidate.basis == LinkBasis::Inferred
                    && (self.is_publishers_copy(url)
                        || !self.is_deposited(url)
                            && self.is_named_as_accessory(url, || *evidence));
            if is_doubtful {
                doubtful.push(candidate.file.url);
            } else {
                kept.push(candidate);
            }
        }
        // Beside a document, a picture is a supplement. Alone, it would pass for the whole work.
        let has_only_pictures = !kept.is_empty()
            && kept
                .iter()
                .all(|link| link.basis == LinkBasis::Inferred && links::is_image(&link.file.url));
        if has_only_pictures && *evidence == PictureEvidence::Against {
            let is_scan = |url: &str| url.contains("/files/original/");
            if !kept.iter().any(|link| is_scan(&link.file.url)) {
                doubtful.extend(kept.drain(..).map(|link| link.file.url));
            }
        }
        doubtful.extend(self.take_smaller_copies(&mut kept));
        (kept.into_iter().map(|link| link.file).collect(), doubtful)
    }

    fn values(&self, term: &'static str) -> impl Iterator<Item = &str> {
        let statements = self.statements.into_iter().flatten();
        statements
            .filter(move |statement| statement.term == term)
            .map(|statement| &*statement.value)
    }

    fn picture_evidence(&self) -> PictureEvidence {
        let any = |term, patterns| {
            self.values(term)
                .any(|value| Words::new(value).without(MOVING_IMAGES).has_any(patterns))
        };
        let is_film = self
            .values("dc:type")
            .any(|value| Words::new(value).has_any(MOVING_IMAGES));
        if any("dc:type", PICTURE_TYPES) {
            PictureEvidence::TypeIsPicture
        } else if is_film {
            PictureEvidence::Against
        } else if any("dc:format", PICTURE_TYPES)
            || any("dcterms:medium", PICTURE_TYPES)
            || any("dc:format", "_jpg_ _jpeg_ _png_")
        {
            PictureEvidence::Open
        } else if any("dc:type", OTHER_TYPES) || any("dc:format", OTHER_TYPES) {
            PictureEvidence::Against
        } else {
            PictureEvidence::Open
        }
    }

    /// Whether the address lies where a known platform keeps the files that were deposited.
    fn is_deposited(&self, url: &str) -> bool {
        let local = self.oai_identifier.local;
        links::is_bitstream(url)
            || links::is_deposited(url, local)
            || links::is_eprints_document(url, local)
    }

    /// DSpace's own files are bitstreams. Any other address was typed in by the staff.
    fn is_publishers_copy(&self, url: &str) -> bool {
        let is_on_own_host = || {
            Address::parse(url).is_some_and(|address| self.oai_identifier.is_own_host(address.host))
        };
        match self.dspace {
            DspaceSign::None | DspaceSign::HandleInHeader => false,
            // Other platforms use handles too, and keep their files on their own host.
            DspaceSign::HandleInRecord => !links::is_bitstream(url) && !is_on_own_host(),
            DspaceSign::OwnFormat => !links::is_bitstream(url),
        }
    }

    fn is_labelled_as_accessory(&self, candidate: &CandidateLink) -> bool {
        if candidate.label.is_empty() {
            return false;
        }
        let label = Words::new(&candidate.label);
        is_only_about(&label, THUMBNAILS)
            || is_only_about(&label, COVERS) && !self.is_work_itself(&label, COVERS)
            || candidate.basis == LinkBasis::Inferred && self.is_leaflet(&label)
    }

    fn is_leaflet(&self, label: &Words) -> bool {
        let is_software = || {
            self.values("dc:type")
                .any(|kind| Words::new(kind).has_any("software"))
        };
        is_only_about(label, LEAFLETS) && !self.is_work_itself(label, LEAFLETS) && !is_software()
    }

    /// Whether the record describes the very programme or cover that `label` names.
    fn is_work_itself(&self, label: &Words, subjects: &str) -> bool {
        let is_phrase = label.iter().nth(1).is_some();
        let has_such_type = self.values("dc:type").any(|kind| {
            Words::new(kind)
                .iter()
                .any(|word| is_one_of(word, subjects))
        });
        has_such_type
            || self
                .values("dc:title")
                .map(Words::new)
                .any(|title| is_only_about(&title, subjects) || is_phrase && title.contains(label))
    }

    fn is_named_as_accessory(&self, url: &str, evidence: impl Fn() -> PictureEvidence) -> bool {
        let Some(address) = Address::parse(url) else {
            return false;
        };
        let (folders, name) = address.path.rsplit_once('/').unwrap_or_default();
        let name = Words::new(name);
        if !links::is_image(url) {
            return address.extension().eq_ignore_ascii_case("pdf")
                && (self.is_leaflet(&name)
                    || is_only_about(&name, COVERS) && !self.is_work_itself(&name, COVERS));
        }
        let folders = Words::new(folders);
        let in_folder = |subjects| folders.iter().any(|word| is_one_of(word, subjects));
        // The last word of the name is its extension.
        let name_ends_in = |subjects| {
            name.iter()
                .nth_back(1)
                .is_some_and(|word| is_one_of(word, subjects))
        };
        if in_folder(THUMBNAILS) || name_ends_in(THUMBNAILS) || is_only_about(&name, THUMBNAILS) {
            return true;
        }
        let has_cover_in_name = name
            .iter()
            .any(|word| is_one_of(word.trim_end_matches(char::is_numeric), COVERS));
        match evidence() {
            PictureEvidence::TypeIsPicture => false,
            PictureEvidence::Open => {
                in_folder(COVERS)
                    || is_only_about(&name, COVERS)
                    || name.starts_with_any("_cover_issue_ _cover_article_")
            }
            PictureEvidence::Against => in_folder(COVERS) || has_cover_in_name,
        }
    }

    /// Of pictures whose addresses differ only in a word for their size, takes out all but the
    /// largest.
    fn take_smaller_copies(&self, candidates: &mut Vec<CandidateLink>) -> Vec<String> {
        if candidates.len() < 2 {
            return Vec::new();
        }
        let sized = |link: &CandidateLink| {
            if link.basis == LinkBasis::Stated || self.is_deposited(&link.file.url) {
                return None;
            }
            picture_and_size(&link.file.url)
        };
        let mut largest = HashMap::new();
        for (picture, size) in candidates.iter().filter_map(sized) {
            let known = largest.entry(picture).or_insert(size);
            *known = size.max(*known);
        }
        let is_smaller = |link: &mut CandidateLink| {
            sized(link).is_some_and(|(picture, size)| size < largest[&picture])
        };
        candidates
            .extract_if(.., is_smaller)
            .map(|link| link.file.url)
            .collect()
    }
}

/// Whether a label names one of the `subjects` and nothing else. "Front cover" does, and "Land
/// cover map" does not.
fn is_only_about(label: &Words, subjects: &str) -> bool {
    let is_subject = |word: &str| is_one_of(word.trim_end_matches(char::is_numeric), subjects);
    label.iter().any(is_subject)
        && label
            .iter()
            .all(|word| is_subject(word) || is_number(word) || is_one_of(word, LABEL_FILLERS))
}

/// A picture's address without its extension and its words for a size, and that size's rank.
fn picture_and_size(url: &str) -> Option<(String, usize)> {
    let address = Address::parse(url)?;
    if !links::is_image(url) && !is_one_of(address.extension(), "tif tiff jp2") {
        return None;
    }
    let (stem, _) = address.path.rsplit_once('.')?;
    let mut picture = format!("{}?{}", address.host, address.query);
    let mut size = None;
    for word in Words::new(stem).iter() {
        match SIZES.iter().position(|names| is_one_of(word, names)) {
            Some(rank) => size = Some(rank),
            None => picture.extend(["/", word]),
        }
    }
    Some((picture, size.unwrap_or(UNNAMED_SIZE)))
}
