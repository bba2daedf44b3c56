//! Small tools that know nothing of harvesting: text, tables, units, checksums, disks and XML.
//!
//! Every other folder may use them, and they use no other folder. *Fixity* is the size and the
//! checksums of some bytes. *Foreign* text comes from a repository or a package, and may hold
//! anything.

pub mod allocator;
mod blocking;
mod crash_point;
pub mod dc_terms;
pub mod disk;
pub mod fixity;
pub mod table;
pub mod text;
pub mod units;
pub mod write_back;
pub mod xml;

pub use blocking::blocking;
pub use crash_point::crash_point;

/// How the program names itself to servers and in packages.
pub const AGENT: &str = concat!("oai2sip ", env!("CARGO_PKG_VERSION"));

/// Property tests try the same cases on every run, unless `PROPTEST_RNG_SEED` says otherwise.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};

    let mut config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}
