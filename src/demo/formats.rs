//! An item in the three formats on offer. As in DSpace, only xoai has both files and licence.

use std::collections::BTreeSet;

use quick_xml::escape::escape;

use super::{File, Item};

/// Prefixes and namespaces.
pub const FORMATS: [(&str, &str); 3] = [
    ("oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/"),
    ("ore", "http://www.w3.org/2005/Atom"),
    ("xoai", "http://www.lyncode.com/xoai"),
];

pub fn render(prefix: &str, number: u64, item: &Item, origin: &str) -> String {
    let link = |(index, file): (usize, &File)| {
        escape(
            file.link
                .clone()
                .unwrap_or(format!("{origin}{}", File::path(number, index))),
        )
        .into()
    };
    let files: Vec<(String, &File)> = item
        .files
        .iter()
        .enumerate()
        .map(link)
        .zip(&item.files)
        .collect();
    let landing = item
        .handle
        .as_ref()
        .map(|handle| ("identifier.uri", format!("http://hdl.handle.net/{handle}")));
    let fields: Vec<_> = item
        .fields
        .iter()
        .chain(&landing)
        .map(|(name, value)| (*name, escape(value).into()))
        .collect();
    match prefix {
        "xoai" => xoai(item, &fields, &files),
        "ore" => ore(&fields, &files),
        _ => oai_dc(&fields),
    }
}

fn xoai(item: &Item, fields: &[(&str, String)], files: &[(String, &File)]) -> String {
    let nest = |path: &str, inner: &str| {
        path.rsplit('.').fold(inner.to_owned(), |inner, name| {
            format!(r#"<element name="{name}">{inner}</element>"#)
        })
    };
    let field = |name: &str, value: &str| format!(r#"<field name="{name}">{value}</field>"#);
    let description: String = fields
        .iter()
        .map(|(name, value)| nest(&format!("{name}.none"), &field("value", value)))
        .collect();
    let bitstream = |(link, file): &(String, &File)| {
        let mut about = field("name", &escape(&file.name))
            + &field("format", file.media_type)
            + &field("url", link);
        if file.states_fixity {
            about += &[
                field("size", &file.content.len().to_string()),
                field("checksum", &file.md5),
                field("checksumAlgorithm", "MD5"),
            ]
            .concat();
        }
        nest("bitstream", &about)
    };
    let bundle = |name| {
        let bitstreams: String = files
            .iter()
            .filter(|(_, file)| file.bundle == name)
            .map(bitstream)
            .collect();
        nest(
            "bundle",
            &(field("name", name) + &nest("bitstreams", &bitstreams)),
        )
    };
    let bundles: String = item
        .files
        .iter()
        .map(|file| file.bundle)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .map(bundle)
        .collect();
    let handle = item
        .handle
        .as_ref()
        .map(|handle| field("handle", &escape(handle)))
        .unwrap_or_default();
    let others = nest(
        "others",
        &(handle + &field("lastModifyDate", &item.datestamp.to_string())),
    );
    format!(
        r#"<metadata xmlns="{}">{}{}{others}</metadata>"#,
        FORMATS[2].1,
        nest("dc", &description),
        nest("bundles", &bundles)
    )
}

fn ore(fields: &[(&str, String)], files: &[(String, &File)]) -> String {
    let described = fields.iter().filter_map(|(name, value)| match *name {
        "title" => Some(format!("<title>{value}</title>")),
        "identifier.uri" => Some(format!(r#"<link rel="alternate" href="{value}"/>"#)),
        _ => None,
    });
    let links = files.iter().filter(|(_, file)| file.bundle == "ORIGINAL").map(|(link, file)| {
        let (name, media_type, size) = (escape(&file.name), file.media_type, file.content.len());
        format!(r#"<link rel="http://www.openarchives.org/ore/terms/aggregates" href="{link}" title="{name}" type="{media_type}" length="{size}"/>"#)
    });
    format!(
        r#"<entry xmlns="{}">{}</entry>"#,
        FORMATS[1].1,
        described.chain(links).collect::<String>()
    )
}

fn oai_dc(fields: &[(&str, String)]) -> String {
    let element = |(name, value): &(&str, String)| {
        let name = if *name == "contributor.author" {
            "creator"
        } else {
            name.split('.').next().unwrap_or(name)
        };
        format!("<dc:{name}>{value}</dc:{name}>")
    };
    let elements: String = fields.iter().map(element).collect();
    format!(
        r#"<oai_dc:dc xmlns:oai_dc="{}" xmlns:dc="http://purl.org/dc/elements/1.1/">{elements}</oai_dc:dc>"#,
        FORMATS[0].1
    )
}
