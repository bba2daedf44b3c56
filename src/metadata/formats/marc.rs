//! MARCXML, as Invenio, DSpace and library catalogues write it.

use crate::metadata::builder::RecordBuilder;
use crate::metadata::identifiers::Confidence;
use crate::metadata::values::{
    self, attribute, is_number, is_one_of, join, mentions, stated, verbatim,
};
use crate::metadata::{FileLink, links};
use crate::support::xml::{Node, NodeExt};

/// Labels of links that catalogues add to a record.
const ACCESSORIES: &str = "icon thumbnail cover coverimage tableofcontents tableofcontentsonly publisherdescription \
    inhaltsverzeichnis inhaltstext klappentext rezension verlagsinformation";
/// Words by which a related resource is part of the item after all.
const SUPPLEMENTS: [&str; 5] = [
    "supplement",
    "appendix",
    "anhang",
    "beilage",
    "zusatzmaterial",
];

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
    let mut each = |term, codes| {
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
        "041" => each("dc:language", "a"),
        "037" | "088" => each("dc:identifier", "a"),
        "100" | "110" | "111" => each("dc:creator", "a"),
        "700" | "710" | "711" | "720" => {
            let role = text(field, "e4", " ");
            let is_author = role.is_empty() && attribute(field, "tag") != "710"
                || mentions(&role, "aut")
                || mentions(&role, "verfasser");
            each(
                if is_author {
                    "dc:creator"
                } else {
                    "dc:contributor"
                },
                "a",
            );
        }
        "242" | "246" => each("dcterms:alternative", "a"),
        "260" | "264" => {
            each("dc:publisher", "b");
            each("dcterms:issued", "c");
        }
        "300" => each("dcterms:extent", "a"),
        "250" | "500" | "502" => each("dc:description", "a"),
        "505" => each("dcterms:tableOfContents", "a"),
        "520" => each("dcterms:abstract", "a"),
        "082" | "084" | "600" | "610" | "611" | "630" | "650" | "653" | "689" => {
            each("dc:subject", "a")
        }
        "648" => each("dcterms:temporal", "a"),
        "651" => each("dcterms:spatial", "a"),
        "655" => each("dc:type", "a"),
        // Invenio's document type; Zenodo also notes here which communities took the item up.
        "980" if text(field, "a", " ").contains("user-") => {}
        "980" => each("dc:type", "ab"),
        "440" | "490" | "830" => each("dcterms:isPartOf", "a"),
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
            subfields(field, "a").for_each(|value| builder.identifier(value.content(), &kind));
        }
        "506" => {
            subfields(field, "afu").for_each(|value| builder.rights.access(&value.content()));
            let day = text(field, "g", " ");
            if let Ok(day) = day.parse::<jiff::civil::Date>() {
                builder.rights.embargo(&day.to_string());
            }
        }
        "540" => {
            subfields(field, "afu").for_each(|value| builder.rights.statement(&value.content()))
        }
        "542" => {
            each("dcterms:rightsHolder", "df");
            // Zenodo's access level.
            builder.rights.if_access(&text(field, "l", " "));
        }
        "856" => read_link(field, builder),
        _ => {}
    }
}

/// 856 links to the item's files, but also to its page, to other records, and to covers and figures.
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
            described.checksum.is_some() || links::is_deposited(&url, builder.own_ids.local());
        if links::is_preview(&url) && !is_deposited || is_numbered && links::is_image(&url) {
            continue;
        }
        if links::is_file(&url)
            || (is_typed || described.size.is_some()) && !links::is_landing_page(&url)
        {
            builder.files.link(FileLink {
                url: FileLink::at(&url).url,
                ..described.clone()
            });
        } else if !is_related {
            builder.own_ids.identifier(&url, "", Confidence::Linked);
        }
    }
}
