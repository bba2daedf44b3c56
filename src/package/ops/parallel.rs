//! Shares objects out among the cores, without holding two of very many files in memory at once.

use rayon::prelude::*;

use crate::package::scan::discover::{FoundObject, Location};

/// An object of more files is worked on alone. Its files still keep all cores busy.
pub const MANY_FILES: usize = 5000;

/// What `work` makes of each object and its index, in their order.
///
/// Those of many files come last, on the caller's thread: the allocator keeps what a thread has
/// freed for that thread, so on another the next one would take as much memory again.
pub fn map<T: Send>(
    objects: &[FoundObject],
    work: impl Fn(usize, &FoundObject) -> T + Sync,
) -> Vec<T> {
    let if_few = |(index, object)| (!has_many_files(object)).then(|| work(index, object));
    let done: Vec<_> = objects
        .par_iter()
        .enumerate()
        .with_max_len(1)
        .map(if_few)
        .collect();
    done.into_iter()
        .enumerate()
        .map(|(index, done)| done.unwrap_or_else(|| work(index, &objects[index])))
        .collect()
}

fn has_many_files(object: &FoundObject) -> bool {
    match &object.place {
        Location::Folder(dir, _) => dir.has_more_than(MANY_FILES),
        Location::TransferObject(member) => {
            !member.is_flat() && member.dir().has_more_than(MANY_FILES)
        }
        Location::Single(..) | Location::Nowhere(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, thread};

    use super::*;
    use crate::package::discover;
    use crate::package::{ReadOptions, WorkProgress};

    #[test]
    fn an_object_of_many_files_stays_on_the_callers_thread_and_in_its_place() {
        let root = tempfile::tempdir().unwrap();
        for (name, files) in [("a", 1), ("b", MANY_FILES), ("c", 1)] {
            let folder = root.path().join(name).join("MASTER");
            fs::create_dir_all(&folder).unwrap();
            (0..files).for_each(|number| fs::write(folder.join(number.to_string()), "").unwrap());
        }
        let objects = discover(
            &[root.path().to_owned()],
            &ReadOptions::default(),
            &WorkProgress::default(),
        );
        let caller = thread::current().id();
        let turns = map(&objects, |index, object| {
            format!(
                "{index} {} {}",
                object.name,
                thread::current().id() == caller
            )
        });
        assert_eq!(turns, ["0 a false", "1 b true", "2 c false"]);
    }
}
