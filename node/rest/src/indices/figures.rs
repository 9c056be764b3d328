//! The figures of some copies, summed and under Elasticsearch's names.

use std::{collections::BTreeMap, time::Duration};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use skerry_actions::errands::Examined;
use skerry_base::{
    Result,
    activity::{Activity, Count, Timed, Work},
    pattern,
};
use skerry_mapping::{Field, FieldType};
use skerry_state::Index;
use skerry_store::{FieldUsage, Memory, Stats};

use crate::{common::Human, kit::Params};

/// The parts of the figures.
pub const METRICS: [&str; 17] = [
    "docs",
    "shard_stats",
    "store",
    "indexing",
    "get",
    "search",
    "merge",
    "refresh",
    "flush",
    "warmer",
    "query_cache",
    "fielddata",
    "completion",
    "segments",
    "translog",
    "request_cache",
    "recovery",
];

/// Elasticsearch's other parts.
pub const LACKING: &str = "bulk mappings dense_vector sparse_vector";
/// The parameters that [`Wanted::of`] reads.
pub const PARAMETERS: &str =
    "completion_fields fielddata_fields fields groups include_segment_file_sizes include_unloaded_segments";

/// What a request wants to see.
#[derive(Clone)]
pub struct Wanted {
    pub metrics: Vec<&'static str>,
    pub human: Human,
    pub completion_fields: Vec<String>,
    pub fielddata_fields: Vec<String>,
    pub groups: Vec<String>,
    pub file_sizes: bool,
    pub unloaded_segments: bool,
}

/// The figures of any number of copies.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sum {
    pub copies: u64,
    pub stats: Stats,
    pub activity: Activity,
    pub memory: Memory,
    fields: FieldUsage,
    /// The bytes of sources, ids and versions.
    others: [u64; 3],
    pub fielddata: BTreeMap<String, u64>,
    pub completion: BTreeMap<String, u64>,
    pub throttled: Duration,
    pub views: u64,
    /// Recoveries that run.
    pub sending: usize,
    pub receiving: usize,
    /// What those have yet to bring.
    pub reserved_bytes: u64,
}

impl Wanted {
    /// These `metrics`, in the detail that `params` ask for.
    pub fn of(params: &Params, metrics: Vec<&'static str>) -> Result<Self> {
        let fields = |own| params.list(if params.text(own).is_some() { own } else { "fields" });
        Ok(Self {
            metrics,
            human: Human::of(params)?,
            completion_fields: fields("completion_fields"),
            fielddata_fields: fields("fielddata_fields"),
            groups: params.list("groups"),
            file_sizes: params.flag("include_segment_file_sizes", false)?,
            unloaded_segments: params.flag("include_unloaded_segments", false)?,
        })
    }
}

fn is_completion(field: &Field) -> bool {
    matches!(field.kind, FieldType::Completion(_))
}

impl Sum {
    /// Whether the metric `completion` needs the usage of its copies.
    pub fn has_completions(index: &Index) -> bool {
        index.mapping.fields().into_iter().any(is_completion)
    }

    /// Adds a copy of `index`. Segments that are not open count only `with_unloaded`.
    pub fn add(&mut self, index: &Index, Examined { detail, throttled, views }: &Examined, with_unloaded: bool) {
        let is_loaded = !index.is_closed && !index.settings.storage.is_frozen;
        let segments = if is_loaded || with_unloaded { detail.stats.segments } else { 0 };
        self.add_stats(Stats { segments, ..detail.stats });
        self.activity.add(&detail.activity);
        self.memory += detail.memory;
        (self.throttled, self.views) = (self.throttled + *throttled, self.views + views);
        let usage = &detail.usage;
        usage.fields.values().for_each(|field| self.fields += *field);
        self.others
            .iter_mut()
            .zip([usage.source, usage.ids, usage.versions.iter().sum()])
            .for_each(|(own, more)| *own += more);
        if detail.fielddata_bytes.is_empty() && usage.fields.is_empty() {
            return;
        }
        for field in index.mapping.fields() {
            if let Some(bytes) = detail.fielddata_bytes.get(&field.id) {
                *self.fielddata.entry(field.name.clone()).or_default() += bytes;
            }
            if let Some(usage) = usage.fields.get(&field.id).filter(|_| is_completion(field)) {
                *self.completion.entry(field.name.clone()).or_default() += usage.total();
            }
        }
    }

    /// Adds a copy of which only the cheap figures are known.
    pub fn add_stats(&mut self, more: Stats) {
        let own = self.stats;
        self.copies += 1;
        self.stats = Stats {
            docs: own.docs + more.docs,
            deleted: own.deleted + more.deleted,
            store_bytes: own.store_bytes + more.store_bytes,
            remote_bytes: own.remote_bytes + more.remote_bytes,
            segments: own.segments + more.segments,
            translog_operations: own.translog_operations + more.translog_operations,
            translog_bytes: own.translog_bytes + more.translog_bytes,
            uncommitted_operations: own.uncommitted_operations + more.uncommitted_operations,
            uncommitted_bytes: own.uncommitted_bytes + more.uncommitted_bytes,
            buffer_bytes: own.buffer_bytes + more.buffer_bytes,
            max_seq_no: own.max_seq_no.max(more.max_seq_no),
        };
    }

    /// Adds the copies of `other`.
    pub fn merge(&mut self, other: &Self) {
        let copies = self.copies + other.copies;
        self.add_stats(other.stats);
        self.copies = copies;
        self.activity.add(&other.activity);
        self.memory += other.memory;
        self.fields += other.fields;
        self.others.iter_mut().zip(other.others).for_each(|(own, more)| *own += more);
        for (own, more) in [(&mut self.fielddata, &other.fielddata), (&mut self.completion, &other.completion)] {
            more.iter().for_each(|(name, bytes)| *own.entry(name.clone()).or_default() += bytes);
        }
        self.throttled += other.throttled;
        self.views += other.views;
        self.sending += other.sending;
        self.receiving += other.receiving;
        self.reserved_bytes += other.reserved_bytes;
    }

    /// The wanted parts.
    pub fn to_json(&self, wanted: &Wanted) -> Value {
        let key = |metric| if metric == "merge" { "merges" } else { metric };
        wanted.metrics.iter().map(|metric| (key(*metric), self.part(metric, wanted))).collect()
    }

    fn part(&self, metric: &str, wanted: &Wanted) -> Value {
        let (human, mut json) = (wanted.human, json!({}));
        let (of, count, part) = (|work| self.activity.of(work), |count| self.activity.count(count), &mut json);
        let plain = |part: &mut Value, work| {
            part["total"] = of(work).total.into();
            human.time(part, "total_time", of(work).time());
        };
        match metric {
            "docs" => *part = json!({ "count": self.stats.docs, "deleted": self.stats.deleted }),
            "shard_stats" => part["total_count"] = self.copies.into(),
            "store" => {
                human.size(part, "size", self.stats.store_bytes);
                human.size(part, "total_data_set_size", self.stats.store_bytes + self.stats.remote_bytes);
                human.size(part, "reserved", self.reserved_bytes);
            }
            "indexing" => {
                for (name, work) in [("index", Work::Index), ("delete", Work::Delete)] {
                    part[format!("{name}_total")] = of(work).total.into();
                    human.time(part, &format!("{name}_time"), of(work).time());
                    part[format!("{name}_current")] = of(work).current.into();
                }
                part["index_failed"] = count(Count::FailedWrites).into();
                part["noop_update_total"] = count(Count::Noops).into();
            }
            "get" => {
                let (found, missing) = (of(Work::GetFound), of(Work::GetMissing));
                part["total"] = (found.total + missing.total).into();
                part["current"] = found.current.into();
                human.time(part, "time", found.time() + missing.time());
                for (name, timed) in [("exists", found), ("missing", missing)] {
                    part[format!("{name}_total")] = timed.total.into();
                    human.time(part, &format!("{name}_time"), timed.time());
                }
            }
            "search" => {
                *part = phases(
                    human,
                    &[("query", of(Work::Query)), ("fetch", of(Work::Fetch)), ("scroll", of(Work::Scroll))],
                );
                part["open_contexts"] = self.views.into();
                for (name, [query, fetch]) in picked(&self.activity.groups, &wanted.groups) {
                    part["groups"][name] = phases(human, &[("query", *query), ("fetch", *fetch)]);
                }
            }
            "merge" => {
                part["current"] = of(Work::Merge).current.into();
                plain(part, Work::Merge);
                part["total_docs"] = count(Count::MergedDocs).into();
                human.size(part, "total_size", count(Count::MergedBytes));
            }
            "refresh" => plain(part, Work::Refresh),
            "flush" => {
                plain(part, Work::Flush);
                part["periodic"] = count(Count::PeriodicFlushes).into();
            }
            "warmer" => {
                part["current"] = of(Work::Warm).current.into();
                plain(part, Work::Warm);
            }
            "query_cache" => {
                let (hits, misses) = (count(Count::FilterHits), count(Count::FilterMisses));
                *part = json!({
                    "total_count": hits + misses, "hit_count": hits, "miss_count": misses, "cache_size": count(Count::FilterEntries),
                    "cache_count": count(Count::FiltersCached), "evictions": count(Count::FilterEvictions),
                });
                human.size(part, "memory_size", count(Count::FilterBytes));
            }
            "request_cache" => {
                *part = json!({
                    "evictions": count(Count::AnswerEvictions), "hit_count": count(Count::AnswerHits), "miss_count": count(Count::AnswerMisses),
                });
                human.size(part, "memory_size", count(Count::AnswerBytes));
            }
            "fielddata" => {
                *part = by_field(human, "memory_size", &self.fielddata, &wanted.fielddata_fields);
                // It lives as long as its segment.
                part["evictions"] = 0.into();
            }
            "completion" => *part = by_field(human, "size", &self.completion, &wanted.completion_fields),
            "segments" => *part = self.segments(wanted),
            "translog" => {
                part["operations"] = self.stats.translog_operations.into();
                human.size(part, "size", self.stats.translog_bytes);
                part["uncommitted_operations"] = self.stats.uncommitted_operations.into();
                human.size(part, "uncommitted_size", self.stats.uncommitted_bytes);
            }
            _ => {
                *part = json!({ "current_as_source": self.sending, "current_as_target": self.receiving });
                human.time(part, "throttle_time", self.throttled);
            }
        }
        json
    }

    fn segments(&self, Wanted { human, file_sizes, .. }: &Wanted) -> Value {
        let (memory, mut json) = (self.memory, json!({ "count": self.stats.segments }));
        let sizes = [
            ("memory", memory.total()),
            ("terms_memory", memory.terms),
            ("stored_fields_memory", memory.source),
            // Skerry has neither structure.
            ("term_vectors_memory", 0),
            ("points_memory", 0),
            ("norms_memory", memory.norms),
            ("doc_values_memory", memory.columns),
            ("index_writer_memory", self.stats.buffer_bytes),
            // Versions are looked up in the write buffer, which is counted above.
            ("version_map_memory", 0),
            ("fixed_bit_set_memory", memory.nested),
        ];
        sizes.into_iter().for_each(|(name, bytes)| human.size(&mut json, name, bytes));
        let (fields, [sources, ids, versions]) = (self.fields, self.others);
        let parts = [
            ("terms", "Term dictionaries", fields.terms),
            ("postings", "Postings", fields.postings),
            ("positions", "Positions", fields.positions),
            ("columns", "Doc values", fields.column),
            ("norms", "Norms", fields.norms),
            ("source", "Sources", sources),
            ("ids", "Ids", ids),
            ("versions", "Versions and sequence numbers", versions),
        ];
        for (name, description, bytes) in parts.into_iter().filter(|_| *file_sizes) {
            json["file_sizes"][name] = json!({ "description": description });
            human.size(&mut json["file_sizes"][name], "size", bytes);
        }
        json
    }
}

fn phases(human: Human, phases: &[(&str, Timed)]) -> Value {
    let mut json = json!({});
    for (name, timed) in phases {
        json[format!("{name}_total")] = timed.total.into();
        human.time(&mut json, &format!("{name}_time"), timed.time());
        json[format!("{name}_current")] = timed.current.into();
    }
    json
}

fn by_field(human: Human, key: &str, bytes: &BTreeMap<String, u64>, patterns: &[String]) -> Value {
    let mut json = json!({});
    human.size(&mut json, key, bytes.values().sum());
    picked(bytes, patterns).for_each(|(name, bytes)| human.size(&mut json["fields"][name], key, *bytes));
    json
}

fn picked<'a, T>(all: &'a BTreeMap<String, T>, patterns: &'a [String]) -> impl Iterator<Item = (&'a String, &'a T)> {
    all.iter().filter(|(name, _)| patterns.iter().any(|wanted| wanted == "_all" || pattern::matches(wanted, name)))
}
