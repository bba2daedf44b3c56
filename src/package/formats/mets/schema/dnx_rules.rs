//! The DNX sections that Rosetta's schema allows in a SIP, with their keys.

use super::value_type::ValueType;

/// The rule for one section.
pub struct SectionRule {
    pub id: &'static str,
    pub allows_several_records: bool,
    /// The keys, separated by spaces. A key holds any text and may occur once, unless it ends in a
    /// mark: `!` is required and not empty, `*` may repeat, `#` holds digits, `?` true or false.
    keys: &'static str,
}

/// The rule for one key of a section.
#[derive(Clone, Copy)]
pub struct KeyDeclaration {
    pub id: &'static str,
    pub value_type: ValueType,
    pub is_required: bool,
    pub may_repeat: bool,
}

const fn one(id: &'static str, keys: &'static str) -> SectionRule {
    SectionRule {
        id,
        allows_several_records: false,
        keys,
    }
}

const fn several(id: &'static str, keys: &'static str) -> SectionRule {
    SectionRule {
        id,
        allows_several_records: true,
        keys,
    }
}

pub static SECTIONS: [SectionRule; 32] = [
    one(
        "generalFileCharacteristics",
        "label note fileOriginalName fileOriginalPath fileLocation fileMIMEType fileSizeBytes# \
         fileCreationDate fileModificationDate FileEntityType compositionLevel#",
    ),
    several("fileFixity", "fixityType! fixityValue! agent pluginName"),
    one(
        "generalIECharacteristics",
        "status IEEntityType UserDefinedA UserDefinedB UserDefinedC submissionReason",
    ),
    one(
        "generalRepCharacteristics",
        "label preservationType usageType RevisionNumber# DigitalOriginal? RepresentationCode \
         representationEntityType RepresentationOriginalName contentType contextType hardwareUsed \
         physicalCarrierMedia derivedFromId deliveryPriority# orderingSequence# TaskID \
         UserDefinedA UserDefinedB UserDefinedC",
    ),
    several(
        "objectIdentifier",
        "objectIdentifierType! objectIdentifierValue!",
    ),
    one("objectCharacteristics", "objectType groupID"),
    several(
        "objectCharacteristicsExtension",
        "objectCharacteristicsExtension",
    ),
    one("CMS", "system recordId mId"),
    one(
        "webHarvesting",
        "primarySeedURL WCTIdentifier targetName group harvestDate harvestTime",
    ),
    several(
        "Collection",
        "collectionId name externalId externalSystem publish? navigate?",
    ),
    several("workProduct", "publishingHistory"),
    several(
        "event",
        "eventIdentifierType! eventIdentifierValue eventType! eventDescription eventDateTime! \
         eventOutcome1 eventOutcomeDetail1 eventOutcomeDetailExtension1 \
         eventOutcome2 eventOutcomeDetail2 eventOutcomeDetailExtension2 \
         eventOutcome3 eventOutcomeDetail3 eventOutcomeDetailExtension3 \
         linkingAgentIdentifierType1 linkingAgentIdentifierValue1 linkingAgentRole1 \
         linkingAgentIdentifierType2 linkingAgentIdentifierValue2 linkingAgentRole2 \
         linkingAgentIdentifierType3 linkingAgentIdentifierValue3 linkingAgentRole3 \
         linkingAgentIdentifierXMLID1 linkingAgentIdentifierXMLID2 linkingAgentIdentifierXMLID3",
    ),
    // Rights and policies.
    one(
        "accessRightsPolicy",
        "policyId policyParameters policyDescription",
    ),
    one("retentionPolicy", "policyId policyDescription"),
    one(
        "grantedRightsStatement",
        "grantedRightsStatementIdentifier grantedRightsStatementValue",
    ),
    several(
        "linkingRightsStatementIdentifier",
        "linkingRightsStatementIdentifierType! linkingRightsStatementIdentifierValue!",
    ),
    one(
        "preservationLevel",
        "preservationLevelValue! preservationLevelRole preservationLevelRationale* \
         preservationLevelDateAssigned preservationLevelType",
    ),
    // Relations to other objects.
    several(
        "IERelationship",
        "relationshipType! relationshipSubType! relatedObjectIdentifierType! \
         relatedObjectIdentifierValue! relatedObjectSequence",
    ),
    several(
        "relationship",
        "relationshipType! relationshipSubType! \
         relatedObjectIdentifierType1! relatedObjectIdentifierValue1! relatedObjectSequence1 \
         relatedObjectIdentifierType2 relatedObjectIdentifierValue2 relatedObjectSequence2 \
         relatedObjectIdentifierType3 relatedObjectIdentifierValue3 relatedObjectSequence3",
    ),
    several(
        "linkingIEIdentifier",
        "linkingIEIdentifierType! linkingIEIdentifierValue!",
    ),
    // Technical facts.
    several(
        "significantProperties",
        "significantPropertiesType significantPropertiesValue significantPropertiesExtension*",
    ),
    several(
        "creatingApplication",
        "creatingApplicationName creatingApplicationVersion dateCreatedByApplication \
         creatingApplicationExtension",
    ),
    several("inhibitors", "inhibitorType! inhibitorTarget inhibitorKey"),
    several(
        "signatureInformation",
        "signatureInformationEncoding! signer signatureMethod! signatureValue! \
         signatureValidationRules! signatureProperties* keyInformation",
    ),
    several(
        "signatureInformationExtension",
        "signatureInformationExtension",
    ),
    several(
        "environment",
        "environmentCharacteristic environmentPurpose environmentNote",
    ),
    several(
        "environmentDependencies",
        "dependencyName dependencyIdentifierType1 dependencyIdentifierValue1 \
         dependencyIdentifierType2 dependencyIdentifierValue2 \
         dependencyIdentifierType3 dependencyIdentifierValue3",
    ),
    several(
        "environmentSoftware",
        "softwareName! softwareVersion softwareType! softwareOtherInformation softwareDependancy",
    ),
    several(
        "environmentHardware",
        "hardwareName hardwareType hardwareOtherInformation",
    ),
    several("envSoftwareRegistry", "registryId"),
    several("envHardwareRegistry", "registryId"),
    several("environmentExtension", "environmentExtension"),
];

/// Returns the rule for the section `id`, if the schema has such a section.
pub fn section(id: &str) -> Option<&'static SectionRule> {
    SECTIONS.iter().find(|section| section.id == id)
}

impl SectionRule {
    pub fn keys(&self) -> impl Iterator<Item = KeyDeclaration> {
        self.keys.split(' ').map(KeyDeclaration::parse)
    }

    pub fn key(&self, id: &str) -> Option<KeyDeclaration> {
        self.keys().find(|key| key.id == id)
    }
}

impl KeyDeclaration {
    fn parse(marked: &'static str) -> Self {
        let id = marked.trim_end_matches(['!', '*', '#', '?']);
        let mark = &marked[id.len()..];
        let value_type = match mark {
            "!" => ValueType::NonEmptyText,
            "#" => ValueType::Digits,
            "?" => ValueType::OneOf(&["true", "false", ""]),
            _ => ValueType::Text,
        };
        Self {
            id,
            value_type,
            is_required: mark == "!",
            may_repeat: mark == "*",
        }
    }
}
