//! MARCXML, as Invenio, DSpace and library catalogues write it.

use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::doubtful::LinkBasis;
use crate::metadata::file_link::FileLink;
use crate::metadata::identifiers::Confidence;
use crate::metadata::links;
use crate::metadata::values::{
    self, attribute, is_number, is_one_of, join, mentions, stated, verbatim,
};
use crate::support::xml::{Node, NodeExt};

/// Labels of links that catalogues add to a record.
const ACCESSORIES: &str = "icon thumbnail cover coverimage tableofcontents tableofcontentsonly \
    publisherdescription inhaltsverzeichnis inhaltstext klappentext rezension verlagsinformation";
/// Words by which a related resource is part of the item after all.
const SUPPLEMENTS: [&str; 5] = [
    "supplement",
    "appendix",
    "anhang",
    "beilage",
    "zusatzmaterial",
];

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "marcxml marc21",
    // The second is what Zenodo announces.
    namespaces: &["loc.gov/MARC21/slim", "loc.gov/standards/marcxml"],
    roots: "record collection",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let record = root.child("record").unwrap_or(root);
    for field in record.all("datafield") {
        read_field(field, builder);
    }
    if !record
        .all("datafield")
        .any(|field| attribute(field, "tag") == "041")
    {
        let fixed = record
            .all("controlfield")
            .find(|field| attribute(*field, "tag") == "008");
        let code = fixed.and_then(|field| field.text()?.get(35..38));
        let code = code.filter(|code| code.bytes().all(|byte| byte.is_ascii_lowercase()));
        builder.state("dc:language", code.unwrap_or_default().to_owned(), "");
    }
}

/// The subfields whose code is one of the letters of `codes`.
fn subfields<'a, 'input>(
    field: Node<'a, 'input>,
    codes: &str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    field.all("subfield").filter(move |node| {
        attribute(*node, "code").len() == 1 && codes.contains(attribute(*node, "code"))
    })
}

/// The values of these subfields, in the order of `codes`.
fn text(field: Node, codes: &str, separator: &str) -> String {
    let nodes = codes
        .split_inclusive(|_| true)
        .flat_map(|code| subfields(field, code));
    join(nodes.map(|node| unpunctuated(&node.content())), separator)
}

/// Cataloguers end a subfield with the sign that introduces the next.
fn unpunctuated(text: &str) -> String {
    text.trim_end_matches([' ', '/', ':', ';', ',', '='])
        .to_owned()
}

fn read_field(field: Node, builder: &mut RecordBuilder) {
    let mut state_each = |term, codes| {
        for value in subfields(field, codes).map(NodeExt::content) {
            builder.state(
                term,
                if links::is_web(&value) {
                    value
                } else {
                    unpunctuated(&value)
                },
                "",
            );
        }
    };
    match attribute(field, "tag") {
        "041" => state_each("dc:language", "a"),
        "037" | "088" => state_each("dc:identifier", "a"),
        "100" | "110" | "111" => state_each("dc:creator", "a"),
        "700" | "710" | "711" | "720" => {
            let role = text(field, "e4", " ");
            let is_author = role.is_empty() && attribute(field, "tag") != "710"
                || mentions(&role, "aut")
                || mentions(&role, "verfasser");
            state_each(
                if is_author {
                    "dc:creator"
                } else {
                    "dc:contributor"
                },
                "a",
            );
        }
        "242" | "246" => state_each("dcterms:alternative", "a"),
        "260" | "264" => {
            state_each("dc:publisher", "b");
            state_each("dcterms:issued", "c");
        }
        "300" => state_each("dcterms:extent", "a"),
        "250" | "500" | "502" => state_each("dc:description", "a"),
        "505" => state_each("dcterms:tableOfContents", "a"),
        "520" => state_each("dcterms:abstract", "a"),
        "082" | "084" | "600" | "610" | "611" | "630" | "650" | "653" | "689" => {
            state_each("dc:subject", "a")
        }
        "648" => state_each("dcterms:temporal", "a"),
        "651" => state_each("dcterms:spatial", "a"),
        "655" => state_each("dc:type", "a"),
        // Invenio's document type; Zenodo also notes here which communities took the item up.
        "980" if text(field, "a", " ").contains("user-") => {}
        "980" => state_each("dc:type", "ab"),
        "440" | "490" | "830" => state_each("dcterms:isPartOf", "a"),
        "245" => builder.state("dc:title", text(field, "abnp", " : "), ""),
        // Zenodo keeps relations of every kind here, and names the kind in $i.
        "773" if subfields(field, "i").next().is_some() => {
            builder.state("dc:relation", text(field, "iat", " "), "")
        }
        "773" => builder.state("dcterms:isPartOf", text(field, "atpgvnyc", ", "), ""),
        "775" | "776" | "787" => builder.state("dc:relation", text(field, "atno", ", "), ""),
        "020" => builder.identifier(text(field, "a", " "), "isbn"),
        "022" => builder.identifier(text(field, "a", " "), "issn"),
        "024" => {
            // Zenodo marks the identifiers that the item has elsewhere.
            let kind = if mentions(&text(field, "q", " "), "alternate") {
                String::new()
            } else {
                text(field, "2", " ")
            };
            for value in subfields(field, "a") {
                builder.identifier(value.content(), &kind);
            }
        }
        "506" => {
            for value in subfields(field, "afu") {
                builder.rights.access(&value.content());
            }
            builder.rights.embargo(&text(field, "g", " "));
        }
        "540" => read_terms_of_use(field, builder),
        "542" => {
            state_each("dcterms:rightsHolder", "df");
            // Zenodo keeps the access level here.
            builder.rights.take_if_access(&text(field, "l", " "));
        }
        "856" => read_link(field, builder),
        _ => {}
    }
}

fn read_terms_of_use(field: Node, builder: &mut RecordBuilder) {
    // Subfield 3 names the material to which the terms apply.
    let is_for_metadata = mentions(&text(field, "3", " "), "metadat");
    for value in subfields(field, "afu") {
        if is_for_metadata {
            builder.rights.not_for_work(&value.content());
        } else {
            builder.rights.license(&value.content());
        }
    }
}

/// Field 856 links to the item's files, but also to its page, other records, covers and figures.
fn read_link(field: Node, builder: &mut RecordBuilder) {
    let labels: Vec<_> = subfields(field, "3xyz").map(NodeExt::content).collect();
    let is_accessory = |label: &String| is_one_of(&label.replace([' ', '.', ':'], ""), ACCESSORIES);
    let is_supplement = |label: &String| SUPPLEMENTS.iter().any(|word| mentions(label, word));
    // The second indicator marks a related resource.
    let is_related = attribute(field, "ind2") == "2";
    if is_related && !labels.iter().any(is_supplement) || labels.iter().any(is_accessory) {
        return;
    }
    // Invenio numbers the figures that it cuts out of a preprint.
    let is_numbered = labels
        .iter()
        .filter_map(|label| label.split(' ').next())
        .any(|word| word.len() == 5 && is_number(word));
    let described = FileLink {
        url: String::new(),
        name: subfields(field, "f")
            .next()
            .and_then(|name| stated(&verbatim(name))),
        size: values::size(&text(field, "s", " ")),
        // Zenodo's note: `md5:…`.
        checksum: labels
            .iter()
            .filter_map(|note| note.split_once(':'))
            .find_map(|(kind, hex)| values::checksum(kind, hex)),
        media_type: values::media_type(&text(field, "q", " ")),
    };
    let is_typed = described
        .media_type
        .as_ref()
        .is_some_and(|kind| !mentions(kind, "html"));
    for url in subfields(field, "u").map(verbatim) {
        // Zenodo gives a checksum to deposited files alone, whatever their names.
        let is_deposited =
            described.checksum.is_some() || links::is_deposited(&url, builder.oai_identifier.local);
        if links::is_preview(&url) && !is_deposited || is_numbered && links::is_image(&url) {
            continue;
        }
        if links::is_file(&url)
            || (is_typed || described.size.is_some()) && !links::is_landing_page(&url)
        {
            let basis = if is_deposited || described.size.is_some() {
                LinkBasis::Stated
            } else {
                LinkBasis::Inferred
            };
            let label = match labels.first() {
                Some(label) if !is_deposited => label,
                _ => "",
            };
            let file = FileLink {
                url: FileLink::at(&url).url,
                ..described.clone()
            };
            builder.files.labelled_link(file, basis, label);
        } else if !is_related {
            builder.own_ids.offer(&url, "", Confidence::Linked);
        }
    }
}
