//! One attempt to hand one message to one receiver.

use std::time::Duration;

use tokio::time::timeout;

use super::{mail, message, webhook};
use crate::config::{Channel, Receiver};
use crate::ledger::Notification;

/// Why a receiver did not take a message.
#[derive(Debug, thiserror::Error)]
pub enum SendError {
    #[error("{receiver} did not answer within {timeout:?} (notify timeout)")]
    TimedOut { receiver: String, timeout: Duration },
    #[error("cannot send to {receiver}: {cause}")]
    Failed { receiver: String, cause: String },
}

impl SendError {
    pub(super) fn timed_out(receiver: &Receiver) -> Self {
        Self::TimedOut {
            receiver: receiver.to_string(),
            timeout: receiver.timeout,
        }
    }
}

/// Sends a message, for which the receiver has its `timeout` in all.
pub async fn send(
    repository: &str,
    receiver: &Receiver,
    message: &Notification,
) -> Result<(), SendError> {
    let certificates = &receiver.certificates;
    let sent = match &receiver.channel {
        Channel::Webhook(channel) => {
            let posting = webhook::post(channel, certificates, repository, message);
            timeout(receiver.timeout, posting).await
        }
        Channel::Mail(channel) => {
            let submitting = mail::submit(channel, certificates, repository, message);
            match timeout(receiver.timeout, submitting).await {
                Ok(Ok(connection)) => {
                    mail::close(connection).await;
                    Ok(Ok(()))
                }
                Ok(Err(error)) => Ok(Err(error)),
                Err(elapsed) => Err(elapsed),
            }
        }
    };
    match sent {
        Ok(Ok(())) => Ok(()),
        // Both libraries put the cause of an error into its own text.
        Ok(Err(error)) => Err(SendError::Failed {
            receiver: receiver.to_string(),
            cause: message::quote(&error.to_string()),
        }),
        Err(_) => Err(SendError::timed_out(receiver)),
    }
}

/// Sends the message of `check --notify`. It bypasses the outbox, and so is never sent later.
pub async fn send_test(repository: &str, receiver: &Receiver) -> Result<(), SendError> {
    send(repository, receiver, &message::test(repository)).await
}
