//! One power cut: its state is built, the program runs on it, and the outcome is judged.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;

use crate::cut::{Loss, after_power_cut};
use crate::history::History;
use crate::machine::{Machine, sips_in};
use crate::outcome::Outcome;
use crate::scenario::Scenario;
use crate::tree::Tree;

/// What happens between the power cut and the next run.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Meanwhile {
    Nothing,
    IngestTakesAll,
    IngestTakesAllAndLedgerIsLost,
}

#[derive(Clone, Debug)]
pub struct Trial {
    /// The power fails after this many steps.
    pub steps: usize,
    pub loss: Loss,
    pub meanwhile: Meanwhile,
}

/// How the program got over a power cut.
#[derive(PartialEq, Eq)]
pub enum Recovery {
    ByItself,
    /// It named lines of the journal with holes in them, and went on once they were removed.
    AfterMendingJournal,
}

impl Trial {
    pub fn new(steps: usize, loss: Loss) -> Self {
        Self {
            steps,
            loss,
            meanwhile: Meanwhile::IngestTakesAll,
        }
    }

    pub fn random(scenario: &Scenario, steps: usize, rng: &mut Rng) -> Self {
        let loss = match rng.u8(..10) {
            0 => Loss::All,
            1 => Loss::AllButPublishing,
            2 => Loss::Data,
            3 => Loss::Names,
            _ => Loss::Random(rng.u64(..)),
        };
        let meanwhile = match rng.u8(..6) {
            0 => Meanwhile::Nothing,
            1 if scenario.has_journal => Meanwhile::IngestTakesAllAndLedgerIsLost,
            _ => Meanwhile::IngestTakesAll,
        };
        Self {
            steps,
            loss,
            meanwhile,
        }
    }

    pub fn state(&self, history: &History) -> Tree {
        after_power_cut(history, self.steps, &self.loss)
    }

    /// Trials with the same digest would only repeat each other.
    pub fn digest(&self, history: &History) -> u64 {
        let mut hasher = DefaultHasher::new();
        let has_run_ended = self.steps == history.steps.len();
        let requests = history.steps[..self.steps]
            .iter()
            .filter(|step| step.is_request());
        (
            self.state(history),
            self.meanwhile,
            has_run_ended,
            requests.count(),
        )
            .hash(&mut hasher);
        hasher.finish()
    }

    /// Returns the fault, if the trial shows one.
    pub fn run(&self, scenario: &Scenario, history: &History) -> Result<Recovery, String> {
        let machine = Machine::with(&self.state(history));
        let rosetta = scenario.rosetta.as_ref();
        machine.connect(rosetta, history.sips_after(self.steps));
        let mut taken = Vec::new();
        if self.meanwhile != Meanwhile::Nothing && rosetta.is_none() {
            taken = machine.ingest();
        }
        if self.meanwhile == Meanwhile::IngestTakesAllAndLedgerIsLost {
            machine.remove("state");
        } else if self.steps == history.steps.len() && rosetta.is_none() {
            // What a harvest has reported as done is done, without the help of another run.
            let done = Outcome::of(&Machine::with(&self.state(history)), Vec::new(), None)?;
            let compared = done.compare_with(&scenario.expected);
            compared.map_err(|fault| format!("undone after the run's end: {fault}"))?;
        }
        let mut recovery = Recovery::ByItself;
        while let Err(said) = machine.run(scenario.command) {
            remove_line_with_hole(&machine, &said).ok_or(format!("stopped: {said}"))?;
            recovery = Recovery::AfterMendingJournal;
        }
        Outcome::of(&machine, taken, rosetta)?.compare_with(&scenario.expected)?;

        // The journal must have come through whole as well.
        machine.remove("state");
        machine.run(scenario.command)?;
        if sips_in(rosetta).len() != scenario.expected.sips.len() {
            return Err("second SIP once the ledger is lost".into());
        }
        match machine.ingest().first() {
            Some((name, _)) => Err(format!("repeated once the ledger is lost: {name}")),
            None => Ok(recovery),
        }
    }

    /// Says when the power failed, and leaves the state on disk.
    pub fn describe(&self, history: &History) -> String {
        let last_step = &history.steps[self.steps - 1];
        let folder = Machine::with(&self.state(history)).keep();
        format!("{self:?}, after `{last_step}`; see {}", folder.display())
    }
}

/// Follows the program's advice on a journal line that it cannot read, if the line has zeros where
/// a sector was lost. Any other complaint gives `None`.
fn remove_line_with_hole(machine: &Machine, said: &str) -> Option<()> {
    let (before, _) = said.split_once(": this line of the journal cannot be read")?;
    let (file, number) = before.rsplit(' ').next()?.split_once(':')?;
    let bytes = fs::read(machine.path(file)).ok()?;
    let mut lines: Vec<_> = bytes.split_inclusive(|byte| *byte == b'\n').collect();
    let removed = lines.remove(number.parse::<usize>().ok()? - 1);
    if !removed.contains(&0) {
        return None;
    }
    fs::write(machine.path(file), lines.concat()).ok()
}
