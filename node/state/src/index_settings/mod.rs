//! An index's settings, and the changes that they take.

mod declared;

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    ops::Deref,
    str::FromStr,
    sync::{Arc, Weak},
};

use serde::{Deserialize, Serialize};
use skerry_base::{
    Error, Result, pattern,
    settings::{Changes, Settings, Value},
};
use skerry_mapping::analysis::{Files, Spec};

use self::declared::{ANALYSIS, NGRAM_DIFF, SHINGLE_DIFF, STATIC, is_in_family};
pub use self::declared::{
    Durability, FILTER_PREFIX, FINAL, FLOOD_BLOCK, HIDDEN, MAX_TOKEN_COUNT, NODE_LEFT_DELAY, PER_NODE, PRIORITY,
    Parsed, REPLICAS, ROUTING_SHARDS, SHARDS, TIERS, all,
};
use crate::{
    Role,
    lifecycle_settings::{self, LifecycleSettings},
    placement::Filters,
};

/// An index's settings, checked and parsed. Equal ones share their values, and only what the user gave is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Settings", into = "Settings")]
pub struct IndexSettings(pub(crate) Arc<Parsed>);

impl IndexSettings {
    /// What the user gave, under full names.
    pub fn given(&self) -> &Settings {
        &self.given
    }

    /// `index.lifecycle.*`.
    pub fn lifecycle(&self) -> &LifecycleSettings {
        self.lifecycle.as_deref().unwrap_or(&lifecycle_settings::DEFAULT)
    }

    /// These settings with `changes` made, where `None` puts a setting back to its default.
    pub fn with(&self, changes: &Changes) -> Result<Self> {
        let changed = self.derived(changes)?;
        if changed.storage.sort != self.storage.sort {
            return Err(Error::illegal_argument("final index setting [index.sort], not updateable"));
        }
        if (changed.shards, changed.router) != (self.shards, self.router) {
            let name = FINAL.iter().find(|name| changed.given.0.get(**name) != self.given.0.get(**name));
            let name = name.unwrap_or(&SHARDS.name);
            return Err(Error::illegal_argument(format!("final index setting [{name}], not updateable")));
        }
        Ok(changed)
    }

    /// Likewise for another index, whose final settings may differ.
    pub fn derived(&self, changes: &Changes) -> Result<Self> {
        let (mut given, all) = (self.given().clone(), all());
        let known = |name: &str| {
            all.iter().any(|setting| setting.name() == name)
                || Filters::knows(FILTER_PREFIX, name)
                || is_in_family(name)
        };
        given.change(opting_out(under_full_names(changes.clone())?), known)?;
        Self::try_from(given)
    }

    /// `index.number_of_routing_shards`, given or not.
    pub fn routing_slots(&self) -> u32 {
        self.router.slots()
    }

    /// The number of a document's shard.
    pub fn shard_of(&self, id: &str, routing: Option<&str>) -> u32 {
        self.router.shard_of(id, routing)
    }

    /// The shards of `parent` that may hold documents of shard `number`, each with whether it holds no others.
    pub fn feeders(&self, number: u32, parent: &Self) -> Vec<(u32, bool)> {
        self.router.feeders(number, parent.router)
    }

    /// The static settings in which these differ from `other`.
    pub fn static_differences<'a>(&'a self, other: &'a Self) -> BTreeSet<&'a str> {
        let names = self.given.0.keys().chain(other.given.0.keys());
        let differing = names.filter(|name| self.given.0.get(*name) != other.given.0.get(*name)).map(String::as_str);
        differing.filter(|name| STATIC.iter().any(|start| name.starts_with(start))).collect()
    }

    /// What the index's analyzers are built from, with `files` for the paths that they name.
    pub fn analysis(&self, files: Option<&Files>) -> Spec {
        let own = self
            .given
            .0
            .iter()
            .filter_map(|(name, value)| Some((name.strip_prefix(ANALYSIS)?.to_owned(), value.clone())));
        let default = Spec::default();
        let spec = Spec {
            settings: Settings(own.collect()),
            files: None,
            max_ngram_diff: NGRAM_DIFF.get(&self.given).unwrap_or(default.max_ngram_diff),
            max_shingle_diff: SHINGLE_DIFF.get(&self.given).unwrap_or(default.max_shingle_diff),
        };
        let used = |files: &Files| {
            spec.paths(false).into_iter().filter_map(|path| Some((path.clone(), files.get(&path)?.clone()))).collect()
        };
        Spec { files: files.map(used), ..spec }
    }

    /// Fails if they would leave the index waiting for nodes that refuse it.
    pub fn check_tiers(&self, is_partial: bool) -> Result<()> {
        if is_partial || !self.tier_preference.contains(&Role::DataFrozen) {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "the [data_frozen] tier in [{}] can only be used for partial searchable snapshots",
            TIERS.name
        )))
    }

    /// The primary and its replicas.
    pub fn copies(&self) -> usize {
        self.replicas as usize + 1
    }

    /// The copies of all its shards together.
    pub fn all_copies(&self) -> usize {
        self.shards as usize * self.copies()
    }
}

impl Deref for IndexSettings {
    type Target = Parsed;

    fn deref(&self) -> &Parsed {
        &self.0
    }
}

impl TryFrom<Settings> for IndexSettings {
    type Error = Error;

    /// Names may come with or without `index.` in front.
    fn try_from(settings: Settings) -> Result<Self> {
        // Many indices have the same settings, and are read one after another.
        thread_local!(static LAST: RefCell<Weak<Parsed>> = const { RefCell::new(Weak::new()) });
        let given = Settings(under_full_names(settings.0)?);
        if let Some(same) = LAST.with_borrow(Weak::upgrade).filter(|last| last.given == given) {
            return Ok(Self(same));
        }
        let parsed = Arc::new(Parsed::new(given)?);
        LAST.set(Arc::downgrade(&parsed));
        Ok(Self(parsed))
    }
}

impl From<IndexSettings> for Settings {
    fn from(settings: IndexSettings) -> Self {
        settings.given.clone()
    }
}

/// Other settings go back to their defaults, but taking the tier preference away leaves the index with none.
pub fn opting_out(mut changes: Changes) -> Changes {
    if changes.iter().any(|(name, value)| value.is_none() && pattern::matches(name, TIERS.name)) {
        changes.entry(TIERS.name.to_owned()).or_default().get_or_insert_with(|| Value::Text(String::new()));
    }
    changes
}

/// Settings whose names may lack `index.`, with it.
pub fn under_full_names<T>(given: BTreeMap<String, T>) -> Result<BTreeMap<String, T>> {
    let mut full = BTreeMap::new();
    for (name, value) in given {
        let name = if name.starts_with("index.") { name } else { format!("index.{name}") };
        if full.insert(name.clone(), value).is_some() {
            return Err(Error::illegal_argument(format!("setting [{name}] is given twice")));
        }
    }
    Ok(full)
}

/// `wait_for_active_shards`: how many copies of a shard must be started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ActiveShards {
    AtLeast(u32),
    All,
}

impl ActiveShards {
    /// The number meant, for an index with these settings.
    pub fn of(self, settings: &IndexSettings) -> usize {
        match self {
            Self::AtLeast(count) => count as usize,
            Self::All => settings.copies(),
        }
    }
}

impl FromStr for ActiveShards {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let invalid =
            |_| Error::illegal_argument(format!("[wait_for_active_shards] must be [all] or a count, not [{text}]"));
        if text == "all" { Ok(Self::All) } else { text.parse().map(Self::AtLeast).map_err(invalid) }
    }
}
