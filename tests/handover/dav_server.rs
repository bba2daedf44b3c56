//! A small WebDAV server on loopback that stores into a folder, with faults that a test controls.

use std::collections::HashMap;
use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

pub const LOGIN: &str = "inga:ebb: and flöw";

/// What the server does with a request.
pub enum Reaction {
    Serve,
    Status(u16),
    /// A PUT leaves half of its file, as it does on real servers.
    Disconnect,
    ServeThenDisconnect,
    /// The server is silent until the client gives up.
    Stall,
    StoreAltered,
}

pub struct DavServer {
    /// The URL of the folder `inbox`.
    pub url: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl DavServer {
    /// Serves `root`. `react` gets each request as its method and decoded path: `PUT inbox/a`.
    pub fn start(
        root: PathBuf,
        tls: Option<Arc<ServerConfig>>,
        mut react: impl FnMut(&str) -> Reaction + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let server = Self {
            url: format!("{scheme}://{}/inbox", listener.local_addr().unwrap()),
            requests: Arc::default(),
        };
        let requests = server.requests.clone();
        thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let mut stream: Box<dyn Stream> = match tls.clone().map(ServerConnection::new) {
                    Some(connection) => Box::new(StreamOwned::new(connection.unwrap(), socket)),
                    None => Box::new(socket),
                };
                if let Ok(request) = Request::read(&mut stream) {
                    let summary = format!("{} {}", request.method, request.path);
                    requests.lock().unwrap().push(summary.clone());
                    // A client that has given up is no concern of the server.
                    let _ = request.answer(&root, react(&summary), &mut stream);
                }
            }
        });
        server
    }

    /// The number of requests so far with this method and this end of the path.
    pub fn count(&self, method: &str, path_end: &str) -> usize {
        let is_meant = |line: &&String| line.starts_with(method) && line.ends_with(path_end);
        self.requests
            .lock()
            .unwrap()
            .iter()
            .filter(is_meant)
            .count()
    }
}

trait Stream: Read + Write {}

impl<T: Read + Write> Stream for T {}

struct Request {
    method: String,
    path: String,
    headers: HashMap<String, String>,
    body: Vec<u8>,
}

impl Request {
    fn read(stream: &mut dyn Stream) -> io::Result<Self> {
        let mut reader = BufReader::new(stream);
        let mut lines = reader.by_ref().lines().map_while(Result::ok);
        let first_line = lines.next().ok_or(io::ErrorKind::UnexpectedEof)?;
        let words: Vec<_> = first_line.split(' ').collect();
        let mut headers = HashMap::new();
        for line in lines.take_while(|line| !line.is_empty()) {
            let (name, value) = line.split_once(": ").unwrap();
            headers.insert(name.to_lowercase(), value.to_owned());
        }
        let length = headers.get("content-length");
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        reader.read_exact(&mut body)?;
        Ok(Self {
            method: words[0].to_owned(),
            path: decode(words[1]),
            headers,
            body,
        })
    }

    fn answer(
        mut self,
        root: &Path,
        reaction: Reaction,
        stream: &mut dyn Stream,
    ) -> io::Result<()> {
        let (status, body) = match reaction {
            Reaction::Serve => self.serve(root)?,
            Reaction::Status(status) => (status, LOGIN.into()),
            Reaction::Disconnect if self.method == "PUT" => {
                return fs::write(root.join(&self.path), &self.body[..self.body.len() / 2]);
            }
            Reaction::Disconnect => return Ok(()),
            Reaction::ServeThenDisconnect => return self.serve(root).and(Ok(())),
            Reaction::Stall => return stream.read(&mut [0]).and(Ok(())),
            Reaction::StoreAltered => {
                *self.body.last_mut().unwrap() ^= 1;
                self.serve(root)?
            }
        };
        let length = body.len();
        let head = format!("HTTP/1.1 {status} X\r\nContent-Length: {length}\r\nConnection: close");
        stream.write_all(&[head.as_bytes(), b"\r\n\r\n", &body].concat())
    }

    fn serve(&self, root: &Path) -> io::Result<(u16, Vec<u8>)> {
        let expected_login = format!("Basic {}", BASE64_STANDARD.encode(LOGIN));
        if self.headers.get("authorization") != Some(&expected_login) {
            return Ok((401, Vec::new()));
        }
        let path = root.join(&self.path);
        // Apache redirects to the name of a folder with a slash at its end.
        if path.is_dir() && !self.path.ends_with('/') {
            return Ok((301, Vec::new()));
        }
        match self.method.as_str() {
            "PUT" => fs::write(path, &self.body)?,
            "MKCOL" => fs::create_dir(path)?,
            _ if !path.exists() => return Ok((404, Vec::new())),
            "GET" => return Ok((200, fs::read(path)?)),
            "PROPFIND" => return Ok((207, self.multistatus(&path)?.into())),
            "DELETE" if path.is_dir() => fs::remove_dir_all(path)?,
            "DELETE" => fs::remove_file(path)?,
            "MOVE" => {
                let (_, target) = self.headers["destination"].split_once("/inbox/").unwrap();
                let target = root.join("inbox").join(decode(target));
                if target.exists() && self.headers.get("overwrite").is_some_and(|o| o == "F") {
                    return Ok((412, Vec::new()));
                }
                fs::rename(path, target)?;
            }
            _ => return Ok((405, Vec::new())),
        }
        Ok((201, Vec::new()))
    }

    fn multistatus(&self, path: &Path) -> io::Result<String> {
        let mut responses = response("/self", path)?;
        if self.headers["depth"] == "1" {
            for entry in fs::read_dir(path)? {
                let entry = entry?;
                let name = entry.file_name().into_string().unwrap();
                let href = format!("/self/{}", utf8_percent_encode(&name, NON_ALPHANUMERIC));
                responses += &response(&href, &entry.path())?;
            }
        }
        Ok(format!(
            "<multistatus xmlns='DAV:'>{responses}</multistatus>"
        ))
    }
}

fn response(href: &str, path: &Path) -> io::Result<String> {
    let property = if path.is_dir() {
        "<resourcetype><collection/></resourcetype>".to_owned()
    } else {
        let size = path.metadata()?.len();
        format!("<getcontentlength>{size}</getcontentlength>")
    };
    Ok(format!(
        "<response><href>{href}</href><propstat><prop>{property}</prop></propstat></response>"
    ))
}

fn decode(path: &str) -> String {
    let path = percent_decode_str(path.trim_start_matches('/'));
    path.decode_utf8().unwrap().into_owned()
}
