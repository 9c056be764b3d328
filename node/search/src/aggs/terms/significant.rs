//! `significant_terms` and `significant_text`: the values or words that are more frequent in a bucket than in the rest
//! of the index.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use skerry_segment::{Field, Mask, WINDOW};

use super::{
    Column, Family, Sizes,
    heuristic::{self, Frequencies, Heuristic},
    sieve::{Rules, Sieve},
};
use crate::{
    Query, Result,
    aggs::{
        AggregationType, Aggregations, Partial, Shape,
        answer::{Answer, Reduction},
        buckets::{Buckets, Found, Part, best, join},
        collect::{Batch, Collector, Collectors, Place, batch_of, owner_bound},
        matching::Probe,
        values::{Keys, Source, TextSource},
    },
    error::{illegal, parsing},
    json::Param,
    nesting::Level,
    plan::Leaf,
    values::Key,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SignificantTerms {
    subject: Subject,
    rules: Rules,
    sizes: Sizes,
    background: Option<Query>,
    heuristic: Heuristic,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Subject {
    Values(Source),
    Words(TextSource),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SignificantResult {
    column: Column,
    /// The documents of the owner, and of the background.
    sizes: (u64, u64),
    /// A tally is the documents of the background with the term.
    buckets: Vec<Part<Key>>,
}

impl AggregationType for SignificantTerms {
    type Partial = SignificantResult;

    fn parse(body: Param, _: &Aggregations) -> Result<Self> {
        for given in body.object()?.rest().map(|param| param.name).filter(|name| !heuristic::NAMES.contains(name)) {
            if let Some(meant) =
                heuristic::NAMES.iter().find(|name| given.len() < 32 && strsim::levenshtein(name, given) == 1)
            {
                return parsing(format!("[{}] unknown field [{given}] did you mean [{meant}]?", body.name));
            }
        }
        let mut params = body.object()?;
        Ok(Self {
            sizes: Sizes::take_from(&mut params, body.owner, 3, |size| 3 * size + 20)?,
            rules: Rules::take_from(&mut params)?,
            background: params.optional("background_filter", Query::parse_root)?,
            heuristic: Heuristic::take_from(&mut params)?,
            subject: match body.name {
                "significant_text" => Subject::Words(TextSource::finish(params)?),
                _ => Subject::Values(Source::finish(params)?),
            },
        })
    }

    fn sees_unmatched(&self) -> bool {
        true
    }

    fn shape(&self) -> Shape {
        Shape::Buckets
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        let mut keys = match &self.subject {
            Subject::Values(source) => Keys::new(place, source),
            Subject::Words(source) => Keys::analyzed(place, source),
        }?;
        if Column::of(&keys).family == Some(Family::Real) {
            return illegal("[significant_terms] does not support floating point fields");
        }
        Ok(Box::new(SignificantCollector {
            spec: self,
            place,
            sieve: Sieve::new(place, &self.rules, &mut keys)?,
            buckets: Buckets::new(place, keys.bound())?,
            background: self.background.as_ref().map(|filter| Probe::new(place, filter, None)).transpose()?,
            keys,
            sizes: Vec::new(),
        }))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<SignificantResult>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let column = Column::join(parts.iter().map(|part| &part.column));
        let (size, background) = parts.iter().fold((0, 0), |all, part| (all.0 + part.sizes.0, all.1 + part.sizes.1));
        let mut all: Vec<_> = parts.into_iter().flat_map(|part| part.buckets).collect();
        let field = match &self.subject {
            Subject::Values(source) => source.name(),
            Subject::Words(source) => &source.field,
        };
        column.unify(field, all.iter_mut().map(|part| &mut part.key))?;
        let mut joined = join(all, Key::compare);
        joined.retain(|bucket| bucket.count >= self.sizes.min_doc_count);
        let terms =
            joined.iter().map(|one| Frequencies { subset: (one.count, size), background: (one.tally, background) });
        let scores = self.heuristic.scores(terms, reduction.request, |steps| reduction.count_steps(steps))?;
        let mut scored: Vec<_> = scores.into_iter().zip(joined).filter(|(score, _)| *score > 0.0).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.truncate(self.sizes.size);
        reduction.count_buckets(scored.len())?;
        let buckets = scored.into_iter().map(|(score, one)| {
            let bucket = column.bucket(one.key).with_members(|out| {
                out.key("score").float(score);
                out.key("bg_count").value(one.tally);
            });
            reduction.fill(bucket, one.count, children, one.children)
        });
        let kind = if column.family == Some(Family::Whole) { "siglterms" } else { "sigsterms" };
        Ok(Answer::buckets(kind, buckets.collect::<Result<_>>()?, false).with_members(|out| {
            out.key("doc_count").value(size);
            out.key("bg_count").value(background);
        }))
    }
}

struct SignificantCollector<'a> {
    spec: &'a SignificantTerms,
    place: Place<'a>,
    keys: Keys<'a>,
    sieve: Sieve,
    buckets: Buckets<'a>,
    background: Option<Probe<'a>>,
    /// The documents of each owner.
    sizes: Vec<u64>,
}

impl SignificantCollector<'_> {
    /// Counts the documents of the background that have each key, and returns the number of them all.
    fn count_background(&mut self, counts: &mut FxHashMap<u64, u64>) -> Result<u64> {
        let (shard, mut size) = (self.place.shard, 0);
        let mut windows = Vec::new();
        for leaf in shard.leaves() {
            let mut level = Level::new(leaf, self.place.nested)?;
            self.background.iter_mut().try_for_each(|filter| filter.enter(leaf))?;
            windows.clear();
            shard.grow(&mut windows, leaf.windows() as usize, Mask::EMPTY)?;
            for (window, docs) in (0..).zip(&mut windows) {
                shard.check_cancelled()?;
                *docs =
                    self.background.iter_mut().fold(*level.window(window), |docs, filter| filter.among(window, docs));
                size += u64::from(docs.count());
            }
            match &self.spec.subject {
                _ if counts.is_empty() => {}
                Subject::Values(_) => count_values(&mut self.keys, leaf, &windows, counts)?,
                Subject::Words(source) => {
                    let field = source.resolve(self.place)?.and_then(|field| leaf.part.segment.field(field.id));
                    field.map_or(Ok(()), |field| count_words(&self.keys, leaf, field, &windows, counts))?;
                }
            }
        }
        Ok(size)
    }
}

fn count_values<'a>(
    keys: &mut Keys<'a>,
    leaf: Leaf<'a>,
    windows: &[Mask],
    counts: &mut FxHashMap<u64, u64>,
) -> Result<()> {
    keys.enter(leaf)?;
    let mut slots = Vec::new();
    for (window, docs) in (0..).zip(windows) {
        leaf.shard.check_cancelled()?;
        keys.read(batch_of(window, docs, &mut slots))?;
        keys.rows.distinct();
        keys.rows.values.iter().for_each(|key| counts.get_mut(key).into_iter().for_each(|count| *count += 1));
    }
    Ok(())
}

/// Analyzing the whole background would be too slow, so this reads each word's postings.
fn count_words(
    keys: &Keys,
    leaf: Leaf,
    field: Field,
    windows: &[Mask],
    counts: &mut FxHashMap<u64, u64>,
) -> Result<()> {
    for (&key, count) in counts {
        leaf.shard.check_cancelled()?;
        let Some(term) = field.dictionary()?.get(keys.look_up(key)?.bytes().unwrap_or_default())? else { continue };
        field.for_each_block(&term, |docs| {
            *count += docs.iter().filter(|&&doc| windows[(doc / WINDOW) as usize].contains(doc)).count() as u64;
        })?;
    }
    Ok(())
}

impl<'a> Collector<'a> for SignificantCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.keys.enter(leaf)?;
        self.buckets.children.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        self.place.shard.grow(&mut self.sizes, owner_bound(batch.owners), 0)?;
        batch.owners.iter().for_each(|&owner| self.sizes[owner as usize] += 1);
        self.keys.read(batch)?;
        self.sieve.apply(&mut self.keys);
        self.buckets.add(batch.window, &mut self.keys.rows)
    }

    fn children(&mut self) -> Option<&mut Collectors<'a>> {
        Some(&mut self.buckets.children)
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let (SignificantTerms { sizes, heuristic, .. }, Place { shard, request, .. }) = (self.spec, self.place);
        let mut found = self.buckets.found();
        found.retain(|found| found.count >= sizes.shard_min_doc_count);
        shard.charge(found.len() * 48)?;
        let mut counts: FxHashMap<_, _> = found.iter().map(|found| (found.key, 0)).collect();
        let background = self.count_background(&mut counts)?;
        let (size, mut chosen) = (|owner: u32| self.sizes.get(owner as usize).copied().unwrap_or(0), Vec::new());
        for &owner in owners {
            let own = Found::of_owner(&found, owner);
            let frequencies = |found: &Found| Frequencies {
                subset: (found.count, size(owner)),
                background: (counts[&found.key], background),
            };
            let scores = heuristic.scores(own.iter().map(frequencies), request, |_| shard.check_cancelled())?;
            let compare = |a: &(f64, &Found), b: &(f64, &Found)| {
                b.0.total_cmp(&a.0).then_with(|| self.keys.compare(a.1.key, b.1.key))
            };
            let best = best(scores.into_iter().zip(own), sizes.shard_size, compare);
            self.buckets.charge_results(best.len())?;
            chosen.push(best.into_iter().map(|(_, found)| *found).collect::<Vec<_>>());
        }
        let parts = self.buckets.finish(&chosen, |key| self.keys.value_of(key))?;
        let results = owners.iter().zip(parts).zip(&chosen).map(|((&owner, mut buckets), chosen)| {
            buckets.iter_mut().zip(chosen).for_each(|(part, found)| part.tally = counts[&found.key]);
            let (column, sizes) = (Column::of(&self.keys), (size(owner), background));
            Partial::SignificantTerms(SignificantResult { column, sizes, buckets })
        });
        Ok(results.collect())
    }
}
