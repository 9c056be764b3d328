//! `_snapshot`, `_searchable_snapshots`, `_slm` and their `_cat` tables.

mod bodies;
mod describe;
mod list;
mod mount;
mod policies;
mod repositories;
mod restore;
mod status;
mod take;

use std::time::Duration;

use skerry_base::Result;
use skerry_rest::{
    common,
    kit::{Params, Request, Route},
};

/// They need a [`crate::Snapshots`] among the server's services.
pub fn routes() -> Vec<Route> {
    let groups = [
        repositories::routes(),
        take::routes(),
        list::routes(),
        vec![status::route()],
        restore::routes(),
        mount::routes(),
        policies::routes(),
    ];
    groups.into_iter().flatten().collect()
}

/// `master_timeout`.
fn patience(params: &Params) -> Result<Duration> {
    Ok(common::timeouts(params)?.master)
}

/// The names in a variable of the path. Read as none at all, a stray comma would mean every one.
fn names(params: &Params, name: &str) -> Result<Vec<String>> {
    let names = params.list(name);
    if names.is_empty() && params.text(name).is_some() {
        Err(params.invalid(name, "a name or a pattern"))
    } else {
        Ok(names)
    }
}

/// Whether the caller may see an index or a data stream that a snapshot lists.
fn visible(request: &Request) -> impl Fn(&str) -> bool {
    let state = request.actions.cluster().state();
    move |name| request.params.permit().allows(&state, name)
}
