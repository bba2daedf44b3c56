//! The runs that are recorded, each with the servers that it needs.

use std::fs;
use std::path::Path;
use std::time::Duration;

use oai2sip::demo::Rosetta;

use crate::history::History;
use crate::host::{File, Host, Reply};
use crate::machine::{CURRENT_FOLDER, DEPOSIT_FOLDER, Machine};
use crate::outcome::Outcome;
use crate::recorder::record;
use crate::tree::Tree;

const SETTINGS: &str = r#"<limits minFreeSpace="1MB"/>"#;
/// A download that takes this long misses the batch of the others.
const LATE: Duration = Duration::from_millis(1200);

pub struct Scenario {
    pub name: &'static str,
    /// The command that is interrupted, and then run again.
    pub command: &'static str,
    pub history: History,
    /// What the run leads to if the power stays on.
    pub expected: Outcome,
    /// Whether the journal knows all that the ledger knew at the start.
    pub has_journal: bool,
    /// Where there is a Rosetta, no ingest takes packages from the output folder.
    pub rosetta: Option<Rosetta>,
    _host: Host,
}

impl Scenario {
    /// Records a harvest, which must write the packages with these numbers.
    fn of_harvest(name: &'static str, host: Host, packages: &[&str]) -> Self {
        let scenario = Self::record(name, host, "harvest", None);
        let packages = packages.iter().map(|number| format!("123456789_{number}"));
        assert_eq!(scenario.expected.names(), Vec::from_iter(packages));
        scenario
    }

    fn record(
        name: &'static str,
        host: Host,
        command: &'static str,
        rosetta: Option<Rosetta>,
    ) -> Self {
        let start = Tree::read(host.root.path());
        let history = record(History::starting_with(&start), command, rosetta.as_ref()).unwrap();
        let machine = Machine::with(&history.disk().tree());
        let expected = Outcome::of(&machine, Vec::new(), rosetta.as_ref()).unwrap();
        Self {
            name,
            command,
            history,
            expected,
            has_journal: host.path("sips/.journal").exists() || !host.path("state").exists(),
            rosetta,
            _host: host,
        }
    }

    fn has_step(&self, text: &str) -> bool {
        let steps = self.history.find(|step| step.to_string().starts_with(text));
        !steps.is_empty()
    }
}

fn host(items: u64) -> Host {
    let host = Host::new(items);
    host.configure(SETTINGS);
    host
}

/// Delays the next download of an item's first file.
fn delay_once(host: &Host, number: u64) {
    let mut delay = LATE;
    host.on_file(number, move |_, reply| {
        reply.delay = std::mem::take(&mut delay);
    });
}

/// Two batches, flushed file by file, into folders that do not exist yet.
pub fn first_harvest() -> Scenario {
    let host = host(3);
    delay_once(&host, 3);
    let scenario = Scenario::of_harvest("first harvest", host, &["1", "2", "3"]);
    assert!(!scenario.has_step("syncfs"));
    scenario
}

/// A batch with so many files that one `syncfs` flushes it.
pub fn first_harvest_with_syncfs() -> Scenario {
    let host = host(2);
    host.edit(1, |item| {
        for page in 0..56 {
            let text = format!("Page {page}");
            let file = File::new(&format!("{page}.txt"), text.as_bytes());
            item.files.push(file);
        }
    });
    let scenario = Scenario::of_harvest("first harvest with syncfs", host, &["1", "2"]);
    assert!(scenario.has_step("syncfs"));
    scenario
}

/// Files that are large enough to be resumed, one with a stated checksum and one without.
pub fn large_files() -> Scenario {
    let host = host(1);
    host.edit(1, |item| {
        let text = "A line that is no zeros.\n".repeat(22_000);
        item.files = vec![
            File::new("stated.txt", text.as_bytes()),
            File::new("unstated.txt", text.to_uppercase().as_bytes()),
        ];
        item.files[1].states_fixity = false;
    });
    let scenario = Scenario::of_harvest("large files", host, &["1"]);
    let notes = scenario
        .history
        .find(|step| step.to_string().ends_with(".note"));
    assert!(!notes.is_empty());
    scenario
}

/// A new title, a new file and a new record, after the ingest has taken the first versions.
pub fn update() -> Scenario {
    let host = host(3);
    host.run("harvest", 0);
    host.ingest();
    host.retitle(1, "Corrected");
    host.save(2, |item| {
        item.files.push(File::new("errata.txt", &b"None."[..]));
    });
    host.save(4, |_| {});
    delay_once(&host, 2);
    Scenario::of_harvest("update", host, &["1_v2", "2_v2", "4"])
}

/// The first run on a ledger of schema 1, which has no journal. One of its two objects has changed.
pub fn migration() -> Scenario {
    let host = Host::new(0);
    let origin = host.repo.origin();
    host.configure(&format!(
        r#"{SETTINGS}<rewrite from="http://repo.test/" to="{origin}/"/>"#
    ));
    fs::create_dir(host.path("state")).unwrap();
    let ledger = rusqlite::Connection::open(host.path("state/ledger.sqlite")).unwrap();
    let dump = include_str!("../harvest/fixtures/ledger-1.sql");
    ledger.execute_batch(dump).unwrap();
    ledger.execute_batch("PRAGMA journal_mode = WAL").unwrap();
    drop(ledger);

    let list = include_str!("../harvest/fixtures/list.xml").replace("Tides", "Tides, corrected");
    host.repo.misbehave(move |request, holdings, reply| {
        if let Some(identifier) = request.argument("identifier") {
            let element = format!(">{identifier}<");
            let record = list.lines().find(|line| line.contains(&element)).unwrap();
            *reply = holdings.envelope(&format!("<GetRecord>{record}</GetRecord>"));
        } else if request.is("ListRecords") {
            *reply = holdings.envelope(&list);
        } else if request.path.ends_with("closed.txt") {
            *reply = Reply::status(403);
        } else if let Some(name) = request.path.strip_prefix("/files/") {
            *reply = Reply::new(name);
        }
    });
    Scenario::of_harvest("migration", host, &["1_v2"])
}

/// Packages are copied, submitted and archived, and then removed together with their copies.
pub fn deposit(packages: u64) -> Scenario {
    let host = host(packages);
    host.run("harvest", 0);
    fs::create_dir(host.path(DEPOSIT_FOLDER)).unwrap();
    let rosetta = Rosetta::start(&Path::new(CURRENT_FOLDER).join(DEPOSIT_FOLDER)).unwrap();
    let attributes = rosetta.set_up(&host.path("rosetta.secret")).unwrap();
    host.configure(&format!(
        "{SETTINGS}<deposit {attributes} interval='0s' keep='no'/>"
    ));
    let scenario = Scenario::record("deposit", host, "deposit --wait", Some(rosetta));
    let sips = scenario.history.sips_after(scenario.history.steps.len());
    assert_eq!(sips.len() as u64, packages);
    assert!(sips.iter().all(|sip| sip.status == "FINISHED"));
    assert!(scenario.expected.names().is_empty());
    scenario
}
