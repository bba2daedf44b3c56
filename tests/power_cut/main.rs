//! Simulated power cuts. `docs/power-cuts.md` has the model, the commands and the results.
//!
//! `recorder` turns a run under `strace` into a `history`. `cut` builds what a power cut leaves of
//! it, and a `trial` runs the real binary on that. A `survey` chooses the trials for a `scenario`.

#![cfg(target_os = "linux")]

mod cut;
mod disk;
mod flushes;
mod history;
#[expect(dead_code, reason = "the harvest's tests use the rest")]
#[path = "../harvest/host.rs"]
mod host;
mod machine;
mod outcome;
mod recorder;
mod scenario;
mod strace;
mod survey;
mod tree;
mod trial;

use scenario::Scenario;
use survey::Survey;

/// Cuts the power at random, and shows that the `needed` flushes are missed when taken out.
fn check(scenario: &Scenario, needed: &[&str]) {
    let mut survey = Survey::of(scenario);
    survey.cut_at_random();
    survey.assert_no_fault();
    for flush in needed {
        flushes::assert_caught(scenario, flush);
    }
    if std::env::var_os("POWER_CUT_FLUSHES").is_some() {
        flushes::report_on_all(scenario);
    }
}

#[test]
#[ignore = "needs strace"]
fn a_first_harvest() {
    let needed = [
        "article.pdf$",
        "MASTER$",
        "run-[0-9a-f]+$",
        "packages.jsonl$",
        "sips/uni$",
    ];
    check(&scenario::first_harvest(), &needed);
}

#[test]
#[ignore = "needs strace"]
fn a_first_harvest_with_syncfs() {
    check(&scenario::first_harvest_with_syncfs(), &["syncfs"]);
}

#[test]
#[ignore = "needs strace"]
fn a_harvest_of_large_files() {
    check(&scenario::large_files(), &[]);
}

#[test]
#[ignore = "needs strace"]
fn an_update() {
    check(&scenario::update(), &["packages.jsonl$"]);
}

#[test]
#[ignore = "needs strace"]
fn a_migration() {
    check(&scenario::migration(), &[]);
}

#[test]
#[ignore = "needs strace"]
fn a_deposit() {
    check(&scenario::deposit(2), &["deposits.jsonl$", "share$"]);
}

/// Kills the run before each flush of a journal, or of a folder that outlives the run.
fn check_after_kills(scenario: &Scenario) {
    let mut survey = Survey::of(scenario);
    survey.cut_after_kills(|step| {
        let path = step.path.to_string_lossy();
        let is_in_package = path.contains("run-") || path.contains(".partial");
        step.is_flush() && !is_in_package && !path.starts_with("state")
    });
    survey.assert_no_fault();
}

#[test]
#[ignore = "needs strace"]
fn the_harvest_after_a_kill() {
    check_after_kills(&scenario::first_harvest());
}

#[test]
#[ignore = "needs strace"]
fn the_deposit_after_a_kill() {
    check_after_kills(&scenario::deposit(1));
}
