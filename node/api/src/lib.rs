//! The REST replies that the node writes, and that the operator and the end-to-end tests read.

mod cat;
mod health;
mod info;
mod node;
mod overview;

pub use cat::{CatNode, CatShard, CopyKind, CopyState};
pub use health::{ClusterHealth, HealthStatus};
pub use info::{API_VERSION, NO_UUID, RootInfo, VersionInfo};
pub use node::{LogEnd, NodeReport};
pub use overview::{DiskUse, Member, Needed, Overview, Removal, ShardName, Shutdown};
