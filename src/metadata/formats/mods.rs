//! MODS, alone or inside METS and DIDL. Titles and identifiers in `relatedItem` are never the item's own.

use std::collections::HashSet;

use crate::metadata::FileLink;
use crate::metadata::draft::Draft;
use crate::metadata::identity::Standing;
use crate::metadata::links::{self, Address};
use crate::metadata::values::{
    self, any_attribute, attribute, is_one_of, join, language, mentions, verbatim,
};
use crate::support::xml::{Node, NodeExt};

pub const NAMESPACE: &str = "loc.gov/mods";

pub fn read(root: Node, draft: &mut Draft) {
    let mods = root.child("mods").unwrap_or(root);
    let is_primary = |node: &Node| attribute(*node, "usage") == "primary";
    for node in mods
        .all("titleInfo")
        .filter(is_primary)
        .chain(mods.all("titleInfo").filter(|node| !is_primary(node)))
    {
        let is_main = is_primary(&node) || attribute(node, "type").is_empty();
        draft.state(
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
            "name" => read_name(node, draft),
            "originInfo" | "extension" => {
                node.elements().for_each(|child| read_origin(child, draft))
            }
            "physicalDescription" => read_physical_description(node, draft),
            "subject" => read_subject(node, draft),
            "relatedItem" => read_related_item(node, draft),
            "accessCondition" => read_access_condition(node, draft),
            "identifier"
                if attribute(node, "invalid") == "yes" || draft.files.guess(&verbatim(node)) => {}
            "identifier" => draft.identifier(node.content(), attribute(node, "type")),
            "language" if node.child("languageTerm").is_none() => {
                draft.state("dc:language", node.content(), "")
            }
            "language" => draft.state(
                "dc:language",
                node.value("languageTerm").unwrap_or_default(),
                "",
            ),
            // Pure and DiVA keep the state of their workflow in notes.
            "note"
                if ["workflow", "visibility", "count", "admin", "provenance"]
                    .iter()
                    .any(|word| mentions(attribute(node, "type"), word)) => {}
            "note" => draft.state("dc:description", node.content(), language(node)),
            "abstract" => draft.state("dcterms:abstract", node.content(), language(node)),
            "tableOfContents" => {
                draft.state("dcterms:tableOfContents", node.content(), language(node))
            }
            "targetAudience" => draft.state("dcterms:audience", node.content(), language(node)),
            "genre" | "typeOfResource" => draft.state("dc:type", text_or_uri(node), language(node)),
            "classification" => draft.state("dc:subject", text_or_uri(node), language(node)),
            _ => {}
        }
    }
    read_locations(mods, draft);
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

fn read_name(node: Node, draft: &mut Draft) {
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
    draft.state(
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
fn read_origin(node: Node, draft: &mut Draft) {
    let kind = attribute(node, "type");
    let term = match node.name() {
        "publisher" => "dc:publisher",
        "dateIssued" => "dcterms:issued",
        "dateCreated" => "dcterms:created",
        "dateValid" => "dcterms:valid",
        "copyrightDate" => "dcterms:dateCopyrighted",
        "dateAvailable" => "dcterms:available",
        "dateOther" if mentions(kind, "embargo") && !mentions(kind, "start") => {
            return draft.rights.embargo(&node.content());
        }
        // DiVA's day of release.
        "dateOther" if kind == "availableFrom" => {
            draft.rights.embargo(&node.content());
            "dcterms:available"
        }
        "dateOther" if kind == "accepted" => "dcterms:dateAccepted",
        "dateOther" if mentions(kind, "modif") || mentions(kind, "update") => return,
        "dateOther" | "dateCaptured" => "dc:date",
        "edition" => "dc:description",
        _ => return,
    };
    draft.state(term, node.content(), "");
}

fn read_subject(subject: Node, draft: &mut Draft) {
    if subject.elements().next().is_none() {
        return draft.state("dc:subject", subject.content(), language(subject));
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
        draft.state(term, value, language(subject));
    }
}

fn read_related_item(node: Node, draft: &mut Draft) {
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
    draft.state(term, label.unwrap_or_default(), "");
    // A part whose file is given here, as in a compound object, has no record of its own.
    if term == "dcterms:hasPart" {
        urls(node)
            .filter(|url| is_raw_object(*url))
            .for_each(|url| draft.files.link(FileLink::at(&verbatim(url))));
    }
}

fn read_access_condition(node: Node, draft: &mut Draft) {
    let (kind, text, href) = (
        attribute(node, "type"),
        node.content(),
        any_attribute(node, "href"),
    );
    if kind.eq_ignore_ascii_case("embargo") {
        draft.rights.embargo(&text);
    } else if kind.starts_with("info:eu-repo/") {
        // Pure puts the level itself into `type`.
        draft.rights.statement(kind);
        draft.rights.access(&text);
    } else if mentions(kind, "access") && !mentions(kind, "use") || kind == "status" {
        [&text, href]
            .into_iter()
            .for_each(|value| draft.rights.access(value));
    } else if mentions(kind, "holder") {
        draft.state("dcterms:rightsHolder", text, "");
    } else {
        draft.rights.labelled(&text, href);
    }
}

/// Pure describes each file here, with its address, size, licence and embargo in notes.
fn read_physical_description(node: Node, draft: &mut Draft) {
    let mut file = FileLink::default();
    for child in node.elements() {
        match (child.name(), attribute(child, "type")) {
            ("note", "location") => file.url = FileLink::at(any_attribute(child, "href")).url,
            ("note", "license") => draft.rights.statement(&child.content()),
            ("note", "embargo end") => draft.rights.embargo(&child.content()),
            ("extent", _) if attribute(child, "unit") == "bytes" => {
                file.size = values::size(&child.content())
            }
            ("extent", _) => draft.state(
                "dcterms:extent",
                join([child.content(), attribute(child, "unit").to_owned()], " "),
                "",
            ),
            ("internetMediaType", _) => {
                file.media_type = values::media_type(&child.content());
                draft.state("dc:format", child.content(), "");
            }
            _ => {}
        }
    }
    // The same notes describe links to the publisher's page.
    if !file.url.is_empty() && (file.size.is_some() || links::is_file(&file.url)) {
        draft.files.link(file);
    }
}

fn urls<'a, 'input>(item: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    item.all("location")
        .flat_map(|location| location.all("url"))
}

/// DiVA calls its previews raw objects too; only the label tells.
fn is_preview(url: Node) -> bool {
    let (label, address) = (attribute(url, "displayLabel"), verbatim(url));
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

fn read_locations(mods: Node, draft: &mut Draft) {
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
            draft.files.link(FileLink::at(&url));
        } else if !(unmarked && draft.files.guess(&url)) {
            // An unmarked link may be to the publisher, or to a co-author's repository.
            let is_own = !unmarked || !attribute(node, "usage").is_empty();
            draft.identity.identifier(
                &url,
                "",
                if is_own {
                    Standing::Linked
                } else {
                    Standing::Mentioned
                },
            );
        }
    }
}
