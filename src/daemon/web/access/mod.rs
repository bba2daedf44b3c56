//! Who may see the pages, and who may act.
//!
//! Every request but those for `/healthz` and `/metrics` passes the [`guard`]. It refuses a POST
//! from another site's page ([`origin`]), checks the login against the users file ([`logins`]), and
//! tells the handler who the *visitor* is. A *client* is the address that a request comes from.

mod guard;
mod logins;
mod origin;

pub use guard::{Visitor, guard};
pub use logins::Logins;
