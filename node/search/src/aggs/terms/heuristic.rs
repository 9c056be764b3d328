//! How much more a term is at home in some documents than in their background.

use serde::{Deserialize, Serialize};
use skerry_script::{Context, FieldValue, Runner};

use crate::{
    Result, SearchRequest,
    error::{illegal, parsing},
    json::Object,
    script::Script,
};

pub const NAMES: [&str; 6] = ["jlh", "percentage", "mutual_information", "chi_square", "gnd", "script_heuristic"];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Heuristic {
    Jlh,
    Percentage,
    /// One of those that judge the table of documents with and without the term, within and outside the subset.
    Table {
        test: Test,
        is_superset: bool,
        includes_negatives: bool,
    },
    Script(Script),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Test {
    MutualInformation,
    ChiSquare,
    GoogleDistance,
}

/// The documents with a term, and all documents.
#[derive(Clone, Copy)]
pub struct Frequencies {
    pub subset: (u64, u64),
    pub background: (u64, u64),
}

impl Heuristic {
    pub fn take_from(params: &mut Object) -> Result<Self> {
        let mut given = NAMES.iter().filter_map(|name| params.take(name));
        let (given, mut settings) = match (given.next(), given.next()) {
            (None, _) => return Ok(Self::Jlh),
            (Some(only), None) => (only.name, only.object()?),
            (Some(a), Some(b)) => return parsing(format!("[{}] takes one of [{}] and [{}]", a.owner, a.name, b.name)),
        };
        let mut table = |test| -> Result<_> {
            let is_superset = settings.flag("background_is_superset", true)?;
            let includes_negatives = test == Test::GoogleDistance || settings.flag("include_negatives", false)?;
            Ok(Self::Table { test, is_superset, includes_negatives })
        };
        let heuristic = match given {
            "jlh" => Self::Jlh,
            "percentage" => Self::Percentage,
            "mutual_information" => table(Test::MutualInformation)?,
            "chi_square" => table(Test::ChiSquare)?,
            "gnd" => table(Test::GoogleDistance)?,
            _ => Self::Script(settings.required("script", Script::parse)?),
        };
        settings.finish().map(|()| heuristic)
    }

    /// The score of each term. `spend` is told of a script's steps after each, and may stop the work.
    pub fn scores(
        &self,
        terms: impl Iterator<Item = Frequencies>,
        request: &SearchRequest,
        mut spend: impl FnMut(u64) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let script = match self {
            Self::Jlh => return Ok(terms.map(jlh).collect()),
            Self::Percentage => {
                let share = |Frequencies { subset: (own, _), background: (all, _) }| {
                    if all == 0 { 0.0 } else { own as f64 / all as f64 }
                };
                return Ok(terms.map(share).collect());
            }
            Self::Table { test, is_superset, includes_negatives } => {
                return terms.map(|term| test.score(term, *is_superset, *includes_negatives)).collect();
            }
            Self::Script(script) => script,
        };
        let program = script.compile(request, Context::Bucket)?;
        let mut runner = Runner::new(&program, &script.params, None);
        let score = |Frequencies { subset, background }| {
            let names = ["_subset_freq", "_subset_size", "_superset_freq", "_superset_size"];
            let counts =
                [subset.0, subset.1, background.0, background.1].map(|count| Some(FieldValue::Long(count as i64)));
            let score = runner.on_bucket(names.into_iter().zip(counts))?;
            spend(runner.steps())?;
            match score {
                Some(FieldValue::Double(score)) => Ok(score),
                Some(FieldValue::Long(score)) => Ok(score as f64),
                _ => illegal("the script of [script_heuristic] must return a number"),
            }
        };
        terms.map(score).collect()
    }
}

fn jlh(Frequencies { subset, background }: Frequencies) -> f64 {
    let (within, overall) = (subset.0 as f64 / subset.1 as f64, background.0.max(1) as f64 / background.1 as f64);
    if within > overall { (within - overall) * (within / overall) } else { 0.0 }
}

impl Test {
    fn score(
        self,
        Frequencies { subset, background }: Frequencies,
        is_superset: bool,
        includes_negatives: bool,
    ) -> Result<f64> {
        let row = |(with, all): (u64, u64)| [with as f64, all as f64 - with as f64];
        let (inside, mut outside) = (row(subset), row(background));
        if is_superset {
            outside = [outside[0] - inside[0], outside[1] - inside[1]];
        }
        if outside.iter().any(|count| *count < 0.0) {
            return illegal(
                "the background lacks some of the documents that are aggregated; set [background_is_superset] to false",
            );
        }
        let (sizes, terms) =
            ([inside[0] + inside[1], outside[0] + outside[1]], [inside[0] + outside[0], inside[1] + outside[1]]);
        let all = sizes[0] + sizes[1];
        let score = match self {
            _ if !includes_negatives && inside[0] / sizes[0] < outside[0] / sizes[1] => f64::NEG_INFINITY,
            Self::MutualInformation => {
                let cell = |count: f64, size: f64, term: f64| {
                    if count == 0.0 { 0.0 } else { count / all * (all * count / (size * term)).log2() }
                };
                (0..2)
                    .map(|side| cell(inside[side], sizes[0], terms[side]) + cell(outside[side], sizes[1], terms[side]))
                    .sum()
            }
            Self::ChiSquare => {
                all * (inside[0] * outside[1] - inside[1] * outside[0]).powi(2)
                    / (sizes[0] * sizes[1] * terms[0] * terms[1])
            }
            Self::GoogleDistance if inside[0] == 0.0 => 0.0,
            Self::GoogleDistance if terms[0] == inside[0] && sizes[0] == inside[0] => 1.0,
            Self::GoogleDistance => {
                let (more, fewer) = (terms[0].max(sizes[0]), terms[0].min(sizes[0]));
                (-(more.ln() - inside[0].ln()) / (all.ln() - fewer.ln())).exp()
            }
        };
        Ok(if score.is_nan() { f64::NEG_INFINITY } else { score })
    }
}
