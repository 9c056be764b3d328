//! Carries out a round, and waits until the cluster has come to rest by itself.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use tokio::time::sleep;

use super::plan::{Change, Fault, Round, SIZES};
use crate::kubernetes::{Cluster, Namespace};
use crate::progress::{eventually, say};

/// Two passes of the operator, with nine restarts in each.
const RECOVERY_SECONDS: u64 = 420;

/// What has been asked for so far.
pub(super) struct Day<'a> {
    here: &'a Namespace<'a>,
    logs: &'a Cluster<'a>,
    hosts: Vec<String>,
    /// The host whose processes are left to grow old.
    spared: Option<String>,
    upgrades: usize,
    /// For each of [`SIZES`], whether it has its other count.
    is_scaled: [bool; SIZES.len()],
    /// The number of nodes at the start.
    nodes: usize,
    tally: BTreeMap<String, usize>,
}

impl<'a> Day<'a> {
    pub(super) async fn begin(here: &'a Namespace<'a>, logs: &'a Cluster<'a>) -> Result<Self> {
        let hosts = here.kubernetes.hosts().zones().await?.into_keys().collect();
        let (nodes, is_scaled, tally) = (here.pods().await?.len(), Default::default(), BTreeMap::new());
        let day = Self { here, logs, hosts, spared: None, upgrades: 0, is_scaled, nodes, tally };
        day.settle().await?;
        Ok(day)
    }

    pub(super) async fn spare_the_operators_host(&mut self) -> Result<()> {
        if self.spared.is_none() {
            let host = self.here.kubernetes.operator().leader().await?.host;
            say(format!("from now on {host} suffers only partitions"));
            self.spared = Some(host);
        }
        Ok(())
    }

    pub(super) async fn play(&mut self, round: &Round) -> Result<()> {
        if let Some(change) = round.change {
            self.ask_for(change).await?;
            sleep(round.delay).await;
        }
        if let Some(fault) = round.fault {
            *self.tally.entry(format!("{fault:?}")).or_default() += 1;
            self.strike(fault, round).await?;
        }
        self.settle().await
    }

    async fn ask_for(&mut self, change: Change) -> Result<()> {
        match change {
            Change::Upgrade => {
                *self.tally.entry("Upgrade".into()).or_default() += 1;
                self.upgrades += 1;
                self.logs.edit(&format!("image: '{}'", self.image())).await
            }
            Change::Scale(place) => {
                *self.tally.entry("Scale".into()).or_default() += 1;
                self.is_scaled[place] ^= true;
                let (set, usual, other) = SIZES[place];
                self.logs.edit_set(set, &format!("count: {}", if self.is_scaled[place] { other } else { usual })).await
            }
        }
    }

    /// There are two builds, and no way back from the newer. To the operator, another spelling is another image.
    fn image(&self) -> String {
        let registry = if self.upgrades % 2 == 1 { "docker.io/library/" } else { "" };
        let build = if self.upgrades >= 2 { "-next" } else { "" };
        format!("{registry}{}{build}", self.here.kubernetes.options.node_image)
    }

    async fn strike(&self, fault: Fault, round: &Round) -> Result<()> {
        let may_suffer = |host: &&String| !fault.restarts() || self.spared.as_ref() != Some(host);
        let hosts = Vec::from_iter(self.hosts.iter().filter(may_suffer));
        let host = hosts[round.host % hosts.len()];
        let (cause, cure) = match fault {
            Fault::Drain => return self.drain(host, round).await,
            Fault::PowerCut => (format!("stop-node {host}"), format!("start-node {host}")),
            Fault::Partition => (format!("partition {host}"), format!("heal {host}")),
            Fault::HiddenPartition => (format!("partition {host} --keep-control"), format!("heal {host}")),
        };
        let lab = self.here.kubernetes.hosts();
        lab.lab(&cause).await?;
        sleep(round.lasts).await;
        lab.lab(&cure).await
    }

    /// The first pod to go waits for its local volume, so the budget holds the others until the drain gives up.
    async fn drain(&self, host: &str, round: &Round) -> Result<()> {
        let timeout = round.lasts.as_secs();
        let drain = format!("drain {host} --ignore-daemonsets --delete-emptydir-data --timeout={timeout}s");
        match self.here.run(&drain).await {
            Err(error)
                if !["global timeout reached", "context deadline"].iter().any(|it| error.to_string().contains(it)) =>
            {
                Err(error)
            }
            _ => self.here.run(&format!("uncordon {host}")).await,
        }
    }

    /// Waits until all that was asked for is done, and the cluster is green.
    pub(super) async fn settle(&self) -> Result<()> {
        let added = SIZES.iter().zip(self.is_scaled).filter(|(_, is_scaled)| *is_scaled);
        let nodes = self.nodes + added.map(|((_, usual, other), _)| other - usual).sum::<usize>();
        eventually(&format!("{nodes} nodes are Ready and green"), RECOVERY_SECONDS, async || {
            self.here.kubernetes.hosts().check_untainted().await?;
            self.here.kubernetes.operator().leader().await?;
            let counted = self.here.check_ready().await?;
            ensure!(counted == nodes as u64, "the status counts {counted} nodes");
            let pods = self.logs.check_serving(nodes).await?;
            ensure!(pods.iter().all(|pod| pod.image == self.image()), "not all of {pods:?} run {}", self.image());
            Ok(())
        })
        .await
    }

    pub(super) fn summary(&self) -> String {
        Vec::from_iter(self.tally.iter().map(|(what, count)| format!("{what} {count}"))).join(", ")
    }
}
