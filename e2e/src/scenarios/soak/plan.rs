//! Which changes and faults a seed stands for.

use std::time::Duration;

use skerry_base::env::Random;

use crate::faults::plan::pick;

/// The NodeSets that are scaled, each with its first count and its other one.
pub const SIZES: [(&str, usize, usize); 3] = [("master", 3, 5), ("hot", 3, 4), ("warm", 2, 3)];

/// A change that the operator is asked for, and a fault that strikes while it is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Round {
    /// Asked for first.
    pub change: Option<Change>,
    /// Strikes `delay` later, at the host with the number `host`, and is undone after `lasts`.
    pub fault: Option<Fault>,
    /// Counts round the hosts that the fault may strike.
    pub host: usize,
    /// From the change to the fault.
    pub delay: Duration,
    /// Kubernetes takes about 40 s to miss a host, and faults end on both sides of that.
    pub lasts: Duration,
}

/// An edit of the resources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// The next image.
    Upgrade,
    /// The NodeSet at this place in [`SIZES`] goes to the count that it does not have.
    Scale(usize),
}

/// What happens to one host, and so to one zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// `kubectl drain`.
    Drain,
    /// It loses its power, and what was not synced.
    PowerCut,
    /// It reaches nothing.
    Partition,
    /// It reaches only the control plane, so Kubernetes thinks that all is well.
    HiddenPartition,
}

impl Round {
    /// The next round of a seed. It draws as many numbers with upgrades as without.
    pub fn random(random: &dyn Random, may_upgrade: bool) -> Self {
        use Fault::*;
        let scale = Change::Scale(pick(random, &[0, 1, 1, 2]));
        let change = pick(random, &[None, Some(scale), may_upgrade.then_some(Change::Upgrade)]);
        let fault = pick(random, &[Drain, PowerCut, PowerCut, Partition, HiddenPartition]);
        let is_calm = random.below(5) == 0 && change.is_some();
        Self {
            change,
            fault: (!is_calm).then_some(fault),
            host: random.below(6) as usize,
            delay: Duration::from_millis(random.below(20_000)),
            lasts: Duration::from_secs(5 + random.below(55)),
        }
    }

    /// Whether a request may fail. What is planned must cost none.
    pub fn excuses_failures(&self) -> bool {
        self.fault.is_some_and(|fault| fault != Fault::Drain)
    }
}

impl Fault {
    /// Whether the processes of the host end.
    pub fn restarts(self) -> bool {
        matches!(self, Self::Drain | Self::PowerCut)
    }
}
