//! Telling the operator, by mail and by webhook.
//!
//! A *receiver* is one mail address or webhook of one repository. The ledger keeps what each has
//! been *told*. After a run, `news` compares that with how the repository stands, and puts one
//! message for each difference into the *outbox*, in the same transaction. The [`Notifier`] then
//! sends each receiver's messages in order, and removes a message only once it has been taken. So
//! no other folder needs to raise an *event*, and a kill loses none.

mod digest;
mod disks;
mod mail;
mod message;
mod news;
mod notifier;
mod send;
mod situation;
mod webhook;

pub use disks::Disks;
pub use notifier::{Notifier, unsent_warnings};
pub use send::send_test;
pub use situation::Situation;
