//! The changes and flushes of a run in their order, and which change is durable when.

use std::fmt;
use std::path::{Path, PathBuf};

use oai2sip::demo::Sip;

use crate::disk::{Change, Disk, Inode, Kind};
use crate::tree::{Entry, Tree};

/// The folder from which the ingest takes packages.
pub const OUTPUT: &str = "sips/uni";

#[derive(Clone)]
pub enum Action {
    Change(Change),
    /// `fsync` of this inode, or `syncfs` without one. It covers the first `covers` steps.
    Flush {
        inode: Option<Inode>,
        covers: usize,
    },
    /// A call that makes a SIP in Rosetta, which no power cut takes back.
    Deposit,
    /// A question after a SIP, upon which the stand-in for Rosetta reads all copies that it has been given.
    AskStatus,
}

#[derive(Clone)]
pub struct Step {
    pub action: Action,
    /// The path that was acted on. For a rename it is the new one.
    pub path: PathBuf,
}

impl Step {
    pub fn is_flush(&self) -> bool {
        matches!(self.action, Action::Flush { .. })
    }

    pub fn is_rename(&self) -> bool {
        matches!(self.action, Action::Change(Change::Rename(..)))
    }

    /// Whether the step shows a package to the ingest.
    pub fn publishes(&self) -> bool {
        self.is_rename() && self.path.parent() == Some(Path::new(OUTPUT))
    }

    pub fn is_request(&self) -> bool {
        matches!(self.action, Action::Deposit | Action::AskStatus)
    }

    /// Whether the ingest or Rosetta learns of the step.
    pub fn is_seen_outside(&self) -> bool {
        self.publishes() || self.is_request()
    }

    /// Each of the top folders counts as a file system of its own.
    fn file_system(&self) -> Option<&std::ffi::OsStr> {
        self.path.iter().next()
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let verb = match &self.action {
            Action::Change(Change::Create(..)) => "create",
            Action::Change(Change::Rename(..)) => "rename to",
            Action::Change(Change::Remove(..)) => "remove",
            Action::Change(Change::Write(..)) => "write",
            Action::Change(Change::Resize(..)) => "resize",
            Action::Flush { inode: Some(_), .. } => "fsync",
            Action::Flush { inode: None, .. } => "syncfs",
            Action::Deposit => return write!(out, "deposit"),
            Action::AskStatus => return write!(out, "ask after a SIP"),
        };
        write!(out, "{verb} ./{}", self.path.display())
    }
}

#[derive(Clone, Default)]
pub struct History {
    pub steps: Vec<Step>,
    /// This many steps made what was safely on disk at the start.
    durable_steps: usize,
    /// The first step of the last run.
    pub run_start: usize,
    /// The SIPs that the steps have made, in their order.
    pub sips: Vec<Sip>,
}

impl History {
    /// A history that starts with `tree` safely on disk.
    pub fn starting_with(tree: &Tree) -> Self {
        let mut history = Self::default();
        let mut disk = Disk::default();
        for (path, entry) in &tree.0 {
            let inode = history.new_inode();
            let place = disk.place(path).unwrap();
            let changes = match entry {
                Entry::Folder => vec![Change::Create(inode, Kind::Folder, place)],
                Entry::File(bytes) => vec![
                    Change::Create(inode, Kind::File, place),
                    Change::Write(inode, 0, bytes[..].into()),
                ],
            };
            for change in changes {
                disk.apply(&change);
                history.push(Action::Change(change), path);
            }
        }
        history.durable_steps = history.steps.len();
        history
    }

    /// An inode for the next step to create.
    pub fn new_inode(&self) -> Inode {
        self.steps.len() + 1
    }

    pub fn push(&mut self, action: Action, path: &Path) {
        let path = path.to_owned();
        self.steps.push(Step { action, path });
    }

    /// What a running program sees after all steps.
    pub fn disk(&self) -> Disk {
        let mut disk = Disk::default();
        for step in &self.steps {
            if let Action::Change(change) = &step.action {
                disk.apply(change);
            }
        }
        disk
    }

    /// The history as it would be had the process been killed after `count` steps.
    pub fn killed_after(&self, count: usize) -> Self {
        let mut history = self.clone();
        history.steps.truncate(count);
        history
    }

    /// A history that starts with what a power cut after `count` steps has left. Rosetta still
    /// knows the requests from before.
    pub fn restarted_with(&self, count: usize, tree: &Tree) -> Self {
        let mut history = Self::starting_with(tree);
        history.sips.clone_from(&self.sips);
        for step in &self.steps[..count] {
            if step.is_request() {
                history.steps.push(step.clone());
            }
        }
        history
    }

    /// The history with a flush that does nothing.
    pub fn without_flush(&self, index: usize) -> Self {
        let mut history = self.clone();
        if let Action::Flush { covers, .. } = &mut history.steps[index].action {
            *covers = 0;
        }
        history
    }

    /// The indices of the last run's steps for which `is_wanted` holds.
    pub fn find(&self, is_wanted: impl Fn(&Step) -> bool) -> Vec<usize> {
        let run = self.run_start..self.steps.len();
        run.filter(|index| is_wanted(&self.steps[*index])).collect()
    }

    /// The numbers of steps after which the power is cut: before and after each flush, rename and
    /// request of the last run, and at its end.
    pub fn cut_points(&self) -> Vec<usize> {
        let mut points = Vec::new();
        for index in self.find(|step| step.is_flush() || step.is_rename() || step.is_seen_outside())
        {
            points.extend([index, index + 1]);
        }
        points.push(self.steps.len());
        points.dedup();
        points
    }

    /// The indices of the changes that are not durable after `count` steps.
    pub fn unflushed(&self, count: usize) -> Vec<usize> {
        let mut unflushed = Vec::new();
        for index in self.durable_steps..count {
            let step = &self.steps[index];
            match step.action {
                Action::Change(_) => unflushed.push(index),
                Action::Flush { inode, covers } => unflushed.retain(|earlier| {
                    let is_reached = match inode {
                        Some(inode) => self.change(*earlier).is_flushed_with(inode),
                        None => self.steps[*earlier].file_system() == step.file_system(),
                    };
                    !is_reached || *earlier >= covers
                }),
                Action::Deposit | Action::AskStatus => {}
            }
        }
        unflushed
    }

    /// What Rosetta holds after `count` steps.
    pub fn sips_after(&self, count: usize) -> Vec<Sip> {
        let (mut made, mut finished) = (0, 0);
        for step in &self.steps[..count] {
            match step.action {
                Action::Deposit => made += 1,
                Action::AskStatus => finished = made,
                _ => {}
            }
        }
        let mut sips = self.sips[..made].to_vec();
        for sip in &mut sips[finished..] {
            sip.status = "INPROCESS";
            sip.files.clear();
        }
        sips
    }

    pub fn change(&self, index: usize) -> &Change {
        match &self.steps[index].action {
            Action::Change(change) => change,
            _ => panic!("step {index} is no change"),
        }
    }
}
