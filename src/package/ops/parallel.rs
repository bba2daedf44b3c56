//! Works on objects in parallel, but never keeps two objects of very many files in memory at once.

use rayon::prelude::*;

use crate::package::formats::transfer::Layout;
use crate::package::scan::{FoundObject, Location};

/// An object with more files than this is worked on alone. Its files still keep all cores busy.
pub const MANY_FILES: usize = 5000;

/// Calls `work` with the index of each object and the object, and returns the results in order.
///
/// The objects of many files come last, and all on the caller's thread. The memory allocator keeps
/// what a thread has freed for that thread, so each other thread would take as much memory again.
pub fn map<T: Send>(
    objects: &[FoundObject],
    work: impl Fn(usize, &FoundObject) -> T + Sync,
) -> Vec<T> {
    let results_of_small: Vec<Option<T>> = objects
        .par_iter()
        .enumerate()
        .with_max_len(1)
        .map(|(index, object)| {
            if has_many_files(object) {
                None
            } else {
                Some(work(index, object))
            }
        })
        .collect();
    let mut results = Vec::with_capacity(objects.len());
    for (index, result) in results_of_small.into_iter().enumerate() {
        results.push(match result {
            Some(result) => result,
            None => work(index, &objects[index]),
        });
    }
    results
}

fn has_many_files(object: &FoundObject) -> bool {
    match &object.location {
        Location::Folder(dir, _) => dir.has_more_entries_than(MANY_FILES),
        Location::InTransferPackage(object) => {
            object.layout != Layout::Flat && object.dir.has_more_entries_than(MANY_FILES)
        }
        Location::SingleFile(..) | Location::NotAnObject(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, thread};

    use super::*;
    use crate::package::base::WorkProgress;
    use crate::package::scan::{ReadOptions, discover};

    #[test]
    fn an_object_of_many_files_stays_on_the_callers_thread_and_in_its_place() {
        let root = tempfile::tempdir().unwrap();
        for (name, file_count) in [("a", 1), ("b", MANY_FILES), ("c", 1)] {
            let folder = root.path().join(name).join("MASTER");
            fs::create_dir_all(&folder).unwrap();
            for number in 0..file_count {
                fs::write(folder.join(number.to_string()), "").unwrap();
            }
        }
        let paths = [root.path().to_owned()];
        let objects = discover(&paths, &ReadOptions::default(), &WorkProgress::default());
        let caller = thread::current().id();
        let results = map(&objects, |index, object| {
            let is_on_caller = thread::current().id() == caller;
            format!("{index} {} {is_on_caller}", object.name)
        });
        assert_eq!(results, ["0 a false", "1 b true", "2 c false"]);
    }
}
