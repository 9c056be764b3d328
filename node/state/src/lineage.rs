//! How an index stands to the one that it is made from, and to the one that is being made from it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skerry_base::{Error, IndexUuid, JobId, Json, settings::Changes};

use crate::{ClusterState, Index, Leader, StateError};

/// How many earlier UUIDs lead to an index. Only a request that is under way holds one.
const REMEMBERED: usize = 8;

/// Most indices have none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lineage {
    pub standing: Standing,
    /// Where its first primaries get their documents.
    pub parent: Option<Parent>,
    /// The one that runs, or else the last.
    pub rewrite: Option<Rewrite>,
    /// The indices whose place it has taken, oldest first.
    pub formerly: Vec<IndexUuid>,
    /// The index of another cluster that it follows.
    #[serde(default)]
    pub leader: Option<Leader>,
}

/// Only an index that serves is known by its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    #[default]
    Serving,
    /// It is to take its parent's place.
    Building,
    /// A lifecycle policy is making it, to take the place of an index with another name.
    Pending,
    /// It is being copied from a leader, to take the place of a follower that cannot go on from its log.
    Copying,
    /// Another has taken its place. It stays for the requests that are under way.
    Retired,
}

/// The index that another is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parent {
    pub uuid: IndexUuid,
    /// As it was then. A split, shrink or clone knows no later field.
    pub mapping_version: u64,
}

/// A reshard or a remap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rewrite {
    pub id: JobId,
    pub kind: RewriteKind,
    pub target: IndexUuid,
    /// How the target's settings differ.
    pub settings: Changes,
    /// What a remap lays over the mapping.
    #[serde(default, with = "crate::as_text")]
    pub mapping: Option<Json>,
    /// 0 is no limit.
    pub bytes_per_second: u64,
    pub started_millis: i64,
    /// While it is set, writes wait. Only the attempt with this number may switch.
    pub seal: Option<u64>,
    /// When it ended, and how.
    pub ended: Option<(i64, Result<(), Error>)>,
}

/// What a rewrite changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RewriteKind {
    Reshard,
    Remap,
}

impl Lineage {
    /// Notes that it takes the place of `old`.
    fn succeed(&mut self, old: &Index) {
        let earlier = old.lineage.iter().flat_map(|lineage| &lineage.formerly).copied();
        self.formerly = earlier.chain([old.uuid]).collect();
        self.formerly.drain(..self.formerly.len().saturating_sub(REMEMBERED));
        self.standing = Standing::Serving;
    }
}

impl Index {
    /// Whether it serves.
    pub fn standing(&self) -> Standing {
        self.lineage.as_ref().map_or(Standing::Serving, |lineage| lineage.standing)
    }

    /// The index that it is made from, which may be gone.
    pub fn parent(&self) -> Option<Parent> {
        self.lineage.as_ref()?.parent
    }

    /// Its newest rewrite, running or not.
    pub fn last_rewrite(&self) -> Option<&Rewrite> {
        self.lineage.as_ref()?.rewrite.as_ref()
    }

    /// The rewrite that runs.
    pub fn rewrite(&self) -> Option<&Rewrite> {
        self.last_rewrite().filter(|rewrite| rewrite.ended.is_none())
    }

    /// Whether requests are to wait for a switch.
    pub fn is_sealed(&self) -> bool {
        self.rewrite().is_some_and(|rewrite| rewrite.seal.is_some())
    }

    /// The name that it had before a lifecycle policy shrank or mounted it, which it keeps as an alias.
    pub fn first_name(&self) -> Option<&str> {
        let names = std::iter::successors(Some(&*self.name), |name| {
            let shrunk = || Some(name.strip_prefix("shrink-")?.split_once('-')?.1);
            name.strip_prefix("restored-").or_else(|| name.strip_prefix("partial-")).or_else(shrunk)
        });
        names.skip(1).filter(|name| self.aliases.contains_key(*name)).last()
    }

    /// Its lineage, to change.
    pub fn lineage_mut(&mut self) -> &mut Lineage {
        Arc::make_mut(self.lineage.get_or_insert_default())
    }

    /// Fails if a rewrite runs. `verb` is what was to be done to the index.
    pub fn check_not_rewritten(&self, verb: &'static str) -> Result<(), StateError> {
        self.rewrite().map_or(Ok(()), |_| Err(StateError::InRewrite { index: self.name.to_string(), verb }))
    }
}

impl ClusterState {
    /// Lets `new` serve in place of `old`, which stays without its names for the requests that are under way.
    pub fn replace_index(&mut self, old: &Index, mut new: Index) {
        new.lineage_mut().succeed(old);
        let lineage = Some(Arc::new(Lineage { standing: Standing::Retired, ..Lineage::default() }));
        self.put_index(Arc::new(Index { lineage, aliases: Default::default(), progress: None, ..old.clone() }));
        self.put_index(Arc::new(new));
    }

    /// The index that has taken the place of this one.
    pub fn successor(&self, uuid: IndexUuid) -> Option<&Arc<Index>> {
        let follows = |index: &&Arc<Index>| {
            index.lineage.as_ref().is_some_and(|it| it.standing == Standing::Serving && it.formerly.contains(&uuid))
        };
        self.indices_by_uuid().find(follows)
    }

    /// The index that a request means, which chose this UUID by a name.
    pub fn current(&self, uuid: IndexUuid) -> Option<&Arc<Index>> {
        self.index(uuid).filter(|index| index.standing() != Standing::Retired).or_else(|| self.successor(uuid))
    }
}
