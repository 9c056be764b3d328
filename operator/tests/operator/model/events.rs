//! What can happen to a cluster, apart from edits.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use serde::Deserialize;
use serde_json::Value;
use skerry_operator::declared::{Item, Kind};
use skerry_operator::desired::Registration;
use skerry_operator::observe::{Observed, Sharing};
use skerry_operator::status;

use super::checks::Stop;
use super::shards::Shard;
use super::{Host, Ids, World, touch};

/// A host is named by a pod that has its volume there.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub enum Event {
    /// A client makes an index.
    Index {
        shards: usize,
        replicas: usize,
    },
    /// Every index gets this many replicas.
    Replicas(usize),
    /// A node's disk gets this many MiB fuller.
    Fill(String, u64),
    Throttle(bool),
    Blind(bool),
    Crash(String),
    DeletePod(String),
    /// `kubectl drain`, which asks the budget.
    Evict(String),
    /// The user deletes a claim, and leaves the pod.
    DeleteClaim(String),
    /// The user deletes a claim and its pod.
    LoseDisk(String),
    /// A node loses touch with the other nodes, but not with Kubernetes.
    CutOff(String),
    PowerOff(String),
    Partition(String),
    DeleteHost(String),
    /// Every host that is not deleted is back, and every link.
    Heal,
    /// The Cluster is deleted and applied again.
    Reinstall,
    LoseIdentity,
    /// The namespace has these claims besides the cluster's.
    OtherClaims(Vec<String>),
    /// The user gives up every shard whose good copies are all gone.
    GiveUp,
    /// The user annotates the Cluster with its UUID.
    Recover,
    Wait(i64),
    /// The bucket gets a snapshot of this name and state. The one named `bare` has no index, and no policy took `manual`.
    Snapshot(String, String),
    StoreDown(bool),
    Damage(bool),
    SharedClaim(String, Sharing),
    /// These repositories' Secrets are missing.
    Keyless(Vec<String>),
    /// Someone puts another repository, or another SLM policy, under this name.
    EditRepository(String),
    EditSchedule(String),
    StopSchedules(bool),
    /// Someone puts this through the REST API, or with null deletes it.
    Rest(Kind, String, Value),
    /// These settings have transient values.
    Transient(Vec<String>),
    /// Indices use these lifecycle policies.
    InUse(Vec<String>),
    /// The nodes lack the API of these kinds.
    Unlisted(Vec<Kind>),
}

impl World {
    /// Does nothing where what the event names does not exist.
    pub fn happen(&mut self, event: &Event) {
        self.note(format_args!("{event:?}"));
        self.strike(event);
        self.is_surprised = true;
    }

    fn strike(&mut self, event: &Event) -> Option<()> {
        let node = |pod: &String| self.claims.get(pod)?.node;
        match event {
            Event::Index { shards, replicas } => {
                self.client_service.as_ref().filter(|service| service.is_open)?;
                let state = self.state.as_mut().filter(|state| state.master.is_some())?;
                state.shards.extend(vec![Shard { wanted: replicas + 1, ..Default::default() }; *shards]);
            }
            Event::Replicas(replicas) => {
                self.state.as_mut()?.shards.iter_mut().for_each(|shard| shard.wanted = replicas + 1)
            }
            Event::Fill(pod, mebibytes) => {
                let id = node(pod)?;
                self.nodes[id].used_bytes += mebibytes << 20;
            }
            Event::Throttle(is_on) => self.is_throttled = *is_on,
            Event::Blind(is_on) => self.is_blind = *is_on,
            Event::Crash(pod) => {
                let id = node(pod)?;
                self.nodes[id].process = None;
            }
            Event::DeletePod(pod) => self.delete_pod(pod),
            Event::Evict(pod) => {
                self.pods.get(pod).filter(|pod| pod.facts.ready && self.allows_eviction())?;
                let desired = self.user.desired();
                self.check_stop(pod, Stop::Drain, &desired);
                self.delete_pod(pod);
            }
            Event::DeleteClaim(pod) | Event::LoseDisk(pod) => {
                let claim = &mut self.claims.get_mut(pod)?.facts;
                claim.terminating = true;
                touch(&mut claim.target);
                matches!(event, Event::LoseDisk(_)).then(|| self.delete_pod(pod))?;
            }
            Event::CutOff(pod) => {
                let id = node(pod)?;
                self.nodes[id].is_cut_off = true;
                let state = self.state.as_ref().filter(|state| state.master == Some(id))?;
                self.deposed = Some((id, self.overview(state)));
            }
            Event::PowerOff(pod) | Event::Partition(pod) | Event::DeleteHost(pod) => {
                let host = self.nodes[node(pod)?].host;
                self.lose_host(host, event);
            }
            Event::Heal => {
                self.hosts.iter_mut().filter(|host| **host != Host::Deleted).for_each(|host| *host = Host::Up);
                self.nodes.iter_mut().for_each(|node| node.is_cut_off = false);
                (self.is_throttled, self.is_blind, self.outside.is_down) = (false, false, false);
            }
            Event::Reinstall => self.reinstall(),
            Event::LoseIdentity => {
                let (cluster, observed) =
                    (self.user.resources().0, Observed { identity: self.identity.take(), ..Default::default() });
                self.notes.clear();
                self.user.restore = status::of_cluster(&cluster, &observed, &[], &Time(Default::default())).restore;
                self.user.changed();
            }
            Event::OtherClaims(names) => self.other_claims = names.clone(),
            Event::GiveUp => {
                let gone: Ids = (0..self.nodes.len()).filter(|id| self.nodes[*id].is_destroyed).collect();
                let lost = self.state.as_mut()?.shards.iter_mut().filter(|shard| (shard.in_sync - gone).is_empty());
                lost.for_each(|shard| *shard = Shard { wanted: shard.wanted, ..Default::default() });
            }
            Event::Recover => {
                let uuid = self.identity.as_ref()?.content.as_ref()?.uuid()?;
                self.user.edit_cluster(&serde_json::json!({"annotations": {"skerry.dev/recover": uuid}}));
            }
            Event::Wait(seconds) => self.now += seconds,
            Event::Snapshot(name, state) => self.add_snapshot(name, state, self.now * 1000),
            Event::StoreDown(is_on) => self.outside.is_down = *is_on,
            Event::Damage(is_on) => self.outside.is_damaged = *is_on,
            Event::SharedClaim(name, sharing) => {
                self.other_claims.push(name.clone());
                self.outside.shared_claims.insert(name.clone(), *sharing);
            }
            Event::Keyless(names) => self.outside.keyless = names.clone(),
            Event::EditRepository(name) => {
                let other = Registration { kind: "fs".into(), settings: Default::default() };
                self.state.as_mut()?.backups.repositories.insert(name.clone(), other);
            }
            Event::EditSchedule(name) => {
                let live = self.state.as_mut()?.backups.schedules.entry(name.clone()).or_default();
                live.policy["schedule"] = "1d".into();
            }
            Event::StopSchedules(is_on) => self.state.as_mut()?.backups.is_stopped = *is_on,
            Event::Rest(kind, name, body) => {
                self.state.as_mut()?.catalog.set(Item { kind: *kind, name: name.clone() }, body)
            }
            Event::Transient(names) => self.state.as_mut()?.catalog.transient = names.clone(),
            Event::InUse(names) => self.state.as_mut()?.catalog.in_use = names.clone(),
            Event::Unlisted(kinds) => self.state.as_mut()?.catalog.unlisted = kinds.clone(),
        }
        Some(())
    }

    fn lose_host(&mut self, host: usize, event: &Event) {
        let is_deleted = matches!(event, Event::DeleteHost(_));
        for node in self.nodes.iter_mut().filter(|node| node.host == host && !matches!(event, Event::Partition(_))) {
            node.process = None;
            node.is_destroyed |= is_deleted;
        }
        match self.hosts[host] {
            Host::Up | Host::Silent(_) if is_deleted => {
                self.hosts[host] = Host::Deleted;
                self.hosts.push(Host::Up);
            }
            Host::Up => self.hosts[host] = Host::Silent(self.now),
            Host::Silent(_) | Host::Deleted => {}
        }
    }

    /// The garbage collector takes all that the Cluster owns.
    fn reinstall(&mut self) {
        self.sets.clear();
        Vec::from_iter(self.pods.keys().cloned()).iter().for_each(|pod| self.delete_pod(pod));
        self.claims.values_mut().for_each(|claim| claim.facts.terminating |= !claim.facts.owners.is_empty());
        if self.identity.take_if(|record| record.owner.is_some()).is_some() {
            self.state = None;
            self.notes.clear();
        }
        (self.ledger, self.client_service, self.min_available, self.has_nodes_service) = (None, None, None, false);
        self.configs.clear();
        self.jobs.clear();
        self.user.generation += 1;
        self.user.restore = None;
        self.user.deleted.clear();
        self.user.changed();
    }
}
