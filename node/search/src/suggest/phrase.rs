//! The phrase suggester: the likeliest whole texts that a few misspellings could have turned into the given one.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use skerry_analysis::Analyzer;
use skerry_mapping::Field;
use skerry_mustache::{Escape, Template};

use super::{
    Choice, Detail, Suggestion, analyzer_named, bounded, mapped,
    model::{Model, Smoothing},
    spelling::{Mode, Spelling, Vocabulary},
};
use crate::{
    Query, Result, SearchError,
    context::Shard,
    error::illegal,
    json::{Object, Param, one_or_many, parse_body},
    query_phase::matches_any,
};

const SHINGLE: &str = "shingle";
/// It bounds the depth of the search.
const MAX_TOKEN_LIMIT: f32 = 100.0;
/// The search grows as the candidates to the power of `max_errors`.
const MAX_STEPS: usize = 2_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Phrase {
    gram_size: Option<usize>,
    /// The chance that a word which is in the index was meant.
    likelihood: f32,
    confidence: f32,
    /// A count from 1 up, and below that a share of the words.
    max_errors: f32,
    separator: String,
    needs_single_words: bool,
    token_limit: usize,
    smoothing: Smoothing,
    generators: Vec<Generator>,
    tags: Option<(String, String)>,
    collate: Option<Collate>,
}

/// An entry of `direct_generator`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Generator {
    field: String,
    size: usize,
    spelling: Spelling,
    pre_filter: Option<String>,
    post_filter: Option<String>,
}

/// A query that tells whether a suggestion finds anything.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Collate {
    template: String,
    /// A JSON object.
    params: String,
    keeps_all: bool,
}

#[derive(Clone)]
struct Word {
    text: String,
    /// The chance that it was typed as the given word.
    channel: f64,
    occurrences: f64,
}

impl Phrase {
    pub fn take_from(params: &mut Object) -> Result<Self> {
        let tags = |highlight: Param| {
            let mut params = highlight.object()?;
            let tags = (params.required("pre_tag", Param::text)?, params.required("post_tag", Param::text)?);
            params.finish().map(|()| tags)
        };
        let generators = params.optional("direct_generator", |all| one_or_many(all).map(Generator::parse).collect())?;
        Ok(Self {
            gram_size: params.optional("gram_size", Param::positive)?,
            likelihood: bounded(params, "real_word_error_likelihood", 0.95, f32::MIN_POSITIVE..=f32::MAX)?,
            confidence: bounded(params, "confidence", 1.0, 0.0..=f32::MAX)?,
            max_errors: bounded(params, "max_errors", 0.5, f32::MIN_POSITIVE..=f32::MAX)?,
            separator: params.optional("separator", Param::text)?.unwrap_or_else(|| " ".to_owned()),
            needs_single_words: params.flag("force_unigrams", true)?,
            token_limit: bounded(params, "token_limit", 10.0, 1.0..=MAX_TOKEN_LIMIT)? as usize,
            smoothing: params.optional("smoothing", Smoothing::parse)?.unwrap_or_default(),
            generators: generators.unwrap_or_default(),
            tags: params.optional("highlight", tags)?,
            collate: params.optional("collate", Collate::parse)?,
        })
    }

    pub fn suggest(&self, shard: &Shard, asked: &Suggestion, field: &Field) -> Result<Vec<Choice>> {
        let (analyzer, vocabulary) = (asked.analyzer(shard, field)?, Vocabulary::of(shard, field)?);
        let (longest, has_single_words) = shingling(&analyzer)?;
        if self.generators.is_empty() && self.needs_single_words && !has_single_words {
            return illegal(format!(
                "The default candidate generator for phrase suggest can't operate on field: [{}] since it doesn't emit \
                 unigrams. Set [direct_generator], or set [force_unigrams] to false",
                field.name
            ));
        }
        let places = self.candidates(shard, asked, &analyzer)?;
        if places.is_empty() || vocabulary.tokens() == 0 {
            return Ok(Vec::new());
        }
        let errors =
            if self.max_errors >= 1.0 { self.max_errors } else { (self.max_errors * places.len() as f32).round() };
        let mut search = Search {
            shard,
            places: &places,
            model: Model::new(&vocabulary, self.smoothing, &self.separator)?,
            gram_size: self.gram_size.unwrap_or(longest).min(3),
            steps: 0,
            cutoff: 0.0,
            wanted: asked.shard_size,
            best: Vec::new(),
        };
        search.extend(&mut Vec::new(), 0.0, 0)?;
        search.cutoff = search.best.pop().map_or(0.0, |(given, _)| given * f64::from(self.confidence));
        search.extend(&mut Vec::new(), 0.0, (errors as usize).max(1))?;
        let mut choices = Vec::new();
        for (score, path) in search.best {
            let text = self.spell(&places, &path, None);
            let matches = self.collate.as_ref().map(|collate| collate.matches(shard, &text)).transpose()?;
            let is_collated = matches.filter(|_| self.collate.as_ref().is_some_and(|collate| collate.keeps_all));
            if is_collated.is_some() || matches != Some(false) {
                let highlighted = self.tags.as_ref().map(|tags| self.spell(&places, &path, Some(tags)));
                choices.push(Choice { text, score: score as f32, detail: Detail::Phrase { highlighted, is_collated } });
            }
        }
        Ok(choices)
    }

    /// For each word of the text, itself and then what it may have been meant to be. None if it has too many.
    fn candidates(&self, shard: &Shard, asked: &Suggestion, analyzer: &Analyzer) -> Result<Vec<Vec<Word>>> {
        let (field, spelling) = (asked.field.clone(), Spelling::default());
        let default = Generator { field, size: 5, spelling, pre_filter: None, post_filter: None };
        let (first, others) = self.generators.split_first().unwrap_or((&default, &[]));
        let (mut places, mut position) = (Vec::<Vec<Word>>::new(), None);
        for token in analyzer.analyze(&asked.text)?.tokens {
            if self.needs_single_words && token.kind == SHINGLE {
                continue;
            }
            let word = first.word(shard, token.term, self.likelihood)?;
            let is_synonym = position.replace(token.position) == Some(token.position) && token.kind == "SYNONYM";
            match places.last_mut().filter(|_| is_synonym) {
                Some(place) => place.extend((word.occurrences > 0.0).then_some(word)),
                None => places.push(vec![word]),
            }
            if places.len() >= self.token_limit {
                return Ok(Vec::new());
            }
        }
        for place in &mut places {
            let mut drawn = Vec::new();
            for generator in std::iter::once(first).chain(others) {
                shard.count_clause()?;
                drawn.extend(generator.draw(shard, &place[0].text, self.likelihood)?);
            }
            drawn.sort_by(|a, b| b.0.total_cmp(&a.0));
            let most = if others.is_empty() { usize::MAX } else { asked.shard_size };
            for (_, word) in drawn {
                if place.len() <= most && place.iter().all(|known| known.text != word.text) {
                    place.push(word);
                }
            }
        }
        Ok(places)
    }

    /// The words of `path`. Each run of changed ones stands between the `tags`.
    fn spell(&self, places: &[Vec<Word>], path: &[usize], tags: Option<&(String, String)>) -> String {
        let words = Vec::from_iter(places.iter().zip(path).map(|(place, choice)| (*choice > 0, &*place[*choice].text)));
        let runs = words.chunk_by(|a, b| a.0 == b.0).map(|run| {
            let text = Vec::from_iter(run.iter().map(|word| word.1)).join(" ");
            tags.filter(|_| run[0].0).map_or(text.clone(), |(before, after)| format!("{before}{text}{after}"))
        });
        Vec::from_iter(runs).join(" ")
    }
}

/// The most words that `analyzer` joins into one term, and whether it gives single words too.
fn shingling(analyzer: &Analyzer) -> Result<(usize, bool)> {
    let tokens = analyzer.analyze("qa qb qc qd qe qf")?.tokens;
    let shingles = tokens.iter().filter(|token| token.kind == SHINGLE);
    let longest = shingles.map(|token| (token.end - token.start + 1) as usize / 3).max();
    Ok((longest.unwrap_or(1).max(1), longest.is_none() || tokens.iter().any(|token| token.kind != SHINGLE)))
}

impl Generator {
    fn parse(generator: Param) -> Result<Self> {
        let mut params = generator.object()?;
        let generator = Self {
            field: params.required("field", Param::text)?,
            size: params.optional("size", Param::positive)?.unwrap_or(5),
            pre_filter: params.optional("pre_filter", Param::text)?,
            post_filter: params.optional("post_filter", Param::text)?,
            spelling: Spelling::take_from(&mut params)?,
        };
        params.finish().map(|()| generator)
    }

    fn word(&self, shard: &Shard, text: String, likelihood: f32) -> Result<Word> {
        let stored = filtered(shard, self.pre_filter.as_deref(), &text)?.pop().unwrap_or_default();
        let occurrences = Vocabulary::of(shard, mapped(shard, &self.field)?)?.occurrences(&stored)? as f64;
        Ok(Word { text, channel: likelihood.into(), occurrences })
    }

    /// What `typed` may have been meant to be, each with how promising it is.
    fn draw(&self, shard: &Shard, typed: &str, likelihood: f32) -> Result<Vec<(f64, Word)>> {
        let vocabulary = Vocabulary::of(shard, mapped(shard, &self.field)?)?;
        let stored = filtered(shard, self.pre_filter.as_deref(), typed)?.pop().unwrap_or_default();
        // The more common a word is, the more common still its replacement must be.
        let (own, plateau) = (vocabulary.documents(&stored)? as f64, self.spelling.least_documents(&vocabulary) as f64);
        let threshold = (own * (own - plateau).log10() * 2.0 / 5f64.log10() + 1.0).round() as u64;
        let threshold = (self.spelling.mode != Mode::Always).then_some(threshold);
        let mut drawn = Vec::new();
        for similar in self.spelling.similar(&vocabulary, &stored, self.size, threshold)? {
            let (occurrences, likeness) = (vocabulary.occurrences(&similar.word)? as f64, f64::from(similar.score));
            let promise = likeness * (occurrences + 1.0) / (vocabulary.tokens() as f64 + 1.0);
            for text in filtered(shard, self.post_filter.as_deref(), &similar.word)? {
                let channel = if text == similar.word { likeness } else { likelihood.into() };
                drawn.push((promise, Word { text, channel, occurrences }));
            }
        }
        Ok(drawn)
    }
}

fn filtered(shard: &Shard, analyzer: Option<&str>, word: &str) -> Result<Vec<String>> {
    let Some(name) = analyzer else { return Ok(vec![word.to_owned()]) };
    let stream = analyzer_named(shard, name)?.analyze(word)?;
    Ok(stream.tokens.into_iter().map(|token| token.term).collect())
}

impl Collate {
    fn parse(collate: Param) -> Result<Self> {
        let mut params = collate.object()?;
        let template = params.required("query", |query| {
            let mut script = query.long_form("source")?;
            let source = script.required("source", |source| Ok(source.value))?;
            script.only_default("lang", "mustache")?;
            script.finish().map(|()| source.as_str().map_or_else(|| source.to_string(), str::to_owned))
        })?;
        Template::parse(&template).map_err(bad_template)?;
        let values = params.optional("params", |values| values.object().map(|_| values.value.to_string()))?;
        let keeps_all = params.flag("prune", false)?;
        params.finish().map(|()| Self { template, params: values.unwrap_or_default(), keeps_all })
    }

    fn matches(&self, shard: &Shard, suggestion: &str) -> Result<bool> {
        let mut values: Map<_, _> = serde_json::from_str(&self.params).unwrap_or_default();
        values.insert("suggestion".to_owned(), suggestion.into());
        let render = |template: Template| template.render(&Value::Object(values), Escape::Json);
        let query = Template::parse(&self.template).and_then(render).map_err(bad_template)?;
        matches_any(shard.context, Query::from_json(&parse_body(query.as_bytes())?)?)
    }
}

fn bad_template(error: skerry_mustache::TemplateError) -> SearchError {
    SearchError::IllegalArgument(format!("the [collate] query is no valid template: {error}"))
}

/// Every way to choose one word for each place, with a few changes at most.
struct Search<'a> {
    shard: &'a Shard<'a>,
    places: &'a [Vec<Word>],
    model: Model<'a>,
    gram_size: usize,
    steps: usize,
    cutoff: f64,
    wanted: usize,
    /// Scores with their paths, best first.
    best: Vec<(f64, Vec<usize>)>,
}

impl Search<'_> {
    fn extend(&mut self, path: &mut Vec<usize>, sum: f64, changes: usize) -> Result<()> {
        let places = self.places;
        let Some(place) = places.get(path.len()) else {
            self.offer(sum.exp(), path);
            return Ok(());
        };
        for (choice, word) in place.iter().enumerate().take(if changes == 0 { 1 } else { usize::MAX }) {
            self.steps += 1;
            self.shard.check_cancelled()?;
            if self.steps > MAX_STEPS {
                return illegal(
                    "the phrase has too many corrections to try; lower [max_errors] or the generators' [size]",
                );
            }
            path.push(choice);
            let recent = (path.len().saturating_sub(self.gram_size)..path.len()).map(|at| &places[at][path[at]]);
            let before = recent.clone().nth_back(1).map_or(0.0, |word| word.occurrences);
            let chance = self.model.chance(&Vec::from_iter(recent.map(|word| &*word.text)), before)?;
            // Elasticsearch sums decimal logarithms and raises e to that, and its scores are kept.
            self.extend(path, sum + (word.channel * chance).log10(), changes - usize::from(choice > 0))?;
            path.pop();
        }
        Ok(())
    }

    fn offer(&mut self, score: f64, path: &[usize]) {
        let places = self.places;
        let words = |path: &[usize]| Vec::from_iter(places.iter().zip(path).map(|(place, at)| &place[*at].text));
        let at =
            self.best.partition_point(|(other, way)| *other > score || (*other == score && words(way) < words(path)));
        if score > self.cutoff && at < self.wanted {
            self.best.insert(at, (score, path.to_vec()));
            self.best.truncate(self.wanted);
        }
    }
}
