//! A document on its way through pipelines, and the bounds on what they may make of it.

use std::{borrow::Cow, cell::Cell};

use serde_json::{Map, Value};
use skerry_base::{
    Error, Result,
    limits::{JSON_DEPTH, SCRIPT_STEPS},
};

use crate::{
    error::{IngestError, illegal},
    path::{Path, child, child_mut},
};

/// The keys beside a source's own that say where and how it is written.
pub(crate) const METADATA: [&str; 8] =
    ["_index", "_id", "_routing", "_version", "_version_type", "_if_seq_no", "_if_primary_term", "_dynamic_templates"];
/// What processors may write into one document in all: so many bytes, and so many times its size.
const ROOM: (usize, usize) = (32 << 20, 16);
const BYTES_PER_STEP: usize = skerry_script::Ingesting::BYTES_PER_STEP;
/// Enough for a parsed log line, so that its map seldom grows.
const SPARE_MEMBERS: usize = 20;

pub(crate) struct Document {
    /// An object: the source, with those of [`METADATA`] that are set.
    pub root: Value,
    /// An object: `_ingest`.
    pub ingest: Value,
    pub now_millis: i64,
    /// What its processors and scripts have taken.
    pub steps: u64,
    /// The bytes that they have read and written.
    handled: Cell<usize>,
    room: usize,
}

/// When a batch began.
pub(crate) struct Arrival {
    pub millis: i64,
    text: String,
}

impl Arrival {
    pub fn at(millis: i64) -> Self {
        Self { millis, text: skerry_rest::common::timestamp(millis) }
    }
}

impl Document {
    /// `bytes` is the size of `source` as text.
    pub fn new(source: Value, bytes: usize, arrival: &Arrival) -> Result<Self> {
        let Value::Object(own) = source else { return Err(IngestError::Source("it is not an object".into()).into()) };
        if let Some(key) = own.keys().find(|key| is_metadata(key)) {
            return Err(IngestError::Source(format!("[{key}] is a metadata field and cannot be in a source")).into());
        }
        let mut root = Map::with_capacity(own.len() + SPARE_MEMBERS);
        root.extend(own);
        let ingest = Value::from_iter([("timestamp", arrival.text.as_str())]);
        Ok(Self {
            root: root.into(),
            ingest,
            now_millis: arrival.millis,
            steps: 0,
            handled: Cell::new(0),
            room: ROOM.0 + ROOM.1 * bytes,
        })
    }

    pub fn get(&self, path: &Path) -> Option<&Value> {
        path.parts().try_fold(self.start(path), |value, part| child(value, part))
    }

    pub fn get_mut(&mut self, path: &Path) -> Option<&mut Value> {
        path.parts().try_fold(self.start_mut(path), |value, part| child_mut(value, part))
    }

    pub fn parent_mut(&mut self, path: &Path) -> Option<&mut Value> {
        path.parents.iter().try_fold(self.start_mut(path), |value, part| child_mut(value, part))
    }

    /// Like [`Self::get`], for a caller that goes through the whole value. That counts as work.
    pub fn read(&self, path: &Path) -> Option<&Value> {
        self.get(path).inspect(|value| self.count(value))
    }

    /// Like [`Self::read`], for a value that must be there.
    pub fn require(&self, path: &Path) -> Result<&Value> {
        path.parts()
            .try_fold(self.start(path), |value, part| child(value, part).ok_or_else(|| path.dead_end(value, part)))
            .inspect(|value| self.count(value))
    }

    /// Counts one pass over `value` as work.
    pub fn count(&self, value: &Value) {
        self.count_bytes(weigh(value, 0).unwrap_or(ROOM.0));
    }

    /// The next [`Self::spend`] fails if that was too much.
    pub fn count_bytes(&self, bytes: usize) {
        self.handled.set(self.handled.get().saturating_add(bytes));
    }

    /// Makes the objects on the way. Nothing changes if it fails.
    pub fn set(&mut self, path: &Path, value: Value) -> Result<()> {
        self.admit(&value, path.parents.len() + 1)?;
        let mut within = self.start_mut(path);
        for part in &path.parents {
            if let Value::Object(members) = within
                && members.get(part).is_none_or(Value::is_null)
            {
                members.insert(part.clone(), Map::new().into());
            }
            if child(within, part).is_none() {
                return Err(path.dead_end(within, part));
            }
            within = child_mut(within, part).ok_or_else(|| Error::internal("a field has vanished"))?;
        }
        match within {
            Value::Object(members) => drop(members.insert(path.leaf.clone(), value)),
            other => match child_mut(other, &path.leaf) {
                Some(place) => *place = value,
                None => return Err(path.dead_end(other, &path.leaf)),
            },
        }
        Ok(())
    }

    /// Makes the field a list if it is none, and adds `value` or its items.
    pub fn append(&mut self, path: &Path, value: Value, allows_duplicates: bool) -> Result<()> {
        self.admit(&value, path.parents.len() + 2)?;
        if self.get(path).is_none() {
            self.set(path, Value::Array(Vec::new()))?;
        }
        let new = if let Value::Array(items) = value { items } else { vec![value] };
        let mut compared = 0;
        if let Some(place) = self.get_mut(path) {
            for item in new {
                let known = place.as_array().map_or(std::slice::from_ref(&*place), Vec::as_slice);
                if !allows_duplicates {
                    compared += (known.len() * (weigh(&item, 0).unwrap_or(0) / BYTES_PER_STEP).max(1)) as u64;
                }
                if compared > SCRIPT_STEPS.get() as u64 {
                    break;
                }
                match (!allows_duplicates && known.contains(&item), &mut *place) {
                    (true, _) => {}
                    (false, Value::Array(items)) => items.push(item),
                    (false, single) => *single = Value::Array(vec![single.take(), item]),
                }
            }
        }
        self.spend(compared)
    }

    pub fn remove(&mut self, path: &Path) -> Option<Value> {
        let (removed, others) = match self.parent_mut(path)? {
            Value::Object(members) => (members.shift_remove(&path.leaf)?, members.len()),
            Value::Array(items) => (items.remove(path.leaf.parse().ok().filter(|at| *at < items.len())?), items.len()),
            _ => return None,
        };
        // The others move up to close the gap.
        self.count_bytes(others * size_of::<usize>());
        self.count(&removed);
        Some(removed)
    }

    /// Puts a new object in the place of the source and its metadata.
    pub fn replace(&mut self, root: Value) -> Result<()> {
        self.room = self.room.saturating_add(weigh(&self.root, 0).unwrap_or(0));
        self.admit(&root, 0).map(|()| self.root = root)
    }

    /// Counts a value that is about to be put `depth` levels down.
    pub fn admit(&mut self, value: &Value, depth: usize) -> Result<()> {
        let Some(bytes) = weigh(value, depth) else {
            return illegal(format!("the document would be nested more than {JSON_DEPTH}"));
        };
        self.count_bytes(bytes);
        self.spend(0)?;
        match self.room.checked_sub(bytes + depth * size_of::<Value>()) {
            Some(room) => self.room = room,
            None => {
                let (bytes, times) = ROOM;
                return illegal(format!(
                    "pipelines may write [{bytes}] bytes and [{times}] times its size into a document"
                ));
            }
        }
        Ok(())
    }

    pub fn spend(&mut self, steps: u64) -> Result<()> {
        self.steps += steps;
        if self.is_spent() {
            illegal(format!("the pipelines of one document took more steps than {SCRIPT_STEPS}"))
        } else {
            Ok(())
        }
    }

    pub fn is_spent(&self) -> bool {
        self.steps + (self.handled.get() / BYTES_PER_STEP) as u64 > SCRIPT_STEPS.get() as u64
    }

    /// Sets a key of `_ingest`, or with `None` removes it. Returns what it had.
    pub fn note(&mut self, key: &str, value: Option<Value>) -> Option<Value> {
        swap(&mut self.ingest, key, value)
    }

    /// Its source by itself.
    pub fn source(&self) -> Value {
        let members = self.root.as_object().into_iter().flatten();
        members.filter(|(key, _)| !is_metadata(key)).map(|(key, value)| (key.clone(), value.clone())).collect()
    }

    /// One of [`METADATA`], as text.
    pub fn metadata(&self, key: &str) -> Option<Cow<'_, str>> {
        self.root.get(key).filter(|value| !value.is_null()).map(show)
    }

    fn start(&self, path: &Path) -> &Value {
        if path.is_ingest { &self.ingest } else { &self.root }
    }

    fn start_mut(&mut self, path: &Path) -> &mut Value {
        if path.is_ingest { &mut self.ingest } else { &mut self.root }
    }
}

pub(crate) fn is_metadata(key: &str) -> bool {
    key.starts_with('_') && METADATA.contains(&key)
}

/// Sets or removes a member of `object`, and returns what it had.
pub(crate) fn swap(object: &mut Value, key: &str, value: Option<Value>) -> Option<Value> {
    let members = object.as_object_mut()?;
    match value {
        Some(value) => members.insert(key.to_owned(), value),
        None => members.shift_remove(key),
    }
}

/// A string as it is, and anything else as JSON.
pub(crate) fn show(value: &Value) -> Cow<'_, str> {
    value.as_str().map_or_else(|| value.to_string().into(), Cow::Borrowed)
}

/// About its memory, unless it would nest too deeply at `depth`.
fn weigh(value: &Value, depth: usize) -> Option<usize> {
    if depth + usize::from(value.is_array() || value.is_object()) > JSON_DEPTH.get() {
        return None;
    }
    let inside = match value {
        Value::String(text) => text.len(),
        Value::Array(items) => items.iter().map(|item| weigh(item, depth + 1)).sum::<Option<_>>()?,
        Value::Object(members) => {
            members.iter().map(|(key, value)| Some(key.len() + weigh(value, depth + 1)?)).sum::<Option<_>>()?
        }
        _ => 0,
    };
    Some(size_of::<Value>() + inside)
}
