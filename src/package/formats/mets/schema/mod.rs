//! Checks a METS document against the rules of Rosetta's schema.
//!
//! The schema is XSD 1.1, for which Rust has no validator. Its rules are therefore written down as
//! data: those of the METS elements in [`mets_rules`], and those of the DNX sections in
//! [`dnx_rules`]. The [`SchemaValidator`] applies them to each piece of the document as it is read. A
//! *violation* is one place at which the document breaks a rule. An *embedded record* is what an
//! `xmlData` holds where the schema allows any XML.

mod attributes;
mod children;
pub mod dnx_rules;
mod mets_rules;
mod validator;
mod value_type;
mod violations;

pub use mets_rules::MD_TYPES;
pub use validator::SchemaValidator;
pub use value_type::is_name_without_colon;
