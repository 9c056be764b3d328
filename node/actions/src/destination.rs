//! The index and the routing that a request about one document means.

use std::sync::Arc;

use skerry_base::Result;
use skerry_state::{Alias, ClusterState, Index, StateError};

use crate::resolve::absent;

/// The one index that a request about a document means.
#[derive(Clone, Debug)]
pub struct Destination {
    pub index: Arc<Index>,
    /// The name of the alias that led there and its routing, if it has one.
    routed_by: Option<(String, String)>,
}

impl Destination {
    /// Where a write to `name` goes.
    pub fn of_write(state: &ClusterState, name: &str) -> Result<Self> {
        match state.streams().get(name).and_then(|stream| state.backing(stream).next_back()) {
            Some(index) => Ok(Self { index: Arc::clone(index), routed_by: None }),
            None => Self::new(state, name, || state.write_index(name)),
        }
    }

    /// Where a document in `name` is read from.
    pub fn of_read(state: &ClusterState, name: &str) -> Result<Self> {
        let destination = Self::new(state, name, || match &state.aliased(name)[..] {
            [only] => Ok(*only),
            many => Err(StateError::Alias(format!(
                "alias [{name}] has more than one index associated with it [{}], can't execute a single index op",
                many.iter().map(|(index, _)| &*index.name).collect::<Vec<_>>().join(", ")
            ))),
        })?;
        destination.index.check_readable()?;
        Ok(destination)
    }

    /// The routing of a document for which the request gives `given`.
    pub fn routing(&self, given: Option<String>) -> Result<Option<String>> {
        match (&self.routed_by, given) {
            (Some((alias, own)), Some(given)) if *own != given => Err(StateError::Alias(format!(
                "Alias [{alias}] has index routing associated with it [{own}], and was provided with routing value \
                 [{given}], rejecting operation"
            ))
            .into()),
            (Some((_, own)), _) => Ok(Some(own.clone())),
            (None, given) => Ok(given),
        }
    }

    fn new<'a>(
        state: &ClusterState,
        name: &str,
        choose: impl FnOnce() -> Result<(&'a Arc<Index>, &'a Alias), StateError>,
    ) -> Result<Self> {
        if !state.is_alias(name) {
            let index = state.index_named(name).map_err(|_| absent(state, name))?;
            return Ok(Self { index: Arc::clone(index), routed_by: None });
        }
        let (index, alias) = choose()?;
        let routed_by = alias.index_routing.clone().map(|routing| (name.to_owned(), routing));
        Ok(Self { index: Arc::clone(index), routed_by })
    }
}
