//! Runs the real binary, and turns its system calls into steps of a history.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use oai2sip::demo::Rosetta;

use crate::disk::{Change, Disk, Inode, Kind};
use crate::history::{Action, History};
use crate::machine::{CURRENT_FOLDER, Machine, sips_in};
use crate::strace::{Call, trace};
use crate::tree::{Tree, is_disposable};

struct OpenFile {
    inode: Inode,
    /// `None` for a file that is open for appending.
    position: Option<usize>,
}

struct Recorder {
    root: PathBuf,
    history: History,
    disk: Disk,
    open_files: HashMap<usize, OpenFile>,
}

/// Runs a command on what `history` has left, and returns the history with the run's steps added.
pub fn record(
    mut history: History,
    arguments: &str,
    rosetta: Option<&Rosetta>,
) -> Result<History, String> {
    let disk = history.disk();
    let machine = Machine::with(&disk.tree());
    machine.connect(rosetta, history.sips_after(history.steps.len()));
    let (output, calls) = trace(&machine.command(arguments));
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into());
    }
    history.sips = sips_in(rosetta);
    history.run_start = history.steps.len();
    let mut recorder = Recorder {
        root: machine.path("").canonicalize().unwrap(),
        history,
        disk,
        open_files: HashMap::new(),
    };
    let mut steps_before_call = Vec::new();
    for call in &calls {
        steps_before_call.push(recorder.history.steps.len());
        recorder.add(call, steps_before_call[call.began_after]);
    }
    // This notices any way of writing that the recorder does not know.
    let (replayed, real) = (recorder.disk.tree(), Tree::read(&recorder.root));
    let difference = replayed.first_difference(&real);
    assert_eq!(difference, None, "the record does not add up to the disk");
    Ok(recorder.history)
}

impl Recorder {
    /// Adds the step of a call that began after `covers` steps. Returns `None` for a call that
    /// concerns nothing in the machine's folder.
    fn add(&mut self, call: &Call, covers: usize) -> Option<()> {
        // The calls that end in `at` take a folder before each path.
        let takes_folders = call.name.trim_end_matches('2').ends_with("at");
        let path_argument = |number: usize| match takes_folders {
            true => call.path(2 * number).join(call.path(2 * number + 1)),
            false => call.path(number),
        };
        if call.path(0).to_string_lossy().starts_with("socket:") {
            let bytes = call.written();
            let text = String::from_utf8_lossy(&bytes);
            if text.contains(r#""subdirectory""#) {
                self.history.push(Action::Deposit, Path::new(""));
            } else if text.contains(" /rest/v0/sips/") {
                self.history.push(Action::AskStatus, Path::new(""));
            }
            return Some(());
        }
        let path = self.inside(&path_argument(0))?;
        match call.name.as_str() {
            "open" | "openat" => self.open(call, &path),
            "mkdir" | "mkdirat" => self.create(Kind::Folder, &path),
            "rename" | "renameat" | "renameat2" => {
                let (inode, kind) = self.disk.find(&path).unwrap();
                let target = self.inside(&path_argument(1)).unwrap();
                let place = self.disk.place(&target).unwrap();
                let source = self.disk.place(&path).unwrap().folder;
                self.change(Change::Rename(inode, kind, place, source), &target);
            }
            "unlink" | "unlinkat" | "rmdir" => {
                let (inode, _) = self.disk.find(&path).unwrap();
                let place = self.disk.place(&path).unwrap();
                self.change(Change::Remove(inode, place), &path);
            }
            _ => self.use_open_file(call, &path, covers),
        }
        Some(())
    }

    /// The path relative to the machine's folder, if it is in there and matters.
    fn inside(&self, path: &Path) -> Option<PathBuf> {
        let is_pipe_or_event = path.to_string_lossy().contains(":[");
        if is_pipe_or_event || is_disposable(path) {
            return None;
        }
        let absolute = self
            .root
            .join(path.strip_prefix(CURRENT_FOLDER).unwrap_or(path));
        Some(absolute.strip_prefix(&self.root).ok()?.iter().collect())
    }

    fn open(&mut self, call: &Call, path: &Path) {
        if self.disk.find(path).is_none() {
            assert!(call.has_flag("O_CREAT"), "{} is unknown", path.display());
            self.create(Kind::File, path);
        }
        let (inode, _) = self.disk.find(path).unwrap();
        if call.has_flag("O_TRUNC") && self.disk.length(inode) > 0 {
            self.change(Change::Resize(inode, 0), path);
        }
        let position = (!call.has_flag("O_APPEND")).then_some(0);
        let file = OpenFile { inode, position };
        self.open_files.insert(call.result, file);
    }

    fn use_open_file(&mut self, call: &Call, path: &Path, covers: usize) {
        let file = self.open_files.get_mut(&call.number(0)).unwrap();
        let inode = file.inode;
        match call.name.as_str() {
            "write" | "writev" => {
                let offset = file.position.unwrap_or(self.disk.length(inode));
                file.position = file.position.map(|position| position + call.result);
                self.change(Change::Write(inode, offset, call.written().into()), path);
            }
            "pwrite64" => {
                let offset = call.number(3);
                self.change(Change::Write(inode, offset, call.written().into()), path);
            }
            "lseek" => file.position = file.position.and(Some(call.result)),
            "ftruncate" => self.change(Change::Resize(inode, call.number(1)), path),
            "fsync" | "fdatasync" | "syncfs" => {
                let inode = (call.name != "syncfs").then_some(inode);
                self.history.push(Action::Flush { inode, covers }, path);
            }
            other => panic!("the recorder does not know {other}"),
        }
    }

    fn create(&mut self, kind: Kind, path: &Path) {
        let place = self.disk.place(path).unwrap();
        self.change(Change::Create(self.history.new_inode(), kind, place), path);
    }

    fn change(&mut self, change: Change, path: &Path) {
        self.disk.apply(&change);
        self.history.push(Action::Change(change), path);
    }
}
