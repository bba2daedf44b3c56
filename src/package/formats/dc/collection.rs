//! The Dublin Core statement that names an entity's collection.

use crate::metadata::Description;

/// The term in which Rosetta looks for the collection.
pub const IS_PART_OF: &str = "dcterms:isPartOf";

/// Joins the levels of a collection into a path such as `Journals/Example/2024`.
pub fn collection_path(collection: &[String]) -> String {
    collection.join("/")
}

/// Returns `description` without the statement that a writer adds for `collection`.
pub fn without_collection(description: &Description, collection: &[String]) -> Description {
    let path = collection_path(collection);
    let mut statements = description.statements().to_vec();
    statements.retain(|statement| statement.term != IS_PART_OF || statement.value != path);
    statements.into()
}
