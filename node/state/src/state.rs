//! One version of the whole state.

use std::sync::Arc;

use imbl::{OrdMap, OrdSet};
use serde::{Deserialize, Serialize};
use skerry_base::{ClusterUuid, IndexUuid, NodeId, ShardId};

use crate::{
    Backups, Catalog, Controls, DataStream, Index, IndexName, Named, Node, ShardRouting, Standing, StateError, Vacancy,
    VacancyReason, access::Access, jobs::StoredJobs,
};

/// One version of the cluster state. A clone is cheap, and shares whatever is not then changed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ClusterState {
    /// 0 until the cluster has formed. Two states of one cluster with the same version are equal.
    pub version: u64,
    /// The master that made this version. It may have failed since.
    pub mastership: Option<Mastership>,
    pub controls: Arc<Controls>,
    pub catalog: Catalog,
    pub backups: Backups,
    pub access: Access,
    pub stored_jobs: StoredJobs,
    pub nodes: OrdMap<NodeId, Arc<Node>>,
    pub shards: OrdMap<ShardId, Arc<ShardRouting>>,
    pub(crate) indices: OrdMap<IndexUuid, Arc<Index>>,
    names: OrdMap<IndexName, IndexUuid>,
    /// The indices of each alias. Like `names`, it follows from `indices`.
    pub(crate) aliases: OrdMap<String, OrdSet<IndexUuid>>,
    pub(crate) streams: Named<DataStream>,
    /// The stream of each backing index, and the streams of each alias. Both follow from `streams`.
    pub(crate) backed: OrdMap<IndexName, String>,
    pub(crate) stream_aliases: OrdMap<String, OrdSet<String>>,
}

/// One master's time in office.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mastership {
    pub cluster: ClusterUuid,
    pub term: u64,
    pub node: NodeId,
}

impl ClusterState {
    /// The cluster's UUID, once it has formed.
    pub fn cluster_uuid(&self) -> Option<ClusterUuid> {
        self.mastership.map(|mastership| mastership.cluster)
    }

    /// Whether this run of a node is a member.
    pub fn has_member(&self, node: NodeId, incarnation: u64) -> bool {
        self.nodes.get(&node).is_some_and(|node| node.incarnation == incarnation)
    }

    /// The members that may hold shards.
    pub fn data_nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        self.nodes.values().filter(|node| node.holds_data())
    }

    /// The index with this UUID.
    pub fn index(&self, uuid: IndexUuid) -> Option<&Arc<Index>> {
        self.indices.get(&uuid)
    }

    /// The index with exactly this name.
    pub fn index_named(&self, name: &str) -> Result<&Arc<Index>, StateError> {
        let index = self.names.get(name).and_then(|uuid| self.index(*uuid));
        index.ok_or_else(|| StateError::IndexNotFound(name.to_owned()))
    }

    /// Every index that serves, by name.
    pub fn indices(&self) -> impl Iterator<Item = &Arc<Index>> {
        self.names.values().filter_map(|uuid| self.index(*uuid))
    }

    /// Every index, in the order that [`ClusterState::shards`] has them. It is faster than by name.
    pub fn indices_by_uuid(&self) -> impl Iterator<Item = &Arc<Index>> {
        self.indices.values()
    }

    /// The shards of one index, by number.
    pub fn shards_of(&self, index: IndexUuid) -> impl Iterator<Item = (ShardId, &Arc<ShardRouting>)> {
        let all = ShardId { index, number: 0 }..=ShardId { index, number: u32::MAX };
        self.shards.range(all).map(|(id, routing)| (*id, routing))
    }

    /// A shard to change. It stops being shared with other versions, so ask only when there is a change to make.
    pub fn shard_mut(&mut self, id: ShardId) -> Option<&mut ShardRouting> {
        self.shards.get_mut(&id).map(Arc::make_mut)
    }

    /// Adds an index whose shards have no nodes yet. Its name must be free.
    pub fn create_index(&mut self, index: Index) {
        let since_millis = index.created_millis;
        let vacancy = Vacancy { reason: VacancyReason::IndexCreated, since_millis, last_node: None, details: None };
        let routing =
            Arc::new(ShardRouting { vacancies: vec![vacancy; index.settings.copies()], ..Default::default() });
        self.shards.extend(index.shard_ids().map(|id| (id, Arc::clone(&routing))));
        self.put_index(Arc::new(index));
    }

    /// Removes an index and its shards, with the indices that are there for its sake.
    pub fn delete_index(&mut self, uuid: IndexUuid) {
        let Some(index) = self.take_index(uuid) else { return };
        for id in index.shard_ids() {
            self.shards.remove(&id);
        }
        let retired = index.lineage.iter().flat_map(|lineage| lineage.formerly.iter().copied());
        let coming = [index.rewrite().map(|rewrite| rewrite.target), index.leader().and_then(|leader| leader.copy)];
        retired.chain(coming.into_iter().flatten()).for_each(|other| self.delete_index(other));
    }

    /// Replaces what is known of an index, and leaves its shards as they are.
    pub fn put_index(&mut self, mut index: Arc<Index>) {
        // The indices of a series have like names, and one mapping and settings, which are most of what an index holds.
        let neighbours = [self.names.get_prev(&index.name), self.names.get_next(&index.name)];
        let neighbours = || neighbours.into_iter().filter_map(|named| self.index(*named?.1));
        if let Some(same) = twin(&index.mapping, neighbours().map(|other| &other.mapping)) {
            Arc::make_mut(&mut index).mapping = same;
        }
        if let Some(same) = twin(&index.settings.0, neighbours().map(|other| &other.settings.0)) {
            Arc::make_mut(&mut index).settings.0 = same;
        }
        self.take_index(index.uuid);
        if index.standing() == Standing::Serving {
            self.names.insert(index.name.clone(), index.uuid);
        }
        for alias in index.aliases.keys() {
            self.aliases.entry(alias.clone()).or_default().insert(index.uuid);
        }
        self.indices.insert(index.uuid, index);
    }

    pub(crate) fn take_index(&mut self, uuid: IndexUuid) -> Option<Arc<Index>> {
        let index = self.indices.remove(&uuid)?;
        // One difference may give a name to a new index before it removes the old one.
        if self.names.get(&index.name) == Some(&uuid) {
            self.names.remove(&index.name);
        }
        for alias in index.aliases.keys() {
            let is_last = |members: &mut OrdSet<_>| members.remove(&uuid).is_some() && members.is_empty();
            if self.aliases.get_mut(alias).is_some_and(is_last) {
                self.aliases.remove(alias);
            }
        }
        Some(index)
    }
}

/// The first of `others` that equals `own`, unless that is `own` itself.
fn twin<'a, T: PartialEq + 'a>(own: &Arc<T>, mut others: impl Iterator<Item = &'a Arc<T>>) -> Option<Arc<T>> {
    others.find(|other| Arc::ptr_eq(other, own) || *other == own).filter(|same| !Arc::ptr_eq(same, own)).cloned()
}
