//! What Rosetta's schema demands of each METS element: its attributes and its children.

use super::value_type::ValueType::{self, Id, IdRef, IdRefs, Integer, Language, OneOf, Text};
use Content::{Choice, EmbeddedRecords, Sequence};
use Occurs::{Any, AtLeastOnce, AtMostOnce, Once};

/// The rule for one kind of element.
pub struct ElementRule {
    pub attributes: &'static [AttributeRule],
    pub content: Content,
}

/// An attribute that an element may have.
pub struct AttributeRule {
    /// The name has the usual prefix of its namespace, whichever prefix a document uses.
    pub name: &'static str,
    pub value_type: ValueType,
    pub is_required: bool,
}

/// What an element may hold. None of them may hold text.
pub enum Content {
    /// These children, in this order.
    Sequence(&'static [ChildRule]),
    /// Only one of these kinds of children.
    Choice(&'static [ChildRule]),
    /// One or more elements of any kind.
    EmbeddedRecords,
    /// Any number of `dnx` elements.
    Dnx,
}

/// A child in the METS namespace: its name, how often it may occur, and its own rule.
pub struct ChildRule(pub &'static str, pub Occurs, pub &'static ElementRule);

/// How often a child may occur.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occurs {
    Once,
    AtMostOnce,
    AtLeastOnce,
    Any,
}

const fn required(name: &'static str, value_type: ValueType) -> AttributeRule {
    AttributeRule {
        name,
        value_type,
        is_required: true,
    }
}

const fn optional(name: &'static str, value_type: ValueType) -> AttributeRule {
    AttributeRule {
        name,
        value_type,
        is_required: false,
    }
}

const NO_CHILDREN: Content = Sequence(&[]);

/// The values of `MDTYPE`. Any other kind of metadata is `OTHER` with an `OTHERMDTYPE`.
pub const MD_TYPES: &[&str] = &[
    "MARC", "MODS", "EAD", "DC", "NISOIMG", "LC-AV", "VRA", "TEIHDR", "DDI", "FGDC", "LOM",
    "PREMIS", "OTHER",
];

pub static METS: ElementRule = ElementRule {
    attributes: &[],
    content: Sequence(&[
        ChildRule("dmdSec", Any, &DMD_SEC),
        ChildRule("amdSec", Any, &AMD_SEC),
        ChildRule("fileSec", AtMostOnce, &FILE_SEC),
        ChildRule("structMap", Any, &OTHER_MAP),
    ]),
};

// The metadata sections.

const SECTION_ID: &[AttributeRule] = &[required("ID", Id)];
const METADATA_TYPE: &[AttributeRule] = &[
    required("MDTYPE", OneOf(MD_TYPES)),
    optional("OTHERMDTYPE", Text),
];

static DMD_SEC: ElementRule = ElementRule {
    attributes: SECTION_ID,
    content: Sequence(&[ChildRule("mdWrap", Once, &DC_WRAP)]),
};
static DC_WRAP: ElementRule = ElementRule {
    attributes: &[required("MDTYPE", OneOf(&["DC"]))],
    content: Sequence(&[ChildRule("xmlData", Once, &RECORD_DATA)]),
};
static AMD_SEC: ElementRule = ElementRule {
    attributes: SECTION_ID,
    content: Sequence(&[
        ChildRule("techMD", Any, &DNX_MD),
        ChildRule("rightsMD", AtMostOnce, &DNX_MD),
        ChildRule("sourceMD", Any, &SOURCE_MD),
        ChildRule("digiprovMD", AtMostOnce, &DNX_MD),
    ]),
};
static DNX_MD: ElementRule = ElementRule {
    attributes: SECTION_ID,
    content: Sequence(&[ChildRule("mdWrap", AtMostOnce, &DNX_WRAP)]),
};
static DNX_WRAP: ElementRule = ElementRule {
    attributes: METADATA_TYPE,
    content: Sequence(&[ChildRule("xmlData", AtMostOnce, &DNX_DATA)]),
};
static DNX_DATA: ElementRule = ElementRule {
    attributes: &[],
    content: Content::Dnx,
};
static SOURCE_MD: ElementRule = ElementRule {
    attributes: SECTION_ID,
    content: Sequence(&[ChildRule("mdWrap", AtMostOnce, &SOURCE_WRAP)]),
};
static SOURCE_WRAP: ElementRule = ElementRule {
    attributes: METADATA_TYPE,
    content: Sequence(&[ChildRule("xmlData", AtMostOnce, &RECORD_DATA)]),
};
static RECORD_DATA: ElementRule = ElementRule {
    attributes: &[],
    content: EmbeddedRecords,
};

/// The attributes that are checked even on the elements of an embedded record.
pub const GLOBAL_ATTRIBUTES: &[AttributeRule] = &[
    optional("xml:lang", Language),
    optional("xml:space", OneOf(&["default", "preserve"])),
    optional("xml:id", Id),
    optional("xsi:nil", OneOf(&["true", "false", "1", "0"])),
    XLINK_SHOW,
    XLINK_ACTUATE,
];
/// The one attribute of a DNX `section` or `key`.
pub const DNX_ID: &[AttributeRule] = &[required("id", Text)];

// The files.

const XLINK_SHOW: AttributeRule = optional(
    "xlink:show",
    OneOf(&["new", "replace", "embed", "other", "none"]),
);
const XLINK_ACTUATE: AttributeRule = optional(
    "xlink:actuate",
    OneOf(&["onLoad", "onRequest", "other", "none"]),
);
/// The attributes of an `mptr`. An `FLocat` has them too, except for the first two.
const LINK: &[AttributeRule] = &[
    optional("ID", Id),
    optional("CONTENTIDS", Text),
    required("LOCTYPE", OneOf(&["URL"])),
    optional("xlink:type", OneOf(&["simple"])),
    optional("xlink:href", Text),
    optional("xlink:role", Text),
    optional("xlink:arcrole", Text),
    optional("xlink:title", Text),
    XLINK_SHOW,
    XLINK_ACTUATE,
];

static FILE_SEC: ElementRule = ElementRule {
    attributes: &[],
    content: Sequence(&[ChildRule("fileGrp", Any, &FILE_GRP)]),
};
static FILE_GRP: ElementRule = ElementRule {
    attributes: &[
        required("ID", Id),
        optional("ADMID", IdRefs),
        optional("USE", Text),
    ],
    content: Sequence(&[ChildRule("file", AtLeastOnce, &FILE)]),
};
static FILE: ElementRule = ElementRule {
    attributes: &[
        required("ID", Id),
        optional("DMDID", IdRefs),
        optional("ADMID", IdRefs),
        optional("MIMETYPE", Text),
        optional("GROUPID", Text),
    ],
    content: Sequence(&[ChildRule("FLocat", AtLeastOnce, &FLOCAT)]),
};
static FLOCAT: ElementRule = ElementRule {
    attributes: LINK.split_at(2).1,
    content: NO_CHILDREN,
};

// The structural maps that Rosetta shows, which have the `TYPE` PHYSICAL or LOGICAL.

pub static ROSETTA_MAP: ElementRule = ElementRule {
    attributes: &[required("ID", Id), required("TYPE", Text)],
    content: Sequence(&[ChildRule("div", Once, &ROSETTA_DIV)]),
};
static ROSETTA_DIV: ElementRule = ElementRule {
    attributes: &[
        optional("ID", Id),
        optional("ORDER", Integer),
        optional("ORDERLABEL", Text),
        optional("LABEL", Text),
        optional("TYPE", OneOf(&["FILE"])),
        optional("CONTENTIDS", Text),
    ],
    content: Sequence(&[
        ChildRule("fptr", AtMostOnce, &ROSETTA_FPTR),
        ChildRule("div", Any, &ROSETTA_DIV),
    ]),
};
static ROSETTA_FPTR: ElementRule = ElementRule {
    attributes: &[required("FILEID", IdRef)],
    content: NO_CHILDREN,
};

// Structural maps of any other `TYPE`.

const BEGIN_TYPES: &[&str] = &[
    "IDREF",
    "BYTE",
    "SMIL",
    "MIDI",
    "SMPTE-25",
    "SMPTE-24",
    "SMPTE-DF30",
    "SMPTE-NDF30",
    "SMPTE-DF29.97",
    "SMPTE-NDF29.97",
    "TIME",
    "TCF",
];
/// An extent can be measured like a beginning, except by an `IDREF`.
const EXTENT_TYPES: &[&str] = BEGIN_TYPES.split_at(1).1;

static OTHER_MAP: ElementRule = ElementRule {
    attributes: &[
        optional("ID", Id),
        optional("TYPE", Text),
        optional("LABEL", Text),
    ],
    content: Sequence(&[ChildRule("div", Once, &OTHER_DIV)]),
};
static OTHER_DIV: ElementRule = ElementRule {
    attributes: &[
        optional("ID", Id),
        optional("ORDER", Integer),
        optional("ORDERLABEL", Text),
        optional("LABEL", Text),
        optional("DMDID", IdRefs),
        optional("ADMID", IdRefs),
        optional("TYPE", Text),
        optional("CONTENTIDS", Text),
        optional("xlink:label", Text),
    ],
    content: Sequence(&[
        ChildRule("mptr", Any, &MPTR),
        ChildRule("fptr", Any, &OTHER_FPTR),
        ChildRule("div", Any, &OTHER_DIV),
    ]),
};
static MPTR: ElementRule = ElementRule {
    attributes: LINK,
    content: NO_CHILDREN,
};
static OTHER_FPTR: ElementRule = ElementRule {
    attributes: &[
        optional("ID", Id),
        optional("FILEID", IdRef),
        optional("CONTENTIDS", Text),
    ],
    content: Choice(&[
        ChildRule("par", AtMostOnce, &PAR),
        ChildRule("seq", AtMostOnce, &SEQ),
        ChildRule("area", AtMostOnce, &AREA),
    ]),
};
static PAR: ElementRule = ElementRule {
    attributes: &[optional("ID", Id)],
    content: Choice(&[
        ChildRule("area", AtLeastOnce, &AREA),
        ChildRule("seq", AtLeastOnce, &SEQ),
    ]),
};
static SEQ: ElementRule = ElementRule {
    attributes: &[optional("ID", Id)],
    content: Sequence(&[ChildRule("area", AtLeastOnce, &AREA)]),
};
static AREA: ElementRule = ElementRule {
    attributes: &[
        optional("ID", Id),
        required("FILEID", IdRef),
        optional("SHAPE", OneOf(&["RECT", "CIRCLE", "POLY"])),
        optional("COORDS", Text),
        optional("BEGIN", Text),
        optional("END", Text),
        optional("BETYPE", OneOf(BEGIN_TYPES)),
        optional("EXTENT", Text),
        optional("EXTTYPE", OneOf(EXTENT_TYPES)),
        optional("ADMID", IdRefs),
        optional("CONTENTIDS", Text),
    ],
    content: NO_CHILDREN,
};
