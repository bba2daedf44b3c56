//! Reads only the start of a METS document of ours, to learn which object it describes.

use super::start_tag::StartTag;
use super::stream::XmlStream;
use crate::package::input::InputFile;

/// What the start of a METS document says.
pub struct MetsHeader {
    /// The `OBJID`, which is the object's original name.
    pub name: String,
    /// The link to the first content file, if the document was read that far.
    pub first_link: Option<String>,
}

/// How far to read the document.
#[derive(Clone, Copy)]
pub enum HeaderExtent {
    NameOnly,
    UpToFirstFile,
}

/// Reads the header of `file`. Returns `None` if another tool wrote the document.
pub fn read_header(file: &InputFile, extent: HeaderExtent) -> anyhow::Result<Option<MetsHeader>> {
    let (header, _encoding) = file.read_text(|input| {
        let (mut stream, root) = XmlStream::start(input, None)?;
        // Our signature stands before the first section, so it has been seen after this step.
        stream.next_child(&root)?;
        let first_link = match extent {
            HeaderExtent::NameOnly => None,
            HeaderExtent::UpToFirstFile => first_link(&mut stream, &root)?,
        };
        let name = root.attribute("OBJID").unwrap_or_default().into_owned();
        Ok(stream.is_signed.then_some(MetsHeader { name, first_link }))
    })?;
    header
}

fn first_link(stream: &mut XmlStream, parent: &StartTag) -> anyhow::Result<Option<String>> {
    while let Some(tag) = stream.next_child(parent)? {
        match tag.name() {
            "FLocat" => return Ok(tag.attribute("href").map(String::from)),
            "fileSec" | "fileGrp" | "file" => return first_link(stream, &tag),
            _ => {}
        }
    }
    Ok(None)
}
