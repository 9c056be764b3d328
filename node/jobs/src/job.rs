//! A stored job, as its kind sees it.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use skerry_actions::{Permit, Proof};
use skerry_base::{Error, NodeId, Result};
use skerry_rest::RestError;
use skerry_state::{
    ClusterState,
    jobs::{Author, Definition, Duty, JobKey},
};

use crate::{JobError, Kind};

/// One job in one version of the cluster state.
pub struct Job<K: Kind> {
    pub id: String,
    pub spec: K::Spec,
    /// `None` if security was off when it was stored.
    pub author: Option<Arc<Author>>,
    /// Counts from 1.
    pub version: u64,
    pub created_millis: i64,
    pub modified_millis: i64,
    pub standing: Standing,
    pub(crate) generation: u64,
}

/// Whether a job runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    Stopped,
    /// It is started, but no node has its role, or its kind is halted.
    Waiting,
    Running(NodeId),
    Stopping(NodeId),
    /// It stays so until it is started or stopped.
    Failed(Error),
}

impl Standing {
    /// Whether it should be running.
    pub fn is_started(&self) -> bool {
        matches!(self, Self::Waiting | Self::Running(_))
    }

    /// Where it runs.
    pub fn node(&self) -> Option<NodeId> {
        if let Self::Running(node) | Self::Stopping(node) = self { Some(*node) } else { None }
    }

    pub(crate) fn of(state: &ClusterState, key: &JobKey) -> Self {
        match state.stored_jobs.duties.get(key).map(|duty| &**duty) {
            Some(Duty { holder: Some(holder), is_wanted: true, .. }) => Self::Running(holder.node),
            Some(Duty { holder: Some(holder), .. }) => Self::Stopping(holder.node),
            Some(Duty { is_wanted: true, .. }) => Self::Waiting,
            Some(Duty { failure: Some(error), .. }) => Self::Failed(error.clone()),
            _ => Self::Stopped,
        }
    }
}

impl<K: Kind> Job<K> {
    pub(crate) fn read(state: &ClusterState, key: &JobKey, definition: &Definition) -> Result<Self> {
        let unreadable = |why| JobError::Unreadable { key: key.clone(), why };
        Ok(Self {
            id: key.id.clone(),
            spec: serde_json::from_str(&definition.spec).map_err(unreadable)?,
            author: definition.author.clone().map(Arc::new),
            version: definition.version,
            created_millis: definition.created_millis,
            modified_millis: definition.modified_millis,
            standing: Standing::of(state, key),
            generation: definition.generation,
        })
    }

    /// The `authorization` of Elasticsearch's replies.
    pub fn authorization(&self) -> Option<Value> {
        self.author.as_deref().map(|author| match &author.api_key {
            Some((id, name)) => json!({ "api_key": { "id": id, "name": name } }),
            None => json!({ "roles": author.roles }),
        })
    }

    pub(crate) fn key(&self) -> JobKey {
        key::<K>(&self.id)
    }
}

pub(crate) fn key<K: Kind>(id: &str) -> JobKey {
    JobKey { kind: K::NAME.to_owned(), id: id.to_owned() }
}

/// Whether `id` has at most 64 of `a-z`, `0-9`, `-`, `_` and `.`, with a letter or a digit at each end. It is then safe
/// in a path and in the name of an index.
pub fn is_plain_id(id: &str) -> bool {
    let is_plain = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit();
    let is_usable = id.chars().all(|letter| is_plain(letter) || "-_.".contains(letter));
    is_usable && id.len() <= 64 && id.starts_with(is_plain) && id.ends_with(is_plain)
}

/// The caller of a request, with the rights that it has now.
pub fn author_of(permit: &Permit) -> Option<Arc<Author>> {
    let caller = permit.caller()?;
    let api_key = if let Proof::ApiKey { id, name } = &caller.proof { Some((id.clone(), name.clone())) } else { None };
    let (identity, roles, rights) = (caller.identity.clone(), caller.roles.clone(), caller.rights.clone());
    Some(Arc::new(Author { identity, api_key, roles, rights }))
}

/// Reads a definition from a request's body. An error says where in it the fault is.
pub fn read_spec<T: DeserializeOwned>(body: &Value) -> Result<T> {
    if !body.is_object() {
        return Err(RestError::Shape("the definition must be a JSON object".to_owned()).into());
    }
    serde_path_to_error::deserialize(body).map_err(|error| match error.path().to_string().as_str() {
        "." => RestError::Shape(error.inner().to_string()).into(),
        place => RestError::Shape(format!("in [{place}]: {}", error.inner())).into(),
    })
}
