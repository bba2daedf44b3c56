//! Decides whether a waiting package may go to Rosetta, and in which way. No I/O.

use crate::config::{DepositSettings, Scope, Selector, UpdateMode};
use crate::harvest::ScopeCheck;
use crate::ledger::{Deposit, ObjectInArchive};
use crate::metadata::Description;

pub const EXCLUDED: &str = "it waits for as long as its record is excluded";
pub const NO_PID: &str = "an update in place needs the PID of the IE; give it with `oai2sip adopt`";
pub const GONE: &str = "it left the output folder before it was submitted; if the archive has it, \
                        say so with `oai2sip adopt`";

/// The way of one package.
pub enum DepositRoute {
    NewEntity,
    /// The IE with this PID is updated.
    InPlace(String),
    /// An earlier version is neither archived nor skipped.
    AfterEarlierVersion,
    Excluded,
    /// The IE to update is in the archive, but we do not know its PID.
    WithoutPid,
}

pub fn route(
    deposit: &Deposit,
    object: &ObjectInArchive,
    settings: &DepositSettings,
    scope: &ScopeCheck,
) -> DepositRoute {
    // A takedown counts from the moment that it is in the config, even before the next harvest.
    let mut names = object.other_names.iter().chain([&deposit.key]);
    if object.is_excluded || names.any(|name| scope.check_key(name).is_some()) {
        return DepositRoute::Excluded;
    }
    if object.holding_back(deposit.version).is_some() {
        return DepositRoute::AfterEarlierVersion;
    }
    if settings.updates == UpdateMode::NewEntity || !object.is_archived() {
        return DepositRoute::NewEntity;
    }
    match object.newest_pid() {
        Some(pid) => DepositRoute::InPlace(pid.to_owned()),
        None => DepositRoute::WithoutPid,
    }
}

/// Whether an `<exclude>` names a value of the package, which no harvest may have noticed yet.
pub fn has_excluded_value(description: &Description, scope: &Scope) -> bool {
    for exclusion in &scope.exclusions {
        let Selector::Field(wanted) = &exclusion.selector else {
            continue;
        };
        for statement in description.statements() {
            let field = statement.term.rsplit(':').next();
            if field == Some(&wanted.field) && statement.value.to_lowercase() == wanted.value {
                return true;
            }
        }
    }
    false
}
