//! Checksums: several algorithms fed in one pass over the bytes.

use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::thread;

use sha2::digest::{Digest, DynDigest};

/// MD5 and SHA-256 both work on blocks of this many bytes.
const DIGEST_BLOCK: usize = 64;
/// A file is read in blocks of this size.
const READ_BLOCK: u64 = 256 * 1024;
/// After this many blocks, a file is worth a thread for each algorithm, while this one reads
/// and writes.
const BLOCKS_WITHOUT_THREAD: usize = 8;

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
        fn letters_and_digits(name: &str) -> impl Iterator<Item = u8> {
            let kept = name.trim().bytes().filter(|byte| !b"-_/".contains(byte));
            kept.map(|byte| byte.to_ascii_uppercase())
        }
        Self::ALL
            .into_iter()
            .find(|algorithm| letters_and_digits(algorithm.name()).eq(letters_and_digits(name)))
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

    fn start(self) -> RunningSum {
        RunningSum::Other(match self {
            Self::Md5 => return RunningSum::Md5(fast_md5::Md5::new()),
            Self::Sha1 => Box::new(sha1::Sha1::new()),
            Self::Sha224 => Box::new(sha2::Sha224::new()),
            Self::Sha512_224 => Box::new(sha2::Sha512_224::new()),
            Self::Sha256 => return RunningSum::Sha256(sha2::Sha256::new()),
            Self::Sha512_256 => Box::new(sha2::Sha512_256::new()),
            Self::Sha384 => Box::new(sha2::Sha384::new()),
            Self::Sha512 => Box::new(sha2::Sha512::new()),
        })
    }
}

/// One checksum while it is computed. MD5 takes most of the time of a large harvest, and comes from
/// a crate that is a quarter faster than the `Digest` one. SHA-256 is computed for every download
/// too, and is spared an indirect call for each block.
enum RunningSum {
    Md5(fast_md5::Md5),
    Sha256(sha2::Sha256),
    Other(Box<dyn DynDigest + Send + Sync>),
}

impl RunningSum {
    fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Md5(sum) => sum.update(bytes),
            Self::Sha256(sum) => Digest::update(sum, bytes),
            Self::Other(sum) => sum.update(bytes),
        }
    }

    fn into_hex(self) -> String {
        match self {
            Self::Md5(sum) => hex::encode(sum.finalize()),
            Self::Sha256(sum) => hex::encode(Digest::finalize(sum)),
            Self::Other(sum) => hex::encode(sum.finalize()),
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
    algorithms: [Option<Algorithm>; Algorithm::ALL.len()],
    /// The checksums of `algorithms`, one after the other. A record may have 50,000 files, and a
    /// string for each checksum would take several times the memory.
    digits: Box<str>,
}

impl Fixity {
    /// Takes at most one checksum for each algorithm.
    pub fn new(size: u64, checksums: &[Checksum]) -> Self {
        let mut algorithms = [None; Algorithm::ALL.len()];
        let mut digits = Vec::new();
        for (algorithm, checksum) in algorithms.iter_mut().zip(checksums) {
            *algorithm = Some(checksum.algorithm);
            digits.push(checksum.hex.as_str());
        }
        Self {
            size,
            algorithms,
            digits: digits.concat().into(),
        }
    }

    /// The algorithms whose checksums were computed.
    pub fn algorithms(&self) -> impl Iterator<Item = Algorithm> {
        self.algorithms.into_iter().flatten()
    }

    /// The checksum by `algorithm` in lower-case hexadecimal, if it was computed.
    pub fn sum(&self, algorithm: Algorithm) -> Option<&str> {
        let mut start = 0;
        for computed in self.algorithms() {
            let end = start + computed.hex_digits();
            if computed == algorithm {
                return self.digits.get(start..end);
            }
            start = end;
        }
        None
    }

    /// Whether `stated` was computed and came out the same.
    pub fn confirms(&self, stated: &Checksum) -> bool {
        self.sum(stated.algorithm) == Some(&stated.hex)
    }
}

/// Computes a [`Fixity`] while the bytes pass once.
pub struct Hasher {
    size: u64,
    sums: Vec<(Algorithm, RunningSum)>,
}

impl Hasher {
    /// A hasher that has seen no bytes yet.
    pub fn new(algorithms: impl IntoIterator<Item = Algorithm>) -> Self {
        let distinct = BTreeSet::from_iter(algorithms);
        Self {
            size: 0,
            sums: distinct.into_iter().map(|it| (it, it.start())).collect(),
        }
    }

    /// Feeds the next bytes.
    pub fn update(&mut self, bytes: &[u8]) {
        let to_end_of_block = DIGEST_BLOCK - (self.size % DIGEST_BLOCK as u64) as usize;
        let (start, rest) = bytes.split_at(to_end_of_block.min(bytes.len()));
        self.size += bytes.len() as u64;
        // Each step of a checksum waits for the one before, which leaves most of a processor core
        // idle. If the algorithms take turns block by block, the core runs them side by side.
        for block in [start].into_iter().chain(rest.chunks(DIGEST_BLOCK)) {
            for (_, sum) in &mut self.sums {
                sum.update(block);
            }
        }
    }

    /// Feeds all that `reader` has, and passes each block to `on_block` too.
    pub fn consume(
        &mut self,
        mut reader: impl Read,
        mut on_block: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut next_block = || -> io::Result<Option<Vec<u8>>> {
            let mut block = Vec::with_capacity(READ_BLOCK as usize);
            if reader.by_ref().take(READ_BLOCK).read_to_end(&mut block)? == 0 {
                return Ok(None);
            }
            on_block(&block)?;
            Ok(Some(block))
        };
        for _ in 0..BLOCKS_WITHOUT_THREAD {
            let Some(block) = next_block()? else {
                return Ok(());
            };
            self.update(&block);
        }
        thread::scope(|scope| {
            let mut senders = Vec::new();
            for (_, sum) in &mut self.sums {
                let (sender, blocks) = mpsc::sync_channel::<Arc<Vec<u8>>>(4);
                let hash = || {
                    for block in blocks {
                        sum.update(&block);
                    }
                };
                thread::Builder::new()
                    .spawn_scoped(scope, hash)
                    .map_err(no_thread)?;
                senders.push(sender);
            }
            while let Some(block) = next_block()? {
                self.size += block.len() as u64;
                let block = Arc::new(block);
                for sender in &senders {
                    sender
                        .send(block.clone())
                        .map_err(|_| io::Error::other("hashing has stopped"))?;
                }
            }
            Ok(())
        })
    }

    /// How many bytes were fed.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The size and the checksums of all bytes that were fed.
    pub fn finish(self) -> Fixity {
        let mut checksums = Vec::new();
        for (algorithm, sum) in self.sums {
            let hex = sum.into_hex();
            checksums.push(Checksum { algorithm, hex });
        }
        Fixity::new(self.size, &checksums)
    }
}

/// Explains why a thread could not start, so that nobody blames the file.
pub fn no_thread(error: io::Error) -> io::Error {
    io::Error::other(format!(
        "no thread could be started to hash it ({error}); raise the limit on tasks"
    ))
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
    fn pieces_of_any_size_give_the_sums_of_independent_implementations() {
        let mut chance = fastrand::Rng::with_seed(1);
        for size in (0..200).chain([3_000_001]) {
            let bytes: Vec<u8> = (0..size).map(|_| chance.u8(..)).collect();
            let (start, rest) = bytes.split_at(chance.usize(..=size.min(100)));
            let mut hasher = Hasher::new([Algorithm::Md5, Algorithm::Sha256, Algorithm::Md5]);
            hasher.update(start);
            hasher.consume(rest, |_| Ok(())).unwrap();
            let expected = [
                hex::encode(md5::Md5::digest(&bytes)),
                hex::encode(sha2::Sha256::digest(&bytes)),
            ];
            let fixity = hasher.finish();
            let sums = fixity.algorithms().filter_map(|it| fixity.sum(it));
            assert_eq!(Vec::from_iter(sums), expected);
        }
    }

    #[test]
    fn a_malformed_checksum_is_none() {
        assert_eq!(Checksum::new(Algorithm::Md5, "900150983cd24fb0"), None);
        assert_eq!(Checksum::new(Algorithm::Md5, &"x".repeat(32)), None);
    }
}
