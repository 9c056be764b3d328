//! `index.similarity`: the formulas that score a field's terms.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use skerry_base::{
    Error,
    settings::{self, Settings},
};

/// How a term's frequencies become a score.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Relevance {
    Bm25 {
        k1: f32,
        b: f32,
    },
    /// TF-IDF.
    Classic,
    /// The query's boost.
    Boolean,
}

/// The formulas that an index's settings define, by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Relevances(BTreeMap<String, Relevance>);

impl Relevance {
    /// BM25 with Elasticsearch's default parameters.
    pub const BM25: Self = Self::Bm25 { k1: 1.2, b: 0.75 };

    fn built_in(name: &str) -> Option<Self> {
        let all = [("BM25", Self::BM25), ("classic", Self::Classic), ("boolean", Self::Boolean)];
        all.into_iter().find(|(known, _)| *known == name).map(|(_, relevance)| relevance)
    }

    fn set(&mut self, option: &str, name: &str, value: &settings::Value) -> Result<(), Error> {
        let number = |most: f32, expected| {
            let number = settings::text(name, value)?.parse().ok().filter(|number| (0.0..=most).contains(number));
            number.ok_or_else(|| settings::invalid(name, value, expected))
        };
        match (self, option) {
            (Self::Bm25 { k1, .. }, "k1") => *k1 = number(f32::MAX, "a number that is not negative")?,
            (Self::Bm25 { b, .. }, "b") => *b = number(1.0, "from 0 to 1")?,
            (_, "discount_overlaps") if !settings::boolean(name, value)? => {
                return Err(settings::invalid(name, value, "[true], the only value supported"));
            }
            (_, "type" | "discount_overlaps") => {}
            _ => return Err(Error::illegal_argument(format!("unknown setting [{name}]"))),
        }
        Ok(())
    }
}

impl Relevances {
    /// What the names of their settings start with.
    pub const PREFIX: &str = "index.similarity.";

    /// Reads them from an index's settings.
    pub fn of(settings: &Settings) -> Result<Self, Error> {
        let mut all = BTreeMap::new();
        for (full, value) in &settings.0 {
            let Some(rest) = full.strip_prefix(Self::PREFIX) else { continue };
            let (name, option) = rest.split_once('.').unwrap_or((rest, ""));
            if Relevance::built_in(name).is_some() {
                return Err(Error::illegal_argument(format!("Cannot redefine built-in Similarity [{name}]")));
            }
            let type_setting = format!("{}{name}.type", Self::PREFIX);
            let Some(given) = settings.0.get(&type_setting) else {
                return Err(Error::illegal_argument(format!("Similarity [{name}] must have an associated type")));
            };
            let unknown = || settings::invalid(&type_setting, given, "[BM25], [classic] or [boolean]");
            let plain = Relevance::built_in(&settings::text(&type_setting, given)?).ok_or_else(unknown)?;
            all.entry(name.to_owned()).or_insert(plain).set(option, full, value)?;
        }
        Ok(Self(all))
    }

    pub(crate) fn named(&self, name: &str) -> Option<Relevance> {
        self.0.get(name).copied().or_else(|| Relevance::built_in(name))
    }
}
