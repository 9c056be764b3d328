//! The bytes on a connection: eight of magic and version, then frames, each a big-endian length and a postcard value.

use std::{io, net::SocketAddr, time::Duration};

use bytes::Bytes;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use skerry_base::{ClusterUuid, Error, Format, Formats, NodeId, limits::FRAME_BYTES};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufWriter},
    sync::mpsc,
    time::Instant,
};

use crate::{Lane, TransportError};

/// What the connecting side sends first. The last two bytes are the version of the handshake, which nodes of any two
/// releases must share in order to say why they cannot talk.
pub(crate) const MAGIC: Magic = *b"SKERRY\x00\x01";
/// Before the handshake the other side may be anything, so it cannot make us allocate much.
pub(crate) const HANDSHAKE_LIMIT: usize = 64 << 10;
/// A frame gets more room than this only once it has filled that much.
const TRUSTED_LENGTH: usize = 16 << 20;
/// How often a frame that is still arriving is answered with a pong.
const SLOW_FRAME: Duration = Duration::from_secs(2);

/// The first bytes of a connection, which name its protocol.
pub type Magic = [u8; 8];

/// Who is at one end of a connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub cluster_name: String,
    pub node: NodeId,
    /// Where other nodes reach it.
    pub address: SocketAddr,
    pub formats: Formats,
}

/// The connecting side's first frame. The answer is a [`Welcome`].
#[derive(Serialize, Deserialize)]
pub(crate) struct Hello {
    pub from: Identity,
    pub lane: Lane,
    /// The format that it speaks now.
    pub format: Format,
}

pub(crate) type Welcome = Result<NodeId, String>;

/// The head of a frame from the connecting side. A call's own bytes follow it.
#[derive(Serialize, Deserialize)]
pub(crate) enum Request<'a> {
    /// The UUID and the format are in every call, since a node may learn either after it has connected.
    Call {
        id: u64,
        name: &'a str,
        cluster: Option<ClusterUuid>,
        format: Format,
    },
    Ping,
}

/// The head of a frame from the accepting side. A reply's own bytes follow it.
#[derive(Debug, Serialize, Deserialize)]
pub enum Response {
    Reply { id: u64 },
    Failure { id: u64, error: Error },
    Pong,
}

/// A frame with its length, ready to write.
pub fn frame(value: &impl Serialize) -> Result<Vec<u8>, TransportError> {
    let mut bytes = postcard::to_extend(value, vec![0; 4])?;
    let length = bytes.len() - 4;
    if length > FRAME_BYTES.get() {
        return Err(TransportError::TooLarge(length));
    }
    bytes[..4].copy_from_slice(&(length as u32).to_be_bytes());
    Ok(bytes)
}

/// Reads one frame. `progress` is called whenever bytes arrive, since a large frame on a slow link is no silence.
pub(crate) async fn read_frame(
    reader: &mut (impl AsyncRead + Unpin),
    limit: usize,
    progress: impl Fn(),
) -> io::Result<Bytes> {
    let length = reader.read_u32().await? as usize;
    if length > limit {
        return Err(match limit {
            HANDSHAKE_LIMIT => {
                io::Error::other("the other side does not speak Skerry's transport protocol, or only it uses TLS")
            }
            _ => io::Error::new(io::ErrorKind::FileTooLarge, TransportError::TooLarge(length)),
        });
    }
    let mut bytes = Vec::with_capacity(length.min(TRUSTED_LENGTH));
    let mut rest = reader.take(length as u64);
    while bytes.len() < length {
        if bytes.len() == bytes.capacity() {
            bytes.reserve_exact(length - bytes.len());
        }
        if rest.read_buf(&mut bytes).await? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        progress();
    }
    Ok(bytes.into())
}

/// Reads a frame from the connecting side. A ping cannot overtake a large one, so `pong` is called unasked while
/// that is slow to arrive.
pub async fn read_call(reader: &mut (impl AsyncRead + Unpin), limit: usize, pong: impl Fn()) -> io::Result<Bytes> {
    let since = Mutex::new(None);
    let progress = || {
        let mut since = since.lock();
        if since.get_or_insert_with(Instant::now).elapsed() >= SLOW_FRAME {
            *since = None;
            pong();
        }
    };
    read_frame(reader, limit, progress).await
}

/// Reads a small frame from one who may be anything.
pub async fn read_handshake<T: DeserializeOwned>(reader: &mut (impl AsyncRead + Unpin)) -> io::Result<T> {
    postcard::from_bytes(&read_frame(reader, HANDSHAKE_LIMIT, || ()).await?).map_err(io::Error::other)
}

/// Writes frames until their channel closes. Small ones that are ready together leave together.
pub async fn write_frames(
    writer: impl AsyncWrite + Unpin,
    frames: &mut mpsc::UnboundedReceiver<Vec<u8>>,
) -> io::Result<()> {
    let mut writer = BufWriter::new(writer);
    while let Some(frame) = frames.recv().await {
        writer.write_all(&frame).await?;
        if frames.is_empty() {
            writer.flush().await?;
        }
    }
    Ok(())
}
