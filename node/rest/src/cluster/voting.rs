//! `_cluster/voting_config_exclusions`.

use skerry_base::{Error, Result};
use skerry_master::controls::ClearVotingExclusions;
use skerry_state::VotingExclusion;

use crate::{
    common::{self, TIMEOUTS},
    kit::{ClusterPrivilege, Reply, Request, Route},
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::new(&["POST /_cluster/voting_config_exclusions"], exclude)
            .needs(ClusterPrivilege::Manage)
            .takes(TIMEOUTS)
            .takes("node_ids node_names"),
        Route::new(&["DELETE /_cluster/voting_config_exclusions"], clear)
            .needs(ClusterPrivilege::Manage)
            .takes(TIMEOUTS)
            .takes("wait_for_removal"),
    ]
}

async fn exclude(Request { actions, params, .. }: Request) -> Result<Reply> {
    let (ids, names) = (params.list("node_ids"), params.list("node_names"));
    if ids.is_empty() == names.is_empty() {
        return Err(Error::illegal_argument("You must set [node_names] or [node_ids] but not both"));
    }
    let by_id = ids.into_iter().map(|id| VotingExclusion { id: Some(id), name: None });
    let by_name = names.into_iter().map(|name| VotingExclusion { id: None, name: Some(name) });
    actions.exclude_voters(by_id.chain(by_name).collect(), common::timeouts(&params)?).await?;
    Ok(Reply::text(String::new()))
}

async fn clear(Request { actions, params, .. }: Request) -> Result<Reply> {
    let timeouts = common::timeouts(&params)?;
    if params.flag("wait_for_removal", true)? {
        actions.await_excluded_voters(timeouts.nodes).await?;
    }
    actions.change(ClearVotingExclusions, timeouts).await?;
    Ok(Reply::text(String::new()))
}
