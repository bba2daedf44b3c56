//! A daemon with its status page, and plain HTTP requests to it.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::host::*;

pub const YEARLY: &str = "<schedule>0 3 1 1 *</schedule>";
pub const ADA: &str = "ada:open sesame";

pub struct Site {
    pub address: SocketAddr,
    _daemon: Process,
}

/// An answer's status, and its whole text with the headers.
pub struct Response {
    pub status: u16,
    pub text: String,
}

/// The line of a users file for `user:password`.
pub fn htpasswd(login: &str) -> String {
    let (user, password) = login.split_once(':').unwrap();
    let hash = bcrypt::hash_with_salt(password, 4, [7; 16]).unwrap();
    format!("{user}:{hash}\n")
}

pub fn authorization(login: &str) -> String {
    format!("Authorization: Basic {}\r\n", BASE64_STANDARD.encode(login))
}

impl Site {
    /// Starts the daemon with the user `ada`, and waits until it is at rest.
    pub fn with_users(host: &Host) -> Self {
        fs::write(host.path("users"), htpasswd(ADA)).unwrap();
        Self::start(host, " --users users")
    }

    pub fn start(host: &Host, options: &str) -> Self {
        let address = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        let _daemon = host.start(&format!("daemon --listen {address}{options}"));
        eventually(|| {
            let status = &host.json("status")[0];
            let is_at_rest = status["last_success"].is_string() && status["running"] == false;
            is_at_rest && TcpStream::connect(address).is_ok()
        });
        Self { address, _daemon }
    }

    /// Sends a request such as `GET /`. Each of the `headers` ends in CRLF.
    pub fn send(&self, request: &str, headers: &str, body: &str) -> Response {
        let mut message = format!("{request} HTTP/1.0\r\nHost: {}\r\n{headers}", self.address);
        if !headers.contains("Content-Length") {
            message += &format!("Content-Length: {}\r\n", body.len());
        }
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream
            .write_all(format!("{message}\r\n{body}").as_bytes())
            .unwrap();
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        assert!(!text.contains("<script"), "{text}");
        let status = text.split(' ').nth(1).unwrap().parse().unwrap();
        Response { status, text }
    }

    pub fn get(&self, path: &str) -> String {
        self.send(&format!("GET /{path}"), &authorization(ADA), "")
            .text
    }

    pub fn post(&self, path: &str, body: &str) -> Response {
        self.send(&format!("POST /{path}"), &authorization(ADA), body)
    }

    /// Posts a form, and gives the page that it leads to once its actions have ended.
    pub fn act(&self, path: &str, body: &str) -> String {
        let response = self.post(path, body);
        assert_eq!(response.status, 303, "{}", response.text);
        let mut lines = response.text.lines();
        let page = lines
            .find_map(|line| line.strip_prefix("location: "))
            .unwrap();
        eventually(|| self.get(page).contains("<h1>Finished"));
        self.get(page)
    }
}
