//! Calls that may outlast a pass.
//!
//! The nodes try a bucket that does not answer for a minute or more, and only their final error says why. No pass may
//! wait that long. A restart forgets these calls, and makes them again.

use std::collections::BTreeMap;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::oneshot::{self, Receiver};
use tokio::time::{Instant, timeout_at};

use crate::observe::NodeError;

/// How long such a call may take in all.
pub(super) const LONGEST: Duration = Duration::from_secs(150);
/// How long the pass that starts a call waits for it.
const USUAL: Duration = Duration::from_secs(2);

type Outcome = Result<(), NodeError>;

/// The calls whose outcomes no pass has seen yet.
#[derive(Default)]
pub struct SlowCalls(Mutex<BTreeMap<String, (Instant, Receiver<Outcome>)>>);

impl SlowCalls {
    /// The outcome of the call with this key, which is started unless it has been. `None` while it runs.
    pub async fn outcome(&self, key: String, call: impl Future<Output = Outcome> + Send + 'static) -> Option<Outcome> {
        self.0.lock().retain(|_, (began, _)| began.elapsed() < LONGEST * 2);
        let (began, mut receiver) = self.0.lock().remove(&key).unwrap_or_else(|| {
            let (sender, receiver) = oneshot::channel();
            tokio::spawn(async { sender.send(call.await) });
            (Instant::now(), receiver)
        });
        match timeout_at(began + USUAL, &mut receiver).await {
            Ok(outcome) => outcome.ok(),
            Err(_) => {
                self.0.lock().insert(key, (began, receiver));
                None
            }
        }
    }
}
