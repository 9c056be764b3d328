//! Searchable snapshots on real processes: lost nodes, damage, and a store that is down.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::task::JoinSet;

use crate::{
    http::{Http, documents, eventually},
    lab::{DATA_ONLY, Lab, MASTER_ONLY, files_under},
};

const DOCS: u64 = 20_000;

/// A master `m` and some data nodes, with a snapshot `r:s` of an index `i` that has since been deleted.
struct Site {
    lab: Lab,
    master: Http,
    shared: TempDir,
}

impl Site {
    async fn new(nodes: &[(&str, &[&str])]) -> Self {
        let (mut lab, shared) = (Lab::new(&["m"]), tempfile::tempdir().unwrap());
        lab.shared.push(format!("path.repo={}", shared.path().display()));
        let master = lab.start("m", &[MASTER_ONLY]).await;
        for (name, settings) in nodes {
            lab.start(name, settings).await;
        }
        master.settled("green", nodes.len() + 1).await;
        master.create("i", 1, 0).await;
        master.load("i", 0..DOCS).await;
        master.ok("POST /i/_forcemerge?max_num_segments=1", Value::Null).await;
        master.ok("PUT /_snapshot/r", json!({"type": "fs", "settings": {"location": "r"}})).await;
        master.ok("PUT /_snapshot/r/s?wait_for_completion", Value::Null).await;
        master.ok("DELETE /i", Value::Null).await;
        Self { lab, master, shared }
    }

    async fn mount(&self, name: &str, storage: &str) -> Value {
        let line = format!("POST /_snapshot/r/s/_mount?wait_for_completion&storage={storage}");
        self.master.ok(&line, json!({"index": "i", "renamed_index": name})).await["snapshot"].take()
    }

    async fn holder(&self, index: &str) -> String {
        self.master.copies(index).await.remove(0).node.unwrap()
    }

    async fn fetched(&self) -> u64 {
        let stats = self.master.get("/frozen/_searchable_snapshots/stats").await;
        stats["total"][0]["blob_store_bytes_requested"]["sum"].as_u64().unwrap()
    }

    async fn find(&self, index: &str, number: u64) -> Result<(), String> {
        let query = json!({"query": {"term": {"number": number}}});
        let reply = self.master.try_ok(&format!("POST /{index}/_search"), query).await?;
        assert_eq!(reply["hits"]["hits"][0]["_id"], format!("d{number}"));
        Ok(())
    }

    fn set_store(&self, is_up: bool) {
        let [up, down] = ["r", "away"].map(|name| self.shared.path().join(name));
        if is_up { fs::rename(down, up) } else { fs::rename(up, down) }.unwrap();
    }
}

fn largest_under(folder: &Path) -> PathBuf {
    files_under(folder).into_iter().max_by_key(|path| path.metadata().unwrap().len()).unwrap()
}

/// In place, since the file may be open. Doing it again undoes it.
fn flip(path: &Path, offset: u64) {
    use std::os::unix::fs::FileExt;
    let (file, mut byte) = (fs::File::options().read(true).write(true).open(path).unwrap(), [0]);
    file.read_exact_at(&mut byte, offset).unwrap();
    file.write_all_at(&[!byte[0]], offset).unwrap();
}

#[tokio::test]
async fn a_full_copy_comes_back_after_a_lost_node_a_lost_disk_and_damage() {
    let mut site = Site::new(&[("a", &[DATA_ONLY]), ("b", &[DATA_ONLY])]).await;
    site.mount("cold", "full_copy").await;
    site.lab.kill(&[&site.holder("cold").await]);
    site.master.settled("green", 2).await;
    site.master.assert_holds("cold", 0..DOCS).await;

    let last = site.holder("cold").await;
    site.lab.kill(&[&last]);
    site.set_store(false);
    fs::remove_dir_all(site.lab.path(&last)).unwrap();
    site.lab.start(&last, &[DATA_ONLY]).await;
    eventually("it has failed more often than a restore may", async || {
        if site.lab.log(&last).matches("a shard copy failed").count() > 5 { Ok(()) } else { Err(String::new()) }
    })
    .await;
    site.set_store(true);
    site.master.settled("green", 2).await;

    site.lab.stop(&last).await;
    flip(&largest_under(&site.lab.path(&last).join("indices")), 100);
    site.lab.start(&last, &[DATA_ONLY]).await;
    let found = eventually("it is whole", async || site.master.search_all("cold", "_local").await).await;
    assert!(found == documents(0..DOCS) && site.lab.log(&last).contains("checksum"));
}

#[tokio::test]
async fn a_partial_mount_keeps_to_its_cache_and_moves_without_its_data() {
    let frozen = &["node.roles=data_frozen", "xpack.searchable.snapshot.shared_cache.size=200kb"][..];
    let mut site = Site::new(&[("a", &[DATA_ONLY]), ("f", frozen), ("g", frozen)]).await;
    site.master
        .ok("PUT /_cluster/settings", json!({"persistent": {"cluster.routing.allocation.exclude._name": "a"}}))
        .await;
    site.mount("frozen", "shared_cache").await;
    site.master.assert_holds("frozen", 0..DOCS).await;
    let (first, whole) = (site.holder("frozen").await, largest_under(site.shared.path()).metadata().unwrap().len());
    let cached = site.lab.path(&first).join("shared_cache").metadata().unwrap().len();
    assert!(cached <= 200 << 10 && whole > 200 << 10, "{cached} of {whole}");

    site.set_store(false);
    site.master.ok("PUT /frozen/_settings", json!({"number_of_replicas": 1})).await;
    site.master.settled("green", 4).await;
    site.master
        .ok("PUT /frozen/_settings", json!({"number_of_replicas": 0, "routing.allocation.exclude._name": first}))
        .await;
    site.master
        .until("/_cat/shards/frozen?format=json", |rows| rows[0]["node"] != first && rows[0]["state"] == "STARTED")
        .await;
    let second = site.holder("frozen").await;
    let kept: u64 =
        files_under(&site.lab.path(&second).join("indices")).iter().map(|it| it.metadata().unwrap().len()).sum();
    assert!(kept < whole / 20, "{kept} of {whole}");
    site.set_store(true);
    site.master.assert_holds("frozen", 0..DOCS).await;

    site.master.ok("PUT /frozen/_settings", json!({"routing.allocation.exclude._name": null})).await;
    site.lab.kill(&[&second]);
    site.master.settled("green", 3).await;
    assert_eq!((site.holder("frozen").await, site.fetched().await), (first, 0));
    site.master.assert_holds("frozen", 0..DOCS).await;
}

#[tokio::test]
async fn only_searches_that_need_a_store_fail_while_it_is_down() {
    let mut site = Site::new(&[("a", &[DATA_ONLY])]).await;
    site.mount("cold", "full_copy").await;
    site.mount("frozen", "shared_cache").await;
    site.find("frozen", 7).await.unwrap();
    site.set_store(false);
    site.find("frozen", 7).await.unwrap();
    site.find("cold", DOCS - 1).await.unwrap();
    let began = Instant::now();
    for line in ["GET /frozen/_doc/d7", "GET /frozen/_search?q=text:19999"] {
        let (status, reply) = site.master.send(line, Value::Null).await;
        assert!(status == 500 && reply.to_string().contains("[r] cannot be read now"), "{reply}");
    }
    assert!(began.elapsed() < Duration::from_secs(5));
    let both = site.master.get("/cold,frozen/_search?q=text:19999").await;
    assert_eq!((&both["_shards"]["failed"], &both["hits"]["total"]["value"]), (&json!(1), &json!(1)));

    site.lab.stop("a").await;
    site.lab.start("a", &[DATA_ONLY]).await;
    site.master.settled("green", 2).await;
    site.find("cold", 7).await.unwrap();
    site.find("frozen", 7).await.unwrap_err();
    site.set_store(true);
    site.master.assert_holds("frozen", 0..DOCS).await;
    assert!(!site.lab.log("a").contains("a shard copy failed"));
}

#[tokio::test]
async fn a_silent_store_holds_up_no_other_index_and_is_waited_for_once() {
    let site = Site::new(&[("a", &[DATA_ONLY])]).await;
    site.mount("cold", "full_copy").await;
    site.mount("frozen", "shared_cache").await;
    // Opening a pipe blocks until it has a writer.
    let (blob, aside) = (largest_under(site.shared.path()), site.shared.path().join("aside"));
    fs::rename(&blob, &aside).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(&blob).status().unwrap().success());
    let began = Instant::now();
    // Three times as many as the pool has threads.
    let search = |master: Http| async move { master.try_ok("GET /frozen/_search?q=number:7", Value::Null).await };
    let stuck = JoinSet::from_iter((0..24).map(|_| search(site.master.clone())));
    tokio::time::sleep(Duration::from_secs(1)).await;
    site.find("cold", 7).await.unwrap();
    assert!(began.elapsed() < Duration::from_secs(9));
    let failures = stuck.join_all().await;
    assert!(failures.iter().all(|it| it.as_ref().is_err_and(|why| why.contains("no answer within"))), "{failures:?}");
    assert!(began.elapsed() < Duration::from_secs(19));
    fs::rename(&aside, &blob).unwrap();
    eventually("the store is tried again", async || site.find("frozen", 7).await).await;
}

#[tokio::test]
async fn damage_to_the_cache_is_mended_and_damage_to_the_repository_is_an_error() {
    let site = Site::new(&[("a", &[DATA_ONLY])]).await;
    site.mount("frozen", "shared_cache").await;
    site.master.assert_holds("frozen", 0..DOCS).await;
    let fetched = site.fetched().await;
    site.master.assert_holds("frozen", 0..DOCS).await;
    assert_eq!(site.fetched().await, fetched);
    flip(&site.lab.path("a").join("shared_cache"), 100);
    site.master.assert_holds("frozen", 0..DOCS).await;
    assert!(site.fetched().await > fetched);

    // A view that has read sound bytes before must not trust the next ones.
    let pit = site.master.ok("POST /frozen/_pit?keep_alive=5m", Value::Null).await;
    let page =
        json!({"pit": {"id": pit["id"]}, "size": 10_000, "sort": ["number"], "query": {"match": {"text": "wörd"}}});
    let sound = site.master.ok("POST /_search", page.clone()).await;
    let blob = largest_under(site.shared.path());
    let size = blob.metadata().unwrap().len();
    let flip_all = || (100..size - 10_000).step_by(64 << 10).for_each(|offset| flip(&blob, offset));
    flip_all();
    site.master.ok("POST /_searchable_snapshots/cache/clear", Value::Null).await;
    let (status, reply) = site.master.send("POST /_search", page.clone()).await;
    assert!(status == 500 && reply.to_string().contains("fails its checksum"), "{reply}");
    assert!(site.find("frozen", 7).await.unwrap_err().contains("corrupt_index_exception"));
    assert!(!site.lab.log("a").contains("a shard copy failed"));
    assert!(site.mount("cold", "full_copy").await["failures"].to_string().contains("fails its checksum"));
    flip_all();
    assert!(site.master.ok("POST /_search", page).await["hits"] == sound["hits"]);

    flip(&blob, size - 40);
    assert!(site.mount("late", "shared_cache").await["failures"].to_string().contains("cannot be opened"));
    flip(&blob, size - 40);
    eventually("it has come by itself", async || site.find("late", 7).await).await;
}

#[tokio::test]
async fn neither_retention_nor_a_racing_deletion_takes_a_mounted_snapshot() {
    let site = Site::new(&[("a", &[DATA_ONLY])]).await;
    let master = &site.master;
    master.create("small", 1, 0).await;
    master.load("small", 0..10).await;
    for round in 0..12 {
        let path = format!("/_snapshot/r/race-{round}");
        master.ok(&format!("PUT {path}?wait_for_completion"), Value::Null).await;
        let line = format!("POST {path}/_mount?wait_for_completion&storage=shared_cache");
        let delete = async {
            tokio::time::sleep(Duration::from_millis(round)).await;
            master.try_ok(&format!("DELETE {path}"), Value::Null).await
        };
        let (mounted, deleted) =
            tokio::join!(master.try_ok(&line, json!({"index": "small", "renamed_index": "m"})), delete);
        assert_ne!(mounted.is_ok(), deleted.is_ok(), "{mounted:?} {deleted:?}");
        if mounted.is_ok() {
            master.assert_holds("m", 0..10).await;
            master.ok("DELETE /m", Value::Null).await;
        }
    }

    let policy = json!({"schedule": "0 0 0 1 1 ?", "name": "p", "repository": "r", "retention": {"max_count": 1}});
    master.ok("PUT /_slm/policy/p", policy).await;
    let mut names = Vec::new();
    for taken in 1..=3 {
        names.push(master.ok("POST /_slm/policy/p/_execute", Value::Null).await["snapshot_name"].take());
        master.until("/_slm/policy/p", |reply| reply["p"]["stats"]["snapshots_taken"] == taken).await;
    }
    let line = format!("POST /_snapshot/r/{}/_mount", names[0].as_str().unwrap());
    master.ok(&line, json!({"index": "small", "renamed_index": "m"})).await;
    master.settled("green", 2).await;
    master.ok("POST /_slm/_execute_retention", Value::Null).await;
    let left = master.until("/_snapshot/r/p-*", |reply| reply["total"] != 3).await;
    assert_eq!([&left["snapshots"][0]["snapshot"], &left["snapshots"][1]["snapshot"]], [&names[0], &names[2]]);
}
