//! `_security/_query`: a small query language over users, roles and keys, which are in no index.

use std::{cmp::Ordering, collections::BTreeMap};

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_base::{
    Error, Result,
    date::{DateFormat, Round, Zone},
    env::Pool,
    pattern,
};
use skerry_rest::kit::{Reply, Request, json::Names};
use skerry_state::access::NamePattern;

/// Each is tried on every entry.
const MOST_CLAUSES: usize = 1024;
const MOST_SORT_KEYS: usize = 16;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Body {
    query: Option<Query>,
    from: usize,
    size: Option<usize>,
    sort: Option<Several<Sort>>,
    search_after: Option<Vec<Value>>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Several<T> {
    Many(Vec<T>),
    One(T),
}

type ByField<T> = BTreeMap<String, T>;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum Query {
    MatchAll {},
    Ids {
        values: Names,
    },
    Exists {
        field: String,
    },
    Term(ByField<Operand>),
    Match(ByField<Operand>),
    Terms(ByField<Vec<Value>>),
    Prefix(ByField<Operand>),
    Wildcard(ByField<Operand>),
    Range(ByField<BTreeMap<Bound, Value>>),
    Bool {
        must: Option<Box<Several<Query>>>,
        filter: Option<Box<Several<Query>>>,
        should: Option<Box<Several<Query>>>,
        must_not: Option<Box<Several<Query>>>,
        minimum_should_match: Option<usize>,
    },
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "a value, or an object with only [value] or [query]")]
enum Operand {
    Long {
        #[serde(alias = "query")]
        value: Value,
    },
    Text(String),
    Number(i64),
    Flag(bool),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Bound {
    Gt,
    Gte,
    Lt,
    Lte,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a field, or a field with its [order]")]
enum Sort {
    Field(String),
    Ordered(ByField<Direction>),
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
enum Direction {
    Short(Order),
    Long { order: Order },
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Order {
    Asc,
    Desc,
}

type Test = Box<dyn Fn(&Value) -> bool + Send>;

/// What a query may refer to.
struct Scope {
    /// Names and patterns.
    fields: &'static [&'static str],
    now: i64,
    clauses: usize,
}

/// Answers `request` from what `entries` gives, which the reply lists under `heading`.
pub(super) async fn answer(
    request: &Request,
    heading: &'static str,
    fields: &'static [&'static str],
    entries: impl FnOnce() -> Vec<Value> + Send + 'static,
) -> Result<Reply> {
    let Body { query, from, size, sort, search_after } = request.optional().await?.unwrap_or_default();
    let mut scope = Scope { fields, now: request.params.now(), clauses: 0 };
    let search = move || {
        let (test, keys) = (scope.compile(query.unwrap_or(Query::MatchAll {}))?, scope.sort_keys(sort)?);
        if search_after.as_ref().is_some_and(|after| after.len() != keys.len()) {
            return Err(Error::illegal_argument("[search_after] must have a value for each field of [sort]"));
        }
        let order = |a: &[Value], b: &[Value]| {
            let each = keys.iter().zip(a.iter().zip(b)).map(|((_, is_descending), (a, b))| match (a, b) {
                (Value::Null, _) | (_, Value::Null) => a.is_null().cmp(&b.is_null()),
                _ if *is_descending => compare(b, a),
                _ => compare(a, b),
            });
            each.fold(Ordering::Equal, Ordering::then)
        };
        let place = |entry: &Value| {
            Vec::from_iter(
                keys.iter().map(|(field, _)| values(entry, field).first().map_or(Value::Null, |it| Value::clone(it))),
            )
        };
        let mut found =
            Vec::from_iter(entries().into_iter().filter(|entry| test(entry)).map(|entry| (place(&entry), entry)));
        found.sort_by(|a, b| order(&a.0, &b.0));
        let total = found.len();
        found.retain(|(place, _)| search_after.as_ref().is_none_or(|after| order(place, after).is_gt()));
        let page = Vec::from_iter(found.into_iter().skip(from).take(size.unwrap_or(10)).map(|(place, mut entry)| {
            if !place.is_empty() {
                entry["_sort"] = place.into();
            }
            entry
        }));
        Reply::json(&json!({ "total": total, "count": page.len(), heading: page }))
    };
    request.actions.cluster().env().pools.admit(Pool::Search, search).await?
}

impl Scope {
    fn check(&self, field: &str) -> Result<()> {
        if self.fields.iter().any(|known| pattern::matches(known, field)) {
            return Ok(());
        }
        Err(Error::illegal_argument(format!(
            "Field [{field}] is not allowed for querying; these are: [{}]",
            self.fields.join(", ")
        )))
    }

    /// Each field, and whether it descends.
    fn sort_keys(&self, sort: Option<Several<Sort>>) -> Result<Vec<(String, bool)>> {
        let keys = sort.into_iter().flat_map(Several::into_vec).flat_map(|sort| match sort {
            Sort::Field(field) => vec![(field, false)],
            Sort::Ordered(fields) => fields
                .into_iter()
                .map(|(field, Direction::Short(order) | Direction::Long { order })| (field, order == Order::Desc))
                .collect(),
        });
        let keys = keys.map(|key| self.check(&key.0).map(|()| key)).collect::<Result<Vec<_>>>()?;
        if keys.len() > MOST_SORT_KEYS {
            return Err(Error::illegal_argument(format!("[sort] may have [{MOST_SORT_KEYS}] fields")));
        }
        Ok(keys)
    }

    fn compile(&mut self, query: Query) -> Result<Test> {
        self.clauses += 1;
        if self.clauses > MOST_CLAUSES {
            return Err(Error::illegal_argument(format!("the query has over [{MOST_CLAUSES}] clauses")));
        }
        let among = |wanted: Vec<Value>| {
            let wanted = std::collections::BTreeSet::from_iter(wanted.iter().map(text));
            Ok::<Test, Error>(Box::new(move |value| wanted.contains(&text(value))))
        };
        match query {
            Query::MatchAll {} => Ok(Box::new(|_| true)),
            Query::Ids { values } => self.on([(self.fields[0].to_owned(), values)].into(), |ids| {
                among(ids.0.into_iter().map(Value::from).collect())
            }),
            Query::Exists { field } => self.on([(field, ())].into(), |()| Ok(Box::new(|_| true))),
            Query::Terms(field) => self.on(field, among),
            // Only a description is prose.
            Query::Match(field) if field.contains_key("description") => self.on(field, |operand| {
                let wanted = words(&operand.text());
                Ok(Box::new(move |value| words(&text(value)).iter().any(|word| wanted.contains(word))))
            }),
            Query::Term(field) | Query::Match(field) => self.on(field, |operand| among(vec![operand.text().into()])),
            Query::Prefix(field) => self.on(field, |operand| {
                let prefix = operand.text();
                Ok(Box::new(move |value| text(value).starts_with(&prefix)))
            }),
            Query::Wildcard(field) => self.on(field, |operand| {
                // The letter in front keeps a slash from starting a regular expression.
                let pattern = NamePattern::try_from(format!("x{}", operand.text()))?;
                Ok(Box::new(move |value| pattern.covers(&format!("x{}", text(value)))))
            }),
            Query::Range(field) => self.range(field),
            Query::Bool { must, filter, should, must_not, minimum_should_match } => {
                let mut all = |clauses: Option<Box<Several<Query>>>| {
                    clauses
                        .into_iter()
                        .flat_map(|it| it.into_vec())
                        .map(|it| self.compile(it))
                        .collect::<Result<Vec<_>>>()
                };
                let (mut must, filter, should, must_not) = (all(must)?, all(filter)?, all(should)?, all(must_not)?);
                must.extend(filter);
                let least = minimum_should_match.unwrap_or(usize::from(must.is_empty() && !should.is_empty()));
                Ok(Box::new(move |entry| {
                    let count = |tests: &[Test]| tests.iter().filter(|test| test(entry)).count();
                    count(&must) == must.len() && count(&must_not) == 0 && count(&should) >= least
                }))
            }
        }
    }

    fn range(&self, field: ByField<BTreeMap<Bound, Value>>) -> Result<Test> {
        let is_date = field.keys().any(|name| ["creation", "expiration", "invalidation"].contains(&name.as_str()));
        self.on(field, |mut bounds| {
            for (bound, limit) in bounds.iter_mut().filter(|(_, limit)| is_date && limit.is_string()) {
                let round = if matches!(bound, Bound::Gt | Bound::Lte) { Round::Up } else { Round::Down };
                *limit = DateFormat::default().parse_math(&text(limit), self.now, &Zone::UTC, round)?.into();
            }
            Ok(Box::new(move |value| {
                bounds.iter().all(|(bound, limit)| match bound {
                    Bound::Gt => compare(value, limit).is_gt(),
                    Bound::Gte => compare(value, limit).is_ge(),
                    Bound::Lt => compare(value, limit).is_lt(),
                    Bound::Lte => compare(value, limit).is_le(),
                })
            }))
        })
    }

    /// The test that some value of the one field passes what `make` gives.
    fn on<T>(&self, field: ByField<T>, make: impl FnOnce(T) -> Result<Test>) -> Result<Test> {
        let one = <[_; 1]>::try_from(Vec::from_iter(field));
        let [(field, operand)] = one.map_err(|_| Error::illegal_argument("a query must name one field"))?;
        self.check(&field)?;
        let test = make(operand)?;
        Ok(Box::new(move |entry| values(entry, &field).into_iter().any(&test)))
    }
}

impl<T> Several<T> {
    fn into_vec(self) -> Vec<T> {
        match self {
            Self::Many(all) => all,
            Self::One(one) => vec![one],
        }
    }
}

impl Operand {
    fn text(self) -> String {
        match self {
            Self::Long { value } => text(&value),
            Self::Text(text) => text,
            Self::Number(number) => number.to_string(),
            Self::Flag(flag) => flag.to_string(),
        }
    }
}

/// The values at a dotted path, with lists flattened.
fn values<'a>(entry: &'a Value, path: &str) -> Vec<&'a Value> {
    match entry {
        Value::Null => Vec::new(),
        Value::Array(items) => items.iter().flat_map(|item| values(item, path)).collect(),
        _ if path.is_empty() => vec![entry],
        _ => {
            let inside = |(key, value): (&String, &'a Value)| match path.strip_prefix(key.as_str())? {
                "" => Some(values(value, "")),
                rest => Some(values(value, rest.strip_prefix('.')?)),
            };
            entry.as_object().into_iter().flatten().filter_map(inside).flatten().collect()
        }
    }
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn words(text: &str) -> Vec<String> {
    text.split(|it: char| !it.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Numbers come before all else, so that the order is total.
fn compare(a: &Value, b: &Value) -> Ordering {
    match (a.as_f64(), b.as_f64()) {
        (Some(a), Some(b)) => a.total_cmp(&b),
        (None, None) => text(a).cmp(&text(b)),
        (Some(_), None) => Ordering::Less,
        (None, Some(_)) => Ordering::Greater,
    }
}
