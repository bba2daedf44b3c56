//! One SFTP session: carries requests to `ssh` and answers back, and notices when either ends.

use std::io;
use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use openssh_sftp_client_lowlevel::{self as sftp, Extensions, Id, SftpErrorKind};
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader, DuplexStream};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::ssh;
use crate::delivery::destination::error::{DestinationError, DestinationResult};
use crate::delivery::destination::stall::StallTimer;
use crate::support::text::abridge;

/// OpenSSH's own limit is a quarter of this.
const MAX_PACKET_SIZE: usize = 1024 * 1024;
/// A packet has a type and a number. All but the greeting have four more bytes at least.
const MIN_GREETING_SIZE: usize = 5;
const MIN_ANSWER_SIZE: usize = 9;
const READ_BUFFER_SIZE: NonZeroUsize = NonZeroUsize::new(4096).unwrap();
/// How long `ssh` gets to say why it ends.
const TIME_FOR_LAST_WORDS: Duration = Duration::from_secs(2);

pub type Requests = sftp::WriteEnd<Vec<u8>, RequestQueue>;
pub type RequestId = Id<Vec<u8>>;
type Answers = sftp::ReadEnd<DuplexStream, Vec<u8>, RequestQueue>;

/// The packets that wait to be written to `ssh`. Each caller limits how many it has under way.
pub struct RequestQueue(mpsc::UnboundedSender<Bytes>);

impl sftp::Queue for RequestQueue {
    fn push(&self, packet: Bytes) {
        // If the session has ended, the caller learns so when it waits for the answer.
        let _ = self.0.send(packet);
    }

    fn extend(&self, header: Bytes, body: &[&[Bytes]]) {
        let mut packet = header.to_vec();
        for piece in body.iter().copied().flatten() {
            packet.extend_from_slice(piece);
        }
        self.push(packet.into());
    }
}

/// Dropping the session ends `ssh`.
pub struct Session {
    requests: Requests,
    pub extensions: Extensions,
    pub timer: StallTimer,
    ended: CancellationToken,
    why_ended: Arc<OnceLock<String>>,
    _end_on_drop: DropGuard,
}

impl Session {
    /// Runs `command`, which connects to `host`, and waits for the server's greeting.
    pub async fn start(
        mut command: Command,
        host: &str,
        timer: StallTimer,
    ) -> DestinationResult<Self> {
        let child = command.spawn().map_err(|error| {
            let reason = format!("{error}; SFTP needs OpenSSH (Debian's openssh-client)");
            DestinationError::cannot("start", "ssh", reason)
        })?;
        let (queue, packets) = mpsc::unbounded_channel();
        let requests: Requests = sftp::connect(RequestQueue(queue), ())
            .map_err(|error| DestinationError::cannot("greet", host, error))?;
        let (greeted, greeting) = oneshot::channel();
        let (checked_packets, to_decode) = tokio::io::duplex(MAX_PACKET_SIZE + 4);
        let receiver = AnswerReceiver {
            answers: Answers::new(to_decode, READ_BUFFER_SIZE, (*requests).clone()),
            checked_packets,
            timer: timer.clone(),
        };

        let ended = CancellationToken::new();
        let why_ended = Arc::new(OnceLock::new());
        let end_on_drop = ended.clone().drop_guard();
        tokio::spawn({
            let (ended, why_ended) = (ended.clone(), why_ended.clone());
            async move {
                let _end_with_task = ended.clone().drop_guard();
                let exchange = exchange(child, packets, receiver, greeted);
                if let Some(reason) = ended.run_until_cancelled(exchange).await {
                    why_ended.get_or_init(|| reason);
                }
            }
        });

        let Ok(extensions) = timer.watch(greeting).await? else {
            ended.cancelled().await;
            let printed = why_ended.get().map_or("", String::as_str);
            return Err(DestinationError::Failed(ssh::explain_refusal(
                host, printed,
            )));
        };
        Ok(Self {
            requests,
            extensions,
            timer,
            ended,
            why_ended,
            _end_on_drop: end_on_drop,
        })
    }

    /// Sends the request that `request` makes, at once. Its answer may be awaited later.
    pub fn send<T>(&self, request: impl FnOnce(&mut Requests, RequestId) -> T) -> T {
        request(
            &mut self.requests.clone(),
            self.requests.create_response_id(),
        )
    }

    /// Waits for an answer. The inner error is the server's refusal, and the outer one means that
    /// no answer came.
    pub async fn answer<T>(
        &self,
        pending: Result<impl Future<Output = Result<(RequestId, T), sftp::Error>>, sftp::Error>,
    ) -> DestinationResult<Result<T, sftp::Error>> {
        let pending = match pending {
            Ok(pending) => pending,
            Err(error) => return Ok(Err(error)),
        };
        let answer = self.timer.watch(self.ended.run_until_cancelled(pending));
        let Some(answer) = answer.await? else {
            let mut message = String::from("the connection broke");
            if let Some(reason) = self.why_ended.get().filter(|reason| !reason.is_empty()) {
                message += &format!(" (ssh: {reason})");
            }
            return Err(DestinationError::Disconnected(message));
        };
        Ok(answer.map(|(_, value)| value))
    }

    /// Waits for an answer, and words a refusal as the failure of `action` on `path`.
    pub async fn success<T>(
        &self,
        action: &str,
        path: &str,
        pending: Result<impl Future<Output = Result<(RequestId, T), sftp::Error>>, sftp::Error>,
    ) -> DestinationResult<T> {
        let answer = self.answer(pending).await?;
        answer.map_err(|error| refusal(action, path, &error))
    }
}

/// The error for an `action` on `path` that the server has refused.
pub fn refusal(action: &str, path: &str, error: &sftp::Error) -> DestinationError {
    let sftp::Error::SftpError(kind, message) = error else {
        return DestinationError::cannot(action, path, error);
    };
    let mut reason = format!("the server says \"{}\"", abridge(message.get().0, 200));
    // Version 3 of SFTP has no code of its own for a full disk.
    if matches!(kind, SftpErrorKind::Failure) && matches!(action, "write" | "create") {
        reason += "; the destination may be full";
    }
    DestinationError::cannot(action, path, reason)
}

/// Moves packets both ways until one way fails, and returns the reason.
async fn exchange(
    mut child: Child,
    packets: mpsc::UnboundedReceiver<Bytes>,
    receiver: AnswerReceiver,
    greeted: oneshot::Sender<Extensions>,
) -> String {
    let pipes = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    let (Some(stdin), Some(stdout), Some(stderr)) = pipes else {
        return "its pipes are not open".into();
    };
    let last_words = tokio::spawn(ssh::last_words(stderr));
    let result = tokio::select! {
        result = write_requests(packets, stdin) => result,
        result = receiver.run(stdout, greeted) => result,
    };
    if let Err(error) = result
        && error.kind() == io::ErrorKind::InvalidData
    {
        return format!("the server does not speak SFTP: {error}");
    }
    match timeout(TIME_FOR_LAST_WORDS, last_words).await {
        Ok(Ok(printed)) => printed,
        _ => String::new(),
    }
}

async fn write_requests(
    mut packets: mpsc::UnboundedReceiver<Bytes>,
    mut stdin: ChildStdin,
) -> io::Result<()> {
    while let Some(packet) = packets.recv().await {
        stdin.write_all(&packet).await?;
    }
    Ok(())
}

/// Hands each answer to the request that waits for it. The decoder believes any length that a
/// packet states, so it only gets packets whose length has been checked here.
struct AnswerReceiver {
    answers: Answers,
    checked_packets: DuplexStream,
    timer: StallTimer,
}

impl AnswerReceiver {
    async fn run(
        mut self,
        stdout: ChildStdout,
        greeted: oneshot::Sender<Extensions>,
    ) -> io::Result<()> {
        let invalid = |error| io::Error::new(io::ErrorKind::InvalidData, error);
        let mut stdout = BufReader::new(stdout);
        self.pass_on_packet(&mut stdout, MIN_GREETING_SIZE).await?;
        let extensions = self.answers.receive_server_hello().await.map_err(invalid)?;
        // Nobody waits for the greeting if it came too late.
        let _ = greeted.send(extensions);
        loop {
            self.pass_on_packet(&mut stdout, MIN_ANSWER_SIZE).await?;
            self.answers.read_in_one_packet().await.map_err(invalid)?;
        }
    }

    async fn pass_on_packet(
        &mut self,
        stdout: &mut BufReader<ChildStdout>,
        min_size: usize,
    ) -> io::Result<()> {
        let size = stdout.read_u32().await?;
        if !(min_size..=MAX_PACKET_SIZE).contains(&(size as usize)) {
            let message = "a packet has an impossible length; a login script may be printing text";
            return Err(io::Error::new(io::ErrorKind::InvalidData, message));
        }
        let mut packet = vec![0; size as usize];
        stdout.read_exact(&mut packet).await?;
        self.timer.note_progress();
        self.checked_packets.write_u32(size).await?;
        self.checked_packets.write_all(&packet).await
    }
}
