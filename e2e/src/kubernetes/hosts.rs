//! The workers, and the faults that only the lab can give them.

use std::collections::BTreeMap;
use std::net::IpAddr;

use anyhow::{Context, Result};
use k8s_openapi::api::core::v1::{Node, PersistentVolume};
use kube::api::ListParams;
use kube::{Api, ResourceExt};

use super::{Command, Kubernetes, PATIENCE, Pod};
use crate::progress::{eventually, say};

/// The workers.
pub struct Hosts<'a> {
    pub(super) kubernetes: &'a Kubernetes,
}

/// What a process holds. Sizes are in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The most memory that it has had resident, its mapped files included.
    pub peak_memory: u64,
    /// The anonymous memory that is resident now.
    pub memory: u64,
    /// Open files and sockets.
    pub files: u64,
    /// The files on its data volume.
    pub disk: u64,
}

impl Hosts<'_> {
    /// Each host that has a zone, with that zone.
    pub async fn zones(&self) -> Result<BTreeMap<String, String>> {
        let zone = |node: &Node| Some((node.name_any(), node.labels().get("topology.kubernetes.io/zone")?.clone()));
        Ok(self.nodes().await?.iter().filter_map(zone).collect())
    }

    pub(super) async fn some_address(&self) -> Result<IpAddr> {
        let mut addresses = self.nodes().await?.into_iter().filter_map(|node| node.status?.addresses).flatten();
        Ok(addresses.find(|it| it.type_ == "InternalIP").context("no host has an address")?.address.parse()?)
    }

    async fn nodes(&self) -> Result<Vec<Node>> {
        Ok(Api::all(self.kubernetes.api.clone()).list(&ListParams::default()).await?.items)
    }

    /// Runs a command of the lab, such as `stop-node worker-2`, and says so.
    pub async fn lab(&self, line: &str) -> Result<()> {
        say(format!("kube-lab {line}"));
        self.command(line).await.map(drop)
    }

    fn command(&self, line: &str) -> Command {
        self.kubernetes.script("e2e/lab/kube-lab").args(line.split_whitespace())
    }

    /// Undoes every fault of a host, and waits until all of them take pods.
    pub async fn restore(&self) -> Result<()> {
        self.command("heal").await?;
        let status = self.command("status").await?;
        let machines =
            status.lines().filter_map(|line| line.split_once(' ')).filter(|(name, _)| name.starts_with("worker"));
        let machines: Vec<_> = machines.collect();
        for (name, _) in machines.iter().filter(|(_, state)| state.contains("stopped")) {
            self.lab(&format!("start-node {name}")).await?;
        }
        for node in self
            .nodes()
            .await?
            .iter()
            .filter(|node| node.spec.as_ref().is_some_and(|it| it.unschedulable == Some(true)))
        {
            self.kubernetes.command(&format!("kubectl uncordon {}", node.name_any())).await?;
        }
        eventually("every host takes pods", PATIENCE, async || {
            let untainted = |node: &&Node| node.spec.as_ref().is_some_and(|spec| spec.taints.is_none());
            let count = self.nodes().await?.iter().filter(untainted).count();
            anyhow::ensure!(count == machines.len(), "{count} do");
            Ok(())
        })
        .await
    }

    /// Fails if Kubernetes holds anything against a worker.
    pub async fn check_untainted(&self) -> Result<()> {
        let nodes = self.nodes().await?;
        let tainted = nodes.iter().find(|node| node.spec.as_ref().is_some_and(|spec| spec.taints.is_some()));
        tainted.map_or(Ok(()), |node| anyhow::bail!("{} is tainted", node.name_any()))
    }

    /// Sends SIGKILL to a pod's container.
    pub async fn kill(&self, pod: &Pod) -> Result<()> {
        say(format!("SIGKILL for {}", pod.name));
        let line = format!("node-exec {} ctr --namespace k8s.io tasks kill --signal KILL {}", pod.host, container(pod));
        self.command(&line).await.map(drop)
    }

    /// What a pod's process holds.
    pub async fn usage(&self, pod: &Pod) -> Result<Usage> {
        let pid = self.process(pod).await?;
        // A file that goes while `du` walks makes it fail, with a total that is good enough.
        let script = r#"cd "/proc/$0" && cat status && echo Files: "$(ls fd | wc -l)" &&
            echo Disk: "$(du --summarize --apparent-size --block-size=1K root/var/lib/skerry 2>/dev/null || echo 0)""#;
        let facts = self.command(&format!("node-exec {} sh -c", pod.host)).args([script, &pid]).await?;
        let number = |name: &str| -> Result<u64> {
            Ok(word_after(&facts, name).with_context(|| format!("{} has no {name}", pod.name))?.parse()?)
        };
        Ok(Usage {
            peak_memory: number("VmHWM:")? * 1024,
            memory: number("RssAnon:")? * 1024,
            files: number("Files:")?,
            disk: number("Disk:")? * 1024,
        })
    }

    /// The address at the other end of each of a pod's open connections.
    pub async fn peers(&self, pod: &Pod) -> Result<Vec<String>> {
        let list = format!("nsenter --target {} --net ss --no-header --tcp --numeric", self.process(pod).await?);
        let rows = self.command(&format!("node-exec {} {list}", pod.host)).await?;
        let peer = |row: &str| Some(row.split_whitespace().nth(4)?.rsplit_once(':')?.0.to_owned());
        Ok(rows.lines().filter(|row| row.starts_with("ESTAB")).filter_map(peer).collect())
    }

    async fn process(&self, pod: &Pod) -> Result<String> {
        let tasks = self.command(&format!("node-exec {} ctr --namespace k8s.io tasks list", pod.host)).await?;
        Ok(word_after(&tasks, container(pod)).context("the container has no process")?.to_owned())
    }

    /// Drops what one pod sends to some others, during `work`.
    pub async fn cutting<T>(&self, from: &Pod, to: &[Pod], work: impl Future<Output = Result<T>>) -> Result<T> {
        let nft = || self.command(&format!("node-exec {} nft -f /dev/stdin", from.host));
        let targets = to.iter().map(|pod| pod.ip.as_str()).collect::<Vec<_>>().join(", ");
        let rule = format!("type filter hook forward priority 0; ip saddr {} ip daddr {{ {targets} }} drop;", from.ip);
        nft().input(format!("table ip skerry-e2e {{ chain cut {{ {rule} }}; }}\n")).await?;
        say(format!("{} cannot reach {targets}", from.name));
        let result = work.await;
        nft().input("delete table ip skerry-e2e\n").await?;
        result
    }

    /// Puts a file on a volume that makes it `percent` full.
    pub async fn fill(&self, host: &str, volume: &str, percent: u64) -> Result<()> {
        let volume = Api::<PersistentVolume>::all(self.kubernetes.api.clone()).get(volume).await?;
        let path = volume.spec.and_then(|spec| spec.local).context("the volume is not local")?.path;
        let sizes = self.command(&format!("node-exec {host} df --block-size=1 --output=size,used {path}")).await?;
        let numbers: Vec<u64> = sizes.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        let &[size, used] = numbers.as_slice() else { anyhow::bail!("df printed {sizes}") };
        let length = (size * percent / 100).saturating_sub(used);
        self.lab(&format!("node-exec {host} fallocate --length {length} {path}/ballast-{used}")).await
    }
}

fn container(pod: &Pod) -> &str {
    pod.container_id.trim_start_matches("containerd://")
}

fn word_after<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    text.split_whitespace().skip_while(|other| *other != word).nth(1)
}
