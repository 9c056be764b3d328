//! What the operator sees. It reads one kind at a time while the world moves on, so the parts need not agree.

use std::collections::BTreeMap;

use skerry_api::{DiskUse, HealthStatus, LogEnd, Member, Needed, NodeReport, Overview, ShardName, Shutdown};
use skerry_operator::declared::Owned;
use skerry_operator::observe::{self, Answers, Budget, Observed, Pod};
use skerry_operator::plan::Mark;

use super::kubernetes::HOST_GRACE;
use super::{Host, Ids, State, World};

impl World {
    pub fn observe(&mut self, meanwhile: &mut dyn FnMut(&mut Self) -> bool) -> Option<Observed> {
        let mut seen = Observed { now: self.now, ..Default::default() };
        let first = self.random.as_mut().map_or(0, |random| random.below(4));
        for kind in (0..4).map(|kind| (kind + first) % 4) {
            meanwhile(self).then_some(())?;
            match kind {
                0 => seen.sets = self.sets.values().map(|set| set.live.clone()).collect(),
                1 => seen.pods = self.pods.values().map(|pod| pod.facts.clone()).collect(),
                2 => seen.claims = self.claims.values().map(|claim| claim.facts.clone()).collect(),
                _ => self.read_the_rest(&mut seen),
            }
        }
        meanwhile(self).then_some(())?;
        let reports: BTreeMap<_, _> = seen.pods.iter().filter_map(|pod| self.report(pod)).collect();
        meanwhile(self).then_some(())?;
        let master = Answers::elected(&reports).map(|pod| reports[pod].id.parse().unwrap());
        let view = master.filter(|master| self.answers(*master)).and_then(|master| match &self.deposed {
            Some((deposed, view)) if *deposed == master && !self.members().has(master) => Some(view.clone()),
            _ => self.state.as_ref().filter(|state| state.master == Some(master)).map(|state| self.overview(state)),
        });
        seen.answers = Answers::new(reports, view);
        self.read_backups(&mut seen);
        self.read_listings(&mut seen);
        self.look_up_hosts(&mut seen);
        Some(seen)
    }

    fn read_the_rest(&self, seen: &mut Observed) {
        (seen.identity, seen.ledger, seen.configs) = (self.identity.clone(), self.ledger.clone(), self.configs.clone());
        (seen.client_service, seen.has_nodes_service) = (self.client_service.clone(), self.has_nodes_service);
        seen.budget =
            self.min_available.map(|least| Budget { min_available: least, allows_eviction: self.allows_eviction() });
        seen.owned = Owned::read(&self.notes);
        seen.other_claims = self.other_claims.clone();
        seen.jobs = self.jobs.iter().map(|job| job.0.clone()).collect();
    }

    fn look_up_hosts(&self, seen: &mut Observed) {
        for pod in seen.pods.iter_mut().filter(|pod| !pod.has_zone) {
            pod.host_zone = pod.host.clone();
        }
        for claim in seen.claims.iter_mut().filter(|claim| claim.volume.is_some()) {
            let current = self.claims.get(&claim.pod).filter(|current| current.facts.target.uid == claim.target.uid);
            let Some(host) = current.and_then(|current| Some(self.nodes[current.node?].host)) else { continue };
            let silent_since = match self.hosts[host] {
                Host::Deleted => None,
                Host::Silent(since) if self.now - since >= HOST_GRACE => Some(since + HOST_GRACE),
                _ => continue,
            };
            claim.host = Some(observe::Host { name: format!("host-{host}"), silent_since });
        }
    }

    pub(super) fn answers(&self, id: usize) -> bool {
        !self.is_blind && self.nodes[id].process.is_some() && self.hosts[self.nodes[id].host] == Host::Up
    }

    fn report(&self, pod: &Pod) -> Option<(String, NodeReport)> {
        let current = self.pods.get(&pod.target.name).filter(|current| current.facts.target.uid == pod.target.uid)?;
        let id = current.node.filter(|id| pod.running_since.is_some() && self.answers(*id))?;
        let node = &self.nodes[id];
        let is_member = self.members().has(id) && node.process.as_ref()?.is_member;
        let believed = self.deposed.as_ref().map(|deposed| deposed.0).filter(|deposed| *deposed == id);
        let report = NodeReport {
            id: id.to_string(),
            name: node.name.clone(),
            cluster_name: "logs".into(),
            cluster_uuid: node.cluster.map(|uuid| uuid.to_string()),
            master: self
                .state
                .as_ref()
                .and_then(|state| state.master)
                .filter(|_| is_member)
                .or(believed)
                .map(|id| id.to_string()),
            log: node.log.map(|(index, voters)| LogEnd { term: 1, index, voters: voters.names() }),
            certificates: Default::default(),
        };
        Some((node.name.clone(), report))
    }

    pub(super) fn overview(&self, state: &State) -> Overview {
        let named = |shard: usize| ShardName { index: "logs".into(), shard: shard as u32 };
        let place = |node: usize| state.members.iter().position(|member| member == node);
        let (takers, mut copy_sets, mut needed) = (self.takers(state), Vec::new(), Vec::new());
        for (index, shard) in state.shards.iter().enumerate() {
            let moving: Ids = shard.recovery.and_then(|(_, source)| source).into_iter().collect();
            copy_sets
                .extend((shard.started.len() > 1).then(|| (shard.started - moving).iter().filter_map(place).collect()));
            if shard.started.is_empty() {
                needed.extend(
                    (shard.in_sync - state.members)
                        .names()
                        .into_iter()
                        .map(|node| Needed { node, shard: named(index) }),
                );
            }
        }
        let shutdown = |(node, (mark, since)): (&usize, &(Mark, i64))| Shutdown {
            node: node.to_string(),
            reason: mark.reason().into(),
            since_millis: since * 1000,
            removal: (*mark != Mark::Restart).then(|| self.removal(state, *node)),
        };
        Overview {
            cluster_uuid: state.uuid.to_string(),
            master: state.master.unwrap().to_string(),
            health: HealthStatus::Green,
            format: state.format,
            members: state.members.iter().map(|id| self.member(state, id)).collect(),
            voters: state.voters.names(),
            degraded: state.shards.iter().position(|shard| shard.is_degraded(takers)).map(named),
            copy_sets,
            needed,
            shutdowns: state.marks.iter().map(shutdown).collect(),
        }
    }

    fn member(&self, state: &State, id: usize) -> Member {
        let node = &self.nodes[id];
        let (roles, newest_format) = node.joined_as;
        let total = self.claims.get(&node.name).and_then(|claim| claim.facts.capacity).map(|size| size.0);
        Member {
            id: id.to_string(),
            name: node.name.clone(),
            roles: roles.names().into_iter().map(String::from).collect(),
            zone: Some(node.host.to_string()),
            release: newest_format.to_string(),
            newest_format,
            disk: total
                .map(|total| DiskUse { total_bytes: total, available_bytes: total.saturating_sub(node.used_bytes) }),
            copies: state.shards.iter().filter(|shard| shard.holders().has(id)).count() as u64,
            only_copies: state.shards.iter().filter(|shard| shard.started == Ids::of(id)).count() as u64,
            bytes: node.used_bytes,
        }
    }
}
