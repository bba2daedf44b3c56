//! Whole records, from XML to [`Record`], grouped by the platforms that write them.

mod accessories;
mod dspace;
mod dspace_quirks;
mod dublin_core;
mod libraries;
mod merging;
mod research;
mod robustness;

use super::rights::Embargo;
use super::{EmbargoEnd, Record};
use crate::config::Mapping;

const DSPACE_ID: &str = "oai:repo.example.org:4711/8";
const PLAIN_ID: &str = "oai:repo.example.org:8";
const HOST: &str = "https://repo.example.org";
const CC_BY: &str = "https://creativecommons.org/licenses/by/4.0/";
const MD5: &str = "900150983cd24fb0d6963f7d28e17f72";

/// Reads a record, and checks that the direct reading of xoai gives what the general one does.
fn read(oai_identifier: &str, payloads: &[&str], mapping: &Mapping) -> anyhow::Result<Record> {
    let record = super::read(oai_identifier, payloads, mapping)?;
    assert_eq!(
        record,
        super::read_documents(oai_identifier, payloads, mapping)?
    );
    Ok(record)
}

/// A payload on whose root all the usual prefixes are declared.
fn payload(root: &str, namespace: &str, inner: &str) -> String {
    let name = root.split(' ').next().unwrap();
    format!(
        r#"<{root} xmlns="{namespace}" xmlns:dc="http://purl.org/dc/elements/1.1/"
            xmlns:dcterms="http://purl.org/dc/terms/" xmlns:xlink="http://www.w3.org/1999/xlink"
            xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:m="http://www.loc.gov/mods/v3"
            xmlns:datacite="http://datacite.org/schema/kernel-4" xmlns:x="urn:example:other">{inner}</{name}>"#
    )
}

fn oai_dc(elements: &[(&str, &str)]) -> String {
    let inner: String = elements
        .iter()
        .map(|(name, value)| format!("<dc:{name}>{value}</dc:{name}>"))
        .collect();
    payload("dc", "http://www.openarchives.org/OAI/2.0/oai_dc/", &inner)
}

fn xoai(inner: &str) -> String {
    payload("metadata", "http://www.lyncode.com/xoai", inner)
}

/// Nested xoai elements, named by `path`, around `inner`.
fn nested(path: &str, inner: &str) -> String {
    path.rsplit('/').fold(inner.to_owned(), |inner, name| {
        format!(r#"<element name="{name}">{inner}</element>"#)
    })
}

fn fields(fields: &[(&str, &str)]) -> String {
    fields
        .iter()
        .map(|(name, value)| format!(r#"<field name="{name}">{value}</field>"#))
        .collect()
}

/// xoai values, each at a path such as `dc/title/en`.
fn xoai_values(values: &[(&str, &str)]) -> String {
    values
        .iter()
        .map(|(path, value)| nested(path, &fields(&[("value", value)])))
        .collect()
}

/// xoai bundles, each with the insides of its bitstreams.
fn bundles(bundles: &[(&str, &[String])]) -> String {
    let bundle = |(name, bitstreams): &(&str, &[String])| {
        let bitstreams: String = bitstreams
            .iter()
            .map(|inner| nested("bitstream", inner))
            .collect();
        nested(
            "bundle",
            &(fields(&[("name", name)]) + &nested("bitstreams", &bitstreams)),
        )
    };
    nested("bundles", &bundles.iter().map(bundle).collect::<String>())
}

fn bitstream(name: &str) -> String {
    fields(&[("name", name), ("url", &format!("{HOST}/{name}"))])
}

fn mapped(oai_identifier: &str, payloads: &[&str], mapping: &Mapping) -> Record {
    read(oai_identifier, payloads, mapping).unwrap()
}

fn record(oai_identifier: &str, payload: &str) -> Record {
    mapped(oai_identifier, &[payload], &Mapping::default())
}

/// The addresses of the files, without [`HOST`].
fn paths(record: &Record) -> Vec<&str> {
    record
        .files
        .iter()
        .map(|file| file.url.strip_prefix(HOST).unwrap_or(&file.url))
        .collect()
}

/// The description as `term=value` lines.
fn described(record: &Record) -> Vec<String> {
    record
        .description
        .statements()
        .iter()
        .map(|statement| format!("{}={}", statement.term, statement.value))
        .collect()
}

/// The day on which the record's embargo ends, if it has one.
fn embargo_day(record: &Record) -> Option<jiff::civil::Date> {
    match record.embargo {
        Some(Embargo {
            end: EmbargoEnd::On(day),
            ..
        }) => Some(day),
        _ => None,
    }
}
