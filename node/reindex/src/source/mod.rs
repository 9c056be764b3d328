//! Where the documents come from: a scroll in this cluster or in another.

mod local;
mod page;
mod remote;

use std::{fmt, time::Duration};

pub use local::Local;
pub use page::{Hit, Page};
pub use remote::{Connection, Remote};
use serde::Serialize;
use skerry_actions::{Actions, SearchFailure};
use skerry_base::env::Pool;

use crate::error::ReindexError;

/// About what a hit holds on its way to being written, beside its source.
const HIT_BYTES: usize = 640;

pub enum Source {
    Local(Box<Local>),
    Remote(Box<Remote>),
}

/// One of the slices that a job is cut into, as a search takes it.
#[derive(Clone, Copy, Serialize)]
pub struct Part {
    pub id: u32,
    pub max: u32,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local(local) => write!(f, "[{}]", local.indices.names.join(", ")),
            Self::Remote(remote) => write!(f, "[host={}][{}]", remote.host(), remote.indices.join(", ")),
        }
    }
}

/// One pass through a source.
pub struct Scroll<'a> {
    actions: &'a Actions,
    source: &'a Source,
    part: Option<Part>,
    /// Set once it is open.
    id: Option<String>,
    /// The size of the page before.
    last_bytes: u64,
}

impl<'a> Scroll<'a> {
    pub fn new(actions: &'a Actions, source: &'a Source, part: Option<Part>) -> Self {
        Self { actions, source, part, id: None, last_bytes: 0 }
    }

    /// A page with no hits is the last.
    pub async fn next(&mut self, keep_alive: Duration) -> Result<Page, SearchFailure> {
        let (pools, memory) = (&self.actions.cluster().env().pools, self.actions.memory());
        // A page that has been read cannot be read again, so a lack of room must show before.
        drop(memory.pages.reserve(self.last_bytes.max(1))?);
        let mut page = match self.source {
            Source::Local(local) => {
                let searched = match &self.id {
                    Some(id) => self.actions.scroll(id, Some(keep_alive), false, &local.indices.permit).await?,
                    None => local.open(self.actions, self.part, keep_alive).await?,
                };
                self.id.clone_from(&searched.id);
                pools.run(Pool::Search, move || local::page(searched)).await??
            }
            Source::Remote(remote) => {
                let reply = match &self.id {
                    Some(id) => remote.go_on(id, keep_alive, memory).await?,
                    None => remote.open(self.part, keep_alive, memory).await?,
                };
                pools.run(Pool::Search, move || Page::parse(&reply)).await??
            }
        };
        let sources = page.hits.iter().map(|hit| HIT_BYTES + hit.source.as_ref().map_or(0, |source| source.len()));
        self.last_bytes = sources.sum::<usize>() as u64;
        page.memory = Some(memory.pages.count(self.last_bytes));
        self.id = page.scroll_id.take().or(self.id.take());
        // Without an id the same search would be sent for ever.
        if self.id.is_none() && !page.hits.is_empty() {
            return Err(ReindexError::NotAPage("it has no _scroll_id".to_owned()).into());
        }
        Ok(page)
    }

    /// A scroll that cannot be freed ends when its time is up, so that is no failure of the job.
    pub async fn close(self) {
        let Some(id) = self.id else { return };
        let freed = match self.source {
            Source::Local(local) => self.actions.free_views(&[id], &local.indices.permit).await.map(drop),
            Source::Remote(remote) => remote.clear(&id, self.actions.memory()).await,
        };
        if let Err(error) = freed {
            tracing::debug!(source = %self.source, %error, "cannot free a scroll");
        }
    }
}
