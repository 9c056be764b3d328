//! The machines, the clock, and what must hold at every moment.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;
use serde_json::json;
use skerry_actions::Actions;
use skerry_base::{
    NodeId,
    env::{Random, SeededRandom},
};
use skerry_snapshot::Snapshots;
use skerry_state::ClusterState;

use crate::{
    bucket::Bucket,
    machine::{Machine, TICK},
    network::{Host, Wires},
};

thread_local! {
    /// The world's time, for the log.
    pub static NOW: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

pub struct World {
    pub random: SeededRandom,
    pub now: u64,
    pub wires: Arc<Mutex<Wires>>,
    pub bucket: Arc<Mutex<Bucket>>,
    pub machines: Vec<Machine>,
    time: Arc<AtomicI64>,
    masters: BTreeMap<u64, NodeId>,
    /// Recent versions of the state, as some node saw each first.
    states: BTreeMap<u64, Arc<ClusterState>>,
    seen: Vec<u64>,
}

impl World {
    /// Starts a node for each list of roles. The master-eligible among the first three are the initial masters.
    pub fn new(seed: u64, roles: &[&[&str]]) -> Self {
        Self::sharing(seed, roles, Arc::default())
    }

    /// Likewise, with a bucket that another cluster may use too.
    pub fn sharing(seed: u64, roles: &[&[&str]], bucket: Arc<Mutex<Bucket>>) -> Self {
        let (random, time) = (SeededRandom::new(seed), Arc::default());
        let wires = Arc::new(Mutex::new(Wires::new(random.next_u64())));
        let names: Vec<_> = (0..roles.len()).map(|host| format!("node-{host}")).collect();
        let first = names.iter().zip(roles).take(3);
        let masters: Vec<_> = first.filter(|(_, roles)| roles.contains(&"master")).map(|(name, _)| name).collect();
        let machine = |(host, roles): (Host, &&[&str])| {
            let settings = json!({
                "node.name": names[host],
                "node.roles": roles,
                "path.data": "/data",
                "discovery.seed_hosts": names,
                "cluster.initial_master_nodes": masters,
                "indices.memory.index_buffer_size": "8mb",
                "indices.breaker.request.limit": "64mb",
                "cluster.info.update.interval": "2s",
            });
            let mut machine = Machine::new(host, settings, &wires, &bucket, &time, random.next_u64());
            machine.start(random.next_u64(), true);
            machine
        };
        let machines = roles.iter().enumerate().map(machine).collect();
        Self {
            random,
            now: 0,
            wires,
            bucket,
            machines,
            time,
            masters: BTreeMap::new(),
            states: BTreeMap::new(),
            seen: vec![0; roles.len()],
        }
    }

    pub fn below(&self, bound: usize) -> usize {
        self.random.below(bound as u64) as usize
    }

    pub fn any_host(&self) -> Host {
        self.below(self.machines.len())
    }

    /// Moves time by one tick.
    pub fn step(&mut self) {
        self.now += TICK;
        NOW.set(self.now);
        self.time.store(self.now as i64, Relaxed);
        self.wires.lock().tick(self.now);
        for host in 0..self.machines.len() {
            self.machines[host].step();
            self.watch(host);
        }
    }

    pub fn pass(&mut self, millis: u64) {
        (0..millis / TICK).for_each(|_| self.step());
    }

    /// Steps until `holds`, and fails the test if that takes more than `millis`.
    pub fn until(&mut self, what: &str, millis: u64, mut holds: impl FnMut(&mut Self) -> bool) {
        let deadline = self.now + millis;
        while !holds(self) {
            assert!(self.now < deadline, "waited {millis} ms for {what}\n{}", self.describe());
            self.pass(20);
        }
    }

    /// Runs `work` on a node, and steps until it is done.
    pub fn run<F>(&mut self, host: Host, work: impl FnOnce(Arc<Actions>) -> F) -> F::Output
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let output = Arc::new(Mutex::new(None));
        let result = Arc::clone(&output);
        let spawned = self.machines[host].spawn(|actions| {
            let work = work(actions);
            async move { *result.lock() = Some(work.await) }
        });
        assert!(spawned.is_some(), "node {host} is not running");
        self.until("a request", 300_000, |_| output.lock().is_some());
        output.lock().take().unwrap()
    }

    /// As [`World::run`], for a request about snapshots.
    pub fn run_backup<F>(&mut self, host: Host, work: impl FnOnce(Arc<Snapshots>) -> F) -> F::Output
    where
        F: Future<Output: Send + 'static> + Send + 'static,
    {
        let snapshots = self.machines[host].snapshots().unwrap();
        self.run(host, |_| work(snapshots))
    }

    /// The node that believes itself master in the newest term.
    pub fn master(&self) -> Option<Host> {
        let term = |machine: &Machine| {
            let cluster = Arc::clone(machine.actions()?.cluster());
            let view = cluster.view();
            view.state
                .mastership
                .filter(|_| view.master == Some(cluster.node().id))
                .map(|mastership| (mastership.term, machine.host))
        };
        self.machines.iter().filter_map(term).max().map(|(_, host)| host)
    }

    /// The newest state that any node has seen.
    pub fn state(&self) -> Arc<ClusterState> {
        self.states.last_key_value().map(|(_, state)| Arc::clone(state)).unwrap_or_default()
    }

    pub fn host_of(&self, node: NodeId) -> Option<Host> {
        self.state().nodes.get(&node)?.name.strip_prefix("node-")?.parse().ok()
    }

    /// Whether every node is a member and has the newest state, in which every copy is started and none moves.
    pub fn is_green(&self) -> bool {
        let state = self.state();
        let is_level = |machine: &Machine| {
            machine
                .actions()
                .map(|actions| actions.cluster().view())
                .is_some_and(|view| view.master.is_some() && view.state.version == state.version)
        };
        self.machines.iter().all(is_level)
            && state.nodes.len() == self.machines.len()
            && state
                .shards
                .values()
                .all(|shard| shard.vacancies.is_empty() && shard.copies().all(|copy| copy.is_started()))
    }

    pub fn elections(&self) -> usize {
        self.masters.len()
    }

    fn watch(&mut self, host: Host) {
        let Some(actions) = self.machines[host].actions() else { return };
        let (view, me) = (actions.cluster().view(), actions.cluster().node().id);
        if let Some(mastership) = view.state.mastership.filter(|_| view.master == Some(me)) {
            assert_eq!(
                *self.masters.entry(mastership.term).or_insert(me),
                me,
                "two masters in term {}",
                mastership.term
            );
        }
        let version = view.state.version;
        if std::mem::replace(&mut self.seen[host], version) != version && version > 0 {
            assert_eq!(
                *self.states.entry(version).or_insert_with(|| Arc::clone(&view.state)),
                view.state,
                "two states of one version"
            );
            if self.states.len() > 100 {
                self.states.pop_first();
            }
        }
    }

    fn describe(&self) -> String {
        let node = |machine: &Machine| match machine.actions() {
            None => format!("node-{}: not running", machine.host),
            Some(actions) => {
                let (cluster, view) = (actions.cluster(), actions.cluster().view());
                format!(
                    "{}: version {}, master {:?}, voters {:?}; {}",
                    cluster.node(),
                    view.state.version,
                    view.master,
                    cluster.voters(),
                    cluster.no_master()
                )
            }
        };
        let state = self.state();
        let shards = state.shards.iter().map(|(id, shard)| format!("{id}: {shard:?}"));
        let jobs = state.backups.running().map(|(id, job)| format!("{id}: {job:?}"));
        let managed = state.indices_by_uuid().filter_map(|index| {
            let progress = skerry_state::Progress { begun: None, ..(**index.progress.as_ref()?).clone() };
            Some(format!("{} {}: {progress:?}", index.name, index.uuid))
        });
        self.machines.iter().map(node).chain(shards).chain(jobs).chain(managed).collect::<Vec<_>>().join("\n")
    }
}
