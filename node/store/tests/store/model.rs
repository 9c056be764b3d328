//! A primary and a replica against a map, through seeded faults, power cuts, failovers and recoveries.

use skerry_base::env::{Fault, Random, SeededRandom};

use crate::*;

const IDS: u64 = 12;

/// What a shard holds after some entry.
#[derive(Clone, Default)]
struct State {
    documents: BTreeMap<String, Document>,
    versions: BTreeMap<String, u64>,
    next_seq_no: u64,
}

struct Copy {
    node: Node,
    shard: Shard,
    /// By log index.
    states: Vec<State>,
}

impl Copy {
    fn new(seed: u64) -> Self {
        let node = Node::with_budget(seed, [1, 5000, 1 << 30][seed as usize % 3]);
        Self { shard: node.create(), node, states: vec![State::default()] }
    }

    /// Opens the shard after a power cut or a kill. Entries up to `durable` must be there.
    fn restart(&mut self, random: &dyn Random, durable: u64) {
        self.shard.close();
        if random.below(3) != 0 {
            self.node.disk.crash();
        }
        if random.below(3) == 0 {
            self.node.disk.set_fault(Some(Fault::StopAfter(random.below(8))));
            drop(self.node.open());
            self.node.disk.crash();
        }
        self.node.disk.set_fault(None);
        self.shard = self.node.open().unwrap();
        assert!(self.shard.last_index() >= durable && self.shard.durable_index() == self.shard.last_index());
        self.states.truncate(self.shard.last_index() as usize + 1);
        self.check();
    }

    fn check(&self) {
        let (view, shown) = (self.shard.view().unwrap(), &self.states[self.shard.refreshed_index() as usize].documents);
        assert_eq!(&documents(&view), shown);
        // A source has one brace for itself and one for each nested document, so none of those has outlived its root.
        let braces = shown.values().flat_map(|document| &document.source[..]).filter(|byte| **byte == b'{');
        assert_eq!(view.live_count(), braces.count() as u64);
        for id in (0..IDS).map(|id| id.to_string()) {
            let expected = self.states[self.shard.last_index() as usize].documents.get(&id);
            assert_eq!(self.shard.get(&id, true).unwrap().as_ref(), expected);
        }
    }

    fn write(&mut self, random: &dyn Random, term: u64) -> Result<()> {
        let mut state = self.states.last().unwrap().clone();
        let (writes, expected): (Vec<_>, Vec<_>) = (0..random.below(5)).map(|_| state.step(random, term)).unzip();
        // Before the call: an entry may reach the disk although the call fails.
        self.states.push(state);
        let (_, results) = logged(self.shard.write(term, None, &writes)?);
        let results = results.into_iter().map(|result| result.ok().map(|outcome| (outcome.version, outcome.seq_no)));
        assert_eq!(results.collect::<Vec<_>>(), expected);
        Ok(())
    }

    fn chore(&self, random: &dyn Random) -> Result<()> {
        match random.below(8) {
            0..=2 => self.shard.refresh(),
            3 => self.shard.flush(),
            4 => self.shard.merge_once().map(drop),
            5 => crate::merge(&self.shard, 1 + random.below(3) as usize),
            6 => self.shard.trim(),
            _ => self.shard.sync(self.shard.last_index()),
        }
    }

    /// Makes this copy's log the primary's: by rollback and entries where it can, and else by files.
    fn follow(&mut self, primary: &Self, random: &dyn Random, term: u64, by_files: bool) -> Result<()> {
        let common = self.shard.history().common_prefix(&primary.shard.history());
        if by_files || primary.shard.read_log(common + 1, 0)?.is_none() {
            let pinned = primary.shard.pin_safe_commit();
            primary.shard.flush()?;
            self.shard.close();
            let received = self.node.receive(&pinned);
            // Either shard may be there after a failure, but never a mixture.
            if received.is_err() {
                self.node.disk.crash();
            }
            let fault_free = self.node.open().or_else(|_| {
                self.node.disk.crash();
                self.node.open()
            });
            self.shard = fault_free.unwrap();
            if self.shard.history().common_prefix(&primary.shard.history()) == self.shard.last_index() {
                self.states.clone_from(&primary.states);
            }
            received?;
            assert_eq!(self.shard.last_index(), pinned.index());
        } else if common < self.shard.last_index() {
            self.shard.close();
            self.shard = self.node.open_at(common)?;
            assert_eq!(self.shard.last_index(), common);
        }
        self.states.clone_from(&primary.states);
        while self.shard.last_index() < primary.shard.last_index() {
            let entries = primary.shard.read_log(self.shard.last_index() + 1, random.below(400))?.unwrap();
            self.shard.append(term, &entries)?;
        }
        assert_eq!(self.shard.history(), primary.shard.history());
        self.shard.sync(self.shard.last_index())
    }
}

impl State {
    /// A random write, and the version and sequence number that it should get.
    fn step(&mut self, random: &dyn Random, primary_term: u64) -> (Write, Option<(u64, u64)>) {
        let kids: Vec<_> = (0..random.below(4)).map(|_| json!({"n": random.below(1000)})).collect();
        let source = bytes(&json!({"n": random.next_u64() >> 1, "kids": kids}).to_string());
        let id = random.below(IDS).to_string();
        let exists = self.documents.contains_key(&id);
        let (action, succeeds) = match random.below(6) {
            0 => (Action::Delete, true),
            1 => (Action::Create(source.clone()), !exists),
            2 => (Action::Update(Update { doc: source.clone(), ..partial("") }), exists),
            _ => (Action::Index(source.clone()), true),
        };
        let write = Write { routing: (random.below(4) == 0).then(|| "r".to_owned()), ..act(&id, action) };
        if !succeeds {
            return (write, None);
        }
        let (version, seq_no) = (self.versions.get(&id).unwrap_or(&0) + 1, self.next_seq_no);
        self.versions.insert(id.clone(), version);
        self.next_seq_no += 1;
        let updated = self.documents.get(&id).filter(|_| matches!(write.action, Action::Update(_)));
        let routing = write.routing.clone().or_else(|| updated?.routing.clone());
        match write.action {
            Action::Delete => self.documents.remove(&id),
            _ => self
                .documents
                .insert(id, Document { source, routing, version, seq_no, primary_term, ignored: Vec::new() }),
        };
        (write, Some((version, seq_no)))
    }
}

/// Returns how many restarts, rollbacks and file transfers there were.
fn run(seed: u64) -> [u32; 3] {
    let random = SeededRandom::new(seed);
    let mut copies = [Copy::new(seed * 2), Copy::new(seed * 2 + 1)];
    let (mut term, mut checkpoint, mut counts) = (1, 0, [0; 3]);
    for _ in 0..120 {
        let [primary, replica] = &mut copies;
        let step = random.below(20);
        let on_primary = step < 14;
        let fault = match random.below(24) {
            0 => Some(Fault::Sync),
            1 => Some(Fault::Full),
            2..=5 => Some(Fault::StopAfter(random.below(20))),
            _ => None,
        };
        let target = if on_primary { &*primary } else { &*replica };
        target.node.disk.set_fault(fault);
        let mut durable = target.shard.durable_index();
        let result = match step {
            0..=6 => primary.write(&random, term),
            7..=13 => primary.chore(&random),
            14..=15 => replica.chore(&random),
            _ => {
                let common = replica.shard.history().common_prefix(&primary.shard.history());
                let by_files = step == 19 && random.below(2) == 0;
                counts[1] += u32::from(!by_files && common < replica.shard.last_index());
                counts[2] += u32::from(by_files);
                durable = if by_files { 0 } else { durable.min(common) };
                primary.shard.sync(primary.shard.last_index()).unwrap();
                replica.follow(primary, &random, term, by_files).inspect(|()| {
                    (checkpoint, durable) = (primary.shard.last_index(), primary.shard.last_index());
                    primary.shard.set_retention(checkpoint, None);
                    replica.shard.set_retention(checkpoint, None);
                })
            }
        };
        assert!(fault.is_some() || result.is_ok(), "{result:?}");
        let target = if on_primary { &mut *primary } else { &mut *replica };
        // Sealing a buffer for the budget may have met the fault, which only the next call reports.
        if result.is_err() || target.shard.get("0", true).is_err() || random.below(15) == 0 {
            counts[0] += 1;
            target.restart(&random, durable);
            term += u64::from(on_primary);
        }
        target.node.disk.set_fault(None);
        target.check();
        assert!(primary.shard.last_index() >= checkpoint);
        if replica.shard.history().common_prefix(&primary.shard.history()) >= checkpoint && random.below(12) == 0 {
            copies.swap(0, 1);
            term += 1;
        }
    }
    counts
}

#[test]
fn copies_always_hold_a_prefix_of_their_history() {
    let mut totals = [0; 3];
    for seed in 0..60 {
        println!("seed {seed}");
        totals.iter_mut().zip(run(seed)).for_each(|(total, count)| *total += count);
    }
    assert!(totals.iter().all(|&total| total > 50), "too little was tried: {totals:?}");
}
