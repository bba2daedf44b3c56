//! What can be learnt from a METS document of ours without reading all of it.

use super::stream::{StartTag, XmlStream};
use crate::package::input::InputFile;

pub struct Header {
    /// The `OBJID`.
    pub name: String,
    /// Where the first file is, if that was asked for.
    pub first_link: Option<String>,
}

/// `None` for a document of another tool.
pub fn read_header(file: &InputFile, wants_link: bool) -> anyhow::Result<Option<Header>> {
    let read = file.text(|input| {
        let (mut stream, root) = XmlStream::start(input)?;
        // Our signature stands before the first section.
        stream.child(&root)?;
        let first_link = if wants_link {
            first_link(&mut stream, &root)?
        } else {
            None
        };
        let name = root.attribute("OBJID").unwrap_or_default().into_owned();
        Ok(stream.is_signed.then_some(Header { name, first_link }))
    });
    read?.0
}

fn first_link(stream: &mut XmlStream, parent: &StartTag) -> anyhow::Result<Option<String>> {
    while let Some(tag) = stream.child(parent)? {
        match tag.name() {
            "FLocat" => return Ok(tag.attribute("href").map(String::from)),
            "fileSec" | "fileGrp" | "file" => return first_link(stream, &tag),
            _ => {}
        }
    }
    Ok(None)
}
