//! When the disk of the output folder or the state folder counts as running low.

use std::path::{Path, PathBuf};

use crate::support::disk::{self, Capacity};
use crate::support::text::number;
use crate::support::units::size;

/// A disk runs low this far before harvests stop, or a twentieth of its size if that is less.
const SPARE_BYTES: u64 = 1_000_000_000;
const SPARE_INODES: u64 = 10_000;

/// The folders that oai2sip writes to.
#[derive(Clone)]
pub struct Disks {
    pub output: PathBuf,
    pub state: PathBuf,
}

impl Disks {
    /// Each folder with the word for it.
    pub fn folders(&self) -> [(&'static str, &Path); 2] {
        [("output", &self.output), ("state", &self.state)]
    }

    /// A sentence for each shortage, given what must stay free in the output folder. This blocks.
    pub fn shortages(&self, min_free_space: u64) -> Vec<String> {
        self.shortages_within(min_free_space, 1)
    }

    /// Whether there is twice the spare room. A disk that hovers around its limit thus gives one
    /// message, and not one for each time it crosses the limit.
    pub(super) fn have_ample_room(&self, min_free_space: u64) -> bool {
        self.shortages_within(min_free_space, 2).is_empty()
    }

    fn shortages_within(&self, min_free_space: u64, margins: u64) -> Vec<String> {
        let mut shortages = Vec::new();
        for ((name, folder), reserved) in self.folders().into_iter().zip([min_free_space, 0]) {
            // A folder that cannot be reached fails the harvest, which then says why.
            if let Ok(capacity) = disk::capacity(folder)
                && let Some(left) = shortage(&capacity, reserved, margins)
            {
                shortages.push(format!("the {name} folder {} has {left}", folder.display()));
            }
        }
        shortages
    }
}

fn shortage(capacity: &Capacity, reserved: u64, margins: u64) -> Option<String> {
    if let Some(bytes) = capacity.bytes
        && bytes.free.saturating_sub(reserved) < margins * SPARE_BYTES.min(bytes.total / 20)
    {
        let left = format!("{} left", size(bytes.free));
        if reserved == 0 {
            return Some(left);
        }
        let limit = size(reserved);
        return Some(format!(
            "{left}, and harvests stop at {limit} (limits minFreeSpace)"
        ));
    }
    if let Some(inodes) = capacity.inodes
        && inodes.free < margins * SPARE_INODES.min(inodes.total / 20)
    {
        let files = number(inodes.free);
        return Some(format!("room for {files} more files (inodes)"));
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::disk::Supply;

    const GB: u64 = 1_000_000_000;

    #[test]
    fn a_disk_runs_low_before_harvests_stop_and_a_small_one_is_not_always_low() {
        let is_low = |free, total, margins| {
            let capacity = Capacity {
                bytes: Some(Supply { free, total }),
                inodes: None,
            };
            shortage(&capacity, GB, margins).is_some()
        };
        assert!(is_low(2 * GB - 1, 500 * GB, 1));
        assert!(!is_low(2 * GB, 500 * GB, 1));
        assert!(is_low(2 * GB, 500 * GB, 2));
        assert!(!is_low(GB + GB / 2, 2 * GB, 1));
    }

    #[test]
    fn inodes_can_run_out_on_an_empty_disk() {
        let capacity = Capacity {
            bytes: None,
            inodes: Some(Supply {
                free: 9_999,
                total: 1_000_000,
            }),
        };
        let left = shortage(&capacity, GB, 1).unwrap();
        assert_eq!(left, "room for 9,999 more files (inodes)");
    }
}
