//! Builds what a power cut leaves of a history.

use std::collections::HashMap;

use fastrand::Rng;

use crate::disk::{Change, Disk};
use crate::history::{Action, History};
use crate::tree::{Entry, Tree};

const SECTOR: usize = 512;

/// Which of the unflushed changes a power cut loses.
#[derive(Clone, Debug)]
pub enum Loss {
    All,
    /// All but the renames into the output folder. An ingest that takes packages before the cut,
    /// and flushes their removal, brings this about.
    AllButPublishing,
    /// What was written to files, while every folder is up to date.
    Data,
    /// The changes to folders, while every file is up to date.
    Names,
    /// Each file and folder draws a [`Fate`] from this seed.
    Random(u64),
    /// The steps with these indices.
    Only(Vec<usize>),
}

/// What becomes of the unflushed changes to one file or folder.
#[derive(Clone, Copy)]
enum Fate {
    Kept,
    Lost,
    /// The changes before this step are kept, and a write in this step ends at any byte.
    CutAt(usize),
    /// A file has its new length, but none of its new bytes.
    Zeroed,
    /// Each change to a folder, and each sector of a write, is kept or lost by itself.
    Scattered,
}

/// What is on disk if the power fails after `count` steps.
pub fn after_power_cut(history: &History, count: usize, loss: &Loss) -> Tree {
    let unflushed = history.unflushed(count);
    let mut rng = Rng::with_seed(if let Loss::Random(seed) = loss {
        *seed
    } else {
        0
    });
    let mut fates = HashMap::new();
    let mut disk = Disk::default();
    for (index, step) in history.steps[..count].iter().enumerate() {
        let Action::Change(change) = &step.action else {
            continue;
        };
        let fate = match loss {
            _ if unflushed.binary_search(&index).is_err() => Fate::Kept,
            Loss::AllButPublishing if step.publishes() => Fate::Kept,
            Loss::Data if !change.is_data() => Fate::Kept,
            Loss::Names if change.is_data() => Fate::Kept,
            Loss::Only(lost) if !lost.contains(&index) => Fate::Kept,
            Loss::Random(_) => *fates.entry(change.owner()).or_insert_with(|| {
                let mut own_steps = unflushed.clone();
                own_steps.retain(|other| history.change(*other).owner() == change.owner());
                draw_fate(&mut rng, &own_steps)
            }),
            _ => Fate::Lost,
        };
        for kept in kept_parts(change, index, fate, &mut rng) {
            disk.apply(&kept);
        }
    }
    let mut tree = disk.tree();
    change_boot_id(&mut tree);
    tree
}

fn draw_fate(rng: &mut Rng, steps: &[usize]) -> Fate {
    match rng.u8(..8) {
        0..=2 => Fate::Kept,
        3 => Fate::Lost,
        4 | 5 => Fate::CutAt(*rng.choice(steps).unwrap()),
        6 => Fate::Zeroed,
        _ => Fate::Scattered,
    }
}

/// What reaches the disk of the change in step `index`.
fn kept_parts(change: &Change, index: usize, fate: Fate, rng: &mut Rng) -> Vec<Change> {
    let Change::Write(file, offset, bytes) = change else {
        let is_kept = match fate {
            Fate::Kept | Fate::Zeroed => true,
            Fate::Lost => false,
            Fate::CutAt(cut) => index < cut,
            Fate::Scattered => rng.bool(),
        };
        return Vec::from_iter(is_kept.then(|| change.clone()));
    };
    let part =
        |start: usize, end: usize| Change::Write(*file, offset + start, bytes[start..end].into());
    match fate {
        Fate::Kept => vec![change.clone()],
        Fate::CutAt(cut) if index < cut => vec![change.clone()],
        Fate::CutAt(cut) if index == cut => vec![part(0, rng.usize(..=bytes.len()))],
        Fate::Lost | Fate::CutAt(_) => Vec::new(),
        // An empty write at the end only makes the file that long.
        Fate::Zeroed => vec![part(bytes.len(), bytes.len())],
        Fate::Scattered => {
            let mut parts = Vec::new();
            let mut start = 0;
            while start < bytes.len() {
                let end = bytes.len().min(start + SECTOR - (offset + start) % SECTOR);
                if rng.bool() {
                    parts.push(part(start, end));
                }
                start = end;
            }
            parts
        }
    }
}

/// The note beside an unfinished download holds the kernel's boot id. The test cannot restart the
/// kernel, so it changes the id in the note.
fn change_boot_id(tree: &mut Tree) {
    let boot_id = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap();
    for (path, entry) in &mut tree.0 {
        if let Entry::File(bytes) = entry
            && path.extension().is_some_and(|it| it == "note")
            && let Some(start) = memchr::memmem::find(bytes, boot_id.trim().as_bytes())
        {
            bytes[start] = b'x';
        }
    }
}
