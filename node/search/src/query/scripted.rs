//! A query's script, as it runs on the documents of a segment.

use std::{cell::RefCell, sync::Arc};

use skerry_base::Json;
use skerry_mapping::GeoPoint;
use skerry_script::{Context, FieldValue, Fields, Program, Runner};
use skerry_segment::{Mask, WINDOW};

use super::function_score::{
    decay::{Decay, Kind, Shape},
    random::Random,
};
use crate::{
    Result, Scalar,
    context::Shard,
    error::illegal,
    plan::{Leaf, Rescorer, Scores, try_each},
    script::{Document, Script},
    vectors,
};

pub struct Scripted {
    program: Arc<Program>,
    pub params: Json,
    has_score: bool,
}

/// Makes a score of a script's result.
pub type Reading = fn(Option<FieldValue>) -> Result<f64>;

impl Scripted {
    /// `context` is that of a filter or of a score.
    pub fn new(shard: &Shard, script: &Script, context: Context) -> Result<Self> {
        let program = script.compile(shard.request, context)?;
        Ok(Self { program, params: script.params.clone(), has_score: context == Context::Score })
    }

    pub fn source(&self) -> &str {
        self.program.source()
    }

    pub fn reads_score(&self) -> bool {
        self.program.source().contains("_score")
    }

    /// Replaces each score with what `read` makes of the script's result.
    pub fn in_segment<'a>(&'a self, leaf: Leaf<'a>, read: Reading) -> Rescorer<'a> {
        let scoring = Scoring { leaf, document: Document::new(leaf, 0), decays: RefCell::default() };
        Box::new(move |window, docs: &Mask, scores: &mut Scores| {
            let mut runner = Runner::new(&self.program, &self.params, Some(&scoring));
            try_each(docs, |slot| {
                leaf.shard.check_cancelled()?;
                scoring.document.doc.set(window * WINDOW + slot);
                let result = runner.on_match(self.has_score.then_some(scores[slot as usize]));
                scores[slot as usize] =
                    read(result.map_err(|error| scoring.document.failure.take().unwrap_or_else(|| error.into()))?)?;
                Ok(())
            })
        })
    }
}

pub fn number(result: Option<FieldValue>) -> Result<f64> {
    result.as_ref().map_or_else(|| illegal("the script must give a number, but gave null"), real)
}

pub fn score(result: Option<FieldValue>) -> Result<f64> {
    match number(result)? {
        score @ 0.0.. => Ok(score),
        other => {
            illegal(format!("script_score script returned an invalid score [{other:?}]. Must be a non-negative score!"))
        }
    }
}

pub fn verdict(result: Option<FieldValue>) -> Result<bool> {
    match result {
        Some(FieldValue::Bool(passes)) => Ok(passes),
        _ => illegal("a script that filters must give a boolean"),
    }
}

fn real(value: &FieldValue) -> Result<f64> {
    match value {
        FieldValue::Double(real) => Ok(*real),
        FieldValue::Long(whole) => Ok(*whole as f64),
        _ => illegal("the script gave something else where a number is needed"),
    }
}

/// A script's `doc`, with the functions that scores are made of.
struct Scoring<'a> {
    leaf: Leaf<'a>,
    document: Document<'a>,
    /// The last few, by their names and arguments. They are dear to read and seldom change.
    decays: RefCell<Vec<(String, Vec<FieldValue>, Decay)>>,
}

impl Fields for Scoring<'_> {
    fn values(&self, field: &str) -> Result<Vec<FieldValue>, String> {
        self.document.values(field)
    }

    fn now(&self) -> Option<i64> {
        self.document.now()
    }

    fn scoring(&self, name: &str, arguments: &[FieldValue]) -> Result<f64, String> {
        self.call(name, arguments).map_err(|error| format!("[{name}]: {error}"))
    }
}

impl Scoring<'_> {
    fn call(&self, name: &str, arguments: &[FieldValue]) -> Result<f64> {
        let random = |seed, field| Random::score(real(seed)?.to_bits(), field, self.leaf, &self.document);
        match (name, arguments) {
            ("saturation", [value, pivot]) => Ok(real(value)? / (real(pivot)? + real(value)?)),
            ("sigmoid", [value, pivot, exponent]) => {
                let raised = real(value)?.powf(real(exponent)?);
                Ok(raised / (real(pivot)?.powf(real(exponent)?) + raised))
            }
            (_, [FieldValue::Vector(query), FieldValue::Text(field)]) => {
                self.compare(name, query, field).map(f64::from)
            }
            ("randomScore", [seed]) => random(seed, None),
            ("randomScore", [seed, FieldValue::Text(field)]) => random(seed, Some(field)),
            (_, [origin, scale, offset, decay, value]) => {
                let mut decays = self.decays.borrow_mut();
                let known = decays.iter().position(|known| known.0 == name && known.1 == arguments[..4]);
                if known.is_none() {
                    decays.truncate(7);
                    let read = self.decay(name, [origin, scale, offset], real(decay)?)?;
                    decays.insert(0, (name.into(), arguments[..4].to_vec(), read));
                }
                let decay = &decays[known.unwrap_or(0)].2;
                Ok(decay.at(match value {
                    FieldValue::Point { lat, lon } => decay.to_point(GeoPoint { lat: *lat, lon: *lon }),
                    FieldValue::Date(nanos) => decay.to_number(nanos.div_euclid(1_000_000) as f64),
                    other => decay.to_number(real(other)?),
                }))
            }
            _ => illegal("its arguments have the wrong types"),
        }
    }

    fn compare(&self, function: &str, query: &[f32], field: &str) -> Result<f32> {
        let [FieldValue::Vector(own)] = &self.document.read(field)?[..] else {
            return illegal(format!("a document has no vector in [{field}]"));
        };
        match function {
            _ if own.len() != query.len() => illegal(format!(
                "the query vector has [{}] dimensions, and those of [{field}] have [{}]",
                query.len(),
                own.len()
            )),
            "cosineSimilarity" => Ok(vectors::cosine(query, own)),
            "dotProduct" => Ok(vectors::dot_product(query, own)),
            "l1norm" => Ok(vectors::l1_distance(query, own)),
            "l2norm" => Ok(vectors::squared_distance(query, own).sqrt()),
            "hamming" => Ok(vectors::hamming(query, own)),
            _ => illegal("it takes no vector"),
        }
    }

    fn decay(&self, name: &str, given: [&FieldValue; 3], decay: f64) -> Result<Decay> {
        let [origin, scale, offset] = given.map(|value| match value {
            FieldValue::Text(text) => Ok(Scalar::text(text)),
            other => real(other).map(|number| Scalar { text: number.to_string(), is_number: true }),
        });
        let format = skerry_base::date::DateFormat::default();
        let kind = match name {
            _ if name.contains("Geo") => Kind::Point,
            _ if name.contains("Date") => Kind::Date(&format, &self.leaf.shard.context.now),
            _ => Kind::Number,
        };
        let shape = match name {
            _ if name.ends_with("Linear") => Shape::Linear,
            _ if name.ends_with("Exp") => Shape::Exp,
            _ => Shape::Gauss,
        };
        Decay::new(shape, kind, &origin?, (&scale?, Some(&offset?)), decay)
    }
}
