//! Which faults a seed stands for.

use std::time::Duration;

use skerry_base::env::Random;

use super::{network::Block, nodes::NODES};

/// One index's life: its shape, and what happens while it is written to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Round {
    pub shards: u64,
    pub replicas: u64,
    /// A small one makes returning copies need files, and a large one lets them replay the log.
    pub flush_threshold: &'static str,
    /// How long the replicas of a lost node wait for it.
    pub delay: &'static str,
    /// Whether the data-only node first loses its disk. Only then is every shard sure to have another copy.
    pub loses_disk: bool,
    pub steps: Vec<Step>,
}

/// A fault, and what follows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub fault: Fault,
    /// The nodes that the fault counts from, which may be moved round to begin with the master.
    pub order: Vec<usize>,
    pub aims_at_master: bool,
    pub lasts: Duration,
    /// How long everything is then healed. With none the next fault comes on top of this one.
    pub calm: Option<Duration>,
}

/// What is done to the first nodes of a step's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// SIGKILL to this many.
    Kill(usize),
    /// SIGSTOP to one.
    Freeze,
    /// This many are cut off from the rest.
    Split(usize),
    /// The first two are cut off from each other, and both reach the rest.
    Partial,
    /// The first cannot reach the others.
    Mute(Block),
    /// The others cannot reach the first.
    Deaf(Block),
    /// Its shards are ordered off the first.
    Drain,
}

impl Round {
    /// The next round of a seed.
    pub fn random(random: &dyn Random) -> Self {
        let loses_disk = random.below(4) == 0;
        Self {
            shards: 1 + random.below(4),
            replicas: 1 + random.below(2),
            flush_threshold: pick(random, &["8kb", "256mb"]),
            delay: if loses_disk { "1s" } else { pick(random, &["0", "2s", "1m"]) },
            loses_disk,
            steps: (0..6).map(|_| Step::random(random)).collect(),
        }
    }
}

impl Step {
    fn random(random: &dyn Random) -> Self {
        use Fault::*;
        let block = pick(random, &[Block::Packets, Block::Connections]);
        let faults = [
            Kill(1),
            Kill(1),
            Kill(2),
            Kill(NODES),
            Freeze,
            Freeze,
            Split(1),
            Split(2),
            Partial,
            Mute(block),
            Deaf(block),
            Drain,
        ];
        let fault = pick(random, &faults);
        let mut order: Vec<_> = (0..NODES).collect();
        order.sort_by_cached_key(|_| random.next_u64());
        // Silence takes about four seconds to notice, and most should last longer than that.
        let longest = if matches!(fault, Kill(_) | Drain) { 2_500 } else { 10_000 };
        Self {
            fault,
            order,
            aims_at_master: random.below(2) == 0,
            lasts: Duration::from_millis(longest / 10 + random.below(longest)),
            calm: (random.below(4) != 0).then(|| Duration::from_millis(random.below(4_000))),
        }
    }
}

impl Fault {
    /// The links that it blocks, each from one node to another.
    pub fn blocks(self, order: &[usize]) -> Vec<(usize, usize, Block)> {
        let across = |from: &[usize], to: &[usize], block| -> Vec<_> {
            from.iter().flat_map(|from| to.iter().map(move |to| (*from, *to, block))).collect()
        };
        let between = |a, b| [across(a, b, Block::Packets), across(b, a, Block::Packets)].concat();
        match self {
            Self::Split(count) => between(&order[..count], &order[count..]),
            Self::Partial => between(&order[..1], &order[1..2]),
            Self::Mute(block) => across(&order[..1], &order[1..], block),
            Self::Deaf(block) => across(&order[1..], &order[..1], block),
            Self::Kill(_) | Self::Freeze | Self::Drain => Vec::new(),
        }
    }
}

/// One of the choices.
pub(crate) fn pick<T: Copy>(random: &dyn Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize]
}
