//! xoai, DSpace's internal format: every field, and every bundle with sizes and checksums.

use super::dspace_field::DspaceField;
use super::format::MetadataFormat;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::bundles::usual_role;
use crate::metadata::file_link::FileLink;
use crate::metadata::rights::{EmbargoEnd, FilePolicy, PublicPeriod, read_end};
use crate::metadata::values::{self, first_stated, mentions, stated};
use crate::metadata::xoai_tree::{XOAI_NAMESPACE, XoaiNode, XoaiTree};
use crate::support::xml::Node;

pub const FORMAT: MetadataFormat = MetadataFormat {
    prefixes: "xoai",
    namespaces: &[XOAI_NAMESPACE],
    roots: "metadata",
    read,
};

fn read(root: Node, builder: &mut RecordBuilder) {
    read_xoai_tree(XoaiTree::from_document(root).root(), builder);
}

pub fn read_xoai_tree(root: XoaiNode, builder: &mut RecordBuilder) {
    builder.own_ids.expect_dspace();
    let mut access_status = None;
    for section in root.elements() {
        match section.name() {
            "bundles" => read_bundles(section, builder),
            "others" => {
                builder.own_ids.own_handle(section.field("handle"));
                access_status = section.elements_named("access-status").next();
                // DSpace repeats the licence here, from whichever fields the site keeps it in.
                for license in section.elements_named("cc").flat_map(|cc| cc.fields()) {
                    if matches!(license.name(), "uri" | "name") {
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
        builder.rights.computed_access(status.field("value"));
        // The status may be stale, and describes only one file. The files' policies say more.
        if !builder.rights.has_file_policies() {
            builder.rights.embargo(status.field("embargo"));
        }
    }
}

/// Values stand in `element/language` or `element/qualifier/language`: only the depth tells which.
fn read_schema(schema: &str, section: XoaiNode, builder: &mut RecordBuilder) {
    for element in section.elements() {
        let element_name = element.name();
        // Some crosswalks leave out the level of the language.
        read_values(
            element,
            "",
            || DspaceField::named(schema, element_name, ""),
            builder,
        );
        for outer in element.elements() {
            let outer_name = outer.name();
            read_values(
                outer,
                outer_name,
                || DspaceField::named(schema, element_name, ""),
                builder,
            );
            for inner in outer.elements() {
                read_values(
                    inner,
                    inner.name(),
                    || DspaceField::named(schema, element_name, outer_name),
                    builder,
                );
            }
        }
    }
}

fn read_values<'a>(
    parent: XoaiNode,
    language: &str,
    field: impl FnOnce() -> Option<DspaceField<'a>>,
    builder: &mut RecordBuilder,
) {
    let mut values = parent
        .fields()
        .filter(|field| field.name() == "value")
        .peekable();
    // Most elements hold no value themselves, and finding out what a field is takes time.
    if values.peek().is_some()
        && let Some(field) = field()
    {
        for value in values {
            field.read(value.content(), language, builder);
        }
    }
}

fn read_bundles(section: XoaiNode, builder: &mut RecordBuilder) {
    let mut files = Vec::new();
    let mut policies = Vec::new();
    let mut has_bitstreams = false;
    for bundle in section.elements_named("bundle") {
        let mut bitstreams = bundle
            .elements_named("bitstreams")
            .flat_map(|list| list.elements_named("bitstream"))
            .peekable();
        if bitstreams.peek().is_none() {
            continue;
        }
        has_bitstreams = true;
        let bundle_name = bundle.field("name");
        if builder.wants_bundle(bundle_name, usual_role(bundle_name)) {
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

fn read_bitstream(
    bitstream: XoaiNode,
    builder: &mut RecordBuilder,
) -> (FileLink, Option<FilePolicy>) {
    let mut file = FileLink::default();
    let mut algorithm = "";
    let mut sum = "";
    let mut embargo = "";
    let mut drm = "";
    for field in bitstream.fields() {
        let text = field.text().trim();
        match field.name() {
            "url" => file.url = FileLink::at(text).url,
            "name" => file.name = stated(text),
            "size" => file.size = values::size(text),
            "format" => file.media_type = values::media_type(text),
            "checksum" => sum = text,
            "checksumAlgorithm" => algorithm = text,
            // OAPEN states the licence per file.
            "rights" | "rightsuri" => builder.rights.license(&field.content()),
            "embargo" => embargo = text,
            "drm" => drm = text,
            _ => {}
        }
    }
    // DSpace computes nothing but MD5 unless it says so.
    file.checksum = values::checksum(first_stated([algorithm, "MD5"]), sum);
    builder.rights.file_embargo(&file, embargo);
    (
        file,
        resource_policies(bitstream).or_else(|| drm_policy(drm)),
    )
}

/// Reads the policies that DSpace gives each file from version 8.
fn resource_policies(bitstream: XoaiNode) -> Option<FilePolicy> {
    let mut lists = bitstream.elements_named("resourcePolicies").peekable();
    lists.peek()?;
    let public = lists
        .flat_map(|list| list.elements())
        .filter(|policy| policy.field("group") == "Anonymous" && policy.field("action") == "READ");
    let periods = public.map(|policy| PublicPeriod {
        start: read_end(policy.field("start-date")),
        last_day: match read_end(policy.field("end-date")) {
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
