//! From what a request names to the indices that it means. Every action goes through here.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use skerry_base::{Error, Result, date::resolve_name, pattern};
use skerry_state::{Alias, ClusterState, Index, StateError};

use crate::Permit;

/// Names, patterns and exclusions, with the rules for those that match nothing. Date math is already worked out.
#[derive(Clone, Debug)]
pub struct Expression {
    /// None at all means every index.
    pub names: Vec<String>,
    /// Pass over a name that no index has, or that a closed one has.
    pub ignore_unavailable: bool,
    /// A pattern, or the whole expression, may match nothing.
    pub allow_no_indices: bool,
    pub wildcards: Wildcards,
    /// Whether a closed index will do. It does for a request that touches no documents.
    pub allow_closed: bool,
    /// Whether an alias or a data stream may stand for its indices.
    pub allow_aliases: bool,
    /// Pass over the indices whose searches are throttled.
    pub ignore_throttled: bool,
    /// Patterns match only what it allows, and any other name is refused.
    pub permit: Permit,
}

/// What patterns match: `expand_wildcards`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wildcards {
    pub open: bool,
    pub closed: bool,
    pub hidden: bool,
}

impl Wildcards {
    pub const OPEN: Self = Self { open: true, closed: false, hidden: false };
    pub const CLOSED: Self = Self { open: false, closed: true, hidden: false };
    pub const VISIBLE: Self = Self { open: true, closed: true, hidden: false };
    pub const ALL: Self = Self { open: true, closed: true, hidden: true };

    fn admits(self, index: &Index) -> bool {
        if index.is_closed { self.closed } else { self.open }
    }

    /// A pattern that starts with a dot asks for the hidden names that do.
    fn matches(self, pattern: &str, name: &str, is_hidden: bool) -> bool {
        (!is_hidden || self.hidden || pattern.starts_with('.')) && pattern::matches(pattern, name)
    }
}

/// An index that an expression means, and how.
#[derive(Clone, Debug)]
pub struct Reached {
    pub index: Arc<Index>,
    /// `None` if it is meant by its own name too, so that no alias limits what a search sees.
    pub through: Option<Vec<Alias>>,
}

impl Expression {
    /// These names, with the rules of a search, for the node's own work.
    pub fn of<T: Into<String>>(names: impl IntoIterator<Item = T>) -> Self {
        Self {
            names: names.into_iter().map(Into::into).collect(),
            ignore_unavailable: false,
            allow_no_indices: true,
            wildcards: Wildcards::OPEN,
            allow_closed: false,
            allow_aliases: true,
            ignore_throttled: false,
            permit: Permit::UNLIMITED,
        }
    }

    /// The names in a request, with their date math worked out at `now`.
    pub fn dated(names: &[String], now: i64, permit: Permit) -> Result<Self> {
        let resolve = |name: &String| match name.strip_prefix('-') {
            Some(excluded) => resolve_name(excluded, now).map(|excluded| format!("-{excluded}")),
            None => resolve_name(name, now).map(String::from),
        };
        Ok(Self { permit, ..Self::of(names.iter().map(resolve).collect::<Result<Vec<_>, _>>()?) })
    }

    /// Every index, closed and hidden ones too.
    pub fn all() -> Self {
        Self { wildcards: Wildcards::ALL, allow_closed: true, ..Self::of::<String>([]) }
    }

    /// Whether it means indices that it does not name.
    pub fn is_open_ended(&self) -> bool {
        self.names.is_empty() || self.names.iter().any(|name| name == "_all" || name.contains('*'))
    }

    /// The indices, in order of name.
    pub fn resolve(&self, state: &ClusterState) -> Result<Vec<Arc<Index>>> {
        Ok(self.reach(state)?.into_iter().map(|reached| reached.index).collect())
    }

    /// The indices in order of name, each with the aliases that led to it.
    pub fn reach(&self, state: &ClusterState) -> Result<Vec<Reached>> {
        let mut found = BTreeMap::<&str, Reached>::new();
        for (name, is_named) in self.expand(state)? {
            let backing = state.streams().get(name).into_iter().flat_map(|stream| state.backing(stream));
            let own = state.index_named(name).into_iter().chain(backing).map(|index| (index, None));
            let aliased = state.aliased(name).into_iter().map(|(index, alias)| (index, Some(alias)));
            for (index, alias) in own.chain(aliased) {
                let is_usable = self.allow_closed || !index.is_closed;
                if (!is_named && !self.wildcards.admits(index))
                    || (!is_usable && self.ignore_unavailable)
                    || (self.ignore_throttled && index.settings.storage.is_throttled)
                {
                    continue;
                }
                if !is_usable {
                    index.check_open()?;
                }
                let reached = found.entry(&index.name);
                let reached =
                    reached.or_insert_with(|| Reached { index: Arc::clone(index), through: Some(Vec::new()) });
                match alias {
                    Some(alias) => reached.through.iter_mut().for_each(|through| through.push(alias.clone())),
                    None => reached.through = None,
                }
            }
        }
        if found.is_empty() && !self.allow_no_indices {
            let names = if self.names.is_empty() { "_all".to_owned() } else { self.names.join(",") };
            return Err(StateError::IndexNotFound(names).into());
        }
        Ok(found.into_values().collect())
    }

    /// The names of the indices, aliases and streams that it means, each with whether it was spelt out.
    pub fn expand<'a>(&'a self, state: &'a ClusterState) -> Result<BTreeMap<&'a str, bool>> {
        if let Some(name) = self.names.iter().find(|name| name.contains(':')) {
            return Err(Error::illegal_argument(format!(
                "Cross-cluster calls are not supported in this context but remote indices were requested: [{name}]"
            )));
        }
        let (mut names, mut after_pattern) = (BTreeMap::new(), false);
        for name in self.names.iter().map(String::as_str).chain(self.names.is_empty().then_some("_all")) {
            if let Some(excluded) = name.strip_prefix('-').filter(|_| after_pattern) {
                names.retain(|name: &&str, _| !pattern::matches(excluded, name));
            } else if name == "_all" || name.contains('*') {
                after_pattern = true;
                let mut matches = self.matches(state, if name == "_all" { "*" } else { name });
                matches.retain(|name| self.permit.allows(state, name));
                if matches.is_empty() && !self.allow_no_indices {
                    return Err(StateError::IndexNotFound(name.to_owned()).into());
                }
                for name in matches {
                    names.entry(name).or_insert(false);
                }
            } else if !self.permit.allows(state, name) {
                // Whether it exists is not told.
                if !self.ignore_unavailable {
                    self.permit.check(state, name)?;
                }
            } else if state.index_named(name).is_ok() || (self.allow_aliases && state.knows(name)) {
                names.insert(name, true);
            } else if name.starts_with('_') || !self.ignore_unavailable {
                return Err(absent(state, name).into());
            }
        }
        Ok(names)
    }

    fn matches<'a>(&self, state: &'a ClusterState, pattern: &str) -> BTreeSet<&'a str> {
        let wildcards = self.wildcards;
        let indices = state.indices().filter(|index| {
            wildcards.admits(index) && wildcards.matches(pattern, &index.name, index.settings.is_hidden)
        });
        // `_all` means indices, so an alias never lets it reach a hidden one.
        // But a role may have an index only by its alias.
        let is_needed = |name: &str| {
            !self.names.is_empty()
                || state.aliased(name).iter().any(|(index, _)| !self.permit.allows(state, &index.name))
        };
        let has_aliases = self.allow_aliases
            && (wildcards.open || wildcards.closed)
            && (!self.names.is_empty() || self.permit.is_limited());
        let aliases = state
            .alias_names()
            .filter(|name| has_aliases && pattern::matches(pattern, name) && is_needed(name))
            .filter(|name| {
                let is_hidden = state.aliased(name).iter().any(|(_, alias)| alias.is_hidden == Some(true));
                wildcards.matches(pattern, name, is_hidden)
            });
        let has_streams = self.allow_aliases && (wildcards.open || wildcards.closed);
        let streams = self.streams_like(state, pattern).filter(|_| has_streams);
        indices.map(|index| &*index.name).chain(aliases).chain(streams).collect()
    }

    fn streams_like<'a>(&self, state: &'a ClusterState, pattern: &str) -> impl Iterator<Item = &'a str> {
        let wildcards = self.wildcards;
        let streams = state.streams().iter();
        streams
            .filter(move |(name, stream)| wildcards.matches(pattern, name, stream.kind.is_hidden))
            .map(|it| it.0.as_str())
    }

    /// The data streams that it means, by their own names or through aliases, in order. It may mean other things too.
    pub fn streams(&self, state: &ClusterState) -> Result<BTreeSet<String>> {
        let mut streams = BTreeSet::new();
        for name in self.expand(state)?.into_keys() {
            streams.extend(state.streams().get_key_value(name).map(|(name, _)| name.clone()));
            streams.extend(state.aliased_streams(name).into_iter().map(|(name, ..)| name.to_owned()));
        }
        Ok(streams)
    }
}

pub(crate) fn absent(state: &ClusterState, name: &str) -> StateError {
    if name.starts_with('_') {
        StateError::InvalidIndexName { name: name.to_owned(), why: "must not start with '_'.".to_owned() }
    } else if state.is_alias(name) {
        StateError::Alias(format!(
            "The provided expression [{name}] matches an alias, specify the corresponding concrete indices instead."
        ))
    } else if state.knows(name) {
        StateError::IsStream(name.to_owned())
    } else {
        StateError::IndexNotFound(name.to_owned())
    }
}

/// Whether `error` says that an index does not exist.
pub fn is_missing(error: &Error) -> bool {
    error.kind() == "index_not_found_exception"
}
