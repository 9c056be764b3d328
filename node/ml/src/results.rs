//! The documents in `.ml-anomalies-*`. The node writes and reads them with its own rights.

use std::fmt::Write;

use serde_json::{Value, json};
use skerry_base::Result;
use skerry_jobs::{Client, Jobs, path};
use xxhash_rust::xxh3::xxh3_128;

use crate::{
    analysis::{Bucket, Record},
    config::JobConfig,
    model::score,
};

const PREFIX: &str = ".ml-anomalies-";
const BULK_BYTES: usize = 1 << 20;
const FIELDS: [(&str, &str); 5] = [
    ("date", "timestamp"),
    ("boolean", "is_interim"),
    ("long", "bucket_span event_count detector_index"),
    ("double", "anomaly_score initial_anomaly_score record_score initial_record_score probability actual typical"),
    (
        "keyword",
        "job_id result_type function function_description field_name by_field_name by_field_value \
         partition_field_name partition_field_value",
    ),
];

/// One job's results.
pub(crate) struct Results<'a> {
    jobs: &'a Jobs,
    client: Client,
    job_id: &'a str,
    config: &'a JobConfig,
    index: String,
}

impl<'a> Results<'a> {
    pub fn of(jobs: &'a Jobs, job_id: &'a str, config: &'a JobConfig) -> Self {
        Self {
            jobs,
            client: jobs.own_client(),
            job_id,
            config,
            index: format!("{PREFIX}{}", config.results_index_name),
        }
    }

    /// Makes the index and the job's alias, unless they are there.
    pub async fn prepare(&self) -> Result<()> {
        let state = self.jobs.actions().cluster().state();
        if !state.knows(&self.index) {
            let fields = FIELDS
                .iter()
                .flat_map(|(kind, names)| names.split(' ').map(move |name| (name, json!({ "type": kind }))));
            let body = json!({
                "settings": { "number_of_shards": 1, "auto_expand_replicas": "0-1", "hidden": true },
                "mappings": { "dynamic": false, "properties": Value::from_iter(fields) },
            });
            self.client.create_index(&self.index, &body).await?;
        }
        if let Some(alias) = self.alias().filter(|alias| !state.knows(alias)) {
            let body = json!({ "filter": self.own(), "is_hidden": true });
            self.client.call("PUT", &path(&[&self.index, "_alias", &alias]), Some(&body)).await?;
        }
        Ok(())
    }

    /// They can be searched once it returns.
    pub async fn write(&self, buckets: &[Bucket]) -> Result<()> {
        self.prepare().await?;
        // A default pipeline could send them to any index, with the node's rights.
        let (target, mut lines) = (format!("{}?pipeline=_none", path(&[&self.index, "_bulk"])), String::new());
        let send = async |target: &str, lines| {
            self.client.bulk(target, lines).await?.into_iter().try_for_each(|it| it.map(drop))
        };
        for bucket in buckets {
            // A bucket comes after its records, so that whoever finds it finds them.
            for record in bucket.records.iter().map(Some).chain([None]) {
                if lines.len() > BULK_BYTES {
                    send(&target, std::mem::take(&mut lines)).await?;
                    tokio::task::yield_now().await;
                }
                let (id, source) =
                    record.map_or_else(|| self.bucket(bucket), |record| self.record(bucket.time, record));
                let _ = writeln!(lines, "{}\n{source}", json!({ "index": { "_id": id } }));
            }
        }
        send(&format!("{target}&refresh=true"), lines).await
    }

    /// How many of the type `kind` pass `filters`, and the sources of those that `body` asks for.
    pub async fn find(&self, kind: &str, mut filters: Vec<Value>, mut body: Value) -> Result<(u64, Vec<Value>)> {
        filters.extend([self.own(), json!({ "term": { "result_type": kind } })]);
        (body["query"], body["track_total_hits"]) = (json!({ "bool": { "filter": filters } }), true.into());
        let reply =
            tolerate("index_not_found_exception", self.client.search(std::slice::from_ref(&self.index), &body).await)?;
        let hits = reply["hits"]["hits"].as_array().into_iter().flatten().map(|hit| hit["_source"].clone());
        Ok((reply["hits"]["total"]["value"].as_u64().unwrap_or(0), hits.collect()))
    }

    /// Deletes them all, and the alias.
    pub async fn clear(&self) -> Result<()> {
        if !self.jobs.actions().cluster().state().knows(&self.index) {
            return Ok(());
        }
        self.client.call("POST", &path(&[&self.index, "_refresh"]), None).await?;
        let target = format!("{}?refresh=true&conflicts=proceed", path(&[&self.index, "_delete_by_query"]));
        self.client.call("POST", &target, Some(&json!({ "query": self.own() }))).await?;
        let Some(alias) = self.alias() else { return Ok(()) };
        let deleted = self.client.call("DELETE", &path(&[&self.index, "_alias", &alias]), None).await;
        tolerate("aliases_not_found_exception", deleted).map(drop)
    }

    /// A job whose id could name an index of results has none.
    fn alias(&self) -> Option<String> {
        (self.job_id != "shared" && !self.job_id.starts_with("custom-")).then(|| format!("{PREFIX}{}", self.job_id))
    }

    fn own(&self) -> Value {
        json!({ "term": { "job_id": self.job_id } })
    }

    fn common(&self, kind: &str, time: i64) -> Value {
        let span = self.config.span() / 1000;
        json!({ "job_id": self.job_id, "result_type": kind, "timestamp": time, "bucket_span": span, "is_interim": false })
    }

    fn bucket(&self, bucket: &Bucket) -> (String, Value) {
        let (mut json, score) = (self.common("bucket", bucket.time), score(bucket.probability));
        (json["anomaly_score"], json["initial_anomaly_score"]) = (score.into(), score.into());
        json["event_count"] = bucket.documents.into();
        (format!("{}_bucket_{}", self.job_id, bucket.time), json)
    }

    fn record(&self, time: i64, Record { detector: place, split, actual, finding }: &Record) -> (String, Value) {
        let analysis = &self.config.analysis_config;
        let (mut json, score, detector) =
            (self.common("record", time), score(finding.probability), &analysis.detectors[*place]);
        (json["record_score"], json["initial_record_score"]) = (score.into(), score.into());
        (json["probability"], json["detector_index"]) = (finding.probability.into(), (*place).into());
        (json["actual"], json["typical"]) = (json!([actual]), json!([finding.typical]));
        json["function"] = json!(detector.function);
        json["function_description"] = detector.function.aggregation().unwrap_or("count").replace("avg", "mean").into();
        if let Some(field) = &detector.field_name {
            json["field_name"] = field.as_str().into();
        }
        let mut influencers = Vec::new();
        for ((kind, field), value) in
            detector.splits().zip(serde_json::from_str::<Vec<String>>(split).unwrap_or_default())
        {
            if analysis.influencers.contains(field) {
                influencers.push(json!({ "influencer_field_name": field, "influencer_field_values": [value] }));
            }
            json[format!("{kind}_field_name")] = field.as_str().into();
            json[format!("{kind}_field_value")] = value.into();
        }
        if !influencers.is_empty() {
            json["influencers"] = influencers.into();
        }
        (format!("{}_record_{time}_{place}_{:032x}", self.job_id, xxh3_128(split.as_bytes())), json)
    }
}

/// Null in place of an error of this type.
fn tolerate(kind: &str, reply: Result<Value>) -> Result<Value> {
    reply.or_else(|error| if error.kind() == kind { Ok(Value::Null) } else { Err(error) })
}
