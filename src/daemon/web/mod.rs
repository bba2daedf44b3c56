//! The status page, its API, `/metrics` and `/healthz`.
//!
//! `server` takes connections, and `routes` maps paths to *handlers*, which read from `state`. Those
//! in `pages` and `metrics` only show. Those in `forms` and `api` queue *actions* through `queue`,
//! and never do the work themselves. `access` decides who may see and act. The Askama templates of
//! the pages are in `templates`.

mod access;
mod api;
mod chart;
mod forms;
mod metrics;
mod pages;
mod queue;
mod routes;
mod server;
mod state;
mod way;

pub use server::serve;
