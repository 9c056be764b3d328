//! What maintenance leaves on the disk and in the process.

use std::{fs, path::Path};

use serde_json::{Value, json};

use crate::lab::{Lab, files_under};

#[tokio::test]
async fn a_data_directory_of_format_1_opens() {
    let (stored, mut lab) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/skerry/data-format-1"), Lab::new(&["a"]));
    for file in files_under(&stored) {
        let copy = lab.path("a").join(file.strip_prefix(&stored).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    let node = lab.start("a", &["cluster.name=format-1"]).await;
    node.settled("green", 1).await;
    // The last of these was in the log alone.
    node.assert_holds("books", 0..4).await;
    let nested = json!({"query": {"nested": {"path": "parts", "query": {"term": {"parts.n": 2}}}}});
    assert_eq!(node.ok("POST /old/_search", nested).await["hits"]["hits"][0]["_source"]["title"], "kept");
    node.load("books", 4..6).await;
    node.ok("POST /books/_forcemerge?max_num_segments=1", Value::Null).await;
    node.assert_holds("books", 0..6).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_frozen_shard_holds_no_file_between_searches_and_after_a_restart() {
    let mut lab = Lab::of(&["a"]).await;
    lab.at("a").create("cold", 2, 0).await;
    lab.at("a").load("cold", 0..3_000).await;
    lab.at("a").ok("POST /cold/_flush", Value::Null).await;
    lab.at("a").assert_holds("cold", 0..3_000).await;
    assert_ne!(held_files(&lab), [""; 0]);
    lab.at("a").ok("POST /cold/_freeze", Value::Null).await;
    for _ in 0..2 {
        lab.at("a").assert_holds("cold", 0..3_000).await;
        let is_empty =
            async || Some(held_files(&lab)).filter(|held| !held.is_empty()).map_or(Ok(()), |held| Err(held.join(" ")));
        crate::http::eventually("no file is held", is_empty).await;
        lab.stop("a").await;
        lab.start("a", &[]).await.settled("green", 1).await;
    }
    lab.at("a").ok("POST /cold/_unfreeze", Value::Null).await;
    lab.at("a").load("cold", 3_000..3_010).await;
    lab.at("a").assert_holds("cold", 0..3_010).await;
}

/// The files of shards that node `a` has open or mapped.
#[cfg(target_os = "linux")]
fn held_files(lab: &Lab) -> Vec<String> {
    let process = Path::new("/proc").join(lab.pid("a").to_string());
    let open = fs::read_dir(process.join("fd")).unwrap().flatten().filter_map(|entry| fs::read_link(entry.path()).ok());
    let maps = fs::read_to_string(process.join("maps")).unwrap();
    let all = open.map(|path| path.display().to_string()).chain(maps.lines().map(str::to_owned));
    all.filter(|path| path.contains("/indices/")).collect()
}

#[cfg(unix)]
#[tokio::test]
async fn a_clone_links_the_files_of_its_source() {
    use std::os::unix::fs::MetadataExt;
    let lab = Lab::of(&["a"]).await;
    let node = lab.at("a");
    node.create("first", 2, 0).await;
    node.load("first", 0..100).await;
    node.ok("PUT /first/_block/write", Value::Null).await;
    node.ok("POST /first/_clone/second", Value::Null).await;
    let files = files_under(&lab.path("a").join("indices"));
    assert!(files.iter().filter(|file| fs::metadata(file).is_ok_and(|file| file.nlink() == 2)).count() >= 4);
    node.ok("DELETE /first", Value::Null).await;
    node.assert_holds("second", 0..100).await;
}
