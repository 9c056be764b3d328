//! What a request may do to indices.

use std::sync::Arc;

use skerry_base::Result;
use skerry_state::{
    ClusterState, Index,
    access::{ClusterPrivilege, IndexPrivilege, Target},
};
use xxhash_rust::xxh3::xxh3_64;

use super::Caller;
use crate::Destination;

/// A caller, and the privilege that its request needs on each index that it touches.
#[derive(Clone, Debug)]
pub struct Permit {
    caller: Option<Arc<Caller>>,
    /// Any one will do. With none, any privilege will, which is what a listing asks.
    wanted: &'static [IndexPrivilege],
    is_limited: bool,
    /// Whether an index counts as reached through each alias that it has.
    is_through_aliases: bool,
}

impl Permit {
    /// For the node's own work, and for every request while security is off.
    pub const UNLIMITED: Self = Self { caller: None, wanted: &[], is_limited: false, is_through_aliases: false };

    /// For a request of `caller`'s. The operator is limited by route alone.
    pub fn new(caller: Arc<Caller>, wanted: &'static [IndexPrivilege]) -> Self {
        let is_limited = !caller.is_operator() && !caller.rights.has_every_index();
        Self { caller: Some(caller), wanted, is_limited, is_through_aliases: false }
    }

    /// The same caller, for a part of the request that needs one of `wanted`.
    #[must_use]
    pub fn to(&self, wanted: &'static [IndexPrivilege]) -> Self {
        Self { wanted, ..self.clone() }
    }

    /// For work on what an earlier search has found, which knows the indices but no longer the aliases that led to them.
    #[must_use]
    pub fn through_aliases(&self) -> Self {
        Self { is_through_aliases: true, ..self.clone() }
    }

    /// `None` if it is [`Permit::UNLIMITED`].
    pub fn caller(&self) -> Option<&Arc<Caller>> {
        self.caller.as_ref()
    }

    /// Whether it could be refused any index.
    pub fn is_limited(&self) -> bool {
        self.is_limited
    }

    /// Whether it has the privilege on all that `name` stands for, or would have once that exists.
    pub fn allows(&self, state: &ClusterState, name: &str) -> bool {
        if !self.is_limited {
            return true;
        }
        match state.index_named(name) {
            Ok(index) => self.allows_index(state, index, None),
            Err(_) if state.is_alias(name) => {
                state.aliased(name).iter().all(|(index, _)| self.allows_index(state, index, Some(name)))
            }
            Err(_) => self.reaches(Target { name, ..Target::default() }),
        }
    }

    /// Fails with a 403 unless it [allows](Permit::allows) `name`.
    pub fn check(&self, state: &ClusterState, name: &str) -> Result<()> {
        self.require(self.allows(state, name), name)
    }

    /// As [`Permit::check`], but an alias passes if any of its indices does.
    pub fn check_some(&self, state: &ClusterState, name: &str) -> Result<()> {
        let has_some = || state.aliased(name).iter().any(|(index, _)| self.allows_index(state, index, Some(name)));
        self.require(self.allows(state, name) || has_some(), name)
    }

    /// Checks the one index that takes the writes to `name`.
    pub(crate) fn check_write(&self, state: &ClusterState, name: &str) -> Result<()> {
        match Destination::of_write(state, name) {
            Ok(found) => self.require(self.allows_index(state, &found.index, Some(name)), name),
            Err(_) => self.check(state, name),
        }
    }

    /// Checks an index that a scroll or a point in time holds.
    pub(crate) fn check_kept(&self, state: &ClusterState, index: &Index) -> Result<()> {
        // One that has been replaced has left its aliases and its stream to its successor.
        let index = state.current(index.uuid).map_or(index, |current| current);
        self.require(self.through_aliases().allows_index(state, index, None), &index.name)
    }

    /// Checks the aliases that a request gives `index`. One that exists has readers and writers already.
    pub fn check_aliases<'a>(
        &self,
        state: &ClusterState,
        index: &str,
        aliases: impl IntoIterator<Item = &'a String>,
    ) -> Result<()> {
        aliases.into_iter().try_for_each(|alias| {
            self.to(&[IndexPrivilege::Manage]).check(state, alias)?;
            self.check_alias_gain(state, index, alias)
        })
    }

    /// Fails if `alias` would open to the caller documents of `index`, which may be a pattern, that are closed to it.
    pub fn check_alias_gain(&self, state: &ClusterState, index: &str, alias: &str) -> Result<()> {
        // An alias that ends the index's name may pass for its first one.
        let after = Target { name: index, known_as: index.ends_with(alias).then_some(alias), through: Some(alias) };
        self.check_gain(state, index, after, IndexPrivilege::ON_DOCUMENTS)
    }

    /// Fails if having the documents of `from` under the name `to` would give it one of `privileges` on them.
    pub fn check_name_gain(
        &self,
        state: &ClusterState,
        from: &str,
        to: &str,
        privileges: &[IndexPrivilege],
    ) -> Result<()> {
        self.check_gain(state, from, Target { name: to, ..Target::default() }, privileges)
    }

    /// Fails with a 403 unless it has `privilege`.
    pub fn check_cluster(&self, privilege: ClusterPrivilege) -> Result<()> {
        match &self.caller {
            Some(caller) if !caller.is_operator() && !caller.rights.has(privilege) => {
                Err(caller.lacks("cluster", privilege.alone(), None))
            }
            _ => Ok(()),
        }
    }

    /// What marks its tasks.
    pub fn owner(&self) -> Option<String> {
        self.caller.as_deref().map(Caller::owner)
    }

    /// The one owner whose tasks it may see and steer, unless it may monitor every index and so sees them all.
    pub fn only_owner(&self) -> Option<String> {
        let sees_all = self.to(&[IndexPrivilege::Monitor]).reaches(Target { name: "*", ..Target::default() });
        self.owner().filter(|_| !sees_all)
    }

    /// What marks its scrolls, points in time and async searches.
    pub(crate) fn mark(&self) -> u64 {
        self.owner().map_or(0, |owner| xxh3_64(owner.as_bytes()))
    }

    fn allows_index(&self, state: &ClusterState, index: &Index, through: Option<&str>) -> bool {
        let stream = state.stream_of(&index.name);
        let known_as = stream.map(|(name, _)| name).or_else(|| index.first_name());
        let reaches = |through| self.reaches(Target { name: &index.name, known_as, through });
        let mut aliases = index.aliases.keys().chain(stream.into_iter().flat_map(|(_, stream)| stream.aliases.keys()));
        reaches(through) || (self.is_through_aliases && aliases.any(|alias| reaches(Some(alias))))
    }

    fn check_gain(
        &self,
        state: &ClusterState,
        name: &str,
        after: Target<'_>,
        privileges: &[IndexPrivilege],
    ) -> Result<()> {
        let each = privileges.iter().map(|privilege| self.to(privilege.alone()));
        each.filter(|permit| permit.reaches(after)).try_for_each(|permit| permit.check(state, name))
    }

    fn reaches(&self, target: Target<'_>) -> bool {
        self.caller.as_ref().is_none_or(|caller| !self.is_limited || caller.rights.has_on(self.wanted, target))
    }

    fn require(&self, is_allowed: bool, name: &str) -> Result<()> {
        match (&self.caller, self.wanted) {
            (Some(caller), []) if !is_allowed => Err(caller.refuse(format_args!(", who has no privilege on [{name}]"))),
            (Some(caller), wanted) if !is_allowed => Err(caller.lacks("index", wanted, Some(name))),
            _ => Ok(()),
        }
    }
}
