//! The checksums of one file, packed so tightly that those of 100,000 files fit in memory.

use std::sync::Arc;

use crate::support::fixity::{Algorithm, Checksum, Fixity};

/// At most one checksum for each algorithm.
///
/// Each checksum is stored as one byte, its index in [`Algorithm::ALL`], followed by its digest.
#[derive(Clone, Debug, Default)]
pub struct Checksums(Arc<[u8]>);

impl Checksums {
    /// Adds `checksum`. Returns false if it contradicts an earlier one of the same algorithm.
    pub fn add(&mut self, checksum: &Checksum) -> bool {
        self.insert(checksum.algorithm, &checksum.hex)
    }

    /// Returns a copy in which a checksum of zeros is added for each of `algorithms` that is
    /// absent. The length of a document can then be measured before any file has been hashed.
    pub fn with_placeholders(&self, algorithms: &[Algorithm]) -> Self {
        let mut checksums = self.clone();
        for algorithm in Algorithm::ALL {
            if algorithms.contains(&algorithm) && !self.has(algorithm) {
                checksums.insert(algorithm, &"0".repeat(algorithm.hex_digits()));
            }
        }
        checksums
    }

    /// Returns the checksums of `computed`, which must already have confirmed those in `self`.
    /// If `computed` adds no algorithm, the result shares its memory with `self`.
    pub fn completed_by(&self, computed: &Fixity) -> Self {
        if computed.algorithms().all(|algorithm| self.has(algorithm)) {
            self.clone()
        } else {
            computed.into()
        }
    }

    /// Returns the checksum of `algorithm` in lower-case hexadecimal.
    pub fn get(&self, algorithm: Algorithm) -> Option<String> {
        self.digest(algorithm).map(hex::encode)
    }

    pub fn has(&self, algorithm: Algorithm) -> bool {
        self.digest(algorithm).is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Yields the algorithms that have a checksum, weakest first.
    pub fn algorithms(&self) -> impl Iterator<Item = Algorithm> {
        Algorithm::ALL
            .into_iter()
            .filter(|algorithm| self.has(*algorithm))
    }

    /// Yields the checksums, weakest first.
    pub fn iter(&self) -> impl Iterator<Item = Checksum> {
        self.algorithms().filter_map(|algorithm| {
            let hex = self.get(algorithm)?;
            Some(Checksum { algorithm, hex })
        })
    }

    fn insert(&mut self, algorithm: Algorithm, hex: &str) -> bool {
        let Ok(digest) = hex::decode(hex) else {
            return false;
        };
        if let Some(earlier) = self.digest(algorithm) {
            return earlier == digest;
        }
        let Some(index) = Algorithm::ALL.iter().position(|known| *known == algorithm) else {
            return false;
        };
        if hex.len() != algorithm.hex_digits() {
            return false;
        }
        self.0 = [&*self.0, &[index as u8], &digest].concat().into();
        true
    }

    fn digest(&self, wanted: Algorithm) -> Option<&[u8]> {
        let mut rest = &*self.0;
        loop {
            let index = rest.split_off_first()?;
            let algorithm = *Algorithm::ALL.get(usize::from(*index))?;
            let digest = rest.split_off(..algorithm.hex_digits() / 2)?;
            if algorithm == wanted {
                return Some(digest);
            }
        }
    }
}

impl From<&Fixity> for Checksums {
    fn from(fixity: &Fixity) -> Self {
        let mut checksums = Self::default();
        for algorithm in fixity.algorithms() {
            checksums.insert(algorithm, fixity.sum(algorithm).unwrap_or_default());
        }
        checksums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_checksum_of_one_algorithm_must_agree() {
        let sha1 = |digit: &str| Checksum::new(Algorithm::Sha1, &digit.repeat(40)).unwrap();
        let mut sums = Checksums::default().with_placeholders(&[Algorithm::Sha512, Algorithm::Md5]);
        assert!(sums.add(&sha1("a")));
        assert!(sums.add(&sha1("A")));
        assert!(!sums.add(&sha1("b")));
        assert_eq!(
            sums.algorithms().collect::<Vec<_>>(),
            [Algorithm::Md5, Algorithm::Sha1, Algorithm::Sha512]
        );
        assert_eq!(sums.get(Algorithm::Sha1), Some("a".repeat(40)));
    }
}
