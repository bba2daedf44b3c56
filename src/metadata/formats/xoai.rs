//! xoai, DSpace's internal format: every field, and every bundle with sizes and checksums.

use super::dspace_field::DspaceField;
use crate::metadata::FileLink;
use crate::metadata::builder::RecordBuilder;
use crate::metadata::bundles::usual_role;
use crate::metadata::values::{self, attribute, stated, verbatim};
use crate::support::xml::{Node, NodeExt};

pub fn read(root: Node, builder: &mut RecordBuilder) {
    builder.own_ids.expect_dspace();
    let mut access_status = None;
    for section in root.all("element") {
        match name(section) {
            "bundles" => read_bundles(section, builder),
            "others" => {
                builder.own_ids.own_handle(&field(section, "handle"));
                access_status = elements(section, "access-status").next();
            }
            // `license` is the deposit agreement.
            "repository" | "license" => {}
            schema => read_schema(schema, section, builder),
        }
    }
    if let Some(status) = access_status {
        builder.rights.computed_access(&field(status, "value"));
        builder.rights.embargo(&field(status, "embargo"));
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

fn field<'a>(parent: Node<'a, '_>, wanted: &str) -> std::borrow::Cow<'a, str> {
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
    if let Some(field) = values.peek().and_then(|_| field()) {
        values.for_each(|value| field.read(value, language, builder));
    }
}

fn read_bundles(section: Node, builder: &mut RecordBuilder) {
    let (mut files, mut any) = (Vec::new(), false);
    for bundle in elements(section, "bundle") {
        let mut bitstreams = elements(bundle, "bitstreams")
            .flat_map(|list| elements(list, "bitstream"))
            .peekable();
        if bitstreams.peek().is_none() {
            continue;
        }
        any = true;
        let bundle_name = field(bundle, "name");
        if builder.wants_bundle(&bundle_name, usual_role(&bundle_name)) {
            files.extend(bitstreams.map(|bitstream| read_bitstream(bitstream, builder)));
        }
    }
    if any {
        builder.files.inventory(files);
    }
}

fn read_bitstream(bitstream: Node, builder: &mut RecordBuilder) -> FileLink {
    let mut file = FileLink::default();
    let (mut algorithm, mut sum) = Default::default();
    for field in bitstream.all("field") {
        match name(field) {
            "url" => file.url = FileLink::at(&verbatim(field)).url,
            "name" => file.name = stated(&verbatim(field)),
            "size" => file.size = values::size(&verbatim(field)),
            "format" => file.media_type = values::media_type(&verbatim(field)),
            "checksum" => sum = verbatim(field),
            "checksumAlgorithm" => algorithm = verbatim(field),
            // OAPEN states the licence per file.
            "rights" | "rightsuri" => builder.rights.statement(&field.content()),
            "embargo" => builder.rights.embargo(&verbatim(field)),
            _ => {}
        }
    }
    // DSpace computes nothing but MD5 unless it says so.
    file.checksum = values::checksum(
        if algorithm.is_empty() {
            "MD5"
        } else {
            &algorithm
        },
        &sum,
    );

    let policies = elements(bitstream, "resourcePolicies").flat_map(|list| list.all("element"));
    let public = policies.filter(|policy| {
        field(*policy, "group") == "Anonymous" && field(*policy, "action") == "READ"
    });
    // A policy without a start sorts first: the file is open already.
    if let Some(start) = public.map(|policy| field(policy, "start-date")).min() {
        builder.rights.embargo(&start);
    }
    file
}
