//! A small HTTP server, written by hand so that tests can make it break the protocol.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::{Holdings, Reply, Request, protocol};

/// A running repository. It stops taking connections when it is dropped.
pub struct Repository {
    state: Arc<Mutex<ServerState>>,
    address: SocketAddr,
}

type ReplyFault = Box<dyn FnMut(&Request, &Holdings, &mut Reply) + Send>;

#[derive(Default)]
struct ServerState {
    holdings: Holdings,
    faults: Vec<ReplyFault>,
    /// Requests are logged only once somebody has asked for them, so that benchmarks stay small.
    requests: Option<Vec<Request>>,
    /// The OAI-PMH replies by their arguments, once they are to be remembered.
    pages: Option<BTreeMap<BTreeMap<String, String>, Reply>>,
    is_closed: bool,
}

impl ServerState {
    fn reply_to(&mut self, request: Request) -> Reply {
        let mut reply = match &mut self.pages {
            Some(pages) if request.path == protocol::PATH => pages
                .entry(request.arguments.clone())
                .or_insert_with(|| self.holdings.answer(&request))
                .clone(),
            _ => self.holdings.answer(&request),
        };
        for fault in &mut self.faults {
            fault(&request, &self.holdings, &mut reply);
        }
        if let Some(requests) = &mut self.requests {
            requests.push(request);
        }
        reply
    }
}

impl Repository {
    /// Serves `holdings` at `address`, with a thread for each connection.
    pub fn start(address: impl ToSocketAddrs, mut holdings: Holdings) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        holdings.origin = format!("http://{address}");
        let state = Arc::new(Mutex::new(ServerState {
            holdings,
            ..ServerState::default()
        }));
        let listener_state = state.clone();
        thread::spawn(move || accept_connections(&listener, &listener_state));
        Ok(Self { state, address })
    }

    /// The scheme, host and port.
    pub fn origin(&self) -> String {
        format!("http://{}", self.address)
    }

    /// The OAI-PMH endpoint.
    pub fn url(&self) -> String {
        self.origin() + protocol::PATH
    }

    /// Reads or changes the holdings between two requests.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Holdings) -> T) -> T {
        change(&mut lock(&self.state).holdings)
    }

    /// From now on `fault` sees each request and may change the reply.
    pub fn misbehave(&self, fault: impl FnMut(&Request, &Holdings, &mut Reply) + Send + 'static) {
        lock(&self.state).faults.push(Box::new(fault));
    }

    /// Removes all faults.
    pub fn behave(&self) {
        lock(&self.state).faults.clear();
    }

    /// From now on each OAI-PMH request gets the reply that it got first.
    pub fn remember_pages(&self) {
        lock(&self.state).pages = Some(BTreeMap::new());
    }

    /// The requests since this was last called. The first call starts the log.
    pub fn take_requests(&self) -> Vec<Request> {
        let requests = lock(&self.state).requests.replace(Vec::new());
        requests.unwrap_or_default()
    }
}

impl Drop for Repository {
    fn drop(&mut self) {
        lock(&self.state).is_closed = true;
        // A connection wakes the listening thread, which then sees that it is to end.
        let _ = TcpStream::connect(self.address);
    }
}

fn lock(state: &Mutex<ServerState>) -> MutexGuard<'_, ServerState> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

fn accept_connections(listener: &TcpListener, state: &Arc<Mutex<ServerState>>) {
    for stream in listener.incoming().flatten() {
        if lock(state).is_closed {
            return;
        }
        let state = state.clone();
        thread::spawn(move || serve_connection(&stream, &state));
    }
}

fn serve_connection(stream: &TcpStream, state: &Mutex<ServerState>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    while let Some(request) = Request::read(&mut lines) {
        let reply = lock(state).reply_to(request);
        reply.send(stream)?;
        if reply.cut_after.is_some() {
            break;
        }
    }
    Ok(())
}
