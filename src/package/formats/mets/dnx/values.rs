//! The fixed values that the DNX reader and the DNX writer must agree on.

use crate::package::model::AmdPart;
use crate::support::fixity::Algorithm;

/// The `eventIdentifierType` of our events.
pub const EVENT_IDENTIFIER_TYPE: &str = "oai2sip";
/// The `linkingAgentIdentifierType1` of our events.
pub const AGENT_TYPE: &str = "SOFTWARE";

/// A key that we always write, with the value that it has unless an input gives another.
pub struct DefaultKey {
    pub id: &'static str,
    pub value: &'static str,
}

pub const STATUS: DefaultKey = DefaultKey {
    id: "status",
    value: "ACTIVE",
};
pub const USAGE_TYPE: DefaultKey = DefaultKey {
    id: "usageType",
    value: "VIEW",
};
pub const REVISION: DefaultKey = DefaultKey {
    id: "RevisionNumber",
    value: "1",
};

/// Whether Rosetta can check a checksum without a plug-in. Any other goes into the file's `note`,
/// as a last line such as `SHA512: 9b71…`.
pub fn is_built_into_rosetta(algorithm: Algorithm) -> bool {
    matches!(
        algorithm,
        Algorithm::Md5 | Algorithm::Sha1 | Algorithm::Sha256
    )
}

/// Returns the part in which we write `section`, if it is one that the entity has fields for.
pub fn own_part_of(section: &str) -> Option<AmdPart> {
    match section {
        "accessRightsPolicy" => Some(AmdPart::Rights),
        "event" => Some(AmdPart::Provenance),
        "generalIECharacteristics"
        | "generalRepCharacteristics"
        | "generalFileCharacteristics"
        | "objectIdentifier"
        | "CMS"
        | "webHarvesting"
        | "fileFixity" => Some(AmdPart::Technical),
        _ => None,
    }
}
