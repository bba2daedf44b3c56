//! Checks TIB's rules on what an entity's representations are called and how many there may be.

use crate::package::base::{FindingKind, Findings};
use crate::package::model::{Entity, Representation};
use crate::support::text::nearest;

/// Checks the representations of `entity`. `allowed` has the names that the archive has agreed to.
pub fn check_representations(entity: &Entity, allowed: &[String], findings: &mut Findings) {
    let standard = Representation::STANDARD_NAMES;
    for Representation { name, .. } in &entity.representations {
        if !standard.contains(&name.as_str()) && !allowed.contains(name) {
            let suggestion = match nearest(name, standard) {
                Some(meant) => format!("rename it to {meant}, or "),
                None => String::new(),
            };
            let message = format!(
                "\"{name}\" is not a known representation; \
                 {suggestion}pass --allow-representation if the archive has agreed to it"
            );
            findings.error(FindingKind::Vocabulary, "", message);
        }
    }

    let count = |name: &str| {
        entity
            .representations
            .iter()
            .filter(|it| it.name == name)
            .count()
    };
    if entity.representations.is_empty() {
        let message = "it has no folder MASTER with the original files; \
                       if it is meant to be a Rosetta SIP, it lacks the folder content";
        findings.error(FindingKind::Structure, "", message);
    } else if count(Representation::MASTER) == 0 {
        let message = "it has no MASTER, the representation with the original files";
        findings.error(FindingKind::Structure, "", message);
    }
    for name in standard {
        let count = count(name);
        if count > 1 && name != Representation::DERIVATIVE_COPY {
            let message = format!("it has {count} representations {name}, but may have only one");
            findings.error(FindingKind::Structure, "", message);
        }
    }
}
