//! The cluster as a whole: its health, its state, its nodes and where its shards go.

mod dangling;
mod explain;
mod health;
mod nodes;
mod placement;
mod remotes;
mod reroute;
mod settings;
mod shutdown;
pub(crate) mod state;
mod voting;

pub use health::{Level, STATUSES};
pub use nodes::summary as node_summary;
pub use placement::Placement;

use crate::kit::Route;

pub fn routes() -> Vec<Route> {
    let singles = vec![health::route(), explain::route(), reroute::route()];
    let groups = [
        singles,
        state::routes(),
        settings::routes(),
        voting::routes(),
        shutdown::routes(),
        dangling::routes(),
        remotes::routes(),
    ];
    groups.into_iter().flatten().collect()
}
