//! Making one change of `spec.declare`, with the notes before and after it.

use k8s_openapi::api::core::v1::ConfigMap;
use reqwest::Method;
use serde_json::{Value, json};

use super::{ActError, Actor, escape};
use crate::declared::{Change, Kind, Note, Notes, Owned};
use crate::observe::{Listing, NodeError};
use crate::plan::{Hitch, Reason};

/// The record and the master, as [`make_change`] needs them.
pub trait Ends {
    /// Changes the record of what is the operator's.
    fn note(&mut self, notes: Notes) -> impl Future<Output = Result<(), ActError>>;
    /// Makes the call.
    fn send(&mut self, change: &Change) -> impl Future<Output = Result<(), ActError>>;
    /// How the master shows what the call wrote.
    fn show(&mut self, change: &Change) -> impl Future<Output = Result<Listing, ActError>>;
}

/// It may be cut short anywhere: an item is claimed before it is written, and forgotten only after it is removed.
pub async fn make_change(change: &Change, owned: &Owned, ends: &mut impl Ends) -> Result<(), ActError> {
    let new = Vec::from_iter(change.items().map(|(item, _)| item).filter(|item| !owned.0.contains_key(item)));
    let claims = |note: Option<Note>| Notes::from_iter(new.iter().map(|item| (item.clone(), note.clone())));
    if !new.is_empty() {
        ends.note(claims(Some(Note::Claimed))).await?;
    }
    let sent = ends.send(change).await;
    // Nothing was made, so whatever has the name, now or later, is someone else's.
    if matches!(sent, Err(ActError::Node(NodeError::Refused(400..500, _)))) && !new.is_empty() {
        ends.note(claims(None)).await?;
    }
    sent?;
    let listing = if change.is_removal() { Listing::default() } else { ends.show(change).await? };
    let mut notes = Notes::new();
    for (item, body) in change.items() {
        let note = body.map(|body| Note::written(body, listing.shown.get(&item.name), change.password.as_ref()));
        notes.push((item, note));
    }
    ends.note(notes).await
}

/// A change that fails concerns only its own items.
pub fn explain_change(change: &Change, error: &ActError) -> Reason {
    let hitch = match (error, &change.awaits) {
        (ActError::Node(NodeError::Refused(400 | 404, words)), Some(policy)) => {
            Hitch::Early { policy: policy.clone(), error: words.clone() }
        }
        (ActError::Node(NodeError::Refused(400, words)), _) if change.is_removal() => Hitch::Kept(words.clone()),
        (ActError::Node(NodeError::Refused(400, words)), _) => Hitch::Refused(words.clone()),
        _ => Hitch::Failed(error.to_string()),
    };
    Reason::declared(change, hitch)
}

impl Ends for &Actor<'_> {
    async fn note(&mut self, notes: Notes) -> Result<(), ActError> {
        let record = self.observed.identity.as_ref().ok_or(ActError::NoRecord)?;
        // Each item has its own key, so the notes of one pass need not know of each other.
        self.writer.patch_any_version::<ConfigMap>(&record.target, json!({"data": Owned::patch(&notes)})).await
    }

    async fn send(&mut self, change: &Change) -> Result<(), ActError> {
        let mut body: Option<Value> = match change.kind {
            Kind::ClusterSettings => Some(json!({"persistent": change.bodies})),
            _ => change.bodies.values().next().cloned().flatten(),
        };
        if let (Some(body), Some(password)) = (&mut body, &change.password) {
            body["password"] = json!(password.text);
        }
        self.call(if body.is_some() { Method::PUT } else { Method::DELETE }, &path(change), body).await
    }

    async fn show(&mut self, change: &Change) -> Result<Listing, ActError> {
        let (nodes, master) = self.master()?;
        Ok(Listing::read(nodes, master, change.kind, &path(change)).await?)
    }
}

fn path(change: &Change) -> String {
    match change.bodies.keys().next().filter(|_| change.kind != Kind::ClusterSettings) {
        Some(name) => format!("{}/{}", change.kind.path(), escape(name)),
        None => change.kind.path().into(),
    }
}
