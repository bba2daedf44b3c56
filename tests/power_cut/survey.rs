//! Chooses the power cuts for a scenario, tries them, and fails if any shows a fault.

use std::collections::HashSet;
use std::env;

use fastrand::Rng;

use crate::cut::Loss;
use crate::history::{History, Step};
use crate::recorder::record;
use crate::scenario::Scenario;
use crate::trial::{Recovery, Trial};

/// The number of random states for each scenario, unless `POWER_CUTS` gives another.
const QUICK_STATES: usize = 12;
/// A run that follows an interruption is recorded for every so many states.
const STATES_PER_SECOND_RUN: usize = 10;
const FAULTS_SHOWN: usize = 5;

fn states_asked_for() -> usize {
    match env::var("POWER_CUTS") {
        Ok(states) => states.parse().expect("POWER_CUTS must be a number"),
        Err(_) => QUICK_STATES,
    }
}

pub fn seeded_rng() -> Rng {
    let seed = env::var("POWER_CUT_SEED").unwrap_or("1".into());
    Rng::with_seed(seed.parse().expect("POWER_CUT_SEED must be a number"))
}

pub struct Survey<'a> {
    scenario: &'a Scenario,
    rng: Rng,
    tried: HashSet<u64>,
    mended: usize,
    faults: Vec<String>,
}

impl<'a> Survey<'a> {
    pub fn of(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            rng: seeded_rng(),
            tried: HashSet::new(),
            mended: 0,
            faults: Vec::new(),
        }
    }

    /// Spends half of the states on the recorded run, and half on runs that follow a kill or a
    /// power cut in it.
    pub fn cut_at_random(&mut self) {
        let history = &self.scenario.history;
        let states = states_asked_for();
        self.cut_where_it_hurts(history, "");
        self.cut_anywhere(history, states / 2, "");
        for round in 0..(states / 2).div_ceil(STATES_PER_SECOND_RUN) {
            let steps = self.rng.choice(history.cut_points()).unwrap();
            let (start, earlier) = if round % 2 == 0 {
                let first = Trial::new(steps, Loss::Random(self.rng.u64(..)));
                let start = history.restarted_with(steps, &first.state(history));
                (start, format!("after {first:?}: "))
            } else {
                (history.killed_after(steps), killed_at(history, steps))
            };
            // A state on which the program stops is judged as a trial of its own.
            match self.record(start) {
                Ok(second) => {
                    self.cut_anywhere(&second, STATES_PER_SECOND_RUN.min(states / 2), &earlier)
                }
                Err(said) if said.contains("this line of the journal") => {}
                Err(said) => self.faults.push(format!("{earlier}stopped: {said}")),
            }
        }
    }

    /// Kills the run before each of these steps, and cuts the power in the run that follows. That
    /// run sees what the first had not flushed, and must not rely on it.
    pub fn cut_after_kills(&mut self, is_kill_point: impl Fn(&Step) -> bool) {
        let history = &self.scenario.history;
        for steps in history.find(is_kill_point) {
            let second = self.record(history.killed_after(steps)).unwrap();
            self.cut_where_it_hurts(&second, &killed_at(history, steps));
        }
    }

    fn record(&self, start: History) -> Result<History, String> {
        record(start, self.scenario.command, self.scenario.rosetta.as_ref())
    }

    /// Loses all that can be lost just as the first package has gone out, and at the end.
    fn cut_where_it_hurts(&mut self, history: &History, earlier: &str) {
        if let Some(step) = history.find(Step::is_seen_outside).first() {
            let trial = Trial::new(step + 1, Loss::AllButPublishing);
            self.try_once(history, &trial, earlier);
        }
        self.try_once(
            history,
            &Trial::new(history.steps.len(), Loss::All),
            earlier,
        );
    }

    /// Goes through the cut points in a random order, again and again, until `states` new states
    /// are tried or few are left.
    fn cut_anywhere(&mut self, history: &History, states: usize, earlier: &str) {
        let goal = self.tried.len() + states;
        let mut points = history.cut_points();
        self.rng.shuffle(&mut points);
        for steps in points.iter().cycle().take(10 * states) {
            if self.tried.len() == goal {
                break;
            }
            let trial = Trial::random(self.scenario, *steps, &mut self.rng);
            self.try_once(history, &trial, earlier);
        }
    }

    fn try_once(&mut self, history: &History, trial: &Trial, earlier: &str) {
        if !self.tried.insert(trial.digest(history)) {
            return;
        }
        match trial.run(self.scenario, history) {
            Ok(Recovery::ByItself) => {}
            Ok(Recovery::AfterMendingJournal) => self.mended += 1,
            Err(fault) if self.faults.len() < FAULTS_SHOWN => {
                let cut = trial.describe(history);
                self.faults.push(format!("{fault}\n    {earlier}{cut}"));
            }
            Err(fault) => self.faults.push(fault),
        }
    }

    pub fn assert_no_fault(&self) {
        println!(
            "{}: {} cut points, {} states, {} with a journal line to remove, {} faults",
            self.scenario.name,
            self.scenario.history.cut_points().len(),
            self.tried.len(),
            self.mended,
            self.faults.len()
        );
        assert!(self.faults.is_empty(), "{}", self.faults.join("\n"));
    }
}

fn killed_at(history: &History, steps: usize) -> String {
    match history.steps.get(steps) {
        Some(next) => format!("after a kill before `{next}`: "),
        None => "after a whole run: ".into(),
    }
}
