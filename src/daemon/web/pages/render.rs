//! What all pages share: their answer, their errors and their length.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};

use super::words;
use crate::daemon::web::access::Visitor;
use crate::daemon::web::state::PageError;

pub const PAGE_SIZE: usize = 50;

pub type PageResult = Result<(StatusCode, Html<String>), ErrorPage>;

pub fn render(status: StatusCode, page: &impl Template) -> PageResult {
    Ok((status, Html(page.render()?)))
}

/// Cuts a list that was read with room for one more down to a page. If there is a next page, this
/// returns the `position` of the last item on this one.
pub fn cut_to_page<T>(items: &mut Vec<T>, position: impl Fn(&T) -> i64) -> Option<i64> {
    if items.len() <= PAGE_SIZE {
        return None;
    }
    items.truncate(PAGE_SIZE);
    items.last().map(position)
}

/// An error as a page that leads back to the others.
#[derive(Template)]
#[template(path = "error.html")]
pub struct ErrorPage {
    visitor: Visitor,
    error: PageError,
}

impl<E: Into<PageError>> From<E> for ErrorPage {
    fn from(error: E) -> Self {
        Self {
            visitor: Visitor::default(),
            error: error.into(),
        }
    }
}

impl IntoResponse for ErrorPage {
    fn into_response(self) -> Response {
        match self.render() {
            Ok(page) => (self.error.status, Html(page)).into_response(),
            Err(_) => self.error.into_response(),
        }
    }
}

/// The answer for a path that has no route.
pub async fn not_found() -> ErrorPage {
    PageError::new(StatusCode::NOT_FOUND, "there is no such page").into()
}
