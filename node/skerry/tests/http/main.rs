//! The REST API, against nodes in this process.

mod backups;
mod cases;
mod cluster;
mod node;
mod paging;
mod reindex;
mod wire;
