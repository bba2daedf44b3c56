//! The read-only status page, `/metrics` and `/healthz`.
//!
//! `routes` maps paths to *handlers*, which are in `pages` and `metrics` and read from `state`. The
//! HTML files are the Askama templates of the pages.

mod chart;
mod metrics;
mod pages;
mod routes;
mod state;
mod way;

pub use routes::serve;
