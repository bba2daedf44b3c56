//! A host that deposits in a stand-in for Rosetta.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;

pub use oai2sip::demo::{Archive, Rosetta, Sip};
use serde_json::Value;

pub use crate::host::*;

pub struct Site {
    pub host: Host,
    pub rosetta: Rosetta,
    /// The attributes of `<deposit>` that lead to the stand-in.
    pub attributes: String,
}

impl Deref for Site {
    type Target = Host;

    fn deref(&self) -> &Host {
        &self.host
    }
}

impl Site {
    /// The items 1 to `items` are in the repository, and nothing has been harvested.
    pub fn new(items: u64) -> Self {
        let host = Host::new(items);
        fs::create_dir(host.path("share")).unwrap();
        let rosetta = Rosetta::start(&host.path("share")).unwrap();
        let attributes = rosetta
            .set_up(&host.path("configs/rosetta.secret"))
            .unwrap();
        let site = Self {
            host,
            rosetta,
            attributes,
        };
        site.set("", "");
        site
    }

    /// The items 1 to `items` are packaged, in that order.
    pub fn harvested(items: u64) -> Self {
        let site = Self::new(0);
        for number in 1..=items {
            site.save(number, |_| {});
            site.run("harvest", 0);
        }
        site
    }

    /// Writes the config with further attributes of `<deposit>`, and further settings.
    pub fn set(&self, attributes: &str, settings: &str) {
        let interval = if attributes.contains("interval") {
            ""
        } else {
            "interval='0s'"
        };
        let common = &self.attributes;
        self.configure(&format!(
            "<deposit {common} {interval} {attributes}/>{settings}"
        ));
    }

    pub fn sips(&self) -> Vec<Sip> {
        self.rosetta.edit(|archive| archive.sips.clone())
    }

    pub fn set_status(&self, index: usize, status: &'static str) {
        self.rosetta
            .edit(|archive| archive.sips[index].status = status);
    }

    /// Every package's deposit, by the number of its item and its version, such as `1_v2`.
    pub fn deposits(&self) -> BTreeMap<String, Value> {
        let mut deposits = BTreeMap::new();
        for row in self.json("report").as_array().unwrap() {
            for deposit in row["deposits"].as_array().unwrap() {
                let (_, name) = deposit["package"]
                    .as_str()
                    .unwrap()
                    .split_once('_')
                    .unwrap();
                deposits.insert(name.to_owned(), deposit.clone());
            }
        }
        deposits
    }

    /// The states of all deposits, such as `archived waiting`.
    pub fn states(&self) -> String {
        let deposits = self.deposits();
        let states = deposits.values().map(|it| it["state"].as_str().unwrap());
        states.collect::<Vec<_>>().join(" ")
    }

    /// How many entries the deposit folder has.
    pub fn copies(&self) -> usize {
        fs::read_dir(self.path("share")).unwrap().count()
    }

    /// How many calls of this kind have come since calls were last counted.
    pub fn calls(&self, kind: &str) -> usize {
        self.rosetta
            .take_calls()
            .iter()
            .filter(|call| call.kind == kind)
            .count()
    }

    /// From now on, calls of this kind get `reply` and have no effect.
    pub fn answer(&self, kind: &'static str, reply: Reply) {
        self.rosetta
            .intercept(move |call| (call.kind == kind).then(|| reply.clone()));
    }

    /// From now on, calls of this kind take effect, but get `reply`.
    pub fn spoil(&self, kind: &'static str, spoilt: Reply) {
        self.rosetta.misbehave(move |call, reply| {
            if call.kind == kind {
                *reply = spoilt.clone();
            }
        });
    }

    pub fn lose_ledger(&self) {
        fs::remove_dir_all(self.path("state")).unwrap();
    }

    /// Lets all deposits end. Each item is then in exactly one IE, as the report says.
    #[track_caller]
    pub fn assert_archived_once(&self) {
        self.rosetta.behave();
        self.rosetta.edit(|archive| archive.works_by_itself = true);
        self.run("deposit --wait", 0);
        let items = self.repo.edit(|holdings| holdings.items.clone());
        let mut sips = self.sips();
        sips.retain(|sip| sip.subdirectory != "other-tool");
        assert_eq!(sips.len(), items.len(), "{sips:#?}");
        for (number, item) in items {
            let row = self.row(number);
            let sip = sips
                .iter()
                .find(|sip| row["ie_pid"] == sip.ie_pid())
                .unwrap();
            assert_eq!(sip.values("title")[0], row["title"]);
            let mut archived: Vec<_> = sip.files.values().cloned().collect();
            let files = item.files.iter();
            let mut expected: Vec<_> = files
                .map(|it| (it.name.clone(), it.content.to_vec()))
                .collect();
            archived.sort();
            expected.sort();
            assert_eq!(archived, expected);
        }
        assert!(self.states().split(' ').all(|state| state == "archived"));
        assert_eq!(self.copies(), 0);
    }
}
