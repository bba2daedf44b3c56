//! Reads an XML document element by element, since the METS of 100,000 files does not fit in memory.

use std::borrow::Cow;
use std::io::{BufRead, Read, Take};

use anyhow::{Context, anyhow, bail, ensure};
use quick_xml::escape::{escape, resolve_xml_entity};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::{PrefixDeclaration, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use super::SIGNATURE;
use crate::support::{units, xml};

/// The most bytes from one element that is asked for to the next, and so of any text or record.
const MAX_STRETCH: u64 = 256_000_000;
/// Leaves room for the sections around an embedded record.
const MAX_DEPTH: usize = xml::MAX_DEPTH + 10;
/// In scope at once. As many as the parser of harvested records takes.
const MAX_NAMESPACES: usize = 1 << 16;

pub struct XmlStream<'a> {
    reader: NsReader<Take<&'a mut dyn BufRead>>,
    buffer: Vec<u8>,
    /// The names of the open elements.
    open: Vec<String>,
    line: usize,
    /// Whether our signature has passed.
    pub is_signed: bool,
}

/// The start of an element.
pub struct StartTag {
    start: BytesStart<'static>,
    pub namespace: String,
    /// The depth of its content; `None` for `<a/>`.
    inside: Option<usize>,
}

impl StartTag {
    /// The local name.
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    /// The attribute with this local name.
    pub fn attribute(&self, name: &str) -> Option<Cow<'_, str>> {
        let is_wanted = |key: quick_xml::name::QName| key.local_name().into_inner() == name;
        let mut attributes = self.start.attributes().flatten();
        let found =
            attributes.find(|it| is_wanted(it.key) && it.key.as_namespace_binding().is_none())?;
        found.normalized_value(XmlVersion::Implicit1_0).ok()
    }
}

impl<'a> XmlStream<'a> {
    /// Lets `read` walk the root element, then reads on to the end. An error names the line.
    pub fn read<T>(
        input: &'a mut dyn BufRead,
        read: impl FnOnce(&mut Self, &StartTag) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let (mut stream, root) = Self::start(input)?;
        let result = read(&mut stream, &root).and_then(|result| {
            ensure!(
                stream.next_at(0)?.is_none(),
                "there is a second root element"
            );
            Ok(result)
        });
        stream.placed(result)
    }

    /// Reads as far as the start of the root element.
    pub fn start(input: &'a mut dyn BufRead) -> anyhow::Result<(Self, StartTag)> {
        let mut reader = NsReader::from_reader(input.take(MAX_STRETCH));
        // A copied record keeps its very bytes.
        reader.config_mut().trim_markup_names_in_closing_tags = false;
        reader.config_mut().check_end_names = false;
        reader
            .resolver_mut()
            .set_max_namespace_bindings(MAX_NAMESPACES);
        let mut stream = Self {
            reader,
            buffer: Vec::new(),
            open: Vec::new(),
            line: 1,
            is_signed: false,
        };
        let root = stream
            .next_at(0)
            .and_then(|root| root.context("there is no element"));
        stream.placed(root).map(|root| (stream, root))
    }

    fn placed<T>(&self, result: anyhow::Result<T>) -> anyhow::Result<T> {
        result.map_err(|error| anyhow!("line {}: {error}", self.line))
    }

    /// The next element directly in `parent`. What was left unread of the one before is skipped.
    pub fn child(&mut self, parent: &StartTag) -> anyhow::Result<Option<StartTag>> {
        parent.inside.map_or(Ok(None), |depth| self.next_at(depth))
    }

    fn next_at(&mut self, depth: usize) -> anyhow::Result<Option<StartTag>> {
        while self.open.len() >= depth {
            self.reader.get_mut().set_limit(MAX_STRETCH);
            let is_direct = self.open.len() == depth;
            let (start, inside) = match self.event()? {
                Event::Start(start) if is_direct => (start, Some(depth + 1)),
                Event::Empty(start) if is_direct => (start, None),
                Event::Eof => break,
                _ => continue,
            };
            let namespace = match self.reader.resolver().resolve_element(start.name()).0 {
                ResolveResult::Bound(namespace) => namespace.0.to_owned(),
                _ => String::new(),
            };
            return Ok(Some(StartTag {
                start,
                namespace,
                inside,
            }));
        }
        Ok(None)
    }

    /// All text in the element that was just started.
    pub fn text(&mut self, tag: &StartTag) -> anyhow::Result<String> {
        let mut text = String::new();
        while tag.inside.is_some_and(|depth| self.open.len() >= depth) {
            match self.event()? {
                Event::Text(piece) => text.push_str(&piece.xml10_content()),
                Event::CData(piece) => text.push_str(&piece.xml10_content()),
                Event::GeneralRef(reference) => text.push(character(&reference)?),
                _ => {}
            }
        }
        Ok(text)
    }

    /// The element that was just started as it is written, with any namespaces it needs from outside.
    pub fn element(&mut self, tag: &StartTag) -> anyhow::Result<String> {
        let own: Vec<_> = tag
            .start
            .attributes()
            .flatten()
            .filter_map(|it| it.key.as_namespace_binding())
            .collect();
        let (mut inherited, mut inherits_default) = (String::new(), false);
        for (prefix, uri) in self
            .reader
            .resolver()
            .bindings()
            .filter(|(prefix, _)| !own.contains(prefix))
        {
            let (colon, name) = if let PrefixDeclaration::Named(name) = prefix {
                (":", name)
            } else {
                ("", "")
            };
            inherited.extend([" xmlns", colon, name, "=\"", &escape(uri.0), "\""]);
            inherits_default |= name.is_empty();
        }
        let mut copy = quick_xml::Writer::new(Vec::new());
        let start = tag.start.borrow();
        copy.write_event(if tag.inside.is_some() {
            Event::Start(start)
        } else {
            Event::Empty(start)
        })?;
        while tag.inside.is_some_and(|depth| self.open.len() >= depth) {
            copy.write_event(self.event()?)?;
        }
        let mut element = String::from_utf8(copy.into_inner())?;
        if inherits_default || xml::parse(&element).is_err() {
            element.insert_str("<".len() + tag.start.name().0.len(), &inherited);
            xml::parse(&element)?;
        }
        Ok(element)
    }

    /// The next event, with the checks of well-formedness that the parser leaves to its caller.
    fn event(&mut self) -> anyhow::Result<Event<'static>> {
        self.buffer.clear();
        let event = self
            .reader
            .read_event_into(&mut self.buffer)
            .map(Event::into_owned);
        self.line += memchr::memchr_iter(b'\n', &self.buffer).count();
        ensure!(
            self.reader.get_mut().limit() > 0,
            "one piece of it is longer than {}",
            units::size(MAX_STRETCH)
        );
        let event = event?;
        ensure!(
            event.chars().all(xml::is_char),
            "it has a control character"
        );
        match &event {
            Event::Start(start) => {
                self.check(start)?;
                ensure!(
                    self.open.len() < MAX_DEPTH,
                    "elements are nested more than {MAX_DEPTH} deep"
                );
                self.open.push(start.name().0.to_owned());
            }
            Event::Empty(start) => self.check(start)?,
            Event::End(end) => {
                let open = self.open.pop().unwrap_or_default();
                ensure!(
                    end.trim_end() == open,
                    "<{open}> is closed by </{}>",
                    &**end
                );
            }
            Event::Text(text) => {
                ensure!(
                    !self.open.is_empty() || text.trim().is_empty(),
                    "there is text outside the root"
                )
            }
            Event::GeneralRef(reference) => drop(character(reference)?),
            Event::Comment(text) => {
                self.is_signed |= self.open.len() == 1 && text.trim() == SIGNATURE
            }
            Event::DocType(_) => bail!(xml::ParseError::Dtd),
            Event::Eof => ensure!(self.open.is_empty(), "it ends in the middle of an element"),
            Event::CData(_) | Event::Decl(_) | Event::PI(_) => {}
        }
        Ok(event)
    }

    fn check(&self, start: &BytesStart) -> anyhow::Result<()> {
        let resolver = self.reader.resolver();
        let declared = |result| match result {
            ResolveResult::Unknown(prefix) => Err(anyhow!("the prefix {prefix} is not declared")),
            _ => Ok(()),
        };
        for attribute in start.attributes() {
            let attribute = attribute?;
            attribute.normalized_value(XmlVersion::Implicit1_0)?;
            declared(resolver.resolve_attribute(attribute.key).0)?;
        }
        declared(resolver.resolve_element(start.name()).0)
    }
}

fn character(reference: &BytesRef) -> anyhow::Result<char> {
    let named = || resolve_xml_entity(reference)?.chars().next();
    let found = reference
        .resolve_char_ref()?
        .or_else(named)
        .filter(|c| xml::is_char(*c));
    found.with_context(|| format!("&{}; is no character of XML", &**reference))
}
