//! Fuzzes the parsers that `FUZZ` names: `repair`, `headers` or `names`.

#![no_main]

use std::sync::LazyLock;

use oai2sip::fuzzing;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ").as_deref() {
    Ok("headers") => fuzzing::headers,
    Ok("names") => fuzzing::names,
    _ => fuzzing::repair,
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| CHECK(bytes));
