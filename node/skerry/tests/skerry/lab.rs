//! Nodes as real processes. Each start takes free ports, and the nodes find each other through a seed file.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
};

use rustix::process::{Pid, Signal, WaitOptions, kill_process, waitpid};
use serde_json::Value;
use skerry::config::{Config, Sources};
use tempfile::TempDir;

use crate::http::{Http, eventually};

pub const MASTER_ONLY: &str = "node.roles=master";
pub const DATA_ONLY: &str = "node.roles=data";

/// Every process is killed when it is dropped.
pub struct Lab {
    dir: TempDir,
    /// Settings for every node. A node's own win.
    pub shared: Vec<String>,
    pub environment: Vec<(&'static str, String)>,
    /// Makes the client of the node at an address.
    pub connect: Box<dyn Fn(&str) -> Http>,
    running: BTreeMap<String, Process>,
}

struct Process {
    child: Child,
    http: Option<Http>,
    transport: String,
}

/// The binary, with none of the caller's environment.
pub fn skerry() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_skerry"));
    command.env_clear().stdin(Stdio::null());
    command
}

/// How a log says that the node has started, in each format.
const STARTED: [&str; 2] = ["] started ", r#""message":"started""#];

/// A start's line of the log, whichever format it has.
fn as_text(line: &str) -> String {
    let fields = |json: serde_json::Value| Some(format!("{} http={} ", json["node"].as_str()?, json["http"].as_str()?));
    serde_json::from_str(line).ok().and_then(fields).unwrap_or_else(|| line.to_owned())
}

/// Every file under `dir`.
pub fn files_under(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
    entries.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

impl Lab {
    /// No node runs yet. `masters` will form the cluster.
    pub fn new(masters: &[&str]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let shared = vec![
            // Unique, since a port that one test frees may go to another's node.
            format!("cluster.name={}", dir.path().file_name().unwrap().display()),
            format!("cluster.initial_master_nodes={}", masters.join(",")),
            format!("discovery.seed_file={}", dir.path().join("seeds").display()),
            "http.port=0".to_owned(),
            "transport.port=0".to_owned(),
            "network.host=127.0.0.1".to_owned(),
            "node.processors=2".to_owned(),
            "cluster.routing.allocation.disk.threshold_enabled=false".to_owned(),
            // A busy machine must not look like a frozen node.
            "cluster.fault_detection.leader_check.retry_count=20".to_owned(),
            "cluster.fault_detection.follower_check.retry_count=20".to_owned(),
        ];
        Self { dir, shared, environment: Vec::new(), connect: Box::new(Http::new), running: BTreeMap::new() }
    }

    /// A formed cluster of nodes with every role.
    pub async fn of(names: &[&str]) -> Self {
        let mut lab = Self::new(names);
        lab.start_all(names).await;
        lab.at(names[0]).settled("green", names.len()).await;
        lab
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn at(&self, name: &str) -> Http {
        self.running[name].http.clone().unwrap()
    }

    pub fn pid(&self, name: &str) -> u32 {
        self.running[name].child.id()
    }

    pub fn transport(&self, name: &str) -> String {
        self.running[name].transport.clone()
    }

    pub async fn start_all(&mut self, names: &[&str]) {
        for name in names {
            self.start(name, &[]).await;
        }
    }

    /// Starts a node and waits until it serves HTTP, which need not mean that it has joined.
    pub async fn start(&mut self, name: &str, settings: &[&str]) -> Http {
        self.start_unlisted(name, settings).await;
        let seeds: Vec<_> = self.running.values().map(|process| process.transport.as_str()).collect();
        self.write_seeds(seeds.join("\n").as_bytes());
        self.at(name)
    }

    /// Likewise, but leaves the seed file as it is.
    pub async fn start_unlisted(&mut self, name: &str, settings: &[&str]) -> Http {
        let log = File::options().create(true).append(true).open(self.log_path(name)).unwrap();
        let earlier = self.log(name).len();
        let child = self.command(name, settings).stderr(log).spawn().unwrap();
        assert!(
            self.running.insert(name.to_owned(), Process { child, http: None, transport: String::new() }).is_none()
        );
        let line = eventually("the node has started", async || {
            let exit = self.running.get_mut(name).unwrap().child.try_wait().unwrap();
            assert_eq!(exit, None, "{name} did not start");
            let log = self.log(name).split_off(earlier);
            let line = log
                .split_inclusive('\n')
                .find(|line| STARTED.iter().any(|words| line.contains(words)) && line.ends_with('\n'));
            line.map(as_text).ok_or_else(String::new)
        })
        .await;
        let (before, after) = line.split_once("} http=").unwrap();
        let process = self.running.get_mut(name).unwrap();
        process.transport = before.rsplit_once('{').unwrap().1.to_owned();
        process.http.insert((self.connect)(after.split_once(' ').unwrap().0)).clone()
    }

    pub fn write_seeds(&self, bytes: &[u8]) {
        fs::write(self.path("seeds.new"), bytes).unwrap();
        fs::rename(self.path("seeds.new"), self.path("seeds")).unwrap();
    }

    pub fn signal(&self, name: &str, signal: Signal) {
        kill_process(Pid::from_child(&self.running[name].child), signal).unwrap();
    }

    /// SIGSTOP. Threads run on for a while after it is sent, long enough to answer a request, so this waits for all.
    pub fn freeze(&self, name: &str) {
        self.signal(name, Signal::STOP);
        let changed = waitpid(Some(Pid::from_child(&self.running[name].child)), WaitOptions::UNTRACED).unwrap();
        assert!(changed.is_some_and(|(_, status)| status.stopped()), "{name} did not freeze");
    }

    /// SIGKILL, to all of them before any is waited for.
    pub fn kill(&mut self, names: &[&str]) {
        names.iter().for_each(|name| self.signal(name, Signal::KILL));
        names.iter().for_each(|name| drop(self.running.remove(*name)));
    }

    /// SIGTERM, after which the node must exit with 0.
    pub async fn stop(&mut self, name: &str) {
        self.signal(name, Signal::TERM);
        let status = exit_of(&mut self.running.remove(name).unwrap().child).await;
        assert_eq!(status.code(), Some(0), "{name} did not stop cleanly");
    }

    /// What a node that must not start says.
    pub async fn refusal(&self, name: &str, settings: &[&str]) -> String {
        let (succeeded, words) = finish(self.command(name, settings), "").await;
        assert!(!succeeded, "{words}");
        words
    }

    /// Likewise, with its exit code.
    pub async fn exit(&self, name: &str, settings: &[&str]) -> (i32, String) {
        run(self.command(name, settings), "").await
    }

    /// The configuration that a node would get, for running it in this process.
    pub fn config(&self, name: &str, settings: &[&str]) -> Config {
        Sources { overrides: self.settings(name, settings), ..Sources::default() }.load().unwrap()
    }

    /// Runs an offline tool with `typed` as its input. Returns whether it succeeded, and what it said.
    pub async fn tool(&self, tool: &str, name: &str, settings: &[&str], typed: &str) -> (bool, String) {
        let mut command = self.command(name, settings);
        command.args(tool.split(' '));
        finish(command, typed).await
    }

    /// What a node has logged, over all of its runs.
    pub fn log(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.log_path(name)).unwrap()).into_owned()
    }

    pub async fn logs(&self, name: &str, words: &str) {
        eventually(words, async || if self.log(name).contains(words) { Ok(()) } else { Err(String::new()) }).await;
    }

    /// Waits until exactly these nodes vote.
    pub async fn voters_are(&self, names: &[&str]) {
        let named = |state: &Value| {
            let voters = state["metadata"]["cluster_coordination"]["last_committed_config"].as_array()?;
            let name = |id: &Value| state["nodes"][id.as_str()?]["name"].as_str().map(str::to_owned);
            let mut names = voters.iter().map(name).collect::<Option<Vec<_>>>()?;
            names.sort();
            Some(names)
        };
        let path = "/_cluster/state/metadata,nodes";
        self.at(names[0]).until(path, |state| named(state).is_some_and(|voters| voters == names)).await;
    }

    fn log_path(&self, name: &str) -> PathBuf {
        self.path(&format!("{name}.log"))
    }

    fn settings(&self, name: &str, settings: &[&str]) -> Vec<String> {
        let own = [format!("node.name={name}"), format!("path.data={}", self.path(name).display())];
        let all = self.shared.iter().chain(&own).map(String::as_str).chain(settings.iter().copied());
        let by_name: BTreeMap<_, _> = all.map(|setting| (setting.split('=').next(), setting)).collect();
        by_name.into_values().map(str::to_owned).collect()
    }

    fn command(&self, name: &str, settings: &[&str]) -> Command {
        let mut command = skerry();
        command.envs(self.environment.clone());
        command.args(self.settings(name, settings).iter().map(|setting| format!("-E{setting}")));
        command
    }
}

/// Runs a command that must end by itself.
pub async fn finish(command: Command, typed: &str) -> (bool, String) {
    let (code, words) = run(command, typed).await;
    assert!(matches!(code, 0 | 1), "exit code {code}: {words}");
    (code == 0, words)
}

async fn run(mut command: Command, typed: &str) -> (i32, String) {
    let output = tempfile::NamedTempFile::new().unwrap();
    command.stdin(Stdio::piped()).stdout(output.as_file().try_clone().unwrap());
    let child = command.stderr(output.as_file().try_clone().unwrap()).spawn().unwrap();
    let mut process = Process { child, http: None, transport: String::new() };
    // It may have exited without reading.
    drop(process.child.stdin.take().unwrap().write_all(typed.as_bytes()));
    let (status, words) = (exit_of(&mut process.child).await, fs::read_to_string(output.path()).unwrap());
    (status.code().unwrap_or(-1), words)
}

async fn exit_of(child: &mut Child) -> ExitStatus {
    eventually("the process has exited", async || child.try_wait().unwrap().ok_or_else(String::new)).await
}

impl Drop for Process {
    fn drop(&mut self) {
        drop(self.child.kill().and_then(|()| self.child.wait()));
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        self.running.clear();
        let logs = fs::read_dir(self.dir.path()).unwrap().map(|entry| entry.unwrap().path());
        let logs = logs.filter(|path| path.extension().is_some_and(|extension| extension == "log"));
        let logs: String = logs.map(|log| format!("--- {log:?}\n{}", fs::read_to_string(&log).unwrap())).collect();
        // The test runner shows this only after a failure.
        println!("{logs}");
        assert!(std::thread::panicking() || !logs.contains("panicked"), "a node panicked");
    }
}
