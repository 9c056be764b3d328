//! Why a call got no answer.

use std::net::SocketAddr;

use skerry_base::{Error, Format, Formats, NodeId, Status, limits::FRAME_BYTES};

const UNREACHABLE: &str = "node_not_connected_exception";

/// A failure of the transport itself, as opposed to an error that a handler returned.
#[derive(Clone, Debug, thiserror::Error)]
pub enum TransportError {
    #[error("no address is known for node [{0}]")]
    NoAddress(NodeId),
    #[error("[{address}] is now node [{found}], not [{expected}]")]
    WrongNode { address: SocketAddr, expected: NodeId, found: NodeId },
    #[error("the connection to [{address}] failed: {why}")]
    Connection { address: SocketAddr, why: String },
    #[error("the node is starting or stopping, or does not know the call [{0}]")]
    NoHandler(String),
    #[error("this node is stopping")]
    Closed,
    #[error("the nodes belong to different clusters: their [cluster.name] is [{0}] and [{1}]")]
    OtherName(String, String),
    #[error("the nodes belong to different clusters, [{0}] and [{1}]; `skerry detach-cluster` lets a node change")]
    OtherCluster(String, String),
    #[error("one node uses format [{0}], and the other supports only {1}; upgrade the older one")]
    OtherFormat(Format, Formats),
    #[error("a message between nodes is malformed: {0}")]
    Encoding(#[from] postcard::Error),
    #[error("a message between nodes has [{0}] bytes, more than {limit}", limit = FRAME_BYTES)]
    TooLarge(usize),
    #[error("the handler of [{0}] panicked; see the node's log")]
    Panicked(String),
}

impl From<TransportError> for Error {
    fn from(error: TransportError) -> Self {
        use TransportError::*;
        let (status, kind) = match error {
            NoAddress(_)
            | WrongNode { .. }
            | Connection { .. }
            | NoHandler(_)
            | Closed
            | OtherFormat(..)
            | OtherName(..)
            | OtherCluster(..) => (Status::Unavailable, UNREACHABLE),
            TooLarge(_) => (Status::PayloadTooLarge, "content_too_long_exception"),
            Encoding(_) => (Status::Internal, "transport_serialization_exception"),
            Panicked(_) => (Status::Internal, "illegal_state_exception"),
        };
        Self::new(status, kind, error.to_string())
    }
}

/// Whether a call failed for want of the other node, so that it is worth trying again or elsewhere.
pub fn is_unreachable(error: &Error) -> bool {
    error.kind() == UNREACHABLE
}
