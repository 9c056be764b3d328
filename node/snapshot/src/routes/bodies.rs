//! What the bodies of a snapshot, a clone, a restore and a policy share.

use serde::Deserialize;
use serde_json::{Map, Value};
use skerry_actions::Wildcards;
use skerry_base::{Error, Result};
use skerry_rest::{
    RestError, common,
    kit::json::{Loose, Names},
};
use skerry_state::{Selection, SnapshotOptions};

const MOST_METADATA_BYTES: usize = 1024;
/// It is stored inside other JSON, whose readers have a limit on depth.
const MOST_METADATA_DEPTH: usize = 50;

pub(super) type Flag = Option<Loose<bool>>;

pub(super) fn flag(given: Flag, default: bool) -> bool {
    given.map_or(default, |Loose(given)| given)
}

/// The body of a snapshot, which is also a policy's `config`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SnapshotBody {
    indices: Option<Names>,
    // Cerebro sends this and the other alias.
    #[serde(alias = "ignoreUnavailable")]
    ignore_unavailable: Flag,
    allow_no_indices: Flag,
    expand_wildcards: Names,
    #[serde(alias = "includeGlobalState")]
    include_global_state: Flag,
    feature_states: Names,
    partial: Flag,
    pub metadata: Option<Map<String, Value>>,
}

impl SnapshotBody {
    pub fn options(self) -> Result<SnapshotOptions> {
        let include_global_state = flag(self.include_global_state, true);
        let include_security = wants_security(&self.feature_states)?.unwrap_or(include_global_state);
        let metadata = self.metadata.map(Value::Object);
        if let Some(metadata) = &metadata {
            check_metadata(metadata)?;
        }
        Ok(SnapshotOptions {
            indices: selection(self.indices, self.ignore_unavailable, self.allow_no_indices, &self.expand_wildcards)?,
            include_global_state,
            include_security,
            partial: flag(self.partial, false),
            metadata: metadata.map(Into::into),
        })
    }
}

pub(super) fn selection(
    indices: Option<Names>,
    ignore_unavailable: Flag,
    allow_no_indices: Flag,
    wildcards: &Names,
) -> Result<Selection> {
    let Wildcards { open, closed, hidden } = common::wildcards(&split(wildcards), Wildcards::ALL)?;
    let (ignore_unavailable, allow_no_indices) = (flag(ignore_unavailable, false), flag(allow_no_indices, true));
    let mut names = split(&indices.unwrap_or_default());
    // An exclusion that comes first is taken from everything, so that `-*` means none.
    if names.first().is_some_and(|name| name.starts_with('-')) {
        names.insert(0, "*".to_owned());
    }
    Ok(Selection { names, ignore_unavailable, allow_no_indices, open, closed, hidden })
}

/// Each name may itself be a list with commas.
pub(super) fn split(names: &Names) -> Vec<String> {
    let items = names.0.iter().flat_map(|name| name.split(',')).map(str::trim);
    items.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

/// The one feature state.
pub(super) const SECURITY: &str = "security";

/// What `feature_states` asks for. `None` leaves it to `include_global_state`.
pub(super) fn wants_security(features: &Names) -> Result<Option<bool>> {
    let all_are = |name: &str| features.0.iter().all(|feature| feature.eq_ignore_ascii_case(name));
    match &features.0[..] {
        [] => Ok(None),
        _ if all_are("none") => Ok(Some(false)),
        _ if all_are(SECURITY) => Ok(Some(true)),
        given => Err(Error::illegal_argument(format!(
            "[feature_states] names [{}], and must be [{SECURITY}] or [none]",
            given.join(", ")
        ))),
    }
}

fn check_metadata(metadata: &Value) -> Result<(), RestError> {
    fn depth(value: &Value) -> usize {
        match value {
            Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
            Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
            _ => 0,
        }
    }
    match metadata.to_string().len() {
        size if size > MOST_METADATA_BYTES => Err(RestError::Invalid(format!(
            "metadata must be smaller than {MOST_METADATA_BYTES} bytes, but was [{size}]"
        ))),
        _ if depth(metadata) > MOST_METADATA_DEPTH => {
            Err(RestError::Invalid(format!("metadata must be nested at most {MOST_METADATA_DEPTH} deep")))
        }
        _ => Ok(()),
    }
}
