//! Particular faults around snapshots.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use serde_json::json;
use skerry_snapshot::{Entry, Snapshots};
use skerry_state::Retention;

use crate::{
    BOTH,
    backups::{self, Backups, PATIENCE, REPOSITORY},
    clients::{self, Clients},
    settle_and_check,
    world::World,
};

struct Site {
    world: World,
    clients: Clients,
    backups: Backups,
}

impl Site {
    fn new(seed: u64, nodes: usize) -> Self {
        Self::of(World::new(seed, &vec![BOTH; nodes]))
    }

    fn of(mut world: World) -> Self {
        let replicas = world.machines.len().min(2) - 1;
        clients::create_index(&mut world, json!({"number_of_shards": 2, "number_of_replicas": replicas}));
        backups::register(&mut world, json!({}));
        let mut site = Self { world, clients: Clients::default(), backups: Backups::default() };
        site.write(10);
        site
    }

    fn write(&mut self, bulks: usize) {
        (0..bulks).for_each(|_| self.clients.write(&self.world, self.world.any_host()));
        self.world.until("the writes", 30_000, |_| self.clients.is_idle());
    }

    fn begin(&self, host: usize, name: &str) -> tokio::task::JoinHandle<skerry_base::Result<Entry>> {
        let (backups, name, now) = (self.backups.clone(), name.to_owned(), self.clients.history.lock().now());
        self.world.machines[host].spawn_backup(|snapshots| backups.take(snapshots, name, now, false)).unwrap()
    }

    fn take(&mut self, host: usize, name: &str) -> skerry_base::Result<Entry> {
        let taking = self.begin(host, name);
        self.world.run(host, async |_| taking.await.unwrap())
    }

    fn delete(&mut self, host: usize, name: &str) -> skerry_base::Result<()> {
        let (backups, name) = (self.backups.clone(), name.to_owned());
        self.world.run_backup(host, |snapshots| backups.delete(snapshots, name))
    }

    fn names(&mut self) -> Vec<String> {
        backups::finished(&mut self.world).into_iter().map(|entry| entry.name).collect()
    }

    fn check(mut self) -> usize {
        let last = settle_and_check(&mut self.world, &self.clients);
        let history = self.clients.history.lock().clone();
        self.backups.check(&mut self.world, Some(&history), &last)
    }
}

#[test]
fn a_snapshot_outlives_its_master_and_can_be_deleted_meanwhile() {
    for (seed, deletes_at_once) in [(0, false), (1, true), (2, false), (3, true)] {
        let mut site = Site::new(seed, 3);
        backups::register(&mut site.world, json!({"max_snapshot_bytes_per_sec": "1kb"}));
        let master = site.world.master().unwrap();
        let other = (master + 1) % 3;
        let first = site.begin(other, "first");
        site.world.pass(1_000);
        assert_eq!(site.world.state().backups.snapshots().count(), 1);
        site.world.machines[master].kill();
        if deletes_at_once {
            site.delete(other, "first").unwrap();
        }
        let first = site.world.run(other, async |_| first.await.unwrap());
        match deletes_at_once {
            true => assert!(first.unwrap_err().reason().contains("aborted")),
            false => assert!(first.unwrap().is_success() && site.delete(other, "first").is_ok()),
        }
        assert!(site.world.bucket.lock().blobs.keys().all(|name| name.starts_with("catalog/")));
        assert!(site.take(other, "second").unwrap().is_success());
        site.world.machines[master].start(seed, false);
        assert_eq!(site.check(), 2);
    }
}

#[test]
fn retention_keeps_the_last_snapshot_however_old() {
    let mut site = Site::new(0, 1);
    let retention = Retention { expire_after: Some(Duration::from_secs(2)), ..Retention::default() };
    backups::put_policy(&mut site.world, "5s", retention, None);
    site.world.pass(12_000);
    backups::submit(&mut site.world, skerry_snapshot::slm::SetStopped(true));
    site.world.pass(10_000);
    let taken = site.names();
    assert_eq!(taken.len(), 2);
    site.world.run_backup(0, async |snapshots: Arc<Snapshots>| snapshots.execute_retention(PATIENCE).await).unwrap();
    backups::await_jobs(&mut site.world);
    assert_eq!(site.names(), taken[1..]);
    assert_eq!(site.check(), 2);
}

#[test]
fn a_change_of_master_neither_skips_a_run_nor_doubles_it() {
    const PERIOD: i64 = 10_000;
    let mut site = Site::new(0, 3);
    backups::put_policy(&mut site.world, "0/10 * * * * ?", Retention::default(), None);
    let first = site.world.now as i64 / PERIOD + 1;
    // The master goes before, at and after the time, and so at every step of starting a snapshot.
    let offsets = [-2_000, -20, -5, 0, 5, 10, 15, 20, 30, 50, 80, 120];
    for (period, offset) in (first..).zip(offsets) {
        site.world.pass((period * PERIOD + offset - site.world.now as i64) as u64);
        let master = site.world.master().unwrap();
        if period % 2 == 0 {
            site.world.machines[master].kill();
            site.world.pass(3_000);
            site.world.machines[master].start(period as u64, false);
        } else {
            site.world.machines[master].pause();
            site.world.pass(6_000);
            site.world.machines[master].resume();
        }
    }
    backups::await_jobs(&mut site.world);
    let periods =
        Vec::from_iter(backups::finished(&mut site.world).iter().map(|it| it.started_millis / PERIOD % 1_000));
    assert_eq!(periods, Vec::from_iter((first..).take(offsets.len())));
    assert_eq!(site.world.state().backups.policies["policy"].record.counts.taken, offsets.len() as u64);
}

#[test]
fn a_crash_at_any_step_leaves_earlier_snapshots_whole() {
    for deletes in [false, true] {
        for steps in 1.. {
            let mut site = Site::new(steps as u64, 1);
            for name in ["first", "second"] {
                site.take(0, name).unwrap();
                site.write(3);
            }
            site.world.bucket.lock().changes_left = Some(steps);
            drop(if deletes { site.delete(0, "first") } else { site.take(0, "third").map(drop) });
            let has_crashed = site.world.bucket.lock().changes_left.take() == Some(0);
            assert!(site.check() >= 2);
            if !has_crashed {
                assert!(steps > 2);
                break;
            }
        }
    }
}

#[test]
fn two_clusters_that_write_to_one_repository_damage_nothing() {
    for seed in 0..4 {
        let first = Site::new(seed, 1);
        let second = World::sharing(seed + 100, &[BOTH], Arc::clone(&first.world.bucket));
        let mut sites = [first, Site::of(second)];
        sites[0].world.bucket.lock().delay = 60;
        let mut taken = [Vec::new(), Vec::new()];
        for step in 0..4_000 {
            for (number, site) in sites.iter_mut().enumerate() {
                site.world.step();
                match site.world.below(400) {
                    0..=7 => site.clients.write(&site.world, 0),
                    8 | 9 => {
                        taken[number].push(format!("{number}-{step}"));
                        drop(site.begin(0, &format!("{number}-{step}")));
                    }
                    10 if !taken[number].is_empty() => {
                        let (backups, name) = (site.backups.clone(), taken[number].remove(0));
                        site.world.machines[0].spawn_backup(|snapshots| backups.delete(snapshots, name));
                    }
                    11 => drop(site.world.machines[0].spawn_backup(async |it| it.clean_up(REPOSITORY, PATIENCE).await)),
                    _ => {}
                }
            }
        }
        sites.iter_mut().for_each(|site| backups::await_jobs(&mut site.world));
        // Each checks its own snapshots, in a copy of the bucket from which the other's were deleted.
        let blobs = sites[0].world.bucket.lock().blobs.clone();
        for (number, mut site) in sites.into_iter().enumerate() {
            *site.world.bucket.lock() = crate::bucket::Bucket { blobs: blobs.clone(), ..Default::default() };
            let names = BTreeSet::from_iter(site.names());
            assert!(taken[number].iter().all(|name| names.contains(name)), "{taken:?} {names:?}");
            for name in names.iter().filter(|name| !name.starts_with(&format!("{number}-"))) {
                site.delete(0, name).unwrap();
            }
            assert!(site.check() >= 2);
        }
    }
}
