//! ZIP files, read and written with little memory per entry.

mod read;
mod window;
mod write;

pub use read::Zip;
pub use window::Window;
pub use write::Writer;
