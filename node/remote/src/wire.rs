//! The bytes on a link: eight of magic and version, then frames as the transport has them.

use serde::{Deserialize, Serialize};
use skerry_base::{ClusterUuid, Error, Formats, NodeId};
use skerry_transport::Magic;

pub(crate) const MAGIC: Magic = *b"SKERRYL\x01";

/// The connecting side's first frame. It has no `Debug`, for the sake of the key.
#[derive(Serialize, Deserialize)]
pub(crate) struct Hello {
    pub cluster_name: String,
    pub formats: Formats,
    pub key: Option<String>,
}

/// The answer to a [`Hello`].
#[derive(Serialize, Deserialize)]
pub(crate) enum Welcome {
    Accepted(Host),
    /// Another node, or this one later, may accept.
    Unready(String),
    Refused(Error),
}

/// The node that has accepted a connection.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Host {
    pub cluster: ClusterUuid,
    pub node: NodeId,
}

/// The head of a frame from the connecting side.
#[derive(Serialize, Deserialize)]
pub(crate) enum Request<'a> {
    /// An optional [`crate::grant::User`] follows, and then the call.
    Call {
        id: u64,
        name: &'a str,
    },
    Cancel {
        id: u64,
    },
    Ping,
}
