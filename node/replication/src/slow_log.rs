//! Logging the documents that were slow to index on a primary.

use std::time::Duration;

use skerry_base::{ShardId, log_at, units::format_duration};
use skerry_state::{Index, SlowLogs};
use skerry_store::{Action, Shard, StoreError, Write, Written};

use crate::write::WriteBatch;

/// Writes a batch. Its documents are timed only if the index has a threshold.
pub(crate) fn write(store: &Shard, index: &Index, call: &WriteBatch) -> Result<Written, StoreError> {
    let WriteBatch { target, batch, writes, opaque_id, .. } = call;
    let Some(logs) = index.settings.slow_logs.as_ref().filter(|logs| logs.index.is_set()) else {
        return store.write(target.term, Some(*batch), writes);
    };
    let mut times = vec![Duration::ZERO; writes.len()];
    let written = store.write_timed(target.term, Some(*batch), writes, &mut times)?;
    if let Written::Logged { results, .. } = &written {
        let indexed = writes
            .iter()
            .zip(times)
            .zip(results)
            .filter(|((write, _), result)| result.is_ok() && write.action != Action::Delete);
        indexed.for_each(|((write, took), _)| note(logs, index, target.shard, write, took, opaque_id.as_deref()));
    }
    Ok(written)
}

fn note(logs: &SlowLogs, index: &Index, shard: ShardId, write: &Write, took: Duration, opaque_id: Option<&str>) {
    let Some(level) = logs.index.level(took) else { return };
    log_at!(
        level,
        target: "index.indexing.slowlog.index",
        index = &*index.name,
        shard = shard.number,
        took = format_duration(took),
        took_millis = took.as_millis() as u64,
        id = write.id,
        routing = write.routing,
        opaque_id,
        source = source(logs, &write.action),
        "a slow write"
    );
}

fn source(logs: &SlowLogs, action: &Action) -> Option<String> {
    let text = String::from_utf8_lossy(match action {
        _ if logs.source_characters == 0 => return None,
        Action::Index(source) | Action::Create(source) => source,
        Action::Update(update) => &update.doc,
        Action::Script(update) => update.script.source.as_bytes(),
        Action::Delete => return None,
    });
    Some(match logs.reformats {
        true => text.lines().flat_map(|line| line.trim().chars()).take(logs.source_characters).collect(),
        false => text.chars().take(logs.source_characters).collect(),
    })
}
