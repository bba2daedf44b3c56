//! A small HTTP server that can be made to misbehave, which a proper one cannot.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::{Holdings, Reply, Request, protocol};

/// A running repository. It stops taking connections when it is dropped.
pub struct Repository {
    shared: Arc<Mutex<Shared>>,
    address: SocketAddr,
}

type Fault = Box<dyn FnMut(&Request, &Holdings, &mut Reply) + Send>;

#[derive(Default)]
struct Shared {
    holdings: Holdings,
    faults: Vec<Fault>,
    /// `None` until somebody asks for them.
    requests: Option<Vec<Request>>,
    /// By their arguments, once they are to be remembered.
    pages: Option<BTreeMap<BTreeMap<String, String>, Reply>>,
    is_closed: bool,
}

impl Repository {
    pub fn start(address: impl ToSocketAddrs, holdings: Holdings) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        let holdings = Holdings {
            origin: format!("http://{address}"),
            ..holdings
        };
        let repository = Self {
            address,
            shared: Mutex::new(Shared {
                holdings,
                ..Shared::default()
            })
            .into(),
        };
        let shared = repository.shared.clone();
        thread::spawn(move || {
            for stream in listener
                .incoming()
                .flatten()
                .take_while(|_| !lock(&shared).is_closed)
            {
                let shared = shared.clone();
                thread::spawn(move || converse(&stream, &shared));
            }
        });
        Ok(repository)
    }

    pub fn origin(&self) -> String {
        format!("http://{}", self.address)
    }

    /// The OAI-PMH endpoint.
    pub fn url(&self) -> String {
        self.origin() + protocol::PATH
    }

    pub fn edit<T>(&self, change: impl FnOnce(&mut Holdings) -> T) -> T {
        change(&mut lock(&self.shared).holdings)
    }

    /// From now on `fault` sees each request and may change the reply.
    pub fn misbehave(&self, fault: impl FnMut(&Request, &Holdings, &mut Reply) + Send + 'static) {
        lock(&self.shared).faults.push(Box::new(fault));
    }

    /// From now on each OAI-PMH request gets the reply that it got first.
    pub fn remember_pages(&self) {
        lock(&self.shared).pages = Some(BTreeMap::new());
    }

    pub fn behave(&self) {
        lock(&self.shared).faults.clear();
    }

    /// The requests since this was last called.
    pub fn take_requests(&self) -> Vec<Request> {
        lock(&self.shared)
            .requests
            .replace(Vec::new())
            .unwrap_or_default()
    }
}

impl Drop for Repository {
    fn drop(&mut self) {
        lock(&self.shared).is_closed = true;
        // Wakes the listener.
        let _ = TcpStream::connect(self.address);
    }
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn converse(stream: &TcpStream, shared: &Mutex<Shared>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    while let Some(request) = read_request(&mut lines) {
        let reply = {
            let Shared {
                holdings,
                faults,
                requests,
                pages,
                ..
            } = &mut *lock(shared);
            let mut reply = match pages.as_mut().filter(|_| request.path == protocol::PATH) {
                Some(pages) => pages
                    .entry(request.arguments.clone())
                    .or_insert_with(|| holdings.answer(&request))
                    .clone(),
                None => holdings.answer(&request),
            };
            faults
                .iter_mut()
                .for_each(|fault| fault(&request, holdings, &mut reply));
            requests
                .iter_mut()
                .for_each(|requests| requests.push(request.clone()));
            reply
        };
        reply.send(stream)?;
        if reply.cut_after.is_some() {
            break;
        }
    }
    Ok(())
}

fn read_request(lines: &mut impl Iterator<Item = String>) -> Option<Request> {
    let request = Request::of(lines.next()?.split(' ').nth(1)?);
    let header = |line: String| {
        line.split_once(':')
            .map(|(name, value)| (name.to_ascii_lowercase(), value.trim().to_owned()))
    };
    Some(Request {
        headers: lines.map_while(header).collect(),
        ..request
    })
}
