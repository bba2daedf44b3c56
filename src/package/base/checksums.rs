//! The checksums of one file, small enough to keep those of 100,000 files in memory.

use std::sync::Arc;

use crate::support::fixity::{Algorithm, Checksum, Fixity};

/// Every algorithm that a package may use, with the bytes of its digest.
const LENGTHS: [(Algorithm, usize); 4] = [
    (Algorithm::Md5, 16),
    (Algorithm::Sha1, 20),
    (Algorithm::Sha256, 32),
    (Algorithm::Sha512, 64),
];

/// At most one checksum per algorithm: each is its index in [`LENGTHS`], then its digest.
#[derive(Clone, Debug, Default)]
pub struct Checksums(Arc<[u8]>);

impl Checksums {
    /// These, and stand-ins by `algorithms` for checksums whose room in a document must be known before they are.
    pub fn with_placeholders(&self, algorithms: impl IntoIterator<Item = Algorithm>) -> Self {
        let mut sums = self.clone();
        for algorithm in algorithms
            .into_iter()
            .filter(|algorithm| !self.has(*algorithm))
        {
            let length = LENGTHS
                .iter()
                .find(|(known, _)| *known == algorithm)
                .map_or(0, |(_, length)| *length);
            sums.insert(algorithm, &"00".repeat(length));
        }
        sums
    }

    /// The checksums of `fixity`, which has confirmed these. If it has no more, the two share their memory.
    pub fn completed_by(&self, fixity: &Fixity) -> Self {
        if fixity.sums.keys().all(|algorithm| self.has(*algorithm)) {
            self.clone()
        } else {
            fixity.into()
        }
    }

    /// Adds `checksum`. False if there is already another by the same algorithm.
    pub fn add(&mut self, checksum: &Checksum) -> bool {
        self.insert(checksum.algorithm, &checksum.hex)
    }

    /// In lower-case hexadecimal.
    pub fn get(&self, algorithm: Algorithm) -> Option<String> {
        self.digest(algorithm).map(hex::encode)
    }

    pub fn has(&self, algorithm: Algorithm) -> bool {
        self.digest(algorithm).is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Weakest first.
    pub fn algorithms(&self) -> impl Iterator<Item = Algorithm> {
        LENGTHS
            .into_iter()
            .map(|(algorithm, _)| algorithm)
            .filter(|algorithm| self.has(*algorithm))
    }

    /// Weakest first.
    pub fn iter(&self) -> impl Iterator<Item = Checksum> {
        self.algorithms().filter_map(|algorithm| {
            Some(Checksum {
                algorithm,
                hex: self.get(algorithm)?,
            })
        })
    }

    fn insert(&mut self, algorithm: Algorithm, hex: &str) -> bool {
        let Ok(digest) = hex::decode(hex) else {
            return false;
        };
        if let Some(known) = self.digest(algorithm) {
            return known == digest;
        }
        let Some(index) = LENGTHS
            .iter()
            .position(|known| *known == (algorithm, digest.len()))
        else {
            return false;
        };
        self.0 = [&*self.0, &[index as u8], &digest].concat().into();
        true
    }

    fn digest(&self, wanted: Algorithm) -> Option<&[u8]> {
        let mut rest = &*self.0;
        loop {
            let (index, tail) = rest.split_first()?;
            let (algorithm, length) = *LENGTHS.get(usize::from(*index))?;
            let (digest, tail) = tail.split_at_checked(length)?;
            if algorithm == wanted {
                return Some(digest);
            }
            rest = tail;
        }
    }
}

impl From<&Fixity> for Checksums {
    fn from(fixity: &Fixity) -> Self {
        let mut sums = Self::default();
        for (algorithm, hex) in &fixity.sums {
            sums.insert(*algorithm, hex);
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_checksum_by_one_algorithm_must_agree() {
        let sha1 = |digit: &str| Checksum::new(Algorithm::Sha1, &digit.repeat(40)).unwrap();
        let mut sums = Checksums::default().with_placeholders([Algorithm::Sha512, Algorithm::Md5]);
        assert!(sums.add(&sha1("a")) && sums.add(&sha1("A")) && !sums.add(&sha1("b")));
        assert_eq!(
            sums.algorithms().collect::<Vec<_>>(),
            [Algorithm::Md5, Algorithm::Sha1, Algorithm::Sha512]
        );
        assert_eq!(sums.get(Algorithm::Sha1), Some("a".repeat(40)));
    }
}
