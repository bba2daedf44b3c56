//! A webhook and a mail server on loopback.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use crate::host::{Host, Reply};

/// Makes the repository answer every request with an error.
pub fn break_down(host: &Host) {
    host.repo
        .misbehave(|_, _, reply| *reply = Reply::status(502));
}

/// A webhook. It answers with `status`, and keeps silent if that is 0.
pub struct Webhook {
    pub url: String,
    state: Arc<Mutex<WebhookState>>,
}

#[derive(Default)]
pub struct WebhookState {
    pub status: u16,
    /// The head of every request, in lower case.
    pub heads: Vec<String>,
    /// The bodies that were answered with success.
    pub taken: Vec<Value>,
}

impl Webhook {
    pub fn start(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/hush", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new(WebhookState::default()));
        state.lock().unwrap().status = status;
        let shared = state.clone();
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for mut stream in listener.incoming().flatten() {
                let Ok((head, body)) = read_request(&mut stream) else {
                    continue;
                };
                let mut state = shared.lock().unwrap();
                state.heads.push(head);
                let status = state.status;
                if status == 0 {
                    unanswered.push(stream);
                    continue;
                }
                if status < 300 {
                    state.taken.push(serde_json::from_slice(&body).unwrap());
                }
                let headers = "Location: /elsewhere\r\nContent-Length: 0\r\nConnection: close";
                let _ = write!(stream, "HTTP/1.1 {status} X\r\n{headers}\r\n\r\n");
            }
        });
        Self { url, state }
    }

    pub fn setting(&self, more: &str) -> String {
        format!(r#"<notify url="{}" {more}/>"#, self.url)
    }

    pub fn state(&self) -> MutexGuard<'_, WebhookState> {
        self.state.lock().unwrap()
    }

    pub fn events(&self) -> Vec<String> {
        let event = |body: &Value| body["event"].as_str().unwrap().to_owned();
        self.state().taken.iter().map(event).collect()
    }

    pub fn last_text(&self) -> String {
        let state = self.state();
        state.taken.last().unwrap()["text"].as_str().unwrap().into()
    }
}

fn read_request(stream: &mut impl Read) -> io::Result<(String, Vec<u8>)> {
    let mut reader = BufReader::new(stream);
    let head = read_until(&mut reader, "\r\n\r\n")?.to_lowercase();
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.unwrap_or("0").parse().unwrap()];
    reader.read_exact(&mut body)?;
    Ok((head, body))
}

fn read_until(reader: &mut impl BufRead, end: &str) -> io::Result<String> {
    let mut text = String::new();
    while !text.ends_with(end) {
        if reader.read_line(&mut text)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(text)
}

/// How a mail server behaves.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Plain,
    StartTls,
    Smtps,
    RefusesMail,
    /// Its reply to EHLO has a blank line.
    Garbled,
}

/// A mail server whose only login is `postman:right`.
pub struct MailServer {
    pub port: u16,
    /// Its certificate, in PEM form.
    pub certificate: String,
    log: Arc<Mutex<MailLog>>,
}

#[derive(Default)]
pub struct MailLog {
    /// Each command, with `tls ` before those that came encrypted.
    pub commands: Vec<String>,
    pub mails: Vec<String>,
}

trait Stream: Read + Write {}

impl<T: Read + Write> Stream for T {}

impl MailServer {
    pub fn start(manner: Manner) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let key = identity.signing_key.serialize_der().try_into().unwrap();
        let provider = rustls::crypto::aws_lc_rs::default_provider();
        let tls = rustls::ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![identity.cert.der().clone()], key)
            .unwrap();
        let server = Self {
            port: listener.local_addr().unwrap().port(),
            certificate: identity.cert.pem(),
            log: Arc::default(),
        };
        let (tls, log) = (Arc::new(tls), server.log.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let _ = converse(Box::new(stream), manner, &tls, &log);
            }
        });
        server
    }

    pub fn setting(&self, scheme: &str, more: &str) -> String {
        let server = format!("{scheme}://127.0.0.1:{}", self.port);
        format!(r#"<notify mail="ops@a.test" from="oai2sip@a.test" smtp="{server}" {more}/>"#)
    }

    pub fn log(&self) -> MutexGuard<'_, MailLog> {
        self.log.lock().unwrap()
    }
}

fn converse(
    mut stream: Box<dyn Stream>,
    manner: Manner,
    tls: &Arc<rustls::ServerConfig>,
    log: &Mutex<MailLog>,
) -> io::Result<()> {
    let encrypt = |stream| -> Box<dyn Stream> {
        let connection = rustls::ServerConnection::new(tls.clone()).unwrap();
        Box::new(rustls::StreamOwned::new(connection, stream))
    };
    let right_login = BASE64_STANDARD.encode("\0postman\0right");
    let mut mark = "";
    if manner == Manner::Smtps {
        (stream, mark) = (encrypt(stream), "tls ");
    }
    stream.write_all(b"220 ready\r\n")?;
    loop {
        let line = read_until(&mut BufReader::new(&mut stream), "\r\n")?;
        let command = line.trim_end();
        log.lock()
            .unwrap()
            .commands
            .push(format!("{mark}{command}"));
        let reply = match (command.split(' ').next().unwrap(), manner) {
            ("EHLO", Manner::StartTls) => "250-a.test\r\n250-STARTTLS\r\n250 AUTH PLAIN",
            ("EHLO", Manner::Garbled) => "250-a.test\r\n250- \r\n250 AUTH PLAIN",
            ("EHLO", _) => "250-a.test\r\n250 AUTH PLAIN",
            ("STARTTLS", _) => {
                stream.write_all(b"220 go ahead\r\n")?;
                (stream, mark) = (encrypt(stream), "tls ");
                continue;
            }
            ("AUTH", _) if command.ends_with(&right_login) => "235 welcome",
            ("AUTH", _) => "535 who are you",
            ("DATA", Manner::RefusesMail | Manner::Garbled) => "452 mailbox is full",
            ("DATA", _) => {
                stream.write_all(b"354 go ahead\r\n")?;
                let mail = read_until(&mut BufReader::new(&mut stream), "\r\n.\r\n")?;
                log.lock().unwrap().mails.push(mail);
                "250 taken"
            }
            _ => "250 fine",
        };
        stream.write_all(format!("{reply}\r\n").as_bytes())?;
    }
}
