//! What every kind of repository must do. Each case gets an empty one.

use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, future::join_all, stream};
use serde_json::{Value as Json, json};
use skerry_repository::{BlobInfo, Blobs, Created};

use crate::{MIB, connect, content, eventually, mock::Mock, names, read_all, refused, with};

/// A place for one repository.
pub struct Site {
    pub node: Json,
    pub kind: String,
    pub settings: Json,
    /// What must outlive the case.
    pub _keep: Box<dyn Send + Sync>,
}

impl Site {
    pub fn open(&self, more: Json) -> Arc<dyn Blobs> {
        connect(&self.node, &self.kind, &with(&self.settings, more)).unwrap()
    }

    pub fn blobs(&self) -> Arc<dyn Blobs> {
        self.open(json!({}))
    }
}

/// Makes a test of each case. `$site` gets the case's name.
macro_rules! suite {
    ($(#[$attribute:meta])? $module:ident, $site:expr) => {
        $crate::contract::suite!(@cases [$(#[$attribute])?] $module, $site,
            blobs_come_back_as_they_were_put, one_of_many_creates_wins, listings_go_by_folder, deletes_pass_over_the_missing,
            large_blobs_stream, an_unfinished_upload_leaves_nothing, an_upload_must_have_its_size, bad_names_are_refused,
            a_read_only_repository_only_reads, long_listings_and_deletes_are_whole, a_missing_place_is_an_error);
    };
    (@cases $attributes:tt $module:ident, $site:expr, $($case:ident),*) => {
        mod $module {
            $($crate::contract::suite!(@case $attributes $site, $case);)*
        }
    };
    (@case [$(#[$attribute:meta])?] $site:expr, $case:ident) => {
        #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
        $(#[$attribute])?
        async fn $case() {
            $crate::contract::$case(&$site(stringify!($case))).await;
        }
    };
}
pub(crate) use suite;

suite!(fs, |_| super::in_directory());
suite!(s3, |_| super::in_mock("s3"));
suite!(gcs, |_| super::in_mock("gcs"));

fn in_directory() -> Site {
    let root = tempfile::tempdir().unwrap();
    let node = json!({"path.repo": [root.path()]});
    Site { node, kind: "fs".to_owned(), settings: json!({"location": "a/b"}), _keep: Box::new(root) }
}

fn in_mock(kind: &str) -> Site {
    let mock = Mock::start();
    let settings = with(&mock.settings(), json!({"base_path": "/a/b/"}));
    Site { node: Mock::keys(), kind: kind.to_owned(), settings, _keep: Box::new(mock) }
}

pub async fn blobs_come_back_as_they_were_put(site: &Site) {
    let blobs = site.blobs();
    assert_eq!(blobs.get("x/y.json").await.unwrap(), None);
    assert!(blobs.download("x/y.json").await.unwrap().is_none());
    for (name, size) in [("empty", 0), ("x/y.json", 1), ("x/Deep_er/0-9", 70_000)] {
        blobs.put(name, content(size)).await.unwrap();
        assert_eq!(site.blobs().get(name).await.unwrap(), Some(content(size)));
        assert_eq!(read_all(&*blobs, name).await.unwrap(), content(size));
    }
    for (range, end) in [(0..1, 1), (100..66_000, 66_000), (69_000..80_000, 70_000)] {
        let part = content(70_000).slice(range.start as usize..end);
        assert_eq!(blobs.get_range("x/Deep_er/0-9", range).await.unwrap(), Some(part));
    }
    assert_eq!(blobs.get_range("x/none", 0..1).await.unwrap(), None);
}

pub async fn one_of_many_creates_wins(site: &Site) {
    let blobs = site.blobs();
    for round in 0..5 {
        let name = format!("catalog/{round}");
        let outcomes = join_all((1..=8).map(|size| blobs.create(&name, content(size)))).await;
        let winners: Vec<_> = (1..=8).filter(|size| *outcomes[size - 1].as_ref().unwrap() == Created::Yes).collect();
        assert_eq!(winners.len(), 1, "{outcomes:?}");
        assert_eq!(blobs.create(&name, content(99)).await.unwrap(), Created::NameTaken);
        assert_eq!(blobs.get(&name).await.unwrap(), Some(content(winners[0])));
    }
    assert_eq!(names(&*blobs, "").await.len(), 5);
}

pub async fn listings_go_by_folder(site: &Site) {
    let blobs = site.blobs();
    assert!(names(&*blobs, "").await.is_empty());
    for name in ["data/1", "data/in/side", "database/1", "top"] {
        blobs.put(name, content(name.len())).await.unwrap();
    }
    let key = if site.kind == "fs" { "location" } else { "base_path" };
    let neighbour = format!("{}-2", site.settings[key].as_str().unwrap().trim_matches('/'));
    site.open(json!({key: neighbour})).put("data/2", content(1)).await.unwrap();

    assert_eq!(names(&*blobs, "").await, ["data/1", "data/in/side", "database/1", "top"]);
    assert_eq!(names(&*blobs, "data").await, ["data/1", "data/in/side"]);
    assert_eq!(blobs.list("data/in/").await.unwrap(), [BlobInfo { name: "data/in/side".to_owned(), size: 12 }]);
    assert!(names(&*blobs, "dat").await.is_empty());
    assert!(names(&*blobs, "top").await.is_empty());
}

pub async fn deletes_pass_over_the_missing(site: &Site) {
    let blobs = site.blobs();
    for name in ["a/1", "a/2", "b/1"] {
        blobs.put(name, content(3)).await.unwrap();
    }
    blobs.delete(Vec::new()).await.unwrap();
    blobs.delete(["a/1", "never/there", "b/1", "a/3", "a/2/under"].map(String::from).to_vec()).await.unwrap();
    assert_eq!(names(&*blobs, "").await, ["a/2"]);
    assert_eq!(blobs.create("b/1", content(4)).await.unwrap(), Created::Yes);
}

pub async fn large_blobs_stream(site: &Site) {
    let blobs = site.blobs();
    let all = content(25 * MIB + 3);
    // Around the size of a part, and in pieces smaller and larger than one.
    for (size, piece) in [(8 * MIB, MIB), (8 * MIB + 1, 10_007), (16 * MIB, 4 * MIB), (all.len(), 17 * MIB)] {
        let name = format!("large/{size}");
        let mut upload = blobs.upload(&name, size as u64).await.unwrap();
        for start in (0..size).step_by(piece) {
            upload.write(all.slice(start..size.min(start + piece))).await.unwrap();
        }
        assert_eq!(blobs.get(&name).await.unwrap(), None, "it shows before it is finished");
        upload.finish().await.unwrap();
        assert!(read_all(&*blobs, &name).await.unwrap() == all[..size], "{size} bytes came back changed");
    }
    assert_eq!(names(&*blobs, "large").await.len(), 4);
}

pub async fn an_unfinished_upload_leaves_nothing(site: &Site) {
    let blobs = site.blobs();
    let mut upload = blobs.upload("given/up", 30 * MIB as u64).await.unwrap();
    upload.write(content(9 * MIB)).await.unwrap();
    drop(upload);
    eventually("the repository is empty", async || names(&*blobs, "").await.is_empty()).await;
}

pub async fn an_upload_must_have_its_size(site: &Site) {
    let blobs = site.blobs();
    let mut short = blobs.upload("short", 10).await.unwrap();
    short.write(content(9)).await.unwrap();
    refused(short.finish().await, "was to have 10 bytes, and was given 9");
    let mut long = blobs.upload("long", 10).await.unwrap();
    long.write(content(10)).await.unwrap();
    refused(long.write(content(1)).await, "was given 11");
    refused(long.finish().await, "already failed");
    eventually("the repository is empty", async || names(&*blobs, "").await.is_empty()).await;
}

pub async fn bad_names_are_refused(site: &Site) {
    let blobs = site.blobs();
    for name in ["", "/x", "x/", "x//y", "..", "../x", "x/./y", "x y", "x?y", "é"] {
        refused(blobs.get(name).await, "not a valid blob name");
        refused(blobs.download(name).await, "not a valid blob name");
        refused(blobs.put(name, Bytes::new()).await, "not a valid blob name");
        refused(blobs.create(name, Bytes::new()).await, "not a valid blob name");
        refused(blobs.upload(name, 0).await, "not a valid blob name");
        refused(blobs.delete(vec![name.to_owned()]).await, "not a valid blob name");
    }
    refused(blobs.list("..").await, "not a valid blob name");
}

pub async fn a_read_only_repository_only_reads(site: &Site) {
    site.blobs().put("kept", content(5)).await.unwrap();
    let blobs = site.open(json!({"readonly": true}));
    refused(blobs.put("new", content(1)).await, "read-only");
    refused(blobs.create("new", content(1)).await, "read-only");
    refused(blobs.upload("new", 1).await, "read-only");
    refused(blobs.delete(vec!["kept".to_owned()]).await, "read-only");
    assert_eq!(blobs.get("kept").await.unwrap(), Some(content(5)));
    assert_eq!(names(&*blobs, "").await, ["kept"]);
}

/// S3 lists and deletes 1,000 names at a time.
pub async fn long_listings_and_deletes_are_whole(site: &Site) {
    let blobs = site.blobs();
    let all: Vec<_> = (0..1010).map(|number| format!("many/{number:04}")).collect();
    stream::iter(&all).for_each_concurrent(16, async |name| blobs.put(name, content(1)).await.unwrap()).await;
    assert_eq!(names(&*blobs, "many").await, all);
    blobs.delete(all[1..].to_vec()).await.unwrap();
    assert_eq!(names(&*blobs, "many").await, all[..1]);
}

pub async fn a_missing_place_is_an_error(site: &Site) {
    let elsewhere = match site.kind.as_str() {
        "fs" => json!({"location": "absent", "readonly": true}),
        "azure" => json!({"container": "absent"}),
        _ => json!({"bucket": "absent"}),
    };
    let blobs = site.open(elsewhere);
    refused(blobs.get("x").await, "absent]");
    refused(blobs.download("x").await, "absent]");
    refused(blobs.list("").await, "absent]");
    refused(blobs.list("x").await, "absent]");
    if site.kind != "fs" {
        refused(blobs.delete(vec!["x".to_owned()]).await, "absent]");
    }
}
