//! From an object's key to the name of its folder.

use sha2::{Digest, Sha256};

const LONGEST_PLAIN_KEY: usize = 100;
const LONGEST_STEM: usize = 60;
const HASH_BYTES: usize = 8;

/// The folder name of the first version of the object with this key.
///
/// A plain handle gives a name with exactly one underscore, and any other key one that ends in two
/// underscores and a hash. Appending `_v2` gives neither, so versions cannot collide with objects.
pub fn object_name(key: &str) -> String {
    if is_plain(key) {
        return key.replace('/', "_");
    }
    let words = key
        .split(|c| !is_plain_char(c))
        .map(|word| word.trim_matches(['.', '-']));
    let mut stem = words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_");
    stem.truncate(LONGEST_STEM);
    let stem = if stem.is_empty() {
        "object"
    } else {
        stem.trim_end_matches('_')
    };
    format!(
        "{stem}__{}",
        hex::encode(&Sha256::digest(key)[..HASH_BYTES])
    )
}

/// The name of the first version, from the folder name of any version.
pub fn without_version(folder: &str) -> &str {
    let is_version =
        |(name, number): &(&str, &str)| name.contains('_') && number.parse::<u32>().is_ok();
    folder
        .rsplit_once("_v")
        .filter(is_version)
        .map_or(folder, |(name, _)| name)
}

fn is_plain(key: &str) -> bool {
    key.len() <= LONGEST_PLAIN_KEY
        && key.starts_with(|c: char| c.is_ascii_alphanumeric())
        && key.split_once('/').is_some_and(|(prefix, suffix)| {
            !suffix.is_empty() && prefix.chars().chain(suffix.chars()).all(is_plain_char)
        })
}

fn is_plain_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '.' | '-')
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::package::names::is_portable;

    #[test]
    fn a_handle_stays_readable() {
        assert_eq!(object_name("123456789/42"), "123456789_42");
        assert!(object_name("urn:nbn:de:0000-42").starts_with("urn_nbn_de_0000-42__"));
    }

    #[test]
    fn no_name_or_version_is_shared_hidden_or_long() {
        let mut keys = vec![String::new()];
        for _ in 0..5 {
            keys = keys
                .iter()
                .flat_map(|key| ["", "1", "/", "_", "v2", ".", "ü"].map(|c| format!("{key}{c}")))
                .collect();
        }
        keys.extend([
            format!("1/{}", "x".repeat(400)),
            object_name("ü"),
            object_name("ü").replacen('_', "/", 1),
        ]);
        let mut names = HashSet::new();
        for key in keys.into_iter().collect::<HashSet<_>>() {
            let name = object_name(&key);
            assert!(
                is_portable(&name) && !name.starts_with('.') && name.len() <= 100,
                "{name}"
            );
            assert_eq!(
                [
                    without_version(&name),
                    without_version(&format!("{name}_v12"))
                ],
                [&name; 2]
            );
            assert!(
                names.insert(format!("{name}_v2")) && names.insert(name),
                "{key}"
            );
        }
    }
}
