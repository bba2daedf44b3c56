//! Starts OpenSSH's `ssh`, and explains why it has ended.

use std::path::Path;
use std::process::Stdio;

use tokio::io::AsyncReadExt;
use tokio::process::{ChildStderr, Command};

use crate::delivery::destination::address::SftpAddress;
use crate::support::text::{lenient, squeeze};

/// So much of the end of what `ssh` prints is kept. A server's banner may come before it.
const MAX_MESSAGE_SIZE: usize = 600;

/// `BatchMode` makes `ssh` fail instead of asking. The other settings are those with which
/// OpenSSH's own `sftp` keeps a config for interactive logins from disturbing a transfer.
const SETTINGS: [&str; 7] = [
    "BatchMode=yes",
    "ClearAllForwardings=yes",
    "ForwardAgent=no",
    "ForwardX11=no",
    "PermitLocalCommand=no",
    "RemoteCommand=none",
    "RequestTTY=no",
];

/// The command that speaks SFTP with the server on its standard input and output.
pub fn command(address: &SftpAddress, ssh_config: Option<&Path>) -> Command {
    let mut command = Command::new("ssh");
    if let Some(ssh_config) = ssh_config {
        command.arg("-F").arg(ssh_config);
    }
    for setting in SETTINGS {
        command.args(["-o", setting]);
    }
    if let Some(user) = &address.user {
        command.args(["-l", user]);
    }
    if let Some(port) = address.port {
        command.args(["-p", &port.to_string()]);
    }
    command
        .args(["-s", "--", &address.host, "sftp"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    command
}

/// Reads all that `ssh` prints, and returns the end of it on one line.
pub async fn last_words(mut stderr: ChildStderr) -> String {
    let mut kept = Vec::new();
    let mut block = [0; 1024];
    while let Ok(length @ 1..) = stderr.read(&mut block).await {
        kept.extend_from_slice(&block[..length]);
        kept.drain(..kept.len().saturating_sub(MAX_MESSAGE_SIZE));
    }
    squeeze(&lenient(&kept))
}

/// Says why no session came about, given what `ssh` printed. OpenSSH has one exit status for all
/// of its failures and is never translated, so its words are the only thing to go by.
pub fn explain_refusal(host: &str, printed: &str) -> String {
    let advice = if printed.contains("has changed") {
        "its host key is not the one in known_hosts; ask the archive whether it has a new one"
    } else if printed.contains("Host key verification failed") {
        "its host key is not known; connect once with `sftp`, as the same user, and compare the \
         fingerprint with the one that the archive gave you"
    } else if printed.contains("Permission denied (") {
        "the login was refused; check the user, and that the archive has the public key. \
         A key with a passphrase must be in ssh-agent"
    } else {
        "check the address and the ssh config, for example with `sftp`"
    };
    if printed.is_empty() {
        format!("cannot connect to {host}: {advice}")
    } else {
        format!("cannot connect to {host}: {advice} (ssh: {printed})")
    }
}
