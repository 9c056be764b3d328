//! The calls of one connection that wait for their replies. Links to other clusters use it too.

use std::{
    collections::BTreeMap,
    io,
    sync::atomic::{AtomicBool, AtomicU64, Ordering},
};

use bytes::Bytes;
use parking_lot::Mutex;
use skerry_base::{Result, limits::FRAME_BYTES};
use tokio::{io::AsyncRead, sync::oneshot};

use crate::wire::{Response, read_frame};

/// Hands each reply to the call that waits for it.
#[derive(Debug, Default)]
pub struct Replies {
    waiting: Mutex<BTreeMap<u64, oneshot::Sender<Result<Bytes>>>>,
    next_id: AtomicU64,
    heard: AtomicBool,
}

impl Replies {
    /// The id for a new call.
    pub fn next_id(&self) -> u64 {
        self.next_id.fetch_add(1, Ordering::Relaxed)
    }

    /// Where the reply to call `id` will come. Ask before the call is sent.
    pub fn expect(&self, id: u64) -> oneshot::Receiver<Result<Bytes>> {
        let (sender, reply) = oneshot::channel();
        self.waiting.lock().insert(id, sender);
        reply
    }

    /// Stops waiting for call `id`. False if it has had its reply.
    pub fn give_up(&self, id: u64) -> bool {
        self.waiting.lock().remove(&id).is_some()
    }

    /// Fails every call that waits.
    pub fn give_up_all(&self) {
        self.waiting.lock().clear();
    }

    /// Whether any call waits.
    pub fn are_awaited(&self) -> bool {
        !self.waiting.lock().is_empty()
    }

    /// Whether any bytes have come since this was last asked.
    pub fn take_heard(&self) -> bool {
        self.heard.swap(false, Ordering::Relaxed)
    }

    /// Reads replies until the connection fails.
    pub async fn read(&self, mut reader: impl AsyncRead + Unpin) -> io::Result<()> {
        loop {
            let heard = || self.heard.store(true, Ordering::Relaxed);
            let frame = read_frame(&mut reader, FRAME_BYTES.get(), heard).await?;
            let (id, reply) = match postcard::take_from_bytes(&frame).map_err(io::Error::other)? {
                (Response::Reply { id }, body) => (id, Ok(frame.slice_ref(body))),
                (Response::Failure { id, error }, _) => (id, Err(error)),
                (Response::Pong, _) => continue,
            };
            if let Some(caller) = self.waiting.lock().remove(&id) {
                drop(caller.send(reply));
            }
        }
    }
}
