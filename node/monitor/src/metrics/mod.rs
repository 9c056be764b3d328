//! `/_prometheus/metrics`: this node's figures, and the cluster as it sees it. No other node is asked.
//!
//! Every label's values come from a fixed list, but for the names in `skerry_node_info`.

mod cluster;
mod node;
mod page;

use skerry_base::Result;
use skerry_rest::kit::{Reply, Request, Route};

use self::page::Page;
use crate::{
    Monitor,
    measure::{Measure, copies::CopyDetail, measure},
    routes::RENDERING,
};

pub(crate) fn route() -> Route {
    Route::read(&["GET /_prometheus/metrics"], scrape)
}

async fn scrape(request: Request) -> Result<Reply> {
    let monitor = request.service::<Monitor>()?;
    let stats = measure(monitor.clone(), Measure { copies: Some(CopyDetail::default()) }).await?;
    let write = move || {
        let mut page = Page::default();
        node::add(&mut page, &stats);
        cluster::add(&mut page, &monitor, stats.millis);
        page.into_reply()
    };
    request.compute(RENDERING, usize::MAX, write).await
}
