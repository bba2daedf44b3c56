//! Derives the name of an object's folder from its key, such as a handle.

use sha2::{Digest, Sha256};

const MAX_PLAIN_KEY_LENGTH: usize = 100;
const MAX_STEM_LENGTH: usize = 60;
const HASH_BYTES: usize = 8;

/// Returns the folder name for the first version of the object with this key.
///
/// A plain handle gives a name with exactly one underscore. Any other key gives a name that ends
/// in two underscores and a hash. A name with `_v2` appended has neither form, so a later version
/// of one object can never collide with another object.
pub fn object_name(key: &str) -> String {
    if is_plain_handle(key) {
        return key.replace('/', "_");
    }
    let words: Vec<_> = key
        .split(|c| !is_plain_char(c))
        .map(|word| word.trim_matches(['.', '-']))
        .filter(|word| !word.is_empty())
        .collect();
    let mut stem = words.join("_");
    stem.truncate(MAX_STEM_LENGTH);
    let stem = if stem.is_empty() {
        "object"
    } else {
        stem.trim_end_matches('_')
    };
    let hash = hex::encode(&Sha256::digest(key)[..HASH_BYTES]);
    format!("{stem}__{hash}")
}

/// Returns the folder name of the first version, given the folder name of any version.
pub fn without_version(folder: &str) -> &str {
    match folder.rsplit_once("_v") {
        Some((name, version)) if name.contains('_') && version.parse::<u32>().is_ok() => name,
        _ => folder,
    }
}

fn is_plain_handle(key: &str) -> bool {
    let Some((prefix, suffix)) = key.split_once('/') else {
        return false;
    };
    key.len() <= MAX_PLAIN_KEY_LENGTH
        && prefix.starts_with(|c: char| c.is_ascii_alphanumeric())
        && !suffix.is_empty()
        && prefix.chars().chain(suffix.chars()).all(is_plain_char)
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

    /// Every key of up to five troublesome pieces, a long key, and keys that imitate hashed names.
    fn awkward_keys() -> HashSet<String> {
        let pieces = ["", "1", "/", "_", "v2", ".", "ü"];
        let mut keys = HashSet::from([String::new()]);
        for _ in 0..5 {
            keys = keys
                .iter()
                .flat_map(|key| pieces.map(|piece| format!("{key}{piece}")))
                .collect();
        }
        keys.insert(format!("1/{}", "x".repeat(400)));
        keys.insert(object_name("ü"));
        keys.insert(object_name("ü").replacen('_', "/", 1));
        keys
    }

    #[test]
    fn no_name_or_version_is_shared_hidden_or_long() {
        let mut names = HashSet::new();
        for key in awkward_keys() {
            let name = object_name(&key);
            assert!(is_portable(&name), "{name}");
            assert!(!name.starts_with('.'), "{name}");
            assert!(name.len() <= 100, "{name}");
            assert_eq!(without_version(&name), name);
            assert_eq!(without_version(&format!("{name}_v12")), name);
            assert!(names.insert(format!("{name}_v2")), "{key}");
            assert!(names.insert(name), "{key}");
        }
    }
}
