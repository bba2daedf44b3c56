//! The settings that leave records out.

use super::convert::non_empty;
use crate::config::scope::{Exclusion, FieldValue, Scope, Selector};
use crate::config::setting::{ConfigResult, Setting};
use crate::support::dc_terms::local_names;
use crate::support::text::{after, nearest};

/// Reads every `<exclude>` and `<only>`.
pub fn read(root: Setting) -> ConfigResult<Scope> {
    Ok(Scope {
        exclusions: root.read_all("exclude", read_exclusion)?,
        only: root.read_all("only", read_field_value)?,
    })
}

fn read_exclusion(setting: Setting) -> ConfigResult<Exclusion> {
    setting.require_either("key", "field")?;
    let selector = match setting.attribute("key", non_empty)? {
        Some(key) => {
            setting.require_either("key", "value")?;
            Selector::Key(key)
        }
        None => Selector::Field(read_field_value(setting)?),
    };
    let note = setting.attribute("note", non_empty)?;
    Ok(Exclusion { selector, note })
}

fn read_field_value(setting: Setting) -> ConfigResult<FieldValue> {
    Ok(FieldValue {
        field: setting.required_attribute("field", dublin_core_name)?,
        value: setting
            .required_attribute("value", non_empty)?
            .to_lowercase(),
    })
}

/// The local name of a term, which may be written with its prefix, as in `dc:type` or `dc.type`.
fn dublin_core_name(text: &str) -> Result<String, String> {
    let mut prefixes = ["dc:", "dc.", "dcterms:", "dcterms."].into_iter();
    let written = prefixes
        .find_map(|prefix| after(text, prefix))
        .unwrap_or(text);
    if let Some(name) = local_names().find(|name| name.eq_ignore_ascii_case(written)) {
        return Ok(name.to_owned());
    }
    Err(match nearest(written, local_names()) {
        Some(name) => format!("it is no Dublin Core name; did you mean `{name}`?"),
        None => "write a Dublin Core name, such as type, subject or publisher".into(),
    })
}
