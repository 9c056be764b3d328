//! Where snapshots are kept: named blobs in a directory or a bucket. It knows nothing of what they hold.

mod blobs;
mod bucket;
mod client_settings;
mod clients;
mod definition;
mod directory;
mod endpoints;
mod error;
mod guard;
mod secrets;

pub use blobs::{BlobInfo, Blobs, Created, Download, Upload};
pub use bucket::S3Address;
pub use clients::{Clients, Connector, NODE_SETTINGS};
pub use definition::Definition;
pub use directory::STAGING_SUFFIX;
