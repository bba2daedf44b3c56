//! Runs a command under `strace`, and reads the system calls that it made.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::process::{Command, Output};

/// The calls that can change a file or send a request. `?` marks those that some processors lack.
const TRACED: &str = "trace=?open,openat,?mkdir,mkdirat,?rename,?renameat,renameat2,?unlink,\
    unlinkat,?rmdir,write,writev,pwrite64,lseek,ftruncate,fsync,fdatasync,syncfs,sendto";

/// A system call that succeeded.
pub struct Call {
    pub name: String,
    /// The arguments as `strace` prints them, with every byte of a string or path as `\xNN`.
    pub arguments: Vec<String>,
    pub result: usize,
    /// How many calls had ended when this one began. Other threads may end more meanwhile.
    pub began_after: usize,
}

impl Call {
    pub fn number(&self, index: usize) -> usize {
        let digits = self.arguments[index].split('<').next().unwrap();
        digits.parse().unwrap()
    }

    /// A path that is given as a string, or the path of a file descriptor.
    pub fn path(&self, index: usize) -> PathBuf {
        OsString::from_vec(unescape(&self.arguments[index])).into()
    }

    /// The bytes that a call of the `write` family has written.
    pub fn written(&self) -> Vec<u8> {
        let mut bytes = unescape(&self.arguments[1..].concat());
        assert!(bytes.len() >= self.result, "strace has cut a string short");
        bytes.truncate(self.result);
        bytes
    }

    pub fn has_flag(&self, flag: &str) -> bool {
        self.arguments.iter().any(|text| text.contains(flag))
    }
}

fn unescape(text: &str) -> Vec<u8> {
    let escapes = text.split("\\x").skip(1);
    escapes
        .map(|digits| u8::from_str_radix(&digits[..2], 16).unwrap())
        .collect()
}

/// Runs `command` to its end, and returns its calls in the order in which they ended.
pub fn trace(command: &Command) -> (Output, Vec<Call>) {
    let log = tempfile::NamedTempFile::new().unwrap();
    let output = Command::new("strace")
        .args(["-f", "--seccomp-bpf", "-qq", "-y", "-xx", "-s", "16000000"])
        .args(["-e", TRACED, "-e", "signal=none", "-o"])
        .arg(log.path())
        .arg(command.get_program())
        .args(command.get_args())
        .current_dir(command.get_current_dir().unwrap())
        .output()
        .expect("this test needs strace");
    (output, parse(&fs::read_to_string(log.path()).unwrap()))
}

fn parse(log: &str) -> Vec<Call> {
    let mut calls = Vec::new();
    let mut unfinished = HashMap::new();
    for line in log.lines() {
        let (thread, text) = line.split_once(' ').unwrap();
        let text = text.trim_start();
        if let Some(start) = text.strip_suffix(" <unfinished ...>") {
            unfinished.insert(thread, (start, calls.len()));
        } else if let Some((_, end)) = text.split_once(" resumed>") {
            let (start, began_after) = unfinished.remove(thread).unwrap();
            calls.extend(parse_call(&format!("{start}{end}"), began_after));
        } else {
            calls.extend(parse_call(text, calls.len()));
        }
    }
    calls
}

/// Reads `name(arguments) = result`. A call that failed has changed nothing, and gives `None`.
fn parse_call(text: &str, began_after: usize) -> Option<Call> {
    let (call, result) = text.rsplit_once(" = ")?;
    let (name, arguments) = call.trim_end().strip_suffix(')')?.split_once('(')?;
    Some(Call {
        name: name.to_owned(),
        arguments: arguments.split(", ").map(str::to_owned).collect(),
        result: result.split('<').next()?.parse().ok()?,
        began_after,
    })
}
