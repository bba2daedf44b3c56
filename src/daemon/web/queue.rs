//! Checks what a user has posted, by a form or by the API, and queues it as actions.

use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;

use super::access::Visitor;
use super::state::{PageError, WebState};
use crate::harvest::{RepositoryFinder, Target, UnclearRepository};
use crate::ledger::{ActionKind, NewAction};
use crate::support::text::{abridge, count, printable};

const MAX_BODY_SIZE: usize = 1_000_000;
const BODY_WITHIN: Duration = Duration::from_secs(10);
const MAX_HANDLES: usize = 10_000;
const MAX_HANDLE_LENGTH: usize = 2000;

/// The whole body of a POST.
pub async fn read_body(body: Body) -> Result<Bytes, PageError> {
    let too_large = || PageError::new(StatusCode::PAYLOAD_TOO_LARGE, "the body is over 1 MB");
    if body.size_hint().lower() > MAX_BODY_SIZE as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(BODY_WITHIN, axum::body::to_bytes(body, MAX_BODY_SIZE)).await {
        Ok(Ok(bytes)) => Ok(bytes),
        Ok(Err(_)) => Err(too_large()),
        Err(_) => Err(PageError::new(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not arrive",
        )),
    }
}

/// Refuses a repository for which the daemon would never serve an action.
fn check_repository(web: &WebState, repository: &str) -> Result<(), PageError> {
    if web.config_of(repository).is_some() {
        return Ok(());
    }
    let name = abridge(repository, 100);
    if web.snapshot.borrow().live_states.contains_key(repository) {
        let message = format!("the config of `{name}` has an error; mend that first");
        return Err(PageError::new(StatusCode::CONFLICT, message));
    }
    let message = format!("there is no repository `{name}` with a config");
    Err(PageError::new(StatusCode::NOT_FOUND, message))
}

/// Queues a re-harvest of each handle, and returns the batch. Without a repository, each handle's
/// is found as the command finds it.
pub async fn reharvest(
    web: &WebState,
    visitor: Visitor,
    repository: Option<String>,
    handles: Vec<String>,
) -> Result<i64, PageError> {
    check_handles(&handles)?;
    let mut configs = Vec::new();
    let mut has_broken_config = false;
    if let Some(repository) = &repository {
        check_repository(web, repository)?;
        configs.extend(web.config_of(repository));
    } else {
        for live in web.snapshot.borrow().live_states.values() {
            configs.extend(live.config.clone());
            has_broken_config |= live.config.is_none();
        }
    }
    let assigning = web.ledger.read(move |ledger| {
        let finder = RepositoryFinder {
            configs: &configs,
            has_broken_config,
            ledger,
        };
        finder.assign(handles)
    });
    let assigned = match assigning.await {
        Err(error) if error.is::<UnclearRepository>() => {
            return Err(PageError::bad_request(format!(
                "{error}; name the repository"
            )));
        }
        assigned => assigned?,
    };
    let actions = assigned.into_iter().map(|(repository, handle)| NewAction {
        repository,
        kind: ActionKind::Reharvest,
        name: Target::parse(&handle).name,
        target: handle,
    });
    store(web, visitor, actions.collect()).await
}

fn check_handles(handles: &[String]) -> Result<(), PageError> {
    if handles.is_empty() {
        return Err(PageError::bad_request("name at least one handle"));
    }
    if handles.len() > MAX_HANDLES {
        let most = count(MAX_HANDLES as u64, "handle");
        return Err(PageError::bad_request(format!(
            "name at most {most} at a time"
        )));
    }
    for (number, handle) in (1..).zip(handles) {
        if handle.len() > MAX_HANDLE_LENGTH || Target::parse(handle).name.is_empty() {
            let message =
                format!("handle {number} is empty, or longer than {MAX_HANDLE_LENGTH} bytes");
            return Err(PageError::bad_request(message));
        }
    }
    Ok(())
}

/// Queues the resubmission of a refused package, and returns its batch. An `unknown` package is left
/// to the command line, because Rosetta may have it already.
pub async fn resubmit(web: &WebState, visitor: Visitor, path: &str) -> Result<i64, PageError> {
    let (repository, package) = path.split_once('/').unwrap_or((path, ""));
    check_repository(web, repository)?;
    let has_deposits = web
        .config_of(repository)
        .is_some_and(|it| it.deposit.is_some());
    let names = (repository.to_owned(), package.to_owned());
    let record = web
        .ledger
        .read(move |it| it.record_of_refused(&names.0, &names.1));
    if !has_deposits || record.await?.is_none() {
        let message = format!("{} is no refused package, or no longer", abridge(path, 300));
        return Err(PageError::new(StatusCode::CONFLICT, message));
    }
    single(
        web,
        visitor,
        repository.into(),
        ActionKind::Resubmit,
        package.into(),
    )
    .await
}

/// Queues one action on a repository, and returns its batch.
pub async fn single(
    web: &WebState,
    visitor: Visitor,
    repository: String,
    kind: ActionKind,
    target: String,
) -> Result<i64, PageError> {
    check_repository(web, &repository)?;
    let action = NewAction {
        repository,
        kind,
        name: target.clone(),
        target,
    };
    store(web, visitor, vec![action]).await
}

async fn store(
    web: &WebState,
    visitor: Visitor,
    actions: Vec<NewAction>,
) -> Result<i64, PageError> {
    let Some(user) = visitor.user else {
        return Err(PageError::new(StatusCode::FORBIDDEN, "only a user can act"));
    };
    let queued = format!(
        "{} has queued {}",
        printable(&user),
        count(actions.len() as u64, "action")
    );
    let batch = web
        .ledger
        .write(move |it| it.queue_actions(&user, &actions))
        .await?;
    tracing::info!("{queued} as batch {batch}");
    Ok(batch)
}
