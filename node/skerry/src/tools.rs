//! What can be done to the data directory of a node that is not running.

use std::io::{BufRead, Write};

use skerry_base::{Error, Result, ShardId, env::Env};
use skerry_consensus::offline;
use skerry_replication::IndexFile;
use skerry_store::{Shard, StoreLimits, Stores};

use crate::{config::Config, home::Home};

/// An offline tool. Each says what it will do, and asks first.
#[derive(Clone, Copy, Debug, clap::Subcommand)]
pub enum Tool {
    /// Verify every checksum in the data directory
    Check,
    /// Delete what the node's roles no longer let it hold
    Repurpose,
    /// Form a new cluster from this node alone, after a majority of the masters is lost for good
    UnsafeBootstrap,
    /// Let this node join another cluster than the one that it belongs to
    DetachCluster,
}

/// The person who runs a tool.
pub struct Console<'a> {
    pub input: &'a mut dyn BufRead,
    pub output: &'a mut dyn Write,
    /// Whether they have agreed already.
    pub yes: bool,
}

impl Console<'_> {
    fn say(&mut self, line: impl AsRef<str>) -> Result<()> {
        Ok(writeln!(self.output, "{}", line.as_ref())?)
    }

    fn confirm(&mut self, plan: impl AsRef<str>) -> Result<()> {
        self.say(plan)?;
        let mut answer = String::new();
        if !self.yes {
            write!(self.output, "Go on? [y/N] ").and_then(|()| self.output.flush())?;
            self.input.read_line(&mut answer)?;
        }
        if self.yes || ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()) {
            return Ok(());
        }
        Err(Error::illegal_argument("stopped; nothing was changed"))
    }
}

impl Tool {
    /// Runs it on the data directory of `config`.
    pub fn run(self, env: &Env, config: &Config, console: &mut Console<'_>) -> Result<()> {
        let mut home = Home::open(env, &config.data, config.formats)?;
        let cluster = home.file.cluster.map_or_else(|| "no cluster".to_owned(), |uuid| format!("cluster [{uuid}]"));
        console.say(format!("[{}] is node [{}] of {cluster}.", home.path.display(), home.file.id))?;
        match self {
            Self::Check => check(env, config, &home, console),
            Self::Repurpose => repurpose(env, config, &home, console),
            Self::UnsafeBootstrap => unsafe_bootstrap(env, &mut home, console),
            Self::DetachCluster => {
                console.confirm(
                    "This deletes the node's copy of the cluster state, and lets it join another cluster. Its shards stay; those\n\
                     of indices that the new cluster does not know are listed by GET /_dangling. Data may be stale or lost.",
                )?;
                offline::detach(&*env.files, &mut home.file, &home.cluster_dir)?;
                console.say("The node is detached.")
            }
        }
    }
}

fn check(env: &Env, config: &Config, home: &Home, console: &mut Console<'_>) -> Result<()> {
    console.confirm(
        "This reads the cluster state and every shard. It opens each as a start would, so it cuts a log entry that a crash\n\
         left unfinished, and it takes the mark of damage off a shard that proves whole.",
    )?;
    let stores = Stores::new(env.clone(), StoreLimits { write_buffer_bytes: config.memory.write_buffer_bytes })
        .reading(config.formats);
    let (mut damaged, stored) = (0, offline::read(&*env.files, &home.cluster_dir));
    let mut report = |what: String, result: Result<String>| {
        damaged += usize::from(result.is_err());
        console.say(
            result.map_or_else(|error| format!("DAMAGED {what}: {error}"), |found| format!("ok      {what}: {found}")),
        )
    };
    let version = |stored: &Option<offline::Stored>| {
        stored.as_ref().map_or("none".to_owned(), |stored| format!("version {}", stored.state.version))
    };
    report("cluster state".to_owned(), stored.as_ref().map(version).map_err(Clone::clone))?;
    for uuid in home.shards.indices()? {
        let known = stored.as_ref().ok().and_then(|stored| stored.as_ref()?.state.index(uuid).cloned());
        let file = match home.shards.read_index(uuid) {
            Ok(file) => file,
            Err(error) => report(format!("index [{uuid}]"), Err(error)).map(|()| None)?,
        };
        let newest = file.map(|file| file.index).into_iter().chain(known).max_by_key(|index| index.mapping_version);
        for shard in home.shards.shards(uuid)? {
            let name = newest.as_ref().map_or_else(|| uuid.to_string(), |index| index.name.to_string());
            let file = newest.clone().map(|index| IndexFile { cluster: None, index });
            report(format!("shard [{name}][{}]", shard.number), check_shard(&stores, home, shard, file))?;
        }
    }
    if damaged > 0 {
        return Err(Error::illegal_argument(format!(
            "{damaged} damaged; a node rebuilds a damaged shard from another copy, if there is one"
        )));
    }
    Ok(())
}

fn check_shard(stores: &Stores, home: &Home, shard: ShardId, file: Option<IndexFile>) -> Result<String> {
    let path = home.shards.shard_path(shard);
    if !Shard::exists(stores, &path) {
        return Ok("an unfinished recovery, with no data".to_owned());
    }
    let file = file.ok_or_else(|| Error::illegal_argument("its index's mapping is not stored here"))?;
    let store = Shard::open(stores, &path, file.shard_config())?;
    let verified = store.verify().map(|()| store.stats().docs);
    store.close();
    let documents = verified?;
    home.shards.clear_damage(shard)?;
    Ok(format!("{documents} documents"))
}

fn repurpose(env: &Env, config: &Config, home: &Home, console: &mut Console<'_>) -> Result<()> {
    let (indices, has_state) = home.unfit_for(env, &config.roles)?;
    if indices == 0 && !has_state {
        return console.say("The node's roles fit what it holds. There is nothing to do.");
    }
    let shards = (indices > 0).then(|| format!("the shards of {}, since the node has no data role", counted(indices)));
    let state = has_state.then(|| "its copy of the cluster state, since it does not have the role [master]".to_owned());
    if has_state {
        console.say(
            "If the node is still a voter, it forgets what it has stored for the others, and acknowledged writes may be\n\
             lost if it votes again. Take its vote first, with [POST /_cluster/voting_config_exclusions].",
        )?;
    }
    console.confirm(format!("This deletes {}.", shards.into_iter().chain(state).collect::<Vec<_>>().join(", and ")))?;
    if indices > 0 {
        home.shards.indices()?.into_iter().try_for_each(|index| home.shards.remove_index(index))?;
    }
    if has_state {
        env.files.remove_dir(&home.cluster_dir)?;
    }
    console.say("The node can start with its new roles.")
}

fn unsafe_bootstrap(env: &Env, home: &mut Home, console: &mut Console<'_>) -> Result<()> {
    let stored = offline::read(&*env.files, &home.cluster_dir)?;
    let stored = stored
        .ok_or_else(|| Error::illegal_argument("this node has no cluster state; run it on a master-eligible node"))?;
    console.confirm(format!(
        "Its log ends at (term, index) = ({}, {}). Run this on the surviving master-eligible node with the highest pair.\n\
         This makes it the only voter of a new cluster, with the {} that it knows. What the lost masters alone knew\n\
         is gone, and acknowledged writes may be lost. Every other node then needs `skerry detach-cluster`.",
        stored.last.term,
        stored.last.index,
        counted(stored.state.indices().count())
    ))?;
    let uuid = offline::unsafe_bootstrap(env, &mut home.file, &home.cluster_dir, stored)?;
    console.say(format!("The node now forms cluster [{uuid}]."))
}

fn counted(indices: usize) -> String {
    if indices == 1 { "1 index".to_owned() } else { format!("{indices} indices") }
}
