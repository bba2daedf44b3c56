//! xoai, DSpace's internal format: every field, and every bundle with sizes and checksums.

use std::borrow::Cow;

use super::dspace_field::DspaceField;
use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::bundles::usual_role;
use crate::metadata::dspace::XOAI_NAMESPACE;
use crate::metadata::file_link::FileLink;
use crate::metadata::rights::{EmbargoEnd, FilePolicy, PublicPeriod, read_end};
use crate::metadata::values::{self, attribute, first_stated, mentions, stated, verbatim};
use crate::support::xml::{Node, NodeExt};

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "xoai",
    namespaces: &[XOAI_NAMESPACE],
    roots: "metadata",
    read,
};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    builder.own_ids.expect_dspace();
    let mut access_status = None;
    for section in root.all("element") {
        match name(section) {
            "bundles" => read_bundles(section, builder),
            "others" => {
                builder.own_ids.own_handle(&field(section, "handle"));
                access_status = elements(section, "access-status").next();
                // DSpace repeats the licence here, from whichever fields the site keeps it in.
                for license in elements(section, "cc").flat_map(|cc| cc.all("field")) {
                    if matches!(name(license), "uri" | "name") {
                        builder.rights.fallback_license(&license.content());
                    }
                }
            }
            // `license` is the deposit agreement.
            "repository" | "license" => {}
            schema => read_schema(schema, section, builder),
        }
    }
    if let Some(status) = access_status {
        builder.rights.computed_access(&field(status, "value"));
        // The status may be stale, and describes only one file. The files' policies say more.
        if !builder.rights.has_file_policies() {
            builder.rights.embargo(&field(status, "embargo"));
        }
    }
}

fn name<'a>(node: Node<'a, '_>) -> &'a str {
    attribute(node, "name")
}

fn elements<'a, 'input>(
    parent: Node<'a, 'input>,
    wanted: &str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    parent
        .all("element")
        .filter(move |element| name(*element) == wanted)
}

fn field<'a>(parent: Node<'a, '_>, wanted: &str) -> Cow<'a, str> {
    parent
        .all("field")
        .find(|field| name(*field) == wanted)
        .map(verbatim)
        .unwrap_or_default()
}

/// Values stand in `element/language` or `element/qualifier/language`: only the depth tells which.
fn read_schema(schema: &str, section: Node, builder: &mut RecordBuilder) {
    for element in section.all("element") {
        let element_name = name(element);
        // Some crosswalks leave out the level of the language.
        read_values(
            element,
            "",
            || DspaceField::named(schema, element_name, ""),
            builder,
        );
        for outer in element.all("element") {
            let outer_name = name(outer);
            read_values(
                outer,
                outer_name,
                || DspaceField::named(schema, element_name, ""),
                builder,
            );
            for inner in outer.all("element") {
                read_values(
                    inner,
                    name(inner),
                    || DspaceField::named(schema, element_name, outer_name),
                    builder,
                );
            }
        }
    }
}

fn read_values<'a>(
    parent: Node,
    language: &str,
    field: impl FnOnce() -> Option<DspaceField<'a>>,
    builder: &mut RecordBuilder,
) {
    let mut values = parent
        .all("field")
        .filter(|field| name(*field) == "value")
        .peekable();
    // Most elements hold no value themselves, and finding out what a field is takes time.
    if values.peek().is_some()
        && let Some(field) = field()
    {
        for value in values {
            field.read(value, language, builder);
        }
    }
}

fn read_bundles(section: Node, builder: &mut RecordBuilder) {
    let mut files = Vec::new();
    let mut policies = Vec::new();
    let mut has_bitstreams = false;
    for bundle in elements(section, "bundle") {
        let mut bitstreams = elements(bundle, "bitstreams")
            .flat_map(|list| elements(list, "bitstream"))
            .peekable();
        if bitstreams.peek().is_none() {
            continue;
        }
        has_bitstreams = true;
        let bundle_name = field(bundle, "name");
        if builder.wants_bundle(&bundle_name, usual_role(&bundle_name)) {
            for bitstream in bitstreams {
                let (file, policy) = read_bitstream(bitstream, builder);
                files.push(file);
                policies.push(policy);
            }
        }
    }
    // Where DSpace gives policies at all, a file without one is not public.
    if policies.iter().any(Option::is_some) {
        for (file, policy) in files.iter().zip(policies) {
            builder.rights.file_policy(file, policy.unwrap_or_default());
        }
    }
    if has_bitstreams {
        builder.files.inventory(files);
    }
}

fn read_bitstream(bitstream: Node, builder: &mut RecordBuilder) -> (FileLink, Option<FilePolicy>) {
    let mut file = FileLink::default();
    let mut algorithm = Cow::default();
    let mut sum = Cow::default();
    let mut embargo = Cow::default();
    let mut drm = Cow::default();
    for field in bitstream.all("field") {
        match name(field) {
            "url" => file.url = FileLink::at(&verbatim(field)).url,
            "name" => file.name = stated(&verbatim(field)),
            "size" => file.size = values::size(&verbatim(field)),
            "format" => file.media_type = values::media_type(&verbatim(field)),
            "checksum" => sum = verbatim(field),
            "checksumAlgorithm" => algorithm = verbatim(field),
            // OAPEN states the licence per file.
            "rights" | "rightsuri" => builder.rights.license(&field.content()),
            "embargo" => embargo = verbatim(field),
            "drm" => drm = verbatim(field),
            _ => {}
        }
    }
    // DSpace computes nothing but MD5 unless it says so.
    file.checksum = values::checksum(first_stated([&*algorithm, "MD5"]), &sum);
    builder.rights.file_embargo(&file, &embargo);
    (
        file,
        resource_policies(bitstream).or_else(|| drm_policy(&drm)),
    )
}

/// Reads the policies that DSpace gives each file from version 8.
fn resource_policies(bitstream: Node) -> Option<FilePolicy> {
    let mut lists = elements(bitstream, "resourcePolicies").peekable();
    lists.peek()?;
    let public = lists.flat_map(|list| list.all("element")).filter(|policy| {
        field(*policy, "group") == "Anonymous" && field(*policy, "action") == "READ"
    });
    let periods = public.map(|policy| PublicPeriod {
        start: read_end(&field(policy, "start-date")),
        last_day: match read_end(&field(policy, "end-date")) {
            Some(EmbargoEnd::On(day)) => Some(day),
            _ => None,
        },
    });
    Some(FilePolicy(periods.collect()))
}

/// Reads DSpace 6.4's summary of a file's policies, such as `embargoed access|||2031-01-01`.
fn drm_policy(drm: &str) -> Option<FilePolicy> {
    if drm.is_empty() {
        return None;
    }
    let (level, end) = drm.split_once("|||").unwrap_or((drm, ""));
    let start = if mentions(level, "embargo") {
        read_end(end).or_else(|| Some(EmbargoEnd::Unreadable(drm.to_owned())))
    } else if mentions(level, "open") {
        None
    } else {
        return Some(FilePolicy::default());
    };
    Some(FilePolicy(vec![PublicPeriod {
        start,
        last_day: None,
    }]))
}
