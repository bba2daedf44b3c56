//! What a run is for, and the work that each kind of run does once it is set up.

use anyhow::{Result, bail};
use tokio_util::sync::CancellationToken;

use super::audit::{MassLoss, audit, compare_with_search, count_live, is_mass_loss};
use super::context::Context;
use super::file_audit::{Portion, audit_files};
use super::listing::{ListPurpose, ListingSignal, update_lists};
use super::record::Packager;
use super::reharvest::serve_requests;
use super::worker::list_and_work;
use crate::support::text::{count, number};

/// What a run is for. All but a dry run also serve the requests that `reharvest` leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    Harvest(HarvestOptions),
    DryRun(HarvestOptions),
    Audit(AuditOptions),
    Requests,
    /// Only list what is new or changed, and leave the work on it to the next harvest.
    List,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HarvestOptions {
    /// List everything, and not only what has changed.
    pub full: bool,
    /// Try held records now.
    pub retry: bool,
    /// Write the updates that `maxUpdates` holds, and any number of others.
    pub accept_updates: bool,
    /// Afterwards do the part of the audit of files that `<intervals files>` makes due.
    pub audit_due_files: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AuditOptions {
    /// Mark vanished records however many they are.
    pub accept_loss: bool,
    /// Also ask whether each packaged file is still the same.
    pub files: bool,
}

impl Task {
    pub fn name(self) -> &'static str {
        match self {
            Self::Harvest(_) => "harvest",
            Self::DryRun(_) => "dry run",
            Self::Audit(_) => "audit",
            Self::Requests => "reharvest",
            Self::List => "list",
        }
    }

    /// Does the task, and meanwhile serves the operator's requests.
    pub(super) async fn perform(self, context: &Context, packager: &Packager) -> Result<()> {
        let done = CancellationToken::new();
        let main_work = async {
            let _done_when_dropped = done.drop_guard_ref();
            match self {
                Self::Harvest(options) | Self::DryRun(options) => {
                    harvest(context, packager, options).await
                }
                Self::Audit(options) => audit_all(context, packager, options).await,
                Self::Requests => Ok(()),
                Self::List => {
                    update_lists(context, ListPurpose::Increment, &ListingSignal::default()).await
                }
            }
        };
        let (main_result, served) =
            tokio::join!(main_work, serve_requests(context, packager, &done));
        self.warn_of_findings(context).await?;
        main_result.and(served)
    }

    /// Warns of what shows only over a whole run.
    async fn warn_of_findings(self, context: &Context) -> Result<()> {
        let progress = &context.progress;
        if let Some(address) = context.endpoint.client.endpoint_moved_to() {
            progress.warn(format!(
                "the endpoint has moved permanently to {address}; put that into the config"
            ));
        }
        let withdrawn = progress.now().withdrawn;
        if withdrawn > 0 && is_mass_loss(withdrawn, count_live(context).await?) {
            progress.warn(format!(
                "the repository has withdrawn {} at once; ask its staff whether that was meant",
                count(withdrawn, "record")
            ));
        }
        if matches!(self, Self::DryRun(_)) && progress.now().error.is_none() {
            warn_of_unlisted_adoptions(context).await?;
        }
        let scope = &context.validator.scope;
        for warning in scope.warn_of_addresses() {
            progress.warn(warning);
        }
        context
            .update_profile(|profile| {
                for warning in scope.warn_of_unmatched(&mut profile.scope_values) {
                    progress.warn(warning);
                }
            })
            .await
    }
}

/// A key that was misspelt on an adoption list would let its object be delivered a second time.
async fn warn_of_unlisted_adoptions(context: &Context) -> Result<()> {
    let repository = context.repository;
    let query = context
        .ledger
        .read(move |it| it.unlisted_adoptions(repository));
    if let (objects, Some(example)) = query.await? {
        context.progress.warn(format!(
            "the repository lists no record for {}, such as {example}; if they were spelt \
             wrongly, their records count as new",
            count(objects, "adopted key")
        ));
    }
    Ok(())
}

async fn harvest(context: &Context, packager: &Packager, options: HarvestOptions) -> Result<()> {
    let purpose = if options.full {
        ListPurpose::Full
    } else {
        ListPurpose::Increment
    };
    list_and_work(context, packager, purpose).await?;

    let restamped = context.progress.now().restamped;
    let mut unchecked = 0;
    if restamped > 0 {
        let repository = context.repository;
        unchecked = context
            .ledger
            .read(move |it| it.count_unchecked_objects(repository))
            .await?;
    }
    context
        .update_profile(|profile| profile.note_restamped(restamped, unchecked))
        .await?;

    if options.audit_due_files
        && let Some(interval) = context.config.intervals.files
    {
        audit_files(context, packager, Portion::SpreadOver(interval)).await?;
    }
    Ok(())
}

async fn audit_all(context: &Context, packager: &Packager, options: AuditOptions) -> Result<()> {
    let mass_loss = if options.accept_loss {
        MassLoss::Accept
    } else {
        MassLoss::Alarm
    };
    audit(context, packager, mass_loss).await?;
    // An audit of files may be stopped and started many times, and only keeps a finding current.
    if !options.files || context.profile().await.hides_items {
        compare_with_search(context).await?;
    }
    if options.files {
        context
            .progress
            .update(|summary| summary.has_counted_all = true);
        audit_files(context, packager, Portion::Rest).await?;
    }
    Ok(())
}

/// Fails if `maxUpdates` holds any updates, and says what has changed in them.
pub(super) fn check_no_updates_held(repository: &str, causes: &[(String, u64)]) -> Result<()> {
    if causes.is_empty() {
        return Ok(());
    }
    let causes: Vec<String> = causes
        .iter()
        .map(|(cause, records)| format!("{} with {cause}", number(*records)))
        .collect();
    bail!(
        "more objects have changed than limits maxUpdates allows, and their updates are held: {}; \
         if they are to go to the archive, run `oai2sip harvest --accept-updates {repository}`",
        causes.join("; ")
    )
}
