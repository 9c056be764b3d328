//! A data stream ages from hot to deleted on the overlay `hot-warm-cold`, and loses its master in each phase.
//!
//! It rolls over faster than any phase passes. So each phase has an index in it once the first has got there, and a
//! slow machine misses none.

mod declare;

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use super::overlay::{self, Ages};
use crate::kubernetes::{Bucket, Cluster, Namespace};
use crate::progress::{eventually, meanwhile, say};
use crate::workload::stream::{STREAM, Stream, generation};

const NODES: usize = 7;
const AGES: Ages = Ages { rollover: 20, warm: 5, cold: 40, frozen: 70, delete: 105 };
/// How long the test waits for any one stage, in seconds.
const STAGE: u64 = 180;

/// What an index has become by the end of a phase.
struct Phase {
    name: &'static str,
    prefix: &'static str,
    node_set: &'static str,
    shards: usize,
    is_mounted: bool,
}

const PHASES: [Phase; 4] = [
    Phase { name: "hot", prefix: ".ds-", node_set: "logs-hot", shards: 2, is_mounted: false },
    Phase { name: "warm", prefix: "shrink-", node_set: "logs-warm", shards: 1, is_mounted: false },
    Phase { name: "cold", prefix: "restored-", node_set: "logs-cold", shards: 1, is_mounted: true },
    Phase { name: "frozen", prefix: "partial-", node_set: "logs-cold", shards: 1, is_mounted: true },
];

pub(super) async fn run(here: &Namespace<'_>) -> Result<()> {
    let bucket = Bucket::start(here.kubernetes).await?;
    // Two warm nodes and no replicas, so that a shrink has to gather its shards.
    let mut edits = AGES.edits();
    edits.push(overlay::index_setting("number_of_replicas", json!(0)));
    edits.extend(["logs-hot", "logs-cold"].map(|set| (set, "/spec/count".to_owned(), json!(1))));
    overlay::apply(here, &bucket, edits).await?;
    here.policy_ready().await?;
    let logs = here.connect().await?;

    logs.ready(NODES).await?;
    declare::check(here, &logs).await?;

    let (writes, stream) = (declare::writes(here).await?, Stream::new(&logs.client, Duration::from_secs(AGES.delete)));
    eventually("the first write makes the data stream", 60, async || stream.write().await).await?;
    let write = async || {
        // Without a master a write may fail, and is then in doubt.
        stream.write().await.unwrap_or_else(|error| say(format!("a write failed: {error:#}")));
        Ok(())
    };
    meanwhile(write, meanwhile(async || stream.search().await, age(here, &logs, &stream))).await?;
    stream.write().await.context("the last write fails")?;
    stream.search().await?;
    say(stream.summary());

    let later = declare::writes(here).await?;
    ensure!(later == writes, "the operator wrote to a settled cluster: its Events were {writes:?}, and are {later:?}");
    let pods = here.pods().await?;
    let crashed = Vec::from_iter(pods.iter().filter(|pod| pod.restarts > 0 && !pod.name.starts_with("logs-master")));
    ensure!(crashed.is_empty(), "data nodes crashed: {crashed:?}");
    Ok(())
}

async fn age(here: &Namespace<'_>, logs: &Cluster<'_>, stream: &Stream<'_>) -> Result<()> {
    let mut last_struck = 0;
    for phase in &PHASES {
        let entered = format!("an index is in the phase {}", phase.name);
        let (index, progress) = eventually(&entered, STAGE, async || newest_in(logs, phase).await).await?;
        say(format!("  {index} is at {progress}"));
        last_struck = last_struck.max(generation(&index)?);
        kill_master(here, logs).await?;
        let ended = format!("an index is as the phase {} leaves it", phase.name);
        eventually(&ended, STAGE, async || check_some_ended(logs, phase).await).await?;
    }
    eventually(&format!("the indices up to generation {last_struck} are deleted"), STAGE, async || {
        for index in backing_indices(logs).await? {
            if generation(&index)? <= last_struck {
                bail!("{index} is at {}", progress(&explain(logs, &index).await?));
            }
        }
        Ok(())
    })
    .await?;
    let prefixes = PHASES.map(|phase| phase.prefix);
    eventually("searches have followed an index through every phase", STAGE, async || stream.check_journey(&prefixes))
        .await
}

/// The oldest first.
async fn backing_indices(logs: &Cluster<'_>) -> Result<Vec<String>> {
    let reply: Value = logs.get(&format!("/_data_stream/{STREAM}")).await?;
    let indices = reply["data_streams"][0]["indices"].as_array();
    let names =
        indices.and_then(|all| all.iter().map(|index| Some(index["index_name"].as_str()?.to_owned())).collect());
    names.with_context(|| format!("no backing indices in {reply}"))
}

async fn explain(logs: &Cluster<'_>, index: &str) -> Result<Value> {
    let reply: Value = logs.get(&format!("/{index}/_ilm/explain")).await?;
    reply["indices"].get(index).cloned().with_context(|| format!("{index} is not in {reply}"))
}

fn progress(explained: &Value) -> String {
    ["phase", "action", "step", "step_info"].map(|key| explained[key].to_string()).join(" / ")
}

/// The newest has most of the phase's work still before it.
async fn newest_in(logs: &Cluster<'_>, phase: &Phase) -> Result<(String, String)> {
    let mut seen = Vec::new();
    for index in backing_indices(logs).await?.into_iter().rev() {
        let explained = explain(logs, &index).await?;
        if explained["phase"] == phase.name {
            return Ok((index, progress(&explained)));
        }
        seen.push(format!("{index} is at {}", progress(&explained)));
    }
    bail!("{}", seen.join("; "))
}

async fn check_some_ended(logs: &Cluster<'_>, phase: &Phase) -> Result<()> {
    let mut seen = Vec::new();
    for index in backing_indices(logs).await? {
        match check_ended(logs, &index, phase).await {
            Ok(()) => return Ok(()),
            Err(error) => seen.push(format!("{index}, at {}: {error:#}", progress(&explain(logs, &index).await?))),
        }
    }
    bail!("{}", seen.join("; "))
}

async fn check_ended(logs: &Cluster<'_>, index: &str, phase: &Phase) -> Result<()> {
    ensure!(index.starts_with(phase.prefix), "its name does not start with {}", phase.prefix);
    let copies = logs.copies(index).await?;
    let is_placed = |nodes: &Vec<String>| matches!(&nodes[..], [node] if node.starts_with(phase.node_set));
    ensure!(copies.len() == phase.shards && copies.values().all(is_placed), "its shards are on {copies:?}");
    let settings: Value = logs.get(&format!("/{index}/_settings?flat_settings=true")).await?;
    let store = &settings[index]["settings"]["index.store.type"];
    ensure!((store == "snapshot") == phase.is_mounted, "its index.store.type is {store}");
    if phase.name == "warm" {
        let stats: Value = logs.get(&format!("/{index}/_stats/segments")).await?;
        let segments = &stats["_all"]["primaries"]["segments"]["count"];
        ensure!(segments == 1, "it has {segments} segments");
    }
    Ok(())
}

/// Waits until the node is back, so that the next kill leaves a quorum.
async fn kill_master(here: &Namespace<'_>, logs: &Cluster<'_>) -> Result<()> {
    let master = logs.master().await?;
    let find = async || here.pods().await?.into_iter().find(|pod| pod.name == master).context("the master has no pod");
    let killed = find().await?;
    here.kubernetes.hosts().kill(&killed).await?;
    eventually(&format!("{master} is a member again"), STAGE, async || {
        let pod = find().await?;
        ensure!(pod.up && pod.container_id != killed.container_id, "its pod is {pod:?}");
        let members = Vec::from_iter(logs.nodes().await?.into_iter().map(|node| node.name));
        ensure!(members.len() == NODES, "the members are {members:?}");
        logs.master().await.map(drop)
    })
    .await
}
