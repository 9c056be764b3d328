//! What requests and replies hold of the memory budget, and when a client that was refused should come back.

use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use skerry_base::{NodeMemory, Reservation, Result};
use tokio::time::Instant;

use super::json::string_length;
use crate::RestError;

/// A request this small is no more than its connection's buffers, so searches still get in while bulks are refused.
pub(super) const FREE_BYTES: u64 = 16 << 10;
/// One request may pass the limit of its share, so its items are held to this multiple of it.
const MOST_SHARES: u64 = 4;
/// An item's error names its index several times, and is built before it is written.
const NAME_COPIES: usize = 8;
/// About what one value of a JSON body takes once it is parsed, beside its text.
const VALUE_BYTES: usize = 128;
/// A refused body must still be read, which takes time from accepted ones. Retries are spread to cost about this.
const RETRIED_BYTES_PER_SECOND: f64 = (16 << 20) as f64;
const LONGEST_RETRY: Duration = Duration::from_secs(10);

/// The bytes that a request has drawn, returned on drop.
pub struct Memory {
    reservation: Reservation,
    largest_body: u64,
    most_for_items: u64,
}

impl Memory {
    pub(super) fn new(node: &NodeMemory) -> Self {
        Self {
            reservation: node.requests.granting(FREE_BYTES),
            largest_body: node.largest_body(),
            most_for_items: node.requests.limit().saturating_mul(MOST_SHARES).min(node.total.limit() / 2),
        }
    }

    /// Makes room for a body of `bytes`. Fails with a 413 if the node could never work on it.
    pub(super) fn hold_body(&mut self, bytes: u64) -> Result<()> {
        if bytes > self.largest_body {
            return Err(RestError::TooLargeForNode(self.largest_body).into());
        }
        self.reach(bytes)
    }

    /// Makes room for the tree that `json` becomes, which for a list of digits is dozens of times its size.
    pub(super) fn hold_values(&mut self, json: &[u8]) -> Result<()> {
        let (mut values, mut at) = (0, 0);
        while let Some(found) = json.get(at..).and_then(|rest| rest.iter().position(|byte| b"\",[{".contains(byte))) {
            at += found;
            if json[at] == b'"' {
                at += string_length(&json[at..]);
            } else {
                (values, at) = (values + 1, at + 1);
            }
        }
        self.hold_items(json.len(), values, VALUE_BYTES, 0)
    }

    /// Makes room for a body of `body` bytes and its `items`, which each take `each` bytes and copy `inherited` bytes
    /// of the URL. Fails with a 413 if the node could never hold them.
    pub fn hold_items(&mut self, body: usize, items: usize, each: usize, inherited: usize) -> Result<()> {
        let bytes = (items as u64).saturating_mul((each + NAME_COPIES * inherited) as u64);
        if bytes > self.most_for_items {
            return Err(RestError::TooManyItems { items, bytes, most: self.most_for_items }.into());
        }
        self.reach(bytes.saturating_add(body as u64))
    }

    /// Makes the share at least `total`, or fails with a 429.
    pub fn reach(&mut self, total: u64) -> Result<()> {
        self.reservation.grow(total.saturating_sub(self.reservation.bytes()))
    }
}

/// `body`, which counts in the budget until its client has read it or is cut off.
pub(super) fn counted_reply(node: &NodeMemory, body: Vec<u8>) -> Bytes {
    struct Counted {
        body: Vec<u8>,
        _memory: Reservation,
    }

    impl AsRef<[u8]> for Counted {
        fn as_ref(&self) -> &[u8] {
            &self.body
        }
    }

    match body.len() as u64 {
        ..=FREE_BYTES => body.into(),
        bytes => Bytes::from_owner(Counted { body, _memory: node.replies.count(bytes) }),
    }
}

/// The time until which retries have been booked.
#[derive(Default)]
pub(super) struct Retries(Mutex<Option<Instant>>);

impl Retries {
    /// The `Retry-After` for a request whose body had `bytes`.
    pub fn book(&self, bytes: u64) -> u64 {
        if bytes <= FREE_BYTES {
            return 1;
        }
        let (mut booked, now) = (self.0.lock(), Instant::now());
        let own = Duration::from_secs_f64(bytes as f64 / RETRIED_BYTES_PER_SECOND);
        let wait = (booked.map_or(Duration::ZERO, |until| until - now) + own).min(LONGEST_RETRY);
        *booked = Some(now + wait);
        wait.as_secs_f64().ceil() as u64
    }
}
