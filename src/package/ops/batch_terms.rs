//! Applies the options of `pack` that all objects of a batch share, such as a licence.

use crate::package::base::{FindingKind, Findings};
use crate::package::formats::dc;
use crate::package::model::{Administration, CatalogueRecord, Entity};

/// The values that the objects of a batch share. They fill gaps, and never replace what an object
/// states itself.
#[derive(Clone, Debug, Default)]
pub struct BatchTerms {
    pub license: Option<String>,
    pub archiving_right: Option<String>,
    pub agreement: Option<String>,
    pub access_rights: Option<String>,
    /// The catalogue in which each object's name is the id of its record.
    pub catalogue: Option<String>,
    pub administration: Administration,
}

impl BatchTerms {
    /// Fills the gaps in `entity`, and warns wherever the entity has another value of its own.
    pub(super) fn apply(&self, entity: &mut Entity, findings: &mut Findings) {
        self.apply_rights(entity, findings);
        self.apply_administration(&mut entity.administration, findings);
        self.apply_catalogue(entity, findings);
        self.apply_collection(entity, findings);
    }

    fn apply_rights(&self, entity: &mut Entity, findings: &mut Findings) {
        let description = &mut entity.description;
        for (term, given) in [
            ("dc:rights", &self.license),
            ("dcterms:license", &self.agreement),
            ("dcterms:accessRights", &self.access_rights),
        ] {
            let Some(given) = given else {
                continue;
            };
            if description.values(term).next().is_none() {
                description.add(term, given, None);
            } else if description.values(term).all(|own| own != given) {
                warn_own_value_kept(findings, term);
            }
        }
        // The right to archive is a statement in addition to the licence, so it is always added.
        if let Some(archiving_right) = &self.archiving_right {
            description.add("dc:rights", archiving_right, None);
        }
    }

    fn apply_administration(&self, own: &mut Administration, findings: &mut Findings) {
        let given = &self.administration;
        fill(
            &mut own.entity_type,
            &given.entity_type,
            "entity type",
            findings,
        );
        fill(
            &mut own.access_policy,
            &given.access_policy,
            "access policy",
            findings,
        );
        for (own, given) in own.user_defined.iter_mut().zip(&given.user_defined) {
            fill(own, given, "user-defined field", findings);
        }
    }

    fn apply_catalogue(&self, entity: &mut Entity, findings: &mut Findings) {
        let Some(system) = &self.catalogue else {
            return;
        };
        match &entity.administration.catalogue {
            None => {
                entity.administration.catalogue = Some(CatalogueRecord {
                    system: system.clone(),
                    record_id: entity.name.clone(),
                });
            }
            Some(own) if own.system != *system => warn_own_value_kept(findings, "catalogue"),
            Some(_) => {}
        }
    }

    fn apply_collection(&self, entity: &mut Entity, findings: &mut Findings) {
        let given = &self.administration.collection;
        let own = &mut entity.administration.collection;
        if own.is_empty() {
            own.clone_from(given);
            entity.description = dc::without_collection(&entity.description, given);
        } else if !given.is_empty() && own != given {
            warn_own_value_kept(findings, "collection");
        }
    }
}

fn fill(own: &mut Option<String>, given: &Option<String>, what: &str, findings: &mut Findings) {
    if own.is_none() {
        own.clone_from(given);
    } else if given.is_some() && own != given {
        warn_own_value_kept(findings, what);
    }
}

fn warn_own_value_kept(findings: &mut Findings, what: &str) {
    let message = format!("it states its own {what}, which is kept instead of the option's");
    findings.warn(FindingKind::Carried, "", message);
}
