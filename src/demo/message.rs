//! HTTP requests and replies, and their form on the wire.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::thread;
use std::time::{Duration, Instant};

const CHUNK_SIZE: usize = 4096;

/// A request as the server received it, without its body.
#[derive(Clone, Debug)]
pub struct Request {
    pub path: String,
    /// The query as it was sent.
    pub query: String,
    pub arguments: BTreeMap<String, String>,
    /// The headers, with names in lower case.
    pub headers: BTreeMap<String, String>,
    pub time: Instant,
}

impl Request {
    /// The request for this path and query, without headers.
    pub fn of(target: &str) -> Self {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let arguments = url::form_urlencoded::parse(query.as_bytes())
            .into_owned()
            .collect();
        Self {
            path: path.into(),
            query: query.into(),
            arguments,
            headers: BTreeMap::new(),
            time: Instant::now(),
        }
    }

    /// Reads the next request of a connection. Gives `None` once the client has hung up.
    pub(super) fn read(lines: &mut impl Iterator<Item = String>) -> Option<Self> {
        let mut request = Self::of(lines.next()?.split(' ').nth(1)?);
        for line in lines {
            let Some((name, value)) = line.split_once(':') else {
                break;
            };
            request
                .headers
                .insert(name.to_ascii_lowercase(), value.trim().to_owned());
        }
        Some(request)
    }

    /// The decoded value of an argument in the query.
    pub fn argument(&self, name: &str) -> Option<&str> {
        self.arguments.get(name).map(String::as_str)
    }

    /// The value of the header with this name in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }

    /// Whether the request has this OAI-PMH verb.
    pub fn is(&self, verb: &str) -> bool {
        self.argument("verb") == Some(verb)
    }
}

/// A response, and the way in which it is sent.
#[derive(Clone, Debug, Default)]
pub struct Reply {
    pub status: u16,
    /// A value with `\n` in it goes out as several header lines. A line goes out as Latin-1 if
    /// all its characters fit, and otherwise as UTF-8.
    pub headers: BTreeMap<&'static str, String>,
    pub body: Vec<u8>,
    /// Whether the body goes out with `Transfer-Encoding: chunked` and no `Content-Length`.
    pub chunked: bool,
    /// How long the server waits before it sends anything.
    pub delay: Duration,
    /// The number of bytes of the body after which the server hangs up.
    pub cut_after: Option<usize>,
    /// How long the server waits after the last byte that it sends.
    pub stall: Duration,
}

impl Reply {
    /// A 200 with this body.
    pub fn new(body: impl Into<Vec<u8>>) -> Self {
        Self {
            status: 200,
            body: body.into(),
            ..Self::default()
        }
    }

    /// A reply with this status and no body.
    pub fn status(status: u16) -> Self {
        Self {
            status,
            ..Self::default()
        }
    }

    /// Sets a header.
    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.insert(name, value.into());
        self
    }

    /// Writes the reply, or as much of it as `cut_after` allows.
    pub(super) fn send(&self, mut stream: impl Write) -> io::Result<()> {
        thread::sleep(self.delay);
        stream.write_all(&self.head())?;
        let length = self.body.len().min(self.cut_after.unwrap_or(usize::MAX));
        let body = &self.body[..length];
        if self.chunked && self.has_body() {
            for chunk in body.chunks(CHUNK_SIZE) {
                let size = format!("{:x}\r\n", chunk.len());
                stream.write_all(&[size.as_bytes(), chunk, b"\r\n"].concat())?;
            }
            if self.cut_after.is_none() {
                stream.write_all(b"0\r\n\r\n")?;
            }
        } else {
            stream.write_all(body)?;
        }
        thread::sleep(self.stall);
        Ok(())
    }

    /// A 304 ends after its headers (RFC 9110, 15.4.5).
    fn has_body(&self) -> bool {
        self.status != 304
    }

    fn head(&self) -> Vec<u8> {
        let mut head = format!("HTTP/1.1 {} -\r\n", self.status).into_bytes();
        for (name, lines) in &self.headers {
            for value in lines.split('\n') {
                head.extend(latin1_or_utf8(&format!("{name}: {value}\r\n")));
            }
        }
        if self.chunked {
            head.extend(b"Transfer-Encoding: chunked\r\n");
        } else if self.has_body() {
            head.extend(format!("Content-Length: {}\r\n", self.body.len()).bytes());
        }
        head.extend(b"\r\n");
        head
    }
}

fn latin1_or_utf8(text: &str) -> Vec<u8> {
    let latin1: Result<Vec<u8>, _> = text.chars().map(u8::try_from).collect();
    latin1.unwrap_or_else(|_| text.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(reply: &Reply) -> Vec<u8> {
        let mut bytes = Vec::new();
        reply.send(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn a_chunked_body_that_is_cut_lacks_its_last_chunk() {
        let head = "HTTP/1.1 200 -\r\nTransfer-Encoding: chunked\r\n\r\n";
        let mut reply = Reply::new("abcdefghijkl");
        reply.chunked = true;
        let whole = format!("{head}c\r\nabcdefghijkl\r\n0\r\n\r\n");
        assert_eq!(sent(&reply), whole.as_bytes());
        reply.cut_after = Some(2);
        assert_eq!(sent(&reply), format!("{head}2\r\nab\r\n").as_bytes());
    }

    #[test]
    fn header_values_go_out_line_by_line_and_as_latin1_where_they_fit() {
        let reply = Reply::status(302).header("A", "ü\n€");
        let expected = b"HTTP/1.1 302 -\r\nA: \xfc\r\nA: \xe2\x82\xac\r\nContent-Length: 0\r\n\r\n";
        assert_eq!(sent(&reply), expected);
    }
}
