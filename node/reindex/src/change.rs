//! The write that a hit becomes.

use std::sync::Arc;

use bytes::Bytes;
use skerry_actions::BulkItem;
use skerry_base::{Error, MAX_ID_BYTES, Result};
use skerry_script::{Moves, Subject, Verdict};
use skerry_store::{Action, Precondition, Write};

use crate::{
    error::ReindexError,
    job::{Job, Kind, Overwrite, Routing, Target},
    source::Hit,
};

impl Job {
    /// `None` if the script wants nothing done.
    pub fn change(&self, hit: Hit, now_millis: i64) -> Result<Option<BulkItem>> {
        if matches!(self.kind, Kind::Delete) {
            return in_place(hit, None).map(Some);
        }
        let lacks_source = || ReindexError::NoSource { index: hit.index.to_string(), id: hit.id.clone() };
        let (mut source, mut moves) = (Some(hit.source.clone().ok_or_else(lacks_source)?), Moves::default());
        if let (Some((program, params)), Some(json)) = (&self.script, &source) {
            let subject = Subject {
                index: &hit.index,
                id: &hit.id,
                routing: hit.routing.as_deref(),
                version: hit.version,
                now_millis,
                source: str::from_utf8(json).map_err(|error| ReindexError::NotAPage(error.to_string()))?,
            };
            let verdict;
            (verdict, moves) = program.rewrite(params, subject)?;
            if let (Kind::Update, Some(name)) = (&self.kind, moves.first()) {
                return Err(Error::illegal_argument(format!("Modifying [{name}] not allowed")));
            }
            source = match verdict {
                Verdict::Write(json) => Some(json.into()),
                Verdict::Delete => None,
                Verdict::Noop => return Ok(None),
            };
        }
        let item = match &self.kind {
            Kind::Copy(target) => copy(target, hit, moves, source)?,
            Kind::Update | Kind::Delete => in_place(hit, source)?,
        };
        Ok(Some(BulkItem { pipeline: self.pipeline.clone(), ..item }))
    }
}

/// Replaces the document, or with no `source` deletes it, unless it has changed since the search saw it.
fn in_place(hit: Hit, source: Option<Bytes>) -> Result<BulkItem> {
    let (seq_no, primary_term) = hit.written_at.ok_or_else(|| ReindexError::NotAPage("a hit has no _seq_no".into()))?;
    let write = Write {
        id: hit.id,
        generated_id: false,
        routing: hit.routing,
        action: source.map_or(Action::Delete, Action::Index),
        precondition: Precondition::IfSeqNo { seq_no, primary_term },
        dynamic_templates: Vec::new(),
    };
    Ok(BulkItem::new(hit.index, write))
}

fn copy(target: &Target, hit: Hit, moves: Moves, source: Option<Bytes>) -> Result<BulkItem> {
    let id = moves.id.unwrap_or(Some(hit.id));
    match &id {
        Some(id) if id.len() > MAX_ID_BYTES => {
            let reason = format!("an id must be no longer than {MAX_ID_BYTES} bytes but was: {}", id.len());
            return Err(Error::illegal_argument(reason));
        }
        None if source.is_none() => return Err(Error::illegal_argument("a script that deletes must leave [_id] set")),
        _ => {}
    }
    let precondition = match (target.overwrite, moves.version) {
        (_, Some(None)) | (Overwrite::Always | Overwrite::Never, None) => Precondition::None,
        (Overwrite::IfNewer { .. }, _) if id.is_none() => {
            return Err(Error::illegal_argument("an id must be provided if version type or value are set"));
        }
        (Overwrite::IfNewer { or_equal }, version) => {
            let version = version.unwrap_or(hit.version);
            let version = version.ok_or_else(|| ReindexError::NotAPage("a hit has no _version".into()))?;
            Precondition::External { version, or_equal }
        }
        (_, Some(Some(_))) => {
            return Err(Error::illegal_argument("a script that sets [_version] needs an external [version_type]"));
        }
    };
    let routing = moves.routing.unwrap_or_else(|| match &target.routing {
        Routing::Keep => hit.routing,
        Routing::Discard => None,
        Routing::Set(routing) => Some(routing.clone()),
    });
    let store = if target.overwrite == Overwrite::Never { Action::Create } else { Action::Index };
    let write = Write {
        generated_id: id.is_none(),
        id: id.unwrap_or_default(),
        routing: routing.filter(|routing| !routing.is_empty()),
        action: source.map_or(Action::Delete, store),
        precondition,
        dynamic_templates: Vec::new(),
    };
    let index = moves.index.map_or_else(|| Arc::clone(&target.index), Arc::from);
    Ok(BulkItem { require_alias: target.require_alias, ..BulkItem::new(index, write) })
}
