//! A kill at each step, with the ledger kept and with the ledger lost afterwards.

use crate::site::*;
use crate::updating::with_update;

const DEPOSIT_STEPS: [&str; 11] = [
    "deposit-verified",
    "deposit-named",
    "deposit-copied",
    "deposit-intent-in-journal",
    "deposit-intent",
    "deposit-called",
    "deposit-submitted",
    "deposit-permanent",
    "deposit-archived",
    "deposit-copy-removed",
    "deposit-package-moved",
];
const UPDATE_STEPS: [&str; 8] = [
    "deposit-named",
    "deposit-copied",
    "update-described",
    "deposit-intent-in-journal",
    "update-intent",
    "update-called",
    "update-finished",
    "deposit-archived",
];
const AFTERMATHS: [fn(&Site); 2] = [|_| {}, Site::lose_ledger];

#[test]
fn a_package_becomes_one_sip_wherever_the_run_is_killed() {
    for step in DEPOSIT_STEPS {
        for aftermath in AFTERMATHS {
            let site = Site::new(2);
            site.set("keep='no' structure='csv'", "");
            site.run("harvest", 0);
            site.crash("deposit --wait", step);
            aftermath(&site);
            site.assert_archived_once();
            assert!(site.packages().is_empty(), "{step}");
            assert!(
                !site.path("sips/.staging/.deposit/uni/work").exists(),
                "{step}"
            );
        }
    }
}

#[test]
fn an_update_changes_the_files_once_wherever_the_run_is_killed() {
    for step in UPDATE_STEPS {
        for aftermath in AFTERMATHS {
            let site = with_update();
            site.crash("deposit --wait", step);
            aftermath(&site);
            site.assert_archived_once();
            assert_eq!(
                site.rosetta.edit(|archive| archive.update_count()),
                1,
                "{step}"
            );
        }
    }
}
