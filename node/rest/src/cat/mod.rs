//! The `_cat` tables.

mod cluster;
pub mod figure_columns;
mod indices;
mod names;
mod nodes;
mod shards;

use std::future::ready;

pub use nodes::role_letters;

use crate::kit::{ClusterPrivilege, Reply, Route};

pub fn routes() -> Vec<Route> {
    [cluster::routes(), names::routes(), nodes::routes(), vec![indices::route(), shards::route()]]
        .into_iter()
        .flatten()
        .collect()
}

/// `GET /_cat`, which lists the tables among `routes`.
pub fn list(routes: &[Route]) -> Route {
    let paths = routes.iter().flat_map(|route| route.paths).filter_map(|path| path.strip_prefix("GET "));
    let list: String = paths.filter(|path| path.starts_with("/_cat/")).flat_map(|path| [path, "\n"]).collect();
    Route::read(&["GET /_cat"], move |_| ready(Ok(Reply::text(format!("=^.^=\n{list}")))))
        .needs(ClusterPrivilege::Monitor)
}
