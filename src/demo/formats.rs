//! An item in the three formats on offer. As in DSpace, only xoai has both files and licence.

use std::collections::BTreeSet;

use quick_xml::escape::escape;

use super::{File, Item};

const OAI_DC: &str = "http://www.openarchives.org/OAI/2.0/oai_dc/";
const DC: &str = "http://purl.org/dc/elements/1.1/";
const ATOM: &str = "http://www.w3.org/2005/Atom";
const XOAI: &str = "http://www.lyncode.com/xoai";
const AGGREGATES: &str = "http://www.openarchives.org/ore/terms/aggregates";

/// The prefix and the namespace of each format.
pub const FORMATS: [(&str, &str); 3] = [("oai_dc", OAI_DC), ("ore", ATOM), ("xoai", XOAI)];

/// The payload of the item with this number, whose links start with `origin`.
pub fn render(prefix: &str, number: u64, item: &Item, origin: &str) -> String {
    // Values and links are escaped here, once for all formats.
    let mut fields = Vec::new();
    for (name, value) in &item.fields {
        fields.push((*name, escape(value).into_owned()));
    }
    if let Some(handle) = &item.handle {
        let landing_page = format!("http://hdl.handle.net/{}", escape(handle));
        fields.push(("identifier.uri", landing_page));
    }
    let mut files = Vec::new();
    for (index, file) in item.files.iter().enumerate() {
        let link = match &file.link {
            Some(link) => link.clone(),
            None => format!("{origin}{}", File::path(number, index)),
        };
        files.push((escape(link).into_owned(), file));
    }
    match prefix {
        "xoai" => xoai(item, &fields, &files),
        "ore" => ore(&fields, &files),
        _ => oai_dc(&fields),
    }
}

fn xoai(item: &Item, fields: &[(&str, String)], files: &[(String, &File)]) -> String {
    let mut description = String::new();
    for (name, value) in fields {
        description += &xoai_element(&format!("{name}.none"), &xoai_field("value", value));
    }
    let mut bundles = String::new();
    for name in item
        .files
        .iter()
        .map(|file| file.bundle)
        .collect::<BTreeSet<_>>()
    {
        let bitstreams: String = files
            .iter()
            .filter(|(_, file)| file.bundle == name)
            .map(|(link, file)| xoai_bitstream(link, file))
            .collect();
        let bundle = xoai_field("name", name) + &xoai_element("bitstreams", &bitstreams);
        bundles += &xoai_element("bundle", &bundle);
    }
    let mut others = String::new();
    if let Some(handle) = &item.handle {
        others += &xoai_field("handle", &escape(handle));
    }
    others += &xoai_field("lastModifyDate", &item.datestamp.to_string());
    format!(
        r#"<metadata xmlns="{XOAI}">{}{}{}</metadata>"#,
        xoai_element("dc", &description),
        xoai_element("bundles", &bundles),
        xoai_element("others", &others),
    )
}

fn xoai_bitstream(link: &str, file: &File) -> String {
    let mut fields = xoai_field("name", &escape(&file.name));
    fields += &xoai_field("format", file.media_type);
    fields += &xoai_field("url", link);
    if file.states_fixity {
        fields += &xoai_field("size", &file.content.len().to_string());
        fields += &xoai_field("checksum", &file.md5);
        fields += &xoai_field("checksumAlgorithm", "MD5");
    }
    xoai_element("bitstream", &fields)
}

/// Wraps `content` in one `<element>` for each part of a dotted `path`, such as `date.issued`.
fn xoai_element(path: &str, content: &str) -> String {
    path.rsplit('.').fold(content.to_owned(), |inner, name| {
        format!(r#"<element name="{name}">{inner}</element>"#)
    })
}

fn xoai_field(name: &str, value: &str) -> String {
    format!(r#"<field name="{name}">{value}</field>"#)
}

fn ore(fields: &[(&str, String)], files: &[(String, &File)]) -> String {
    let mut entry = String::new();
    for (name, value) in fields {
        match *name {
            "title" => entry += &format!("<title>{value}</title>"),
            "identifier.uri" => entry += &format!(r#"<link rel="alternate" href="{value}"/>"#),
            _ => {}
        }
    }
    for (link, file) in files.iter().filter(|(_, file)| file.bundle == "ORIGINAL") {
        entry += &format!(
            r#"<link rel="{AGGREGATES}" href="{link}" title="{}" type="{}" length="{}"/>"#,
            escape(&file.name),
            file.media_type,
            file.content.len(),
        );
    }
    format!(r#"<entry xmlns="{ATOM}">{entry}</entry>"#)
}

fn oai_dc(fields: &[(&str, String)]) -> String {
    let mut elements = String::new();
    for (field, value) in fields {
        let name = match *field {
            "contributor.author" => "creator",
            _ => field.split('.').next().unwrap_or(field),
        };
        elements += &format!("<dc:{name}>{value}</dc:{name}>");
    }
    format!(r#"<oai_dc:dc xmlns:oai_dc="{OAI_DC}" xmlns:dc="{DC}">{elements}</oai_dc:dc>"#)
}
