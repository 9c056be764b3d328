//! Slowing those who guess passwords.
//!
//! A delayed refusal alone would stop no one, since the lack of a quick success is an answer too. So attempts at one
//! user from one address take turns, and each wrong guess puts the next turn off.

use std::{collections::VecDeque, net::IpAddr, num::NonZeroUsize, sync::Arc, time::Duration};

use lru::LruCache;
use parking_lot::Mutex;
use tokio::{
    sync::{Mutex as Queue, OwnedMutexGuard},
    time::{Instant, sleep_until, timeout},
};

use crate::SecurityError;

/// The pause after a first failure, and what each further one adds.
pub const PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// How long an attempt waits for its turn.
const PATIENCE: Duration = Duration::from_secs(10);
const FORGIVEN_AFTER: Duration = Duration::from_secs(300);
/// Names share so many lines for each address, so that trying other names cannot push a line out.
const LINES_PER_ADDRESS: u8 = 64;
const LINES: NonZeroUsize = NonZeroUsize::new(4096).expect("not zero");
const REMEMBERED_MISTAKES: usize = 4;

/// A keyed digest of a stored hash and an offered password.
pub type Guess = [u8; 32];

type LineKey = (Option<IpAddr>, u8);

pub struct Attempts(Mutex<LruCache<LineKey, Arc<Line>>>);

/// The attempts of one address at one user.
pub struct Line {
    record: Arc<Queue<Record>>,
    mistakes: Mutex<VecDeque<Guess>>,
}

/// The right to check one password.
pub struct Turn(OwnedMutexGuard<Record>);

#[derive(Clone, Copy)]
pub struct Record {
    failures: u32,
    next_turn: Instant,
}

impl Attempts {
    pub fn new() -> Self {
        Self(Mutex::new(LruCache::sparse(LINES)))
    }

    /// `name` is a byte of a keyed digest of the user's name.
    pub fn line(&self, address: Option<IpAddr>, name: u8) -> Arc<Line> {
        let new = || {
            let record = Arc::new(Queue::new(Record { failures: 0, next_turn: Instant::now() }));
            Arc::new(Line { record, mistakes: Mutex::default() })
        };
        Arc::clone(self.0.lock().get_or_insert((address, name % LINES_PER_ADDRESS), new))
    }
}

impl Line {
    /// A client that repeats an old password learns nothing, and need not hold up others at its address.
    pub fn is_repeated(&self, guess: &Guess) -> bool {
        self.mistakes.lock().contains(guess)
    }

    pub fn note_mistake(&self, guess: Guess) {
        let mut mistakes = self.mistakes.lock();
        mistakes.push_front(guess);
        mistakes.truncate(REMEMBERED_MISTAKES);
    }

    pub async fn turn(&self) -> Result<Turn, SecurityError> {
        let waited = timeout(PATIENCE, Arc::clone(&self.record).lock_owned()).await;
        let mut record = waited.map_err(|_| SecurityError::TooManyAttempts)?;
        match Instant::now().checked_duration_since(record.next_turn) {
            None => sleep_until(record.next_turn).await,
            Some(idle) if idle > FORGIVEN_AFTER => record.failures = 0,
            Some(_) => {}
        }
        Ok(Turn(record))
    }
}

impl Turn {
    /// Counts a failure before it is sure, since the client may hang up meanwhile. Returns what [`Turn::refund`] takes.
    pub fn charge(&mut self) -> Record {
        let (before, failures) = (*self.0, self.0.failures.saturating_add(1));
        *self.0 = Record { failures, next_turn: Instant::now() + PAUSE.saturating_mul(failures).min(LONGEST_PAUSE) };
        before
    }

    pub fn refund(mut self, before: Record) {
        *self.0 = before;
    }

    /// Lets the next in line wait, and waits as long.
    pub async fn sit_out(self) {
        let end = self.0.next_turn;
        drop(self);
        sleep_until(end).await;
    }
}
