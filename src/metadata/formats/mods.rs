//! MODS, alone or inside METS and DIDL. Titles and identifiers in `relatedItem` are never the
//! item's own.

use std::collections::HashSet;

use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::doubtful::LinkBasis;
use crate::metadata::file_link::FileLink;
use crate::metadata::identifiers::Confidence;
use crate::metadata::links::{self, Address};
use crate::metadata::values::{
    self, any_attribute, attribute, first_stated, is_one_of, join, language, mentions, verbatim,
};
use crate::support::xml::{Node, NodeExt};

pub const NAMESPACE: &str = "loc.gov/mods";

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "mods",
    namespaces: &[NAMESPACE],
    roots: "mods modsCollection",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    let mods = root.child("mods").unwrap_or(root);
    let is_primary = |node: &Node| attribute(*node, "usage") == "primary";
    for node in mods
        .all("titleInfo")
        .filter(is_primary)
        .chain(mods.all("titleInfo").filter(|node| !is_primary(node)))
    {
        let is_main = is_primary(&node) || attribute(node, "type").is_empty();
        builder.state(
            if is_main {
                "dc:title"
            } else {
                "dcterms:alternative"
            },
            title(node),
            language(node),
        );
    }
    for node in mods.elements() {
        match node.name() {
            "name" => read_name(node, builder),
            "originInfo" | "extension" => {
                for child in node.elements() {
                    read_origin(child, builder);
                }
            }
            "physicalDescription" => read_physical_description(node, builder),
            "subject" => read_subject(node, builder),
            "relatedItem" => read_related_item(node, builder),
            "accessCondition" => read_access_condition(node, builder),
            "identifier" if attribute(node, "invalid") != "yes" => read_identifier(node, builder),
            "language" if node.child("languageTerm").is_none() => {
                builder.state("dc:language", node.content(), "")
            }
            "language" => builder.state(
                "dc:language",
                node.value("languageTerm").unwrap_or_default(),
                "",
            ),
            // Pure and DiVA keep the state of their workflow in notes.
            "note"
                if ["workflow", "visibility", "count", "admin", "provenance"]
                    .iter()
                    .any(|word| mentions(attribute(node, "type"), word)) => {}
            "note" => builder.state("dc:description", node.content(), language(node)),
            "abstract" => builder.state("dcterms:abstract", node.content(), language(node)),
            "tableOfContents" => {
                builder.state("dcterms:tableOfContents", node.content(), language(node))
            }
            "targetAudience" => builder.state("dcterms:audience", node.content(), language(node)),
            "genre" | "typeOfResource" => {
                builder.state("dc:type", text_or_uri(node), language(node))
            }
            "classification" => builder.state("dc:subject", text_or_uri(node), language(node)),
            _ => {}
        }
    }
    read_locations(mods, builder);
}

fn read_identifier(node: Node, builder: &mut RecordBuilder) {
    let kind = attribute(node, "type");
    if !builder
        .files
        .guess(&verbatim(node), first_stated([label(node), kind]))
    {
        builder.identifier(node.content(), kind);
    }
}

/// What the record calls a link.
fn label<'a>(node: Node<'a, '_>) -> &'a str {
    first_stated([attribute(node, "displayLabel"), attribute(node, "note")])
}

/// MyCoRe states categories by URI alone.
fn text_or_uri(node: Node) -> String {
    Some(node.content())
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| attribute(node, "valueURI").to_owned())
}

fn title(info: Node) -> String {
    // Old DSpace puts the text straight into `titleInfo`.
    if info.elements().next().is_none() {
        return info.content();
    }
    let Some(title) = info.value("title") else {
        return String::new();
    };
    let article = info.value("nonSort").unwrap_or_default();
    let space = if article.ends_with(['\'', '’', '-']) {
        ""
    } else {
        " "
    };
    let title = join(
        [
            join([article, title], space),
            info.value("subTitle").unwrap_or_default(),
        ],
        " : ",
    );
    let parts = info
        .elements()
        .filter(|part| matches!(part.name(), "partNumber" | "partName"));
    join([title].into_iter().chain(parts.map(NodeExt::content)), ". ")
}

fn read_name(node: Node, builder: &mut RecordBuilder) {
    let parts = |kind: &str, separator| {
        join(
            node.all("namePart")
                .filter(|part| attribute(*part, "type") == kind)
                .map(NodeExt::content),
            separator,
        )
    };
    let (family, given) = (parts("family", " "), parts("given", " "));
    let name = if family.is_empty() {
        [
            parts("", ". "),
            node.value("displayForm").unwrap_or_default(),
            given,
        ]
        .into_iter()
        .find(|name| !name.is_empty())
    } else {
        Some(join([family, given], ", "))
    };
    let roles: Vec<_> = node
        .all("role")
        .flat_map(|role| role.all("roleTerm"))
        .map(NodeExt::content)
        .collect();
    let is_creator = roles.is_empty()
        || roles
            .iter()
            .any(|role| is_one_of(role, "aut author cre creator"));
    builder.state(
        if is_creator {
            "dc:creator"
        } else {
            "dc:contributor"
        },
        name.unwrap_or_default(),
        "",
    );
}

/// A child of `originInfo`, or of `extension`, where DSpace keeps `dateAvailable`.
fn read_origin(node: Node, builder: &mut RecordBuilder) {
    let kind = attribute(node, "type");
    let term = match node.name() {
        "publisher" => "dc:publisher",
        "dateIssued" => "dcterms:issued",
        "dateCreated" => "dcterms:created",
        "dateValid" => "dcterms:valid",
        "copyrightDate" => "dcterms:dateCopyrighted",
        "dateAvailable" => "dcterms:available",
        "dateOther" if mentions(kind, "embargo") && !mentions(kind, "start") => {
            builder.rights.embargo(&node.content());
            return;
        }
        // DiVA's day of release.
        "dateOther" if kind == "availableFrom" => {
            builder.rights.embargo(&node.content());
            "dcterms:available"
        }
        "dateOther" if kind == "accepted" => "dcterms:dateAccepted",
        "dateOther" if mentions(kind, "modif") || mentions(kind, "update") => return,
        "dateOther" | "dateCaptured" => "dc:date",
        "edition" => "dc:description",
        _ => return,
    };
    builder.state(term, node.content(), "");
}

fn read_subject(subject: Node, builder: &mut RecordBuilder) {
    if subject.elements().next().is_none() {
        builder.state("dc:subject", subject.content(), language(subject));
        return;
    }
    for node in subject.elements() {
        let (term, value) = match node.name() {
            "topic" | "occupation" => ("dc:subject", node.content()),
            "geographic" => ("dcterms:spatial", node.content()),
            "temporal" => ("dcterms:temporal", node.content()),
            "name" => (
                "dc:subject",
                join(node.all("namePart").map(NodeExt::content), ", "),
            ),
            "titleInfo" => ("dc:subject", title(node)),
            _ => continue,
        };
        builder.state(term, value, language(subject));
    }
}

fn read_related_item(node: Node, builder: &mut RecordBuilder) {
    let term = match attribute(node, "type") {
        "host" | "series" => "dcterms:isPartOf",
        "constituent" => "dcterms:hasPart",
        "otherVersion" => "dcterms:hasVersion",
        "otherFormat" => "dcterms:hasFormat",
        "references" => "dcterms:references",
        "isReferencedBy" => "dcterms:isReferencedBy",
        "original" => "dc:source",
        _ => "dc:relation",
    };
    let label = (node
        .child("titleInfo")
        .map(title)
        .filter(|title| !title.is_empty()))
    .or_else(|| node.value("identifier"))
    .or_else(|| node.child("part")?.value("text"))
    .or_else(|| node.elements().next().is_none().then(|| node.content()));
    builder.state(term, label.unwrap_or_default(), "");
    // A part whose file is given here, as in a compound object, has no record of its own.
    if term == "dcterms:hasPart" {
        for url in urls(node).filter(|url| is_raw_object(*url)) {
            builder.files.link(FileLink::at(&verbatim(url)));
        }
    }
}

fn read_access_condition(node: Node, builder: &mut RecordBuilder) {
    let kind = attribute(node, "type");
    let href = any_attribute(node, "href");
    let text = node.content();
    if let Some(parts) = builder.split_joined(&text) {
        for part in parts {
            builder.rights.statement(&part);
        }
    } else if kind.eq_ignore_ascii_case("embargo") {
        builder.rights.embargo(&text);
    } else if kind.starts_with("info:eu-repo/") {
        // Pure puts the level itself into `type`.
        builder.rights.statement(kind);
        builder.rights.access(&text);
    } else if mentions(kind, "metadata") || label(node).eq_ignore_ascii_case("metadata") {
        builder.rights.not_for_work(&text);
        builder.rights.not_for_work(href);
    } else if mentions(kind, "access") && !mentions(kind, "use") || kind == "status" {
        builder.rights.access(&text);
        builder.rights.access(href);
    } else if mentions(kind, "holder") {
        builder.state("dcterms:rightsHolder", text, "");
    } else {
        builder.rights.labelled(&text, href);
    }
}

/// Pure describes each file here, with its address, size, licence and embargo in notes.
fn read_physical_description(node: Node, builder: &mut RecordBuilder) {
    let mut file = FileLink::default();
    for child in node.elements() {
        match (child.name(), attribute(child, "type")) {
            ("note", "location") => file.url = FileLink::at(any_attribute(child, "href")).url,
            ("note", "license") => builder.rights.license(&child.content()),
            ("note", "embargo end") => builder.rights.embargo(&child.content()),
            ("extent", _) if attribute(child, "unit") == "bytes" => {
                file.size = values::size(&child.content())
            }
            ("extent", _) => builder.state(
                "dcterms:extent",
                join([child.content(), attribute(child, "unit").to_owned()], " "),
                "",
            ),
            ("internetMediaType", _) => {
                file.media_type = values::media_type(&child.content());
                builder.state("dc:format", child.content(), "");
            }
            _ => {}
        }
    }
    // The same notes describe links to the publisher's page.
    if !file.url.is_empty() && (file.size.is_some() || links::is_file(&file.url)) {
        builder.files.link(file);
    }
}

fn urls<'a, 'input>(item: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    item.all("location")
        .flat_map(|location| location.all("url"))
}

/// DiVA calls its previews raw objects too; only the label tells.
fn is_preview(url: Node) -> bool {
    let label = attribute(url, "displayLabel");
    let address = verbatim(url);
    let is_labelled = ["preview", "thumbnail"]
        .iter()
        .any(|word| mentions(label, word));
    attribute(url, "access") == "preview"
        || is_labelled && (links::is_image(&address) || !links::is_file(&address))
        || links::is_preview(&address)
}

fn is_raw_object(url: Node) -> bool {
    attribute(url, "access").eq_ignore_ascii_case("raw object") && !is_preview(url)
}

fn read_locations(mods: Node, builder: &mut RecordBuilder) {
    let host = |url: &str| Address::parse(url).map(|address| address.host.to_owned());
    let file_hosts: HashSet<_> = urls(mods)
        .filter(|url| is_raw_object(*url))
        .filter_map(|url| host(&verbatim(url)))
        .collect();
    for node in urls(mods).filter(|url| !is_preview(*url)) {
        let url = verbatim(node);
        let unmarked = attribute(node, "access").is_empty();
        // An unmarked file beside the marked ones is a supplement; elsewhere it is another copy.
        let beside_files = unmarked
            && links::is_file(&url)
            && host(&url).is_some_and(|host| file_hosts.contains(&host));
        if is_raw_object(node) || beside_files {
            let basis = if unmarked {
                LinkBasis::Inferred
            } else {
                LinkBasis::Stated
            };
            builder
                .files
                .labelled_link(FileLink::at(&url), basis, label(node));
            continue;
        }
        if unmarked && builder.files.guess(&url, label(node)) {
            continue;
        }
        // An unmarked link may be to the publisher, or to a co-author's repository.
        let confidence = if unmarked && attribute(node, "usage").is_empty() {
            Confidence::Mentioned
        } else {
            Confidence::Linked
        };
        builder.own_ids.offer(&url, "", confidence);
    }
}
