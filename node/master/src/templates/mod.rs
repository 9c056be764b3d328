//! Storing and removing templates and scripts. Whatever is stored could make an index, or run.

pub(crate) mod built_in;
mod compose;

use std::sync::Arc;

pub use compose::Definition;
use serde::{Deserialize, Serialize};
use skerry_allocation::Facts;
use skerry_base::{Error, Result, Status, pattern};
use skerry_state::{
    Catalog, ClusterState, ComponentTemplate, IndexTemplate, Layer, LegacyTemplate, Named, StoredScript,
};

use crate::{Master, Task, streams};

/// What stands for `{index}` in an alias's name while a template is checked.
const SOME_INDEX: &str = "index";

pub(crate) fn serve(master: &Arc<Master>) {
    master.serve::<Store>();
    master.serve::<Discard>();
}

/// One entry of the [`Catalog`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Entry {
    Index(IndexTemplate),
    Component(ComponentTemplate),
    Legacy(LegacyTemplate),
    Script(StoredScript),
}

/// The kinds of [`Entry`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Index,
    Component,
    Legacy,
    Script,
}

/// Stores an entry.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Store {
    pub name: String,
    pub entry: Entry,
    /// Refuse to replace one.
    pub must_create: bool,
    /// For `_cluster/pending_tasks`.
    pub cause: String,
}

impl Store {
    /// Makes the change in `catalog`, which is of no use after an error.
    pub fn apply_to(self, catalog: &mut Catalog) -> Result<()> {
        let Self { name, entry, must_create, .. } = self;
        let was_there = match entry {
            Entry::Index(template) => {
                check_index_template(catalog, &name, &template)?;
                put(&mut catalog.index_templates, &name, template).then_some("index template")
            }
            Entry::Component(component) => {
                check_names(&name, &[])?;
                let was_there = put(&mut catalog.component_templates, &name, component);
                check_component(catalog, &name)?;
                was_there.then_some("component template")
            }
            Entry::Legacy(template) => {
                check_names(&name, &template.patterns)?;
                check_layers(&[&template.layer])?;
                put(&mut catalog.legacy_templates, &name, template).then_some("index_template")
            }
            Entry::Script(script) => put(&mut catalog.scripts, &name, script).then_some("stored script"),
        };
        match was_there.filter(|_| must_create) {
            Some(kind) => Err(Error::illegal_argument(format!("{kind} [{name}] already exists"))),
            None => Ok(()),
        }
    }
}

impl Task for Store {
    const NAME: &'static str = "master/store_in_catalog/1";
    type Output = ();

    fn source(&self) -> String {
        let what = match self.entry {
            Entry::Index(_) => "create-index-template-v2",
            Entry::Component(_) => "create-component-template",
            Entry::Legacy(_) => "create-index-template",
            Entry::Script(_) => "put-script",
        };
        format!("{what} [{}], cause [{}]", self.name, self.cause)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        keeping_streams(state, |catalog| self.apply_to(catalog))
    }
}

/// Removes entries by name or pattern.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Discard {
    pub kind: Kind,
    pub names: Vec<String>,
}

impl Task for Discard {
    const NAME: &'static str = "master/discard_from_catalog/1";
    type Output = ();

    fn source(&self) -> String {
        format!("remove {:?}", self.names)
    }

    fn apply(self, state: &mut ClusterState, _: Facts<'_>) -> Result<()> {
        keeping_streams(state, |catalog| self.apply_to(catalog))
    }
}

impl Discard {
    fn apply_to(self, catalog: &mut Catalog) -> Result<()> {
        for name in &self.names {
            let removed = match self.kind {
                Kind::Index => remove(&mut catalog.index_templates, name),
                Kind::Component => remove(&mut catalog.component_templates, name),
                Kind::Legacy => remove(&mut catalog.legacy_templates, name),
                Kind::Script => catalog.scripts.remove(name).map(|_| name.clone()).into_iter().collect(),
            };
            if removed.is_empty() && (name != "*" || self.kind == Kind::Script) {
                let (kind, reason) = match self.kind {
                    Kind::Index | Kind::Legacy => {
                        ("index_template_missing_exception", format!("index_template [{name}] missing"))
                    }
                    Kind::Component => ("resource_not_found_exception", format!("component template [{name}] missing")),
                    Kind::Script => ("resource_not_found_exception", format!("stored script [{name}] does not exist")),
                };
                return Err(Error::new(Status::NotFound, kind, reason));
            }
            let users = catalog.index_templates.iter().filter(|(_, user)| !missing(catalog, user).is_empty());
            let users: Vec<_> = users.map(|(name, _)| name.as_str()).collect();
            if !users.is_empty() {
                return Err(Error::illegal_argument(format!(
                    "component templates [{}] cannot be removed as they are still in use by index templates [{}]",
                    removed.join(", "),
                    users.join(", ")
                )));
            }
        }
        Ok(())
    }
}

/// Makes a change, unless it leaves a data stream without the template for its next index.
fn keeping_streams(state: &mut ClusterState, change: impl FnOnce(&mut Catalog) -> Result<()>) -> Result<()> {
    let before = state.catalog.clone();
    change(&mut state.catalog)?;
    let is_orphaned = |name: &&String| {
        state.catalog.stream_template_for(name).is_none() && before.stream_template_for(name).is_some()
    };
    let orphans = Vec::from_iter(state.streams().keys().filter(is_orphaned).map(String::as_str));
    if orphans.is_empty() {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "the index template is in use by the data streams [{}], which would no longer match a data stream template",
        orphans.join(", ")
    )))
}

fn put<T>(named: &mut Named<T>, name: &str, value: T) -> bool {
    named.insert(name.to_owned(), Arc::new(value)).is_some()
}

fn remove<T>(named: &mut Named<T>, pattern: &str) -> Vec<String> {
    let names: Vec<_> = named.keys().filter(|name| pattern::matches(pattern, name)).cloned().collect();
    names.iter().for_each(|name| drop(named.remove(name)));
    names
}

/// The components that a template needs and that do not exist.
fn missing<'a>(catalog: &Catalog, template: &'a IndexTemplate) -> Vec<&'a str> {
    let needed = template.composed_of.iter().filter(|name| !template.optional_components.contains(name));
    needed.filter(|name| !catalog.component_templates.contains_key(*name)).map(String::as_str).collect()
}

fn invalid(name: &str, cause: &str) -> Error {
    let reason = format!("index_template [{name}] invalid, cause [{cause}]");
    Error::new(Status::BadRequest, "invalid_index_template_exception", reason)
}

fn check_names(name: &str, patterns: &[String]) -> Result<()> {
    if name.contains([' ', ',', '#', '*']) || name.contains(char::is_control) || name.starts_with('_') {
        return Err(invalid(name, "name must not contain a space, ',', '#' or '*', or start with '_'"));
    }
    if name.to_lowercase() != name {
        return Err(invalid(name, "name must be lower cased"));
    }
    const FORBIDDEN: [char; 11] = [' ', ',', '#', ':', '"', '/', '<', '>', '?', '\\', '|'];
    match patterns.iter().find(|pattern| pattern.is_empty() || pattern.starts_with('_') || pattern.contains(FORBIDDEN))
    {
        Some(pattern) => Err(invalid(name, &format!("no index could have a name like the pattern [{pattern}]"))),
        None => Ok(()),
    }
}

fn check_layers(layers: &[&Layer]) -> Result<()> {
    Definition::new(layers, SOME_INDEX, None).map(drop)
}

fn check_composed(catalog: &Catalog, template: &IndexTemplate) -> Result<()> {
    let layers = Definition::layers_of(catalog, template);
    let Definition { mapping, aliases, .. } = Definition::new(&layers, SOME_INDEX, None)?;
    match template.stream {
        None if template.layer.as_ref().is_some_and(|own| own.lifecycle.is_some()) => {
            Err(Error::illegal_argument("[lifecycle] can only be used in combination with a data stream"))
        }
        None => Ok(()),
        Some(kind) if mapping.requires_routing() && !kind.allows_routing => {
            Err(Error::illegal_argument("[_routing] is required, so the data stream needs [allow_custom_routing]"))
        }
        Some(_) => aliases.iter().try_for_each(|(name, alias)| streams::check_alias(name, alias)),
    }
}

fn check_index_template(catalog: &Catalog, name: &str, template: &IndexTemplate) -> Result<()> {
    check_names(name, &template.patterns)?;
    let missing = missing(catalog, template);
    if !missing.is_empty() {
        let cause =
            format!("index template [{name}] specifies component templates [{}] that do not exist", missing.join(", "));
        return Err(invalid(name, &cause));
    }
    let priority = template.priority.unwrap_or(0);
    let rivals = catalog.index_templates.iter().filter(|(other, rival)| {
        *other != name && rival.priority.unwrap_or(0) == priority && overlap(&rival.patterns, &template.patterns)
    });
    let rivals: Vec<_> = rivals.map(|(other, rival)| format!("{other} => [{}]", rival.patterns.join(", "))).collect();
    if !rivals.is_empty() {
        return Err(Error::illegal_argument(format!(
            "index template [{name}] has index patterns [{}] matching patterns from existing templates ({}) that have \
             the same priority [{priority}], multiple index templates may not match during index creation, please use a \
             different priority",
            template.patterns.join(", "),
            rivals.join(", ")
        )));
    }
    check_composed(catalog, template).map_err(|cause| {
        let reason = format!("composable template [{name}] template after composition is invalid: {}", cause.reason());
        Error::illegal_argument(reason).caused_by(cause)
    })
}

/// A component must hold by itself, and in each index template that uses it.
fn check_component(catalog: &Catalog, name: &str) -> Result<()> {
    check_layers(&catalog.component_templates.get(name).map(|own| &own.layer).into_iter().collect::<Vec<_>>())?;
    for (user, template) in
        catalog.index_templates.iter().filter(|(_, user)| user.composed_of.iter().any(|used| used == name))
    {
        check_composed(catalog, template).map_err(|cause| {
            Error::illegal_argument(format!(
                "updating component template [{name}] results in invalid composable template [{user}] after templates \
                 are merged: {}",
                cause.reason()
            ))
            .caused_by(cause)
        })?;
    }
    Ok(())
}

/// Whether some index would match both lists of patterns.
pub fn overlap(first: &[String], second: &[String]) -> bool {
    first.iter().any(|first| second.iter().any(|second| pattern::overlap(first, second)))
}
