//! Finds the content of a metadata section in a METS document.

use super::start_tag::StartTag;
use super::stream::XmlStream;

/// What a metadata section such as a `dmdSec` or a `sourceMD` holds.
pub enum MdContent {
    /// `root` is the element in the `xmlData`, of which only the start tag has been read.
    Embedded {
        md_wrap: StartTag,
        xml_data: StartTag,
        root: StartTag,
    },
    Linked {
        md_ref: StartTag,
    },
    /// The section is empty or has `binData`, for example.
    Other,
}

/// Reads as far as the content of `section`.
pub fn md_content(stream: &mut XmlStream, section: &StartTag) -> anyhow::Result<MdContent> {
    let Some(child) = stream.next_child(section)? else {
        return Ok(MdContent::Other);
    };
    if let Some(xml_data) = stream.next_child(&child)?
        && let Some(root) = stream.next_child(&xml_data)?
    {
        Ok(MdContent::Embedded {
            md_wrap: child,
            xml_data,
            root,
        })
    } else if child.name() == "mdRef" {
        Ok(MdContent::Linked { md_ref: child })
    } else {
        Ok(MdContent::Other)
    }
}
