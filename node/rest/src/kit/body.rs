//! Receiving a request's body within the limits on its size and on the node's memory.

use std::{io::Read, time::Duration};

use axum::{
    body::{Body, BodyDataStream, HttpBody},
    http::{HeaderMap, header},
};
use bytes::Bytes;
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use futures::StreamExt;
use skerry_base::{
    Result,
    env::{Pool, Pools},
    limits::Patience,
};
use tokio::time::{Instant, timeout};

use super::{Memory, media};
use crate::RestError;

const INFLATE_STEP: u64 = 256 << 10;

/// A body that may still be arriving.
pub(super) struct Incoming {
    stream: BodyDataStream,
    declared: u64,
    limit: u64,
    /// A client that goes quiet, or sends a trickle, must not keep its share of the budget.
    patience: Option<Patience>,
    arrived: u64,
    /// The client sends nothing until it is asked to.
    is_waiting: bool,
    is_over: bool,
}

impl Incoming {
    pub fn new(headers: &HeaderMap, body: Body, limit: u64, patience: Option<Patience>) -> Self {
        let is_waiting = media::text(headers, header::EXPECT).eq_ignore_ascii_case("100-continue");
        let (declared, is_over) = (body.size_hint().lower(), body.is_end_stream());
        Self { stream: body.into_data_stream(), declared, limit, patience, arrived: 0, is_waiting, is_over }
    }

    /// The bytes that the client has sent of it.
    pub fn arrived(&self) -> u64 {
        self.arrived
    }

    /// The whole body, decompressed, with the memory that it holds.
    pub async fn receive(&mut self, headers: &HeaderMap, mut memory: Memory, pools: &Pools) -> Result<(Bytes, Memory)> {
        let limit = self.limit;
        let mut admit =
            |total: u64| if total > limit { Err(RestError::TooLarge(limit).into()) } else { memory.hold_body(total) };
        admit(self.declared)?;
        let mut body = Vec::with_capacity(self.declared as usize);
        while let Some(chunk) = self.next().await? {
            admit((body.len() + chunk.len()) as u64)?;
            body.extend_from_slice(&chunk);
        }
        let encoding = media::text(headers, header::CONTENT_ENCODING).to_ascii_lowercase();
        if body.is_empty() || matches!(encoding.as_str(), "" | "identity") {
            return Ok((body.into(), memory));
        }
        let inflate = move || Ok((inflate(&encoding, &body, limit, &mut memory)?.into(), memory));
        pools.admit(Pool::Write, inflate).await?
    }

    /// Reads and drops what is left. A client that is still sending would otherwise see a reset, not the refusal.
    pub async fn discard(&mut self) {
        let mut allowance = self.limit.saturating_mul(2).max(16 << 20);
        if self.is_waiting || self.declared > allowance {
            return;
        }
        while let Ok(Some(chunk)) = self.next().await {
            let Some(left) = allowance.checked_sub(chunk.len() as u64) else { return };
            allowance = left;
        }
    }

    async fn next(&mut self) -> Result<Option<Bytes>, RestError> {
        if self.is_over {
            return Ok(None);
        }
        (self.is_waiting, self.is_over) = (false, true);
        let (since, left) = (Instant::now(), self.patience.map_or(Duration::MAX, |patience| patience.left()));
        let chunk = timeout(left, self.stream.next()).await.map_err(|_| RestError::Stalled)?;
        let chunk = chunk.transpose().map_err(|error| RestError::Unreadable(error.to_string()))?;
        let bytes = chunk.as_ref().map_or(0, Bytes::len);
        self.patience.iter_mut().for_each(|patience| patience.note(since.elapsed(), bytes));
        (self.is_over, self.arrived) = (chunk.is_none(), self.arrived + bytes as u64);
        Ok(chunk)
    }
}

fn inflate(encoding: &str, packed: &[u8], limit: u64, memory: &mut Memory) -> Result<Vec<u8>> {
    let has_zlib_header =
        matches!(packed, [method, flags, ..] if method & 15 == 8 && u16::from_be_bytes([*method, *flags]) % 31 == 0);
    let mut reader: Box<dyn Read> = match encoding {
        "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(packed)),
        "deflate" if has_zlib_header => Box::new(ZlibDecoder::new(packed)),
        // Some clients leave the header out.
        "deflate" => Box::new(DeflateDecoder::new(packed)),
        _ => return Err(RestError::Unsupported(format!("Content-Encoding [{encoding}]")).into()),
    };
    let mut body = Vec::new();
    loop {
        match reader.by_ref().take(INFLATE_STEP).read_to_end(&mut body) {
            Err(error) => return Err(RestError::Unreadable(format!("it is not valid {encoding}: {error}")).into()),
            Ok(0) => return Ok(body),
            Ok(_) if body.len() as u64 > limit => return Err(RestError::TooLarge(limit).into()),
            Ok(_) => memory.hold_body(body.len() as u64)?,
        }
    }
}
