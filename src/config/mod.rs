//! What the operator wrote, checked once into typed values.
//!
//! A *config* is one XML file in the configs folder. It describes one repository, whose *id* is the
//! file's stem. A *setting* is an element directly inside `<harvest>`. `schema` says which settings
//! exist, `read` turns them into a [`Config`], and every mistake becomes a [`ConfigError`] with the
//! file, the line and *advice* on what to write instead. A config may *import* other files, whose
//! settings count where it has none of its own.
//!
//! A new setting needs a line in `schema`, a field, a line in the file of `read` for its topic, and
//! an example in `harvest-configs/reference.xml.example`.

mod deposit;
mod error;
mod folder;
mod import;
mod mapping;
mod model;
mod notify;
mod overlap;
mod packaging;
mod read;
mod rights;
mod schedule;
mod schema;
mod scope;
mod setting;
mod small_file;
mod template;
mod transport;
mod users;

pub use deposit::{DepositSettings, DepositStructure, RosettaLogin, UpdateMode};
pub use error::ConfigError;
pub use folder::{ConfigFile, check_id, files_in, is_given_up};
pub use mapping::Mapping;
pub use model::{Config, Intervals, KeyKind};
pub use notify::{Channel, MailChannel, MailEncryption, Receiver, WebhookChannel};
pub use packaging::{FileNames, Filing, Format, Packaging};
pub use read::{parse, parse_certificates, parse_endpoint, plain};
pub use rights::{AccessLevel, Rights};
pub use schedule::Schedule;
pub use scope::{FieldValue, Scope, Selector};
pub use small_file::read as read_small_file;
pub use template::ConfigTemplate;
pub use transport::{Credentials, Limits, Rewrite, Transport};
pub use users::{Users, UsersError};
