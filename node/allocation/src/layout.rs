//! What each data node holds and is doing, counted once for a pass and kept right as the pass assigns shards.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
    sync::Arc,
};

use skerry_base::{NodeId, ShardId};
use skerry_state::{ClusterState, Filters, Index, Node, Phase, Recovery, Role, ShardRouting};

use crate::{
    Disk, Facts,
    deciders::suits_index,
    survey::{Held, Survey},
};

/// Each round of openings costs a pass over all shards, so a start takes about this many however many there are.
const ROUNDS: usize = 32;

pub(crate) struct Layout<'a> {
    pub facts: Facts<'a>,
    /// The data nodes, by id. Elsewhere a `usize` for a node is its place here.
    pub nodes: Vec<Arc<Node>>,
    /// Their ids side by side, since every copy is looked up here.
    pub ids: Vec<NodeId>,
    pub loads: Vec<Load>,
    pub zones: Vec<Zones<'a>>,
    pub moves: i64,
    /// How many primaries a node may open from its own disk at once.
    pub reopenings: u32,
    pub survey: Survey,
    /// Most indices share their filters and tiers, and so their nodes. Partly mounted ones are apart.
    suits: [RefCell<SuitsByRules>; 2],
}

type SuitsByRules = BTreeMap<Filters, BTreeMap<Vec<Role>, Suits>>;

/// For each node, whether filters, tiers and shutdowns let it hold an index.
pub(crate) type Suits = Rc<[bool]>;

/// A copy on the move counts for its target, so that the same gap is not filled twice.
#[derive(Default)]
pub(crate) struct Load {
    pub disk: Option<Disk>,
    pub copies: i64,
    pub primaries: i64,
    pub bytes: i64,
    /// On their way here or away, and so not yet in the disk's figures.
    pub arriving_bytes: i64,
    pub leaving_bytes: i64,
    pub incoming: i64,
    pub outgoing: i64,
    pub opening: i64,
    pub creating: i64,
}

/// One awareness attribute.
pub(crate) struct Zones<'a> {
    pub attribute: &'a str,
    /// Those that staying nodes have or that are forced, sorted.
    pub values: Vec<String>,
    /// For each node, where its value is among those.
    pub of_node: Vec<Option<usize>>,
}

/// One index's share of each node.
pub(crate) struct IndexLoad {
    pub index: Arc<Index>,
    pub copies: Vec<i64>,
    pub suits: Suits,
}

impl Zones<'_> {
    /// How many copies of a shard one zone may have.
    pub(crate) fn limit(&self, index: &Index) -> usize {
        index.settings.copies().div_ceil(self.values.len())
    }

    pub(crate) fn is_crowded(&self, index: &Index, copies: &[Held]) -> bool {
        let in_zone = |zone| copies.iter().filter(|copy| self.of_node[copy.place] == Some(zone)).count();
        copies.iter().any(|copy| self.of_node[copy.place].is_none_or(|zone| in_zone(zone) > self.limit(index)))
    }
}

impl<'a> Layout<'a> {
    pub(crate) fn new(state: &ClusterState, facts: Facts<'a>) -> Self {
        let nodes: Vec<_> = state.data_nodes().cloned().collect();
        let load = |node: &Arc<Node>| Load { disk: facts.usage.disks.get(&node.id).copied(), ..Load::default() };
        let zones = facts.settings.awareness.iter().map(|(attribute, forced)| {
            let own = || nodes.iter().map(|node| node.attributes.get(attribute));
            // A zone whose last node is leaving has no share, or that node could never hand over its copies.
            let staying = nodes.iter().filter(|node| !state.is_being_removed(node.id));
            let values = Vec::from_iter(
                staying
                    .filter_map(|node| node.attributes.get(attribute))
                    .chain(forced)
                    .cloned()
                    .collect::<BTreeSet<_>>(),
            );
            Zones { attribute, of_node: own().map(|value| values.binary_search(value?).ok()).collect(), values }
        });
        let each_round =
            if facts.settings.scales_openings { state.shards.len() / nodes.len().max(1) / ROUNDS } else { 0 };
        let mut layout = Self {
            facts,
            reopenings: facts.settings.concurrent_openings.max(each_round as u32),
            ids: nodes.iter().map(|node| node.id).collect(),
            loads: nodes.iter().map(load).collect(),
            zones: zones.collect(),
            nodes,
            moves: 0,
            survey: Survey::default(),
            suits: Default::default(),
        };
        layout.survey = Survey::take(state, &mut layout);
        layout
    }

    pub(crate) fn place_of(&self, node: NodeId) -> Option<usize> {
        self.ids.binary_search(&node).ok()
    }

    pub(crate) fn size_of(&self, shard: ShardId) -> i64 {
        self.facts.usage.shard_bytes.get(&shard).map_or(0, |bytes| bytes.cast_signed())
    }

    /// Whether any copy is being built, other than by a move.
    pub(crate) fn is_recovering(&self) -> bool {
        self.loads.iter().map(|load| load.incoming + load.opening + load.creating).sum::<i64>() > self.moves
    }

    /// Whether the throttles would let any node take another copy from any other.
    pub(crate) fn may_recover(&self) -> bool {
        let settings = self.facts.settings;
        self.loads.iter().any(|load| load.incoming < settings.incoming_recoveries.into())
            && self.loads.iter().any(|load| load.outgoing < settings.outgoing_recoveries.into())
    }

    /// Whether the throttles let the primary's node send another copy.
    pub(crate) fn may_send(&self, routing: &ShardRouting) -> bool {
        routing.primary.as_ref().and_then(|primary| self.place_of(primary.node)).is_none_or(|at| self.may_send_from(at))
    }

    pub(crate) fn may_send_from(&self, place: usize) -> bool {
        self.loads[place].outgoing < self.facts.settings.outgoing_recoveries.into()
    }

    pub(crate) fn suits(&self, state: &ClusterState, index: &Index) -> Suits {
        let (filters, tiers, mut known) = (
            &index.settings.filters,
            &index.settings.tier_preference,
            self.suits[usize::from(index.is_partial())].borrow_mut(),
        );
        if let Some(suits) = known.get(filters).and_then(|by_tiers| by_tiers.get(tiers)) {
            return Rc::clone(suits);
        }
        let suits: Suits = self.nodes.iter().map(|node| suits_index(state, self.facts.settings, index, node)).collect();
        known.entry(filters.clone()).or_default().insert(tiers.clone(), Rc::clone(&suits));
        suits
    }

    /// Whether the throttle would let any node open another primary.
    pub(crate) fn may_open(&self) -> bool {
        self.loads.iter().any(|load| load.opening < self.reopenings.into())
    }

    pub(crate) fn index_load(&self, state: &ClusterState, index: &Arc<Index>) -> IndexLoad {
        let suits = self.suits(state, index);
        let mut load = IndexLoad { index: Arc::clone(index), copies: vec![0; self.loads.len()], suits };
        for (_, routing) in state.shards_of(index.uuid) {
            let staying = routing.copies().filter(|copy| routing.replacement_of(copy.id).is_none());
            staying.filter_map(|copy| self.place_of(copy.node)).for_each(|place| load.copies[place] += 1);
        }
        load
    }

    /// Changes one shard, and the counts with it.
    pub(crate) fn edit(
        &mut self,
        state: &mut ClusterState,
        index: &mut IndexLoad,
        shard: ShardId,
        change: impl FnOnce(&mut ShardRouting),
    ) {
        let (Some(routing), size) = (state.shard_mut(shard), self.size_of(shard)) else { return };
        self.count(routing, size, -1, |place| index.copies[place] -= 1);
        change(routing);
        self.count(routing, size, 1, |place| index.copies[place] += 1);
    }

    /// Adds a shard to the counts or, if `sign` is -1, takes it out. `stays` is told of each copy that is not leaving.
    /// False if a copy was given to a run of a node that is not a member.
    pub(crate) fn count(&mut self, routing: &ShardRouting, size: i64, sign: i64, mut stays: impl FnMut(usize)) -> bool {
        let size = sign * size;
        let (mut primary, mut all_present) = (None, true);
        for copy in routing.copies() {
            let place = self.place_of(copy.node);
            all_present &= place.is_some_and(|place| self.nodes[place].incarnation == copy.incarnation);
            let Some(place) = place else { continue };
            if routing.is_primary(copy.id) {
                primary = Some(place);
            }
            let load = &mut self.loads[place];
            if routing.replacement_of(copy.id).is_some() {
                load.leaving_bytes += size;
                self.moves += sign;
                continue;
            }
            stays(place);
            load.copies += sign;
            load.bytes += size;
            load.primaries += if primary == Some(place) { sign } else { 0 };
            match copy.phase {
                Phase::Started => {}
                Phase::Initializing(Recovery::Empty) => load.creating += sign,
                Phase::Initializing(Recovery::Existing) => load.opening += sign,
                Phase::Initializing(Recovery::Snapshot) => {
                    load.opening += sign;
                    load.arriving_bytes += sign * restore_bytes(routing);
                }
                Phase::Initializing(Recovery::Peer) => {
                    load.incoming += sign;
                    load.arriving_bytes += size;
                    primary.into_iter().for_each(|primary| self.loads[primary].outgoing += sign);
                }
            }
        }
        all_present
    }
}

/// What a restore will take of a disk. No node has reported that shard's size yet.
pub(crate) fn restore_bytes(routing: &ShardRouting) -> i64 {
    routing.restore.as_ref().map_or(0, |restore| restore.bytes.cast_signed())
}
