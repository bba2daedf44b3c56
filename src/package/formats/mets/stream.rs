//! Reads an XML document element by element, because the tree of a METS with 100,000 files would
//! not fit in memory.
//!
//! `quick-xml` splits the input into events. It leaves most checks of well-formedness to its
//! caller, so they are made here.

use std::io::{BufRead, Read, Take};

use anyhow::{Context, anyhow, bail, ensure};
use quick_xml::NsReader;
use quick_xml::escape::{escape, resolve_xml_entity};
use quick_xml::events::{BytesRef, Event};
use quick_xml::name::{PrefixDeclaration, ResolveResult};

use super::schema::SchemaValidator;
use super::start_tag::{StartTag, check_start_tag};
use super::vocabulary::{Profile, SIGNATURE};
use crate::package::base::FindingKind;
use crate::package::input::{FileIndex, Listing};
use crate::support::{units, xml};

/// The most bytes of one text or one embedded record. It bounds the memory that a document can use.
const MAX_PIECE_SIZE: u64 = 256_000_000;
/// An embedded record may have the usual depth, and the sections around it add to that.
const MAX_DEPTH: usize = xml::MAX_DEPTH + 10;
/// The most namespaces in scope at once. The parser of harvested records accepts as many.
const MAX_NAMESPACES: usize = 1 << 16;

/// Claims the XML document `file` and passes its root element to `read`. If the document is
/// unreadable or `read` fails, that is reported with the line number, and the result is `None`.
/// In the profile [`Profile::Rosetta`], the document is checked against that schema on the way.
pub fn read_listed_xml<T>(
    listing: &mut Listing,
    file: FileIndex,
    profile: Profile,
    read: impl FnOnce(&mut Listing, &mut XmlStream, &StartTag) -> anyhow::Result<T>,
) -> Option<T> {
    listing.claim(file);
    let mut validator = (profile == Profile::Rosetta).then(SchemaValidator::default);
    let text = listing.input_file(file).read_text(|input| {
        XmlStream::read_to_end(input, validator.as_mut(), |stream, root| {
            read(listing, stream, root)
        })
    });
    let (result, encoding) = listing.ok_or_report(file, text)?;
    listing.warn_of_encoding(file, encoding);
    if let Err(error) = &result {
        listing.error(file, FindingKind::Unreadable, error);
    } else if let Some(validator) = validator {
        let path = listing.path(file);
        listing.findings.add_nested(&path, validator.finish());
    }
    result.ok()
}

/// An XML document that is being read.
pub struct XmlStream<'a> {
    reader: NsReader<Take<&'a mut dyn BufRead>>,
    buffer: Vec<u8>,
    /// The names of the elements that are open, outermost first.
    open_elements: Vec<String>,
    line: usize,
    is_at_start: bool,
    validator: Option<&'a mut SchemaValidator>,
    /// Whether our signature comment has been read so far.
    pub is_signed: bool,
}

impl<'a> XmlStream<'a> {
    /// Reads as far as the start tag of the root element.
    pub fn start(
        input: &'a mut dyn BufRead,
        validator: Option<&'a mut SchemaValidator>,
    ) -> anyhow::Result<(Self, StartTag)> {
        let mut reader = NsReader::from_reader(input.take(MAX_PIECE_SIZE));
        // A copied record must keep its exact bytes, even white space in an end tag. The parser
        // could then no longer match end tags, so `check_event` does that.
        reader.config_mut().trim_markup_names_in_closing_tags = false;
        reader.config_mut().check_end_names = false;
        reader.config_mut().check_comments = true;
        reader
            .resolver_mut()
            .set_max_namespace_bindings(MAX_NAMESPACES);
        let mut stream = Self {
            reader,
            buffer: Vec::new(),
            open_elements: Vec::new(),
            line: 1,
            is_at_start: true,
            validator,
            is_signed: false,
        };
        let root = stream
            .next_at_depth(0)
            .and_then(|root| root.context("there is no element"))
            .map_err(|error| stream.with_line(error))?;
        Ok((stream, root))
    }

    /// Passes the root element to `read`, and then checks the rest of the document.
    fn read_to_end<T>(
        input: &'a mut dyn BufRead,
        validator: Option<&'a mut SchemaValidator>,
        read: impl FnOnce(&mut Self, &StartTag) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let (mut stream, root) = Self::start(input, validator)?;
        let value = read(&mut stream, &root).map_err(|error| stream.with_line(error))?;
        match stream.next_at_depth(0) {
            Ok(None) => Ok(value),
            Ok(Some(_)) => Err(stream.with_line(anyhow!("there is a second root element"))),
            Err(error) => Err(stream.with_line(error)),
        }
    }

    fn with_line(&self, error: anyhow::Error) -> anyhow::Error {
        anyhow!("line {}: {error}", self.line)
    }

    /// Returns the next child element of `parent`, skipping what is left of the previous one.
    pub fn next_child(&mut self, parent: &StartTag) -> anyhow::Result<Option<StartTag>> {
        match parent.content_depth {
            Some(depth) => self.next_at_depth(depth),
            None => Ok(None),
        }
    }

    fn next_at_depth(&mut self, depth: usize) -> anyhow::Result<Option<StartTag>> {
        while self.open_elements.len() >= depth {
            self.reader.get_mut().set_limit(MAX_PIECE_SIZE);
            let is_at_depth = self.open_elements.len() == depth;
            let (start, content_depth) = match self.next_event()? {
                Event::Start(start) if is_at_depth => (start, Some(depth + 1)),
                Event::Empty(start) if is_at_depth => (start, None),
                Event::Eof => break,
                _ => continue,
            };
            let namespace = match self.reader.resolver().resolve_element(start.name()) {
                (ResolveResult::Bound(namespace), _) => namespace.0.to_owned(),
                _ => String::new(),
            };
            return Ok(Some(StartTag {
                start,
                namespace,
                content_depth,
            }));
        }
        Ok(None)
    }

    fn is_inside(&self, tag: &StartTag) -> bool {
        tag.content_depth
            .is_some_and(|depth| self.open_elements.len() >= depth)
    }

    /// Returns all text in the element whose start tag was just read.
    pub fn text(&mut self, tag: &StartTag) -> anyhow::Result<String> {
        let mut text = String::new();
        while self.is_inside(tag) {
            match self.next_event()? {
                Event::Text(piece) => text.push_str(&piece.xml10_content()),
                Event::CData(piece) => text.push_str(&piece.xml10_content()),
                Event::GeneralRef(reference) => text.push(resolve_reference(&reference)?),
                _ => {}
            }
        }
        Ok(text)
    }

    /// Returns the element whose start tag was just read, exactly as it is written. If it depends
    /// on namespaces that are declared further out, those declarations are added to its start tag.
    pub fn copy_element(&mut self, tag: &StartTag) -> anyhow::Result<String> {
        let inherited = self.inherited_declarations(tag);
        let mut copy = quick_xml::Writer::new(Vec::new());
        match tag.content_depth {
            Some(_) => copy.write_event(Event::Start(tag.start.borrow()))?,
            None => copy.write_event(Event::Empty(tag.start.borrow()))?,
        }
        while self.is_inside(tag) {
            copy.write_event(self.next_event()?)?;
        }
        let mut element = String::from_utf8(copy.into_inner())?;

        // An undeclared prefix makes the parser fail, but a lost default namespace would not.
        let inherits_default = inherited.iter().any(|it| it.starts_with(" xmlns="));
        if inherits_default || xml::parse(&element).is_err() {
            let end_of_name = "<".len() + tag.start.name().0.len();
            element.insert_str(end_of_name, &inherited.concat());
            xml::parse(&element)?;
        }
        Ok(element)
    }

    /// Returns ` xmlns:prefix="uri"` for each namespace in scope that `tag` does not declare.
    fn inherited_declarations(&self, tag: &StartTag) -> Vec<String> {
        let own: Vec<_> = tag
            .start
            .attributes()
            .flatten()
            .filter_map(|attribute| attribute.key.as_namespace_binding())
            .collect();
        let mut declarations = Vec::new();
        for (prefix, uri) in self.reader.resolver().bindings() {
            if !own.contains(&prefix) {
                let uri = escape(uri.0);
                declarations.push(match prefix {
                    PrefixDeclaration::Default => format!(" xmlns=\"{uri}\""),
                    PrefixDeclaration::Named(name) => format!(" xmlns:{name}=\"{uri}\""),
                });
            }
        }
        declarations
    }

    fn next_event(&mut self) -> anyhow::Result<Event<'static>> {
        self.buffer.clear();
        let event = self
            .reader
            .read_event_into(&mut self.buffer)
            .map(Event::into_owned);
        self.line += memchr::memchr_iter(b'\n', &self.buffer).count();
        ensure!(
            self.reader.get_mut().limit() > 0,
            "a text or record in it is longer than {}",
            units::size(MAX_PIECE_SIZE)
        );
        let event = event?;
        self.check_event(&event)?;
        self.validate_event(&event)?;
        self.is_at_start = false;
        Ok(event)
    }

    /// Passes `event` on to the validator, if there is one.
    fn validate_event(&mut self, event: &Event) -> anyhow::Result<()> {
        let Some(validator) = &mut self.validator else {
            return Ok(());
        };
        match event {
            Event::Start(start) => validator.start(start, self.reader.resolver(), self.line),
            Event::Empty(start) => {
                validator.start(start, self.reader.resolver(), self.line);
                validator.end();
            }
            Event::End(_) => validator.end(),
            Event::Text(text) => validator.text(text),
            Event::CData(text) => validator.text(text),
            Event::GeneralRef(reference) => {
                validator.text(resolve_reference(reference)?.encode_utf8(&mut [0; 4]));
            }
            Event::Decl(_) if !self.is_at_start => validator.misplaced_declaration(self.line),
            _ => {}
        }
        Ok(())
    }

    /// Checks that `event` is well-formed, and keeps track of the open elements and the signature.
    fn check_event(&mut self, event: &Event) -> anyhow::Result<()> {
        ensure!(
            event.chars().all(xml::is_char),
            "it has a control character"
        );
        let depth = self.open_elements.len();
        match event {
            Event::Start(start) => {
                check_start_tag(start, self.reader.resolver())?;
                ensure!(
                    depth < MAX_DEPTH,
                    "elements are nested more than {MAX_DEPTH} deep"
                );
                self.open_elements.push(start.name().0.to_owned());
            }
            Event::Empty(start) => check_start_tag(start, self.reader.resolver())?,
            Event::End(end) => {
                let opened = self.open_elements.pop().unwrap_or_default();
                let closed: &str = end;
                ensure!(
                    closed.trim_end() == opened,
                    "<{opened}> is closed by </{closed}>"
                );
            }
            Event::Text(text) => {
                ensure!(
                    depth > 0 || text.trim().is_empty(),
                    "there is text outside the root"
                );
                ensure!(!text.contains("]]>"), "a text has ]]> in it");
            }
            Event::GeneralRef(_) | Event::CData(_) if depth == 0 => {
                bail!("there is text outside the root")
            }
            Event::GeneralRef(reference) => {
                resolve_reference(reference)?;
            }
            Event::Comment(text) => self.is_signed |= depth == 1 && text.trim() == SIGNATURE,
            Event::DocType(_) => bail!(xml::ParseError::Dtd),
            Event::Eof => ensure!(depth == 0, "it ends in the middle of an element"),
            Event::CData(_) | Event::Decl(_) | Event::PI(_) => {}
        }
        Ok(())
    }
}

/// Resolves a character reference, or one of the five entities that XML predefines.
fn resolve_reference(reference: &BytesRef) -> anyhow::Result<char> {
    let name: &str = reference;
    reference
        .resolve_char_ref()?
        .or_else(|| resolve_xml_entity(name)?.chars().next())
        .filter(|c| xml::is_char(*c))
        .with_context(|| format!("&{name}; is not a character that XML knows"))
}
