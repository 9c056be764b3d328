//! `include` and `exclude`: which values get a bucket.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Result, Scalar,
    aggs::{collect::Place, values::Keys},
    automaton::{
        Expression, MAX_STATES, TermFilter,
        regexp::{self, Operators},
    },
    error::illegal,
    json::{Object, Param},
    query::check_regexp_length,
    values::ValueType,
};

/// A pattern up to this long is checked as the request is read. A longer one waits for its index's limit.
const SHORT_PATTERN: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    /// Each comes with whether a value must match it, or must not.
    patterns: Vec<(String, bool)>,
    lists: Vec<(Vec<Scalar>, bool)>,
    /// Which one, and of how many.
    partition: Option<(u64, u64)>,
}

/// The rules in the keys of one shard.
pub struct Sieve {
    patterns: Vec<(TermFilter, bool)>,
    /// Sorted.
    lists: Vec<(Vec<u64>, bool)>,
    partition: Option<(u64, u64)>,
    /// Whether each term passes the patterns and the partition, where there are any and the keys are terms.
    verdicts: Option<Vec<bool>>,
}

impl Rules {
    pub fn take_from(params: &mut Object) -> Result<Self> {
        let mut rules = Self::default();
        for (name, wanted) in [("include", true), ("exclude", false)] {
            let Some(rule) = params.take(name) else { continue };
            match rule.value {
                Value::Array(_) => rules.lists.push((rule.array()?.map(Param::scalar).collect::<Result<_>>()?, wanted)),
                Value::Object(_) if wanted => rules.partition = Some(parse_partition(rule.object()?)?),
                _ => rules.patterns.push((rule.text()?, wanted)),
            }
        }
        if rules.partition.is_some() && rules.patterns.len() + rules.lists.len() > 0 {
            return illegal("Cannot specify any excludes when using a partition-based include");
        }
        let mut short = rules.patterns.iter().filter(|(pattern, _)| pattern.len() <= SHORT_PATTERN);
        short.try_for_each(|(pattern, _)| read(pattern).map(drop)).map(|()| rules)
    }
}

fn parse_partition(mut params: Object) -> Result<(u64, u64)> {
    let (own, all) = (params.required("partition", Param::count)?, params.required("num_partitions", Param::count)?);
    params.finish()?;
    if own >= all {
        return illegal(format!("[partition] must be less than [num_partitions], which is [{all}], but was [{own}]"));
    }
    Ok((own.into(), all.into()))
}

impl Sieve {
    pub fn new(place: Place, rules: &Rules, keys: &mut Keys) -> Result<Self> {
        if !rules.patterns.is_empty() && keys.kind != ValueType::Keyword {
            return illegal(format!(
                "Aggregation [{}] cannot support regular expression style include/exclude settings as they can only be \
                 applied to string fields. Use an array of values for include/exclude clauses",
                place.name
            ));
        }
        let mut lists = Vec::new();
        for (values, wanted) in &rules.lists {
            let mut listed = Vec::new();
            for value in values {
                place.shard.check_cancelled()?;
                let key = keys.parse(value)?;
                listed.extend(keys.position(&key)?.ok().filter(|_| !keys.has_lost_fraction(value, &key)));
            }
            listed.sort_unstable();
            lists.push((listed, *wanted));
        }
        let patterns = rules.patterns.iter().map(|(pattern, wanted)| {
            check_regexp_length(place.shard, pattern, "[include] or [exclude] of an aggregation")?;
            Ok((TermFilter::matching(place.shard, &read(pattern)?, MAX_STATES)?, *wanted))
        });
        let mut sieve =
            Self { patterns: patterns.collect::<Result<_>>()?, lists, partition: rules.partition, verdicts: None };
        if keys.kind.has_terms() && (sieve.partition.is_some() || !sieve.patterns.is_empty()) {
            // Without ordinals, there is at most the term for missing values so far.
            let (mut verdicts, bound) = (Vec::new(), keys.bound().unwrap_or(keys.rows.computed.is_none().into()));
            place.shard.grow(&mut verdicts, bound as usize, false)?;
            keys.for_each_term(|key, term| {
                verdicts[key as usize] = sieve.judge(term);
                Ok(())
            })?;
            sieve.verdicts = Some(verdicts);
        }
        Ok(sieve)
    }

    /// Drops the rows that were read last and do not pass.
    #[inline]
    pub fn apply(&mut self, keys: &mut Keys) {
        if self.verdicts.is_none() && self.lists.is_empty() && self.partition.is_none() {
            return;
        }
        if let Some((mut verdicts, script)) =
            keys.rows.computed.as_ref().and_then(|script| Some((self.verdicts.take()?, script)))
        {
            for term in script.encoder.terms.iter().skip(verdicts.len()) {
                verdicts.push(self.judge(term));
            }
            self.verdicts = Some(verdicts);
        }
        keys.rows.filter_map(|key| self.passes(key).then_some(key));
    }

    pub fn passes(&self, key: u64) -> bool {
        let passes = match &self.verdicts {
            Some(verdicts) => verdicts.get(key as usize) == Some(&true),
            None => self.is_in_partition(&key.to_le_bytes()),
        };
        passes && self.lists.iter().all(|(listed, wanted)| listed.binary_search(&key).is_ok() == *wanted)
    }

    fn is_in_partition(&self, value: &[u8]) -> bool {
        self.partition.is_none_or(|(own, all)| xxh3_64(value) % all == own)
    }

    fn judge(&self, term: &[u8]) -> bool {
        self.patterns.iter().all(|(pattern, wanted)| pattern.accepts(term) == *wanted) && self.is_in_partition(term)
    }
}

fn read(pattern: &str) -> Result<Expression> {
    regexp::parse(pattern, &Operators::default(), false)
        .or_else(|why| illegal(format!("the regular expression [{pattern}] cannot be used: {why}")))
}
