//! What may be written to a data stream, and to its backing indices by their own names.

use skerry_state::{ClusterState, Index};
use skerry_store::{Action, Precondition, Write};

use crate::ActionError;

/// How a request reaches a backing index.
pub(super) struct Streamed {
    stream: String,
    /// It names the index itself.
    is_direct: bool,
    allows_routing: bool,
}

impl Streamed {
    /// `None` unless `index`, which the request calls `name`, backs a stream.
    pub fn of(state: &ClusterState, name: &str, index: &Index) -> Option<Self> {
        let (stream, own) = state.stream_of(&index.name)?;
        Some(Self {
            stream: stream.to_owned(),
            is_direct: *index.name == *name,
            allows_routing: own.kind.allows_routing,
        })
    }

    /// A stream only takes new documents. A backing index only takes changes to those that it has.
    pub fn check(&self, write: &Write) -> Result<(), ActionError> {
        let stream = || self.stream.clone();
        match (&write.action, self.is_direct) {
            (Action::Create(_), false) if write.routing.is_some() && !self.allows_routing => {
                Err(ActionError::StreamRouting(stream()))
            }
            (Action::Create(_), false) => Ok(()),
            (_, false) => Err(ActionError::AppendOnly),
            (Action::Create(_), true) => Err(ActionError::AppendToBacking("op_type=create", stream())),
            (Action::Index(_), true) if !matches!(write.precondition, Precondition::IfSeqNo { .. }) => {
                Err(ActionError::AppendToBacking("op_type=index and no if_primary_term and if_seq_no set", stream()))
            }
            (_, true) => Ok(()),
        }
    }

    /// Whether the request names the stream, or an alias of it.
    pub fn is_stream(&self) -> bool {
        !self.is_direct
    }
}
