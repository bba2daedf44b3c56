//! Serves the stand-in over HTTP, one request to a connection.

use std::io::{self, BufRead, BufReader, Read};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use base64::prelude::{BASE64_STANDARD, Engine};
use quick_xml::escape::escape;

use super::archive::Archive;
use super::{rest, search, soap};
use crate::demo::{Reply, Request};

/// A running stand-in. It stops taking connections when it is dropped.
pub struct Rosetta {
    state: Arc<Mutex<RosettaState>>,
    address: SocketAddr,
}

/// A request as the stand-in received it.
#[derive(Clone, Debug)]
pub struct RosettaCall {
    /// `deposit`, `list`, `activity`, `status`, `search`, or the name of a SOAP operation.
    pub kind: String,
    pub request: Request,
    pub body: String,
}

type Gate = Box<dyn FnMut(&RosettaCall) -> Option<Reply> + Send>;
type CallFault = Box<dyn FnMut(&RosettaCall, &mut Reply) + Send>;

struct RosettaState {
    archive: Archive,
    gates: Vec<Gate>,
    faults: Vec<CallFault>,
    calls: Vec<RosettaCall>,
    is_closed: bool,
}

impl Rosetta {
    /// As the status of a reply, this hangs up without a word.
    pub const HANG_UP: u16 = 0;

    /// Serves an empty archive that reads its deposits from `folder`.
    pub fn start(folder: &Path) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let address = listener.local_addr()?;
        let state = Arc::new(Mutex::new(RosettaState {
            archive: Archive::new(folder),
            gates: Vec::new(),
            faults: Vec::new(),
            calls: Vec::new(),
            is_closed: false,
        }));
        let shared = state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                if lock(&shared).is_closed {
                    return;
                }
                let state = shared.clone();
                thread::spawn(move || serve(&stream, &state));
            }
        });
        Ok(Self { state, address })
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Writes a credentials file at `credentials`, and returns the attributes of `<deposit>`.
    pub fn set_up(&self, credentials: &Path) -> io::Result<String> {
        std::fs::write(
            credentials,
            format!("{}:{}\n", Archive::USER, Archive::PASSWORD),
        )?;
        let folder = self.edit(|archive| archive.folder.clone());
        Ok(format!(
            r#"url="{}" institution="{}" credentials="{}" producer="{}" materialFlow="{}" folder="{}""#,
            self.url(),
            Archive::INSTITUTION,
            escape(credentials.to_string_lossy()),
            Archive::PRODUCER,
            Archive::MATERIAL_FLOW,
            escape(folder.to_string_lossy()),
        ))
    }

    /// Reads or changes the archive between two requests.
    pub fn edit<T>(&self, change: impl FnOnce(&mut Archive) -> T) -> T {
        change(&mut lock(&self.state).archive)
    }

    /// From now on `gate` may answer in the archive's place.
    pub fn intercept(&self, gate: impl FnMut(&RosettaCall) -> Option<Reply> + Send + 'static) {
        lock(&self.state).gates.push(Box::new(gate));
    }

    /// From now on `fault` may change each reply, after the archive has acted on the call.
    pub fn misbehave(&self, fault: impl FnMut(&RosettaCall, &mut Reply) + Send + 'static) {
        lock(&self.state).faults.push(Box::new(fault));
    }

    /// Removes all gates and faults.
    pub fn behave(&self) {
        let mut state = lock(&self.state);
        state.gates.clear();
        state.faults.clear();
    }

    /// The calls since this was last asked.
    pub fn take_calls(&self) -> Vec<RosettaCall> {
        std::mem::take(&mut lock(&self.state).calls)
    }
}

impl Drop for Rosetta {
    fn drop(&mut self) {
        lock(&self.state).is_closed = true;
        // A connection wakes the listening thread, which then sees that it is to end.
        let _ = TcpStream::connect(self.address);
    }
}

fn lock(state: &Mutex<RosettaState>) -> MutexGuard<'_, RosettaState> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

fn serve(stream: &TcpStream, state: &Mutex<RosettaState>) -> io::Result<()> {
    let mut reader = BufReader::new(stream);
    let Some(request) = Request::read(&mut (&mut reader).lines().map_while(Result::ok)) else {
        return Ok(());
    };
    let length = request
        .header("content-length")
        .and_then(|it| it.parse().ok());
    let mut body = String::new();
    reader.take(length.unwrap_or(0)).read_to_string(&mut body)?;
    let kind = kind_of(&request.path, &body);
    let reply = lock(state).reply_to(RosettaCall {
        kind,
        request,
        body,
    });
    if reply.status == Rosetta::HANG_UP {
        return Ok(());
    }
    reply.header("Connection", "close").send(stream)
}

fn kind_of(path: &str, body: &str) -> String {
    let segments: Vec<_> = path.split('/').skip(1).collect();
    let kind = match segments[..] {
        ["rest", "v0", "deposits"] if body.is_empty() => "list",
        ["rest", "v0", "deposits"] => "deposit",
        ["rest", "v0", "deposits", _] => "activity",
        ["rest", "v0", "sips", _] => "status",
        ["search", "permanent", "ie", "sru"] => "search",
        ["dpsws", "repository", "IEWebServices"] => {
            return soap::operation_in(body).unwrap_or_default();
        }
        _ => "",
    };
    kind.into()
}

impl RosettaState {
    fn reply_to(&mut self, call: RosettaCall) -> Reply {
        let intercepted = self.gates.iter_mut().find_map(|gate| gate(&call));
        let reply = intercepted.or_else(|| answer(&mut self.archive, &call));
        let mut reply = reply.unwrap_or_else(|| Reply::status(400));
        for fault in &mut self.faults {
            fault(&call, &mut reply);
        }
        self.calls.push(call);
        reply
    }
}

/// Gives `None` for a request that is malformed.
fn answer(archive: &mut Archive, call: &RosettaCall) -> Option<Reply> {
    let RosettaCall {
        kind,
        request,
        body,
    } = call;
    let (user, institution) = (Archive::USER, Archive::INSTITUTION);
    let login = format!("{user}-institutionCode-{institution}:{}", archive.password);
    if request.header("authorization") != Some(&format!("Basic {}", BASE64_STANDARD.encode(login)))
    {
        if request.path.starts_with("/dpsws/") {
            return Some(soap::fault("UserAuthorizeException"));
        }
        return Some(Reply::status(401));
    }
    if archive.works_by_itself && matches!(kind.as_str(), "status" | "getRipStatus" | "manageIE") {
        archive.advance();
    }
    let id = request.path.rsplit('/').next()?;
    match kind.as_str() {
        "" => Some(Reply::status(404)),
        "deposit" => rest::deposit(archive, body),
        "list" => rest::list(archive, request),
        "activity" => Some(rest::activity(archive, id)),
        "status" => Some(rest::status(archive, id)),
        "search" => search::search(archive, request),
        _ => soap::answer(archive, body),
    }
}
