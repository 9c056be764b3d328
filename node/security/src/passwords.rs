//! Hashing passwords slowly, and checking them quickly from the second time on.

use std::{num::NonZeroUsize, sync::Arc};

use lru::LruCache;
use parking_lot::Mutex;
use ring::hmac;
use skerry_base::{
    Error, Result,
    env::{Pool, Pools},
};
use skerry_rest::kit::Peer;
use skerry_state::access::{Access, Hashed, SUPERUSER};

use crate::{
    NodeSecrets,
    attempts::{Attempts, Guess, PAUSE},
    error::invalid,
    secret::{Secret, random},
};

/// Elasticsearch's default.
const COST: u32 = 10;
/// A hash that was made elsewhere may take the one thread for a second or so, and no longer.
const COSTS: std::ops::RangeInclusive<u32> = 4..=14;
const SHORTEST: usize = 6;
/// Bcrypt reads no further.
const MOST_BYTES: usize = 72;
const CACHED_USERS: NonZeroUsize = NonZeroUsize::new(100_000).expect("not zero");

pub struct Passwords {
    pools: Pools,
    secrets: Arc<dyn NodeSecrets>,
    /// Drawn at each start, so that no digest means anything outside this process.
    key: hmac::Key,
    /// The right guess for each stored hash. A new password has a new hash, so no entry is ever stale.
    verified: Mutex<LruCache<String, Guess>>,
    attempts: Attempts,
}

/// What a password is compared with.
#[derive(Clone, Copy)]
enum Expected<'a> {
    NodesOwn,
    Stored(&'a str),
    Nothing,
}

impl Passwords {
    pub fn new(pools: Pools, secrets: Arc<dyn NodeSecrets>) -> Result<Self> {
        let (key, verified) = (hmac::Key::new(hmac::HMAC_SHA256, &random::<32>()?), LruCache::sparse(CACHED_USERS));
        Ok(Self { pools, secrets, key, verified: Mutex::new(verified), attempts: Attempts::new() })
    }

    /// The hash to store, of a request that gives a password or one that is hashed already.
    pub async fn hash(&self, password: Option<Secret>, hash: Option<Secret>) -> Result<Option<Hashed>> {
        let password = match (password, hash) {
            (None, None) => return Ok(None),
            (Some(_), Some(_)) => return Err(invalid("only one of [password, password_hash] can be provided")),
            (None, Some(Secret(hash))) => return adopt(hash).map(Some),
            (Some(Secret(password)), None) => password,
        };
        if password.chars().count() < SHORTEST {
            return Err(invalid(format!("passwords must be at least [{SHORTEST}] characters long")));
        }
        if password.len() > MOST_BYTES || password.contains('\0') {
            return Err(invalid(format!("passwords must be at most [{MOST_BYTES}] bytes long, and have no NUL")));
        }
        let salt = random()?;
        let hashed = self.pools.admit(Pool::Login, move || bcrypt::hash_with_salt(password, COST, salt)).await?;
        Ok(Some(Hashed(hashed.map_err(|_| Error::internal("cannot hash the password"))?.to_string())))
    }

    /// Whether `user` is enabled and has this password. A no comes late.
    pub async fn verify(&self, access: &Access, user: &str, password: &[u8], peer: Option<&Peer>) -> Result<bool> {
        let expected = match access.users.get(user) {
            Some(stored) if !stored.is_enabled => Expected::Nothing,
            Some(stored) if let Some(Hashed(hash)) = &stored.password => Expected::Stored(hash),
            _ if user == SUPERUSER => Expected::NodesOwn,
            _ => Expected::Nothing,
        };
        let hash = if let Expected::Stored(hash) = expected { hash } else { "" };
        let guess = self.digest(&[hash.as_bytes(), password]);
        // `None` if only the slow hash can tell.
        let known = || match expected {
            Expected::NodesOwn => Some(self.secrets.is_password(password)),
            Expected::Stored(hash) => self.verified.lock().get(hash).map(|right| *right == guess),
            Expected::Nothing => Some(false),
        };
        // A connection that has logged in takes no turns, so a guesser at its address cannot slow it.
        if peer.is_some_and(|peer| *peer.proven.lock() == Some(guess)) && known() == Some(true) {
            return Ok(true);
        }
        let line = self.attempts.line(peer.map(|peer| peer.address.ip()), self.digest(&[user.as_bytes()])[0]);
        if line.is_repeated(&guess) && known() != Some(true) {
            tokio::time::sleep(PAUSE).await;
            return Ok(false);
        }
        let mut turn = line.turn().await?;
        let before = turn.charge();
        let is_right = match known() {
            Some(is_right) => is_right,
            None => self.verify_slowly(hash, password, guess).await?,
        };
        if is_right {
            turn.refund(before);
            peer.into_iter().for_each(|peer| *peer.proven.lock() = Some(guess));
        } else {
            line.note_mistake(guess);
            turn.sit_out().await;
        }
        Ok(is_right)
    }

    async fn verify_slowly(&self, hash: &str, password: &[u8], guess: Guess) -> Result<bool> {
        let (stored, password) = (hash.to_owned(), password.to_vec());
        // Bcrypt takes a password that is cut short, or repeated after a zero, for the same. It must have one spelling.
        let is_plain = password.len() <= MOST_BYTES && !password.contains(&0);
        let verify = move || is_plain && bcrypt::verify(password, &stored).unwrap_or(false);
        let is_right = self.pools.admit(Pool::Login, verify).await?;
        if is_right {
            self.verified.lock().put(hash.to_owned(), guess);
        }
        Ok(is_right)
    }

    fn digest(&self, parts: &[&[u8]]) -> Guess {
        let (mut context, mut guess) = (hmac::Context::with_key(&self.key), Guess::default());
        for part in parts {
            context.update(&part.len().to_le_bytes());
            context.update(part);
        }
        guess.copy_from_slice(context.sign().as_ref());
        guess
    }
}

fn adopt(hash: String) -> Result<Hashed> {
    match hash.parse::<bcrypt::HashParts>() {
        Ok(parts) if COSTS.contains(&parts.get_cost()) => Ok(Hashed(hash)),
        _ => {
            Err(invalid(format!("[password_hash] must be bcrypt, with a cost of {} to {}", COSTS.start(), COSTS.end())))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use futures::{FutureExt, future::join_all};
    use skerry_base::env::InlineExecutor;
    use skerry_rest::kit::LoadedCertificate;
    use tokio::time::Instant;

    use super::*;

    struct Own;

    impl NodeSecrets for Own {
        fn is_password(&self, offered: &[u8]) -> bool {
            offered == b"right"
        }

        fn is_operator_token(&self, _: &[u8]) -> bool {
            false
        }

        fn certificates(&self) -> Vec<LoadedCertificate> {
            Vec::new()
        }
    }

    fn passwords() -> Passwords {
        Passwords::new(Pools::new(Arc::new(InlineExecutor)), Arc::new(Own)).unwrap()
    }

    fn at(host: u8) -> Peer {
        Peer::new(([10, 0, 0, host], 1).into())
    }

    /// The answer, or the status of the error, and the milliseconds that the paused clock moved.
    async fn attempt(passwords: &Passwords, peer: &Peer, password: &str) -> (Result<bool, u16>, u128) {
        let started = Instant::now();
        let answer = passwords.verify(&Access::default(), SUPERUSER, password.as_bytes(), Some(peer)).await;
        (answer.map_err(|error| error.status().code()), started.elapsed().as_millis())
    }

    #[tokio::test(start_paused = true)]
    async fn each_new_guess_waits_longer_and_a_repeated_one_does_not() {
        let passwords = passwords();
        for (guess, wait) in [("a", 100), ("b", 200), ("a", 100), ("c", 300)] {
            assert_eq!(attempt(&passwords, &at(1), guess).await, (Ok(false), wait));
        }
        assert_eq!(attempt(&passwords, &at(1), "right").await, (Ok(true), 0));
        assert_eq!(attempt(&passwords, &at(1), "d").await, (Ok(false), 400));
        tokio::time::sleep(Duration::from_secs(301)).await;
        assert_eq!(attempt(&passwords, &at(1), "e").await, (Ok(false), 100));
    }

    #[tokio::test(start_paused = true)]
    async fn guessing_in_parallel_gains_nothing_and_slows_no_one_who_is_in() {
        let (passwords, known) = (passwords(), at(1));
        assert_eq!(attempt(&passwords, &known, "right").await, (Ok(true), 0));
        let guesses = (0..100).map(|number| number.to_string()).chain(["right".to_owned()]);
        let guesses = join_all(guesses.map(async |guess| attempt(&passwords, &at(1), &guess).await.0));
        let others = async {
            tokio::time::sleep(Duration::from_secs(2)).await;
            [attempt(&passwords, &known, "right").await, attempt(&passwords, &at(2), "right").await]
        };
        let (answers, others) = tokio::join!(guesses, others);
        assert!(answers[20..].iter().all(|answer| *answer == Err(429)), "{answers:?}");
        assert_eq!(others, [(Ok(true), 0); 2]);
    }

    #[tokio::test(start_paused = true)]
    async fn hanging_up_does_not_undo_a_guess() {
        let passwords = passwords();
        assert_eq!(attempt(&passwords, &at(1), "a").now_or_never(), None);
        assert_eq!(attempt(&passwords, &at(1), "right").await, (Ok(true), 100));
    }
}
