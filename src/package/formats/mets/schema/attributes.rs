//! Checks the attributes of one element.

use std::borrow::Cow;

use quick_xml::XmlVersion;
use quick_xml::events::BytesStart;
use quick_xml::name::{NamespaceResolver, QName, ResolveResult};

use super::mets_rules::{AttributeRule, GLOBAL_ATTRIBUTES};
use super::value_type::ValueType;
use super::violations::{DocumentPlace, Violations, quoted};
use crate::package::base::FindingKind;
use crate::package::formats::mets::vocabulary::{XLINK, XML, XSI};

const XML_SCHEMA: &str = "http://www.w3.org/2001/XMLSchema";
/// Any element may say where schemas can be found.
const SCHEMA_HINTS: [&str; 2] = ["xsi:schemaLocation", "xsi:noNamespaceSchemaLocation"];

/// A start tag whose names have been resolved.
pub struct ResolvedTag<'a> {
    pub namespace: &'a str,
    pub name: &'a str,
    /// The names are spelt as in [`AttributeRule`]. Declarations of namespaces are left out.
    attributes: Vec<(Cow<'a, str>, Cow<'a, str>)>,
    resolver: &'a NamespaceResolver,
}

impl<'a> ResolvedTag<'a> {
    /// Resolves `start`, which must have been found well-formed.
    pub fn new(start: &'a BytesStart, resolver: &'a NamespaceResolver) -> Self {
        let mut attributes = Vec::new();
        for attribute in start.attributes().with_checks(false).flatten() {
            if attribute.key.as_namespace_binding().is_some() {
                continue;
            }
            let (namespace, name) = resolver.resolve_attribute(attribute.key);
            let name = name.into_inner();
            let name = match uri_of(namespace) {
                "" => name.into(),
                XLINK => format!("xlink:{name}").into(),
                XML => format!("xml:{name}").into(),
                XSI => format!("xsi:{name}").into(),
                other => format!("{{{other}}}{name}").into(),
            };
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            attributes.push((name, value.unwrap_or_default()));
        }
        let (namespace, name) = resolver.resolve_element(start.name());
        Self {
            namespace: uri_of(namespace),
            name: name.into_inner(),
            attributes,
            resolver,
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(own, _)| own == name)?;
        Some(value)
    }

    /// Checks that the tag has the required attributes of `rules`, and none that they lack.
    pub fn check(
        &self,
        rules: &[AttributeRule],
        place: DocumentPlace,
        violations: &mut Violations,
    ) {
        let element = self.name;
        for (name, _) in &self.attributes {
            let is_known = rules.iter().any(|rule| rule.name == name);
            if !is_known && !SCHEMA_HINTS.contains(&&**name) {
                let message = format!("<{element}> may not have the attribute {name}");
                violations.add(place, FindingKind::Structure, message);
            }
        }
        self.check_values(rules, place, violations);
    }

    /// Checks an element of an embedded record, which may have any attributes of its own.
    pub fn check_embedded(&self, place: DocumentPlace, violations: &mut Violations) {
        self.check_values(GLOBAL_ATTRIBUTES, place, violations);
        if let Some(type_name) = self.attribute("xsi:type") {
            let (namespace, _) = self.resolver.resolve_element(QName(type_name.trim()));
            if uri_of(namespace) != XML_SCHEMA {
                let message = format!(
                    "<{}> has the unknown xsi:type {}",
                    self.name,
                    quoted(type_name)
                );
                violations.add(place, FindingKind::Vocabulary, message);
            }
        }
    }

    fn check_values(
        &self,
        rules: &[AttributeRule],
        place: DocumentPlace,
        violations: &mut Violations,
    ) {
        let element = self.name;
        for &AttributeRule {
            name,
            value_type,
            is_required,
        } in rules
        {
            let Some(value) = self.attribute(name) else {
                if is_required {
                    let message = format!("<{element}> lacks the attribute {name}");
                    violations.add(place, FindingKind::Structure, message);
                }
                continue;
            };
            if !value_type.accepts(value) {
                let (value, expected) = (quoted(value), value_type.expectation());
                let message =
                    format!("the {name} of <{element}> is {value}, but must be {expected}");
                violations.add(place, FindingKind::Vocabulary, message);
            } else if value_type == ValueType::Id {
                violations.add_id(place, value.trim_ascii());
            } else if matches!(value_type, ValueType::IdRef | ValueType::IdRefs) {
                for id in value.split_ascii_whitespace() {
                    violations.add_reference(place, id);
                }
            }
        }
    }
}

fn uri_of(namespace: ResolveResult<'_>) -> &str {
    match namespace {
        ResolveResult::Bound(namespace) => namespace.0,
        ResolveResult::Unbound | ResolveResult::Unknown(_) => "",
    }
}
