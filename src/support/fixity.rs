//! Checksums: several algorithms fed in one pass over the bytes.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Read};

use sha2::digest::{Digest, DynDigest};

/// A checksum algorithm, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Algorithm {
    Md5,
    Sha1,
    Sha224,
    Sha512_224,
    Sha256,
    Sha512_256,
    Sha384,
    Sha512,
}

impl Algorithm {
    /// MD5, SHA-1 and all of SHA-2, weakest first.
    pub const ALL: [Self; 8] = [
        Self::Md5,
        Self::Sha1,
        Self::Sha224,
        Self::Sha512_224,
        Self::Sha256,
        Self::Sha512_256,
        Self::Sha384,
        Self::Sha512,
    ];

    /// Reads any usual spelling: `MD5`, `sha-256`, `SHA256`.
    pub fn parse(name: &str) -> Option<Self> {
        let bare = |name: &str| name.trim().replace(['-', '_', '/'], "");
        let name = bare(name);
        Self::ALL
            .into_iter()
            .find(|algorithm| bare(algorithm.name()).eq_ignore_ascii_case(&name))
    }

    /// The name as Rosetta spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Md5 => "MD5",
            Self::Sha1 => "SHA1",
            Self::Sha224 => "SHA224",
            Self::Sha512_224 => "SHA512/224",
            Self::Sha256 => "SHA256",
            Self::Sha512_256 => "SHA512/256",
            Self::Sha384 => "SHA384",
            Self::Sha512 => "SHA512",
        }
    }

    /// The length of a checksum in hexadecimal digits.
    pub fn hex_digits(self) -> usize {
        match self {
            Self::Md5 => 32,
            Self::Sha1 => 40,
            Self::Sha224 | Self::Sha512_224 => 56,
            Self::Sha256 | Self::Sha512_256 => 64,
            Self::Sha384 => 96,
            Self::Sha512 => 128,
        }
    }

    fn new_digest(self) -> Box<dyn DynDigest + Send + Sync> {
        match self {
            Self::Md5 => Box::new(md5::Md5::new()),
            Self::Sha1 => Box::new(sha1::Sha1::new()),
            Self::Sha224 => Box::new(sha2::Sha224::new()),
            Self::Sha512_224 => Box::new(sha2::Sha512_224::new()),
            Self::Sha256 => Box::new(sha2::Sha256::new()),
            Self::Sha512_256 => Box::new(sha2::Sha512_256::new()),
            Self::Sha384 => Box::new(sha2::Sha384::new()),
            Self::Sha512 => Box::new(sha2::Sha512::new()),
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A well-formed checksum that somebody stated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checksum {
    pub algorithm: Algorithm,
    /// Lower-case hexadecimal.
    pub hex: String,
}

impl Checksum {
    /// Gives `None` if `hex` cannot be a checksum of that algorithm.
    pub fn new(algorithm: Algorithm, hex: &str) -> Option<Self> {
        let hex = hex.trim();
        if hex.len() != algorithm.hex_digits() || !hex.bytes().all(|byte| byte.is_ascii_hexdigit())
        {
            return None;
        }
        let hex = hex.to_ascii_lowercase();
        Some(Self { algorithm, hex })
    }
}

/// The size and checksums of bytes that we have read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fixity {
    pub size: u64,
    /// The checksums in lower-case hexadecimal.
    pub sums: BTreeMap<Algorithm, String>,
}

impl Fixity {
    /// The checksum by `algorithm`, if it was computed.
    pub fn sum(&self, algorithm: Algorithm) -> Option<&str> {
        self.sums.get(&algorithm).map(String::as_str)
    }

    /// Whether `stated` was computed and came out the same.
    pub fn confirms(&self, stated: &Checksum) -> bool {
        self.sum(stated.algorithm) == Some(&stated.hex)
    }
}

/// Computes a [`Fixity`] while the bytes pass once.
pub struct Hasher {
    size: u64,
    digests: BTreeMap<Algorithm, Box<dyn DynDigest + Send + Sync>>,
}

impl Hasher {
    /// A hasher that has seen no bytes yet.
    pub fn new(algorithms: impl IntoIterator<Item = Algorithm>) -> Self {
        Self {
            size: 0,
            digests: algorithms
                .into_iter()
                .map(|algorithm| (algorithm, algorithm.new_digest()))
                .collect(),
        }
    }

    /// Feeds the next bytes.
    pub fn update(&mut self, bytes: &[u8]) {
        self.size += bytes.len() as u64;
        for digest in self.digests.values_mut() {
            digest.update(bytes);
        }
    }

    /// Feeds all that `reader` has, and passes each block to `on_block` too.
    pub fn consume(
        &mut self,
        mut reader: impl Read,
        mut on_block: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut block = vec![0; 64 * 1024];
        loop {
            match reader.read(&mut block) {
                Ok(0) => return Ok(()),
                Ok(length) => {
                    self.update(&block[..length]);
                    on_block(&block[..length])?;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// The size and the checksums of all bytes that were fed.
    pub fn finish(self) -> Fixity {
        let sums = self
            .digests
            .into_iter()
            .map(|(algorithm, digest)| (algorithm, hex::encode(digest.finalize())));
        Fixity {
            size: self.size,
            sums: sums.collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_pass_gives_the_published_test_vectors() {
        let mut hasher = Hasher::new([Algorithm::Md5, Algorithm::Sha1]);
        hasher.consume(&b"abc"[..], |_| Ok(())).unwrap();
        let fixity = hasher.finish();
        assert_eq!(fixity.size, 3);
        assert_eq!(
            fixity.sum(Algorithm::Sha1),
            Some("a9993e364706816aba3e25717850c26c9cd0d89d")
        );
        assert!(fixity.confirms(
            &Checksum::new(Algorithm::Md5, " 900150983CD24FB0D6963F7D28E17F72\n").unwrap()
        ));
    }

    #[test]
    fn a_malformed_checksum_is_none() {
        assert_eq!(Checksum::new(Algorithm::Md5, "900150983cd24fb0"), None);
        assert_eq!(Checksum::new(Algorithm::Md5, &"x".repeat(32)), None);
    }
}
