//! Nodes: starting, forming a cluster, electing a master and choosing voters.
//!
//! The image `v2` knows a newer format than the others. The setting `fatal` stops a node, and `mute` keeps it from
//! joining.

use std::collections::BTreeMap;

use skerry_operator::desired::Blueprint;
use skerry_operator::identity::Stage;
use skerry_operator::observe::{Backups, Exit};
use skerry_operator::plan::{Mark, Tool};
use skerry_operator::resources::{Ability, Role, Roles};
use skerry_operator::units::Seconds;

use super::shards::Shard;
use super::{Catalog, Host, Ids, World};

/// A volume, and the node that lives on it.
#[derive(Default)]
pub struct Node {
    pub name: String,
    pub host: usize,
    pub is_destroyed: bool,
    /// Whether the operator has deleted its claim.
    pub is_discarded: bool,
    pub cluster: Option<u64>,
    /// The index of its Raft log's last entry, and the voters then.
    pub log: Option<(u64, Ids)>,
    pub format: u32,
    pub used_bytes: u64,
    pub process: Option<Process>,
    /// Its roles and newest format, as the cluster state has them.
    pub joined_as: (Roles, u32),
    /// It reaches the operator, and no other node.
    pub is_cut_off: bool,
}

pub struct Process {
    pub roles: Roles,
    pub newest_format: u32,
    pub is_ready: bool,
    pub is_member: bool,
    is_mute: bool,
    initial_masters: Vec<String>,
}

/// The committed cluster state.
#[derive(Default)]
pub struct State {
    pub uuid: u64,
    pub master: Option<usize>,
    pub members: Ids,
    pub voters: Ids,
    pub format: u32,
    pub shards: Vec<Shard>,
    pub marks: BTreeMap<usize, (Mark, Seconds)>,
    pub backups: Backups,
    pub catalog: Catalog,
}

impl State {
    pub fn being_removed(&self) -> Ids {
        self.marks.iter().filter(|(_, mark)| mark.0 != Mark::Restart).map(|(id, _)| *id).collect()
    }
}

impl World {
    pub fn members(&self) -> Ids {
        self.state.as_ref().filter(|state| state.master.is_some()).map_or(Ids::default(), |state| state.members)
    }

    /// The nodes that run and pass a test.
    pub fn running(&self, test: impl Fn(&Node, &Process) -> bool) -> Ids {
        let mut found = Ids::default();
        for (id, node) in self.nodes.iter().enumerate() {
            if let Some(process) = &node.process
                && test(node, process)
            {
                found = found | Ids::of(id);
            }
        }
        found
    }

    pub(super) fn start_node(&mut self, id: usize, blueprint: &Blueprint) -> Result<(), Exit> {
        let (node, state) = (&mut self.nodes[id], self.state.as_ref());
        let newest_format = if blueprint.image == "v2" { 2 } else { 1 };
        let exit = |code, words: &str| Err(Exit { code, words: words.into(), times: 0 });
        if blueprint.shape.settings.contains_key("fatal") {
            return exit(1, "unknown setting [fatal]");
        }
        if node.format.max(state.filter(|state| state.master.is_some()).map_or(0, |state| state.format)) > newest_format
        {
            return exit(65, "the data is of format 2");
        }
        let has_shards = state.is_some_and(|state| state.shards.iter().any(|shard| shard.on_disk.has(id)));
        let in_use =
            [(node.log.is_some(), Role::Master), (has_shards && !blueprint.roles.can(Ability::Hold), Role::Data)];
        let kept = in_use.into_iter().filter(|(is_used, _)| *is_used).map(|(_, role)| role);
        let roles = Vec::from(blueprint.roles).into_iter().chain(kept).collect();
        let initial_masters = match self.identity.as_ref().and_then(|record| Some(&record.content.as_ref()?.stage)) {
            Some(Stage::Bootstrapping(masters)) if blueprint.roles.votes() => masters.clone(),
            _ => Vec::new(),
        };
        let is_mute = blueprint.shape.settings.contains_key("mute");
        node.format = node.format.max(1);
        node.process =
            Some(Process { roles, newest_format, is_ready: false, is_member: false, is_mute, initial_masters });
        Ok(())
    }

    pub(super) fn run_cluster(&mut self) {
        let linked = self.running(|node, own| !own.is_mute && !node.is_cut_off && self.hosts[node.host] == Host::Up);
        self.bootstrap(linked);
        let Some(mut state) = self.state.take() else { return };
        let admitted = |node: &Node, own: &Process| {
            node.cluster.is_none_or(|uuid| uuid == state.uuid) && own.newest_format >= state.format
        };
        let linked = linked & self.running(admitted);
        let electable = linked & self.running(|node, own| node.log.is_some() && own.roles.can(Ability::Lead));
        let has_quorum = (linked & self.running(|node, _| node.log.is_some())).is_majority_of(state.voters);
        let stayed = self.running(|_, own| own.is_member);
        state.master = state.master.filter(|master| has_quorum && (electable & stayed).has(*master));
        if state.master.is_none() && has_quorum && self.is_done(70) {
            state.master = (electable & state.voters).first();
        }
        if let Some(master) = state.master {
            let joining: Ids = (linked - state.members).iter().filter(|_| self.is_done(70)).collect();
            state.members = (state.members & linked & stayed) | joining | Ids::of(master);
            self.choose_voters(&mut state);
            self.allocate(&mut state, stayed);
            self.publish(&state);
        }
        if self.deposed.is_some() && self.is_done(25) {
            self.deposed = None;
        }
        self.state = Some(state);
    }

    fn bootstrap(&mut self, linked: Ids) {
        if linked.iter().any(|id| self.nodes[id].cluster.is_some()) {
            return;
        }
        let find = |name: &String| linked.iter().find(|id| self.nodes[*id].name == *name);
        let listed =
            |id: usize| self.nodes[id].process.as_ref()?.initial_masters.iter().map(find).collect::<Option<Ids>>();
        let Some(voters) = linked.iter().filter_map(listed).find(|voters| !voters.is_empty()) else { return };
        let has_claim =
            |uuid| self.claims.values().any(|claim| claim.node.is_some_and(|id| self.nodes[id].cluster == uuid));
        assert!(
            self.state.as_ref().is_none_or(|state| state.shards.is_empty() || !has_claim(Some(state.uuid))),
            "a second cluster has formed"
        );
        let formats = voters.iter().filter_map(|id| Some(self.nodes[id].process.as_ref()?.newest_format));
        let (format, uuid) = (formats.min().unwrap(), self.now as u64);
        voters.iter().for_each(|id| (self.nodes[id].cluster, self.nodes[id].log) = (Some(uuid), Some((0, voters))));
        self.state = Some(State { uuid, voters, format, ..Default::default() });
    }

    /// An odd number, which falls below three only by removal.
    fn choose_voters(&mut self, state: &mut State) {
        let live = state.members & self.running(|_, own| own.roles.votes());
        let electable = live & self.running(|_, own| own.roles.can(Ability::Lead));
        let (kept, available) = (state.voters - state.being_removed(), live - state.being_removed());
        let size = (available.len().saturating_sub(1) | 1).max(if kept.len() >= 3 { 3 } else { 1 });
        let mut candidates: Vec<usize> = (kept | available).iter().collect();
        let lead = (available & electable).iter().min_by_key(|id| (Some(*id) != state.master, !state.voters.has(*id)));
        candidates.sort_by_key(|id| (Some(*id) != lead, !live.has(*id), !state.voters.has(*id)));
        let wanted: Ids = candidates.into_iter().take(size).collect();
        if wanted != state.voters && !(wanted & electable).is_empty() && live.is_majority_of(wanted) && self.is_done(70)
        {
            state.voters = wanted;
            state.master = state.master.filter(|master| wanted.has(*master)).or((wanted & electable).first());
        }
    }

    fn publish(&mut self, state: &State) {
        for id in state.members.iter() {
            let node = &mut self.nodes[id];
            let own = node.process.as_mut().unwrap();
            (node.cluster, node.format, own.is_member) = (Some(state.uuid), state.format, true);
            node.joined_as = (own.roles, own.newest_format);
            node.log = own.roles.votes().then_some((self.now as u64, state.voters));
            own.is_ready |= !state.shards.iter().any(|shard| shard.is_coming_back_to(id));
        }
    }

    pub(super) fn run_tool(&mut self, id: usize, tool: Tool) {
        self.check_tool(id, tool);
        let (node, state) = (&mut self.nodes[id], self.state.as_mut().unwrap());
        (node.cluster, node.log) = (None, None);
        if tool == Tool::UnsafeBootstrap {
            (state.uuid, state.voters, state.members, state.master) =
                (self.now as u64, Ids::of(id), Ids::default(), None);
            state.marks.clear();
            (node.cluster, node.log) = (Some(state.uuid), Some((state.uuid, state.voters)));
        }
    }
}
