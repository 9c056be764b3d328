//! The search that picks a job's documents.

use serde_json::{Map, Value};
use skerry_base::Result;
use skerry_rest::RestError;
use skerry_search::SourceFilter;

use crate::{
    error::ReindexError,
    job::{Controls, Slices},
};

const BATCH: u32 = 1000;
const TAKEN: [&str; 7] = ["query", "_source", "sort", "slice", "runtime_mappings", "min_score", "post_filter"];
/// The keys of a search that a job would ignore, or that would cut it short unseen.
const OUT_OF_PLACE: &str = "from stored_fields fields docvalue_fields script_fields highlight explain version \
    seq_no_primary_term aggs aggregations suggest rescore collapse search_after pit knn terminate_after timeout \
    track_scores track_total_hits indices_boost profile stats";

/// Refuses the keys that a job cannot honour, and adds the size of a batch.
pub fn complete(search: &mut Map<String, Value>, batch: Option<u32>, controls: &Controls) -> Result<()> {
    if let Some((name, value)) = search.iter().find(|(name, _)| !TAKEN.contains(&name.as_str())) {
        if OUT_OF_PLACE.split(' ').any(|known| known == name) {
            return Err(ReindexError::OutOfPlace(name.clone()).into());
        }
        return Err(ReindexError::UnknownSearchKey { token: token(value), name: name.clone() }.into());
    }
    if search.get("_source").map(SourceFilter::from_json).transpose()?.is_some_and(|filter| filter.disabled) {
        return Err(ReindexError::OutOfPlace("_source:false".to_owned()).into());
    }
    if search.contains_key("slice") && controls.slices != Slices::Exactly(1) {
        return Err(
            RestError::Invalid("can't specify both manual and automatic slicing at the same time".into()).into()
        );
    }
    let batch = match batch.unwrap_or(BATCH) {
        0 => return Err(RestError::Invalid("the size of a batch must be greater than 0".to_owned()).into()),
        batch => u64::from(batch),
    };
    let needed = controls.max_docs.filter(|_| !controls.proceeds_on_conflict).unwrap_or(batch);
    search.insert("size".to_owned(), batch.min(needed).into());
    Ok(())
}

/// With no order asked for, that of the files is the cheapest.
pub fn sort_by_default(search: &mut Map<String, Value>) {
    search.entry("sort").or_insert_with(|| ["_doc"].as_slice().into());
}

fn token(value: &Value) -> &'static str {
    match value {
        Value::Object(_) => "START_OBJECT",
        Value::Array(_) => "START_ARRAY",
        Value::String(_) => "VALUE_STRING",
        Value::Number(_) => "VALUE_NUMBER",
        Value::Bool(_) => "VALUE_BOOLEAN",
        Value::Null => "VALUE_NULL",
    }
}
