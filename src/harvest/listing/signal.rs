//! Tells the worker, which empties the queue, how the listing that fills it is going.

use std::sync::OnceLock;

use tokio::sync::Notify;

/// How the listing of a run has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListingEnd {
    Complete,
    /// Some list is incomplete, but the server does answer.
    Incomplete,
    /// The server is down or its index is empty, so asking it for single records is pointless.
    NothingServed,
}

#[derive(Default)]
pub struct ListingSignal {
    news: Notify,
    end: OnceLock<ListingEnd>,
}

impl ListingSignal {
    pub(super) fn page_stored(&self) {
        self.news.notify_one();
    }

    pub(super) fn finish(&self, end: ListingEnd) {
        self.end.get_or_init(|| end);
        self.news.notify_one();
    }

    /// How the listing has ended, if it has.
    pub fn end(&self) -> Option<ListingEnd> {
        self.end.get().copied()
    }

    /// Waits until a page has been stored or the listing has ended.
    pub async fn changed(&self) {
        self.news.notified().await;
    }
}
