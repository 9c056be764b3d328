//! `disk`.

use serde_json::json;
use skerry_base::units::ByteSize;
use skerry_state::Block;

use super::{
    Facts,
    verdict::{Problem, Status, Verdict},
};

const MAKE_ROOM: &str = "Delete indices, enlarge the disk, or add a data node.";

const FLOODED: Problem = Problem {
    id: "flood_stage",
    status: Status::Red,
    symptom: "A disk is nearly full.",
    impact: "Indices with a shard on that node refuse writes.",
    areas: &["ingest"],
};
const HIGH: Problem = Problem {
    id: "high_watermark",
    status: Status::Yellow,
    symptom: "A disk is filling up.",
    impact: "The node takes no new shards, and its own move away if another node has room.",
    areas: &["deployment_management"],
};
const BLOCKED: Problem = Problem {
    id: "blocked_indices",
    status: Status::Red,
    symptom: "Indices are read-only for want of disk space.",
    impact: "Writes to those indices fail.",
    areas: &["ingest"],
};
const SILENT: Problem = Problem {
    id: "no_report",
    status: Status::Unknown,
    symptom: "A node has not reported its disk.",
    impact: "Its disk may be full.",
    areas: &["deployment_management"],
};

pub(super) fn judge(facts: &Facts) -> Verdict {
    let mut verdict = Verdict::new(match facts.settings.watermarks {
        Some(_) => "Every disk has room.",
        None => "Disks are not judged, since [cluster.routing.allocation.disk.threshold_enabled] is false.",
    });
    let (mut roomy, mut high, mut flooded, mut silent, mut blocked) = (0, 0, 0, 0, 0);
    for (node, stats) in &facts.nodes {
        let Some(room) = stats.as_ref().ok().and_then(|stats| stats.disk.room()) else {
            let cause = stats
                .as_ref()
                .err()
                .map_or_else(|| "Its data directory cannot be measured.".to_owned(), ToString::to_string);
            verdict.diagnose(SILENT, cause, "Look at the node's log and its volume.").affects_node(node);
            silent += 1;
            continue;
        };
        let needed =
            facts.settings.watermarks.map(|marks| [marks.flood, marks.high].map(|mark| mark.free_bytes(room.total)));
        let (problem, mark, needed, count) = match needed {
            Some([needed, _]) if room.free() < needed => (FLOODED, "flood_stage", needed, &mut flooded),
            Some([_, needed]) if room.free() < needed => (HIGH, "high", needed, &mut high),
            _ => {
                roomy += 1;
                continue;
            }
        };
        *count += 1;
        let (name, free, total, needed) = (&node.name, ByteSize(room.free()), ByteSize(room.total), ByteSize(needed));
        let cause = format!(
            "The disk of [{name}] has [{free}] of [{total}] free, and [cluster.routing.allocation.disk.watermark.{mark}] asks for [{needed}]."
        );
        verdict.diagnose(problem, cause, MAKE_ROOM).affects_node(node);
    }
    for index in
        facts.state.indices_by_uuid().filter(|index| index.settings.blocks.contains(&Block::ReadOnlyAllowDelete))
    {
        let action = format!("{MAKE_ROOM} The block is lifted once the disks are below the high watermark.");
        verdict
            .diagnose(BLOCKED, "They have [index.blocks.read_only_allow_delete].", action)
            .affects("indices", facts.name_of(index));
        blocked += 1;
    }
    verdict.detailed(json!({
        "indices_with_readonly_block": blocked,
        "nodes_with_enough_disk_space": roomy,
        "nodes_with_unknown_disk_status": silent,
        "nodes_over_high_watermark": high,
        "nodes_over_flood_stage_watermark": flooded,
    }))
}
