//! An index's analyzers and normalizers, built from its settings.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    sync::{Arc, LazyLock, Weak},
};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use skerry_base::settings::{Settings, Value};

use crate::{
    Analyzer,
    builder::Builder,
    error::{Result, invalid},
};

const GROUPS: [&str; 5] = ["analyzer", "normalizer", "tokenizer", "filter", "char_filter"];

/// The contents of word lists and rule files, by the paths that settings name.
pub type Files = BTreeMap<String, String>;

/// All that decides an index's analysis. Every copy of a shard builds from the same one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spec {
    /// The settings under `index.analysis.`, without that.
    pub settings: Settings,
    /// `None` while a template is checked, when every file counts as empty.
    pub files: Option<Files>,
    pub max_ngram_diff: u32,
    pub max_shingle_diff: u32,
}

impl Default for Spec {
    fn default() -> Self {
        Self { settings: Settings::default(), files: Some(Files::new()), max_ngram_diff: 1, max_shingle_diff: 3 }
    }
}

impl Spec {
    /// The paths that its settings name. With `reloadable`, only those that no indexed term depends on.
    pub fn paths(&self, reloadable: bool) -> BTreeSet<String> {
        let is_updateable = |name: &str| {
            let flag = name.rsplit_once('.').and_then(|(part, _)| self.settings.0.get(&format!("{part}.updateable")));
            flag.is_some_and(|flag| flag.to_string() == "true")
        };
        let named = || self.settings.0.iter().filter(|(name, _)| name.ends_with("_path"));
        let is_fixed = |path: &Value| named().any(|(name, other)| other == path && !is_updateable(name));
        named().filter(|(_, path)| !(reloadable && is_fixed(path))).map(|(_, path)| path.to_string()).collect()
    }

    pub(crate) fn definition(&self, group: &str, name: &str) -> Option<BTreeMap<String, Value>> {
        let prefix = format!("{group}.{name}.");
        let below = self
            .settings
            .0
            .range(prefix.clone()..)
            .map_while(|(key, value)| Some((key.strip_prefix(&prefix)?.to_owned(), value.clone())));
        Some(below.collect::<BTreeMap<_, _>>()).filter(|options| !options.is_empty())
    }
}

/// A part of an analyzer: one that has a name, or one that is defined where it is used.
#[derive(Clone, Debug)]
pub enum Choice {
    Named(String),
    Defined(Settings),
}

/// The parts of an analyzer. With no tokenizer it is a normalizer.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    pub char_filters: Vec<Choice>,
    pub tokenizer: Option<Choice>,
    pub filters: Vec<Choice>,
}

/// The analyzers and normalizers that an index's fields and queries can name.
#[derive(Default)]
pub struct Analysis {
    spec: Spec,
    analyzers: BTreeMap<String, Analyzer>,
    normalizers: BTreeMap<String, Analyzer>,
}

impl Analysis {
    /// Builds and checks every definition. Indices with the same spec share the result, as do an index's versions.
    pub fn new(spec: Spec) -> Result<Arc<Self>> {
        static LIVE: Mutex<Vec<Weak<Analysis>>> = Mutex::new(Vec::new());
        if let Some(known) = LIVE.lock().iter().filter_map(Weak::upgrade).find(|known| known.spec == spec) {
            return Ok(known);
        }
        let (mut analyzers, mut normalizers, builder) = (BTreeMap::new(), BTreeMap::new(), Builder::new(&spec));
        let parts: BTreeSet<_> =
            spec.settings.0.keys().map(|key| (key, key.splitn(3, '.').collect::<Vec<_>>())).collect();
        let mut checked = BTreeSet::new();
        for (key, part) in &parts {
            let ([group, name, _], true) = (&part[..], GROUPS.contains(&part[0])) else {
                return invalid(format!("unknown setting [index.analysis.{key}]"));
            };
            let named = || vec![Choice::Named((*name).to_owned())];
            let standard = Some(Choice::Named("standard".to_owned()));
            match *group {
                _ if !checked.insert((group, name)) => {}
                "analyzer" => drop(analyzers.insert((*name).to_owned(), builder.analyzer(name)?)),
                "normalizer" => drop(normalizers.insert((*name).to_owned(), builder.normalizer(name)?)),
                "tokenizer" => drop(builder.chain(name, &Chain { tokenizer: named().pop(), ..Chain::default() })?),
                "char_filter" => drop(
                    builder.chain(name, &Chain { char_filters: named(), tokenizer: standard, filters: Vec::new() })?,
                ),
                // With this tokenizer any rule of a synonym filter reads as one term.
                _ => drop(builder.chain(
                    name,
                    &Chain {
                        tokenizer: Some(Choice::Named("keyword".to_owned())),
                        filters: named(),
                        ..Chain::default()
                    },
                )?),
            }
        }
        let (analysis, mut live) = (Arc::new(Self { spec, analyzers, normalizers }), LIVE.lock());
        live.retain(|known| known.strong_count() > 0);
        live.push(Arc::downgrade(&analysis));
        Ok(analysis)
    }

    /// What it was built from.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Whether the index has its own analyzer of this name.
    pub fn defines(&self, name: &str) -> bool {
        self.analyzers.contains_key(name)
    }

    /// The index's analyzer of this name, or else the built-in one. `default` is `standard` unless it is defined.
    pub fn analyzer(&self, name: &str) -> Result<Analyzer> {
        static BUILT_IN: LazyLock<Mutex<BTreeMap<String, Analyzer>>> = LazyLock::new(Mutex::default);
        if let Some(known) = self.analyzers.get(name).cloned().or_else(|| BUILT_IN.lock().get(name).cloned()) {
            return Ok(known);
        }
        let built = Builder::new(&Spec::default()).analyzer(name)?;
        Ok(BUILT_IN.lock().entry(name.to_owned()).or_insert(built).clone())
    }

    /// The index's normalizer of this name, or the built-in `lowercase`.
    pub fn normalizer(&self, name: &str) -> Result<Analyzer> {
        self.normalizers.get(name).cloned().map_or_else(|| Builder::new(&Spec::default()).normalizer(name), Ok)
    }

    /// The names of the analyzers that have a filter which can be reloaded.
    pub fn reloadable(&self) -> impl Iterator<Item = &str> {
        self.analyzers.values().filter(|analyzer| analyzer.updateable_filter().is_some()).map(Analyzer::name)
    }

    /// An analyzer of the index's parts and others, as `_analyze` asks for one.
    pub fn chain(&self, chain: &Chain) -> Result<Analyzer> {
        Builder::new(&self.spec).chain("_custom_", chain).map(Analyzer::from)
    }
}

impl PartialEq for Analysis {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.spec == other.spec
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.spec.settings.fmt(f)
    }
}
