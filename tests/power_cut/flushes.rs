//! Takes each flush out of a record in turn, to show that the trials notice a missing one.

use std::collections::{BTreeMap, HashSet};

use regex::Regex;

use crate::cut::Loss;
use crate::history::History;
use crate::scenario::Scenario;
use crate::survey::seeded_rng;
use crate::trial::Trial;

/// A flush counts as not caught once this many states without it have shown no fault.
const STATES_PER_FLUSH: usize = 16;

/// Takes out the flush in step `index`, and says what came of it.
fn verdict(scenario: &Scenario, index: usize) -> String {
    let history = scenario.history.without_flush(index);
    let trials = trials_without(&scenario.history, &history, index);
    if trials.is_empty() {
        return "not caught: other flushes cover all that it does".into();
    }
    let mut tried = HashSet::new();
    for trial in trials {
        if tried.len() < STATES_PER_FLUSH
            && tried.insert(trial.digest(&history))
            && let Err(fault) = trial.run(scenario, &history)
        {
            return format!("caught: {}", fault.split(':').next().unwrap());
        }
    }
    "not caught: no state showed a fault".into()
}

/// The trials that lose what only the missing flush would have saved, the likeliest first.
fn trials_without(whole: &History, history: &History, flush: usize) -> Vec<Trial> {
    let mut exposures = Vec::new();
    for steps in history.cut_points() {
        if steps > flush {
            let unflushed_anyway = whole.unflushed(steps);
            let mut exposed = history.unflushed(steps);
            exposed.retain(|index| !unflushed_anyway.contains(index));
            if exposed.is_empty() {
                break;
            }
            exposures.push((steps, exposed));
        }
    }
    let mut rng = seeded_rng();
    let last = exposures.last().map(|(steps, _)| *steps);
    rng.shuffle(&mut exposures);
    exposures.sort_by_key(|(steps, _)| {
        let shows_something = history.steps[steps - 1].is_seen_outside();
        (Some(*steps) != last, !shows_something)
    });
    let mut trials = Vec::new();
    for (steps, exposed) in exposures {
        for loss in [
            Loss::Only(exposed),
            Loss::AllButPublishing,
            Loss::Random(rng.u64(..)),
            Loss::Random(rng.u64(..)),
        ] {
            trials.push(Trial::new(steps, loss));
        }
    }
    trials
}

/// Takes out every flush, and prints how often each kind of flush had each verdict.
pub fn report_on_all(scenario: &Scenario) {
    let package = Regex::new("run-[0-9a-f]+/[0-9]+.*").unwrap();
    let run = Regex::new("run-[0-9a-f]+").unwrap();
    let copy = Regex::new("share/.+").unwrap();
    let mut counts = BTreeMap::new();
    for index in scenario.history.find(|step| step.is_flush()) {
        let flush = scenario.history.steps[index].to_string();
        let flush = package.replace(&flush, "RUN/PACKAGE/*");
        let flush = copy.replace(&flush, "share/COPY/*");
        let flush = run.replace(&flush, "RUN").into_owned();
        *counts.entry((flush, verdict(scenario, index))).or_insert(0) += 1;
    }
    let mut report = format!("{}, each flush taken out:\n", scenario.name);
    for ((flush, verdict), count) in counts {
        report += &format!("{count:4}  {flush:52}  {verdict}\n");
    }
    println!("{report}");
}

/// Fails unless a fault shows without some flush that matches `pattern`.
#[track_caller]
pub fn assert_caught(scenario: &Scenario, pattern: &str) {
    let regex = Regex::new(pattern).unwrap();
    let history = &scenario.history;
    let flushes = history.find(|step| step.is_flush() && regex.is_match(&step.to_string()));
    let is_caught = |index| verdict(scenario, index).starts_with("caught");
    assert!(
        flushes.into_iter().any(is_caught),
        "{pattern} is not missed"
    );
}
