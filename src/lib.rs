//! Harvests OAI-PMH repositories into verified pre-ingest SIPs for a long-term archive.
//!
//! The product is the command line, which [`run`] starts. `docs/architecture.md` follows a record
//! through the modules.

mod cli;
mod config;
mod daemon;
#[doc(hidden)]
pub mod demo;
mod disk;
mod fixity;
#[cfg(fuzzing)]
pub mod fuzzing;
mod harvest;
mod http;
mod ledger;
mod metadata;
mod oai;
mod package;
mod text;
mod units;
mod xml;

pub use cli::run;

/// How we name ourselves to servers and in packages.
const AGENT: &str = concat!("oai2sip ", env!("CARGO_PKG_VERSION"));

/// Starts work that hashes, parses or waits for a disk, away from the async thread.
fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> impl Future<Output = T> {
    let span = tracing::Span::current();
    let started = tokio::task::spawn_blocking(move || span.in_scope(work));
    async {
        match started.await.map_err(|error| error.try_into_panic()) {
            Ok(result) => result,
            Err(Ok(panic)) => std::panic::resume_unwind(panic),
            // The runtime is shutting down, and drops the caller too.
            Err(Err(_)) => std::future::pending().await,
        }
    }
}

/// Property tests try the same cases on every run, unless `PROPTEST_RNG_SEED` says otherwise.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};

    let config = Config {
        failure_persistence: None,
        ..Config::default()
    };
    let rng_seed = if config.rng_seed == RngSeed::Random {
        RngSeed::Fixed(1)
    } else {
        config.rng_seed
    };
    Config { rng_seed, ..config }
}
