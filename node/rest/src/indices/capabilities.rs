//! `_field_caps`: what can be done with each field, across indices.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_actions::{Expression, Freshness, SearchFailure, SearchOptions};
use skerry_base::{Error, Result, env::Pool, pattern};
use skerry_search::SearchRequest;
use skerry_state::Index;

use crate::{
    RestError,
    common::{self, EXPRESSION},
    kit::{IndexPrivilege, Need, Reply, Request, Route, json::Names},
};

/// Each with whether it can be searched, and aggregated on.
const METADATA: [(&str, bool, bool); 8] = [
    ("_id", true, false),
    ("_ignored", true, true),
    ("_index", true, true),
    ("_routing", true, true),
    ("_seq_no", false, false),
    ("_source", false, false),
    ("_tier", true, true),
    ("_version", false, false),
];
const FILTERS: [&str; 5] = ["+metadata", "-metadata", "-multifield", "-nested", "-parent"];

pub fn route() -> Route {
    Route::read(&["GET|POST /_field_caps", "GET|POST /{index}/_field_caps"], get)
        .needs(Need::AnyOfIndices(&[IndexPrivilege::Read, IndexPrivilege::ViewIndexMetadata]))
        .with_body()
        .takes(EXPRESSION)
        .takes("fields include_unmapped filters types")
        .lacks("include_empty_fields=true")
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    #[serde(default)]
    fields: Names,
    index_filter: Option<Value>,
    #[serde(default)]
    runtime_mappings: Map<String, Value>,
}

struct Asked {
    patterns: Vec<String>,
    filters: Vec<String>,
    types: Vec<String>,
    include_unmapped: bool,
}

/// One type of one name, in the indices that give it that type.
#[derive(Default)]
struct Capability<'a> {
    indices: Vec<&'a str>,
    not_searchable: Vec<&'a str>,
    not_aggregatable: Vec<&'a str>,
    meta: BTreeMap<&'a str, BTreeSet<&'a str>>,
}

type Found<'a> = BTreeMap<&'a str, BTreeMap<&'a str, Capability<'a>>>;

async fn get(request: Request) -> Result<Reply> {
    let (params, Body { fields, index_filter, runtime_mappings }) =
        (&request.params, request.optional().await?.unwrap_or_default());
    let asked = Asked {
        patterns: [params.list("fields"), fields.0].concat(),
        // A plus sign that was not escaped arrives as a space.
        filters: params
            .list("filters")
            .into_iter()
            .map(|name| if name == "metadata" { format!("+{name}") } else { name })
            .collect(),
        types: params.list("types"),
        include_unmapped: params.flag("include_unmapped", false)?,
    };
    if asked.patterns.is_empty() {
        return Err(RestError::Invalid("no fields specified".to_owned()).into());
    }
    if !asked.filters.iter().all(|filter| FILTERS.contains(&filter.as_str())) {
        return Err(params.invalid("filters", &format!("among [{}]", FILTERS.join(", "))));
    }
    let expression = common::expression(params)?;
    let mut indices = expression.resolve(&*request.actions.state(Freshness::Local).await?)?;
    indices.iter().try_for_each(|index| index.check_readable())?;
    if let Some(filter) = index_filter.filter(|_| !indices.is_empty()) {
        let matching = may_match(
            &request,
            &Expression { permit: params.permit().to(&[IndexPrivilege::Read]), ..expression },
            filter,
            indices.len(),
        )
        .await?;
        indices.retain(|index| matching.contains(&*index.name));
    }
    indices.sort_by(|a, b| a.name.cmp(&b.name));
    let cost = indices.iter().map(|index| 512 + 64 * index.mapping.id_bound() as usize).sum();
    request
        .compute(Pool::Search, cost, move || {
            for index in indices.iter_mut().filter(|_| !runtime_mappings.is_empty()) {
                Arc::make_mut(index).mapping = Arc::new(index.mapping.with_runtime(&runtime_mappings)?);
            }
            Reply::json(&asked.answer(&indices))
        })
        .await
}

/// The indices that have a match, or a shard that could not tell.
async fn may_match(
    request: &Request,
    expression: &Expression,
    filter: Value,
    count: usize,
) -> Result<BTreeSet<String>> {
    let by_index = json!({"indices": {"terms": {"field": "_index", "size": count}}});
    let search = SearchRequest::from_json(&json!({"query": filter, "size": 0, "aggs": by_index}))?;
    let (shards, mut reply) = match request.actions.search(expression, search, &SearchOptions::default()).await {
        Ok(searched) => {
            let mut reply = b"{".to_vec();
            searched.write(&mut reply);
            (searched.shards, reply)
        }
        Err(SearchFailure::Shards(shards)) => (shards, b"{".to_vec()),
        Err(SearchFailure::Request(error)) => return Err(error),
    };
    reply.push(b'}');
    let reply: Value = serde_json::from_slice(&reply).map_err(|error| Error::internal(error.to_string()))?;
    let buckets = reply["aggregations"]["indices"]["buckets"].as_array().into_iter().flatten();
    let matching = buckets.filter_map(|bucket| bucket["key"].as_str().map(str::to_owned));
    Ok(matching.chain(shards.failures.iter().map(|failure| failure.index.to_string())).collect())
}

impl Asked {
    fn answer(&self, indices: &[Arc<Index>]) -> Value {
        let (mut found, all) = (Found::new(), indices.iter().map(|index| &*index.name).collect::<Vec<_>>());
        indices.iter().for_each(|index| self.add(index, &mut found));
        let mut fields = Map::new();
        for (name, mut types) in found {
            if self.include_unmapped {
                let mapped: BTreeSet<_> = types.values().flat_map(|one| one.indices.iter().copied()).collect();
                let lacking = all.iter().filter(|index| !mapped.contains(*index));
                lacking.for_each(|index| types.entry("unmapped").or_default().add(index, false, false));
            }
            let shown = types.iter().map(|(kind, one)| (*kind, one.show(name, kind, types.len() > 1)));
            fields.insert(name.to_owned(), shown.collect());
        }
        json!({ "indices": all, "fields": fields })
    }

    fn add<'a>(&self, index: &'a Index, found: &mut Found<'a>) {
        let (mapping, has) = (&index.mapping, |filter: &str| self.filters.iter().any(|given| given == filter));
        let is_asked = |name: &str, kind: &str| {
            self.patterns.iter().any(|pattern| pattern::matches(pattern, name))
                && (self.types.is_empty() || self.types.iter().any(|asked| asked == kind))
        };
        for (name, searchable, aggregatable) in
            METADATA.into_iter().filter(|own| !has("-metadata") && is_asked(own.0, own.0))
        {
            found.entry(name).or_default().entry(name).or_default().add(&index.name, searchable, aggregatable);
        }
        let mut parents = BTreeSet::new();
        for declared in mapping.fields().into_iter().filter(|_| !has("+metadata")) {
            let (name, field) = (&*declared.name, mapping.field(&declared.name).unwrap_or(declared));
            let kind = match field.type_name {
                "constant_keyword" | "wildcard" => "keyword",
                "match_only_text" => "text",
                "token_count" => "integer",
                own => own,
            };
            if !is_asked(name, kind)
                || (has("-multifield") && declared.is_multi_field)
                || (has("-nested") && mapping.nested_around(name).is_some())
            {
                continue;
            }
            let own = found.entry(name).or_default().entry(kind).or_default();
            own.add(&index.name, field.is_searchable() && kind != "binary", field.is_aggregatable());
            for (key, value) in field.meta().into_iter().flatten() {
                own.meta.entry(key).or_default().extend(value.as_str());
            }
            parents.extend(name.match_indices('.').map(|(end, _)| &name[..end]));
        }
        for (name, is_nested) in
            mapping.objects().into_iter().filter(|(name, _)| parents.contains(name) && !has("-parent"))
        {
            let kind = if is_nested { "nested" } else { "object" };
            found.entry(name).or_default().entry(kind).or_default().add(&index.name, false, false);
        }
    }
}

impl<'a> Capability<'a> {
    fn add(&mut self, index: &'a str, searchable: bool, aggregatable: bool) {
        self.indices.push(index);
        self.not_searchable.extend((!searchable).then_some(index));
        self.not_aggregatable.extend((!aggregatable).then_some(index));
    }

    /// Indices are listed only where they differ.
    fn show(&self, name: &str, kind: &str, has_other_types: bool) -> Value {
        let mut shown = json!({
            "type": kind,
            "metadata_field": METADATA.iter().any(|own| own.0 == name),
            "searchable": self.not_searchable.is_empty(),
            "aggregatable": self.not_aggregatable.is_empty(),
        });
        if has_other_types {
            shown["indices"] = json!(self.indices);
        }
        for (key, some) in
            [("non_searchable_indices", &self.not_searchable), ("non_aggregatable_indices", &self.not_aggregatable)]
        {
            if (1..self.indices.len()).contains(&some.len()) {
                shown[key] = json!(some);
            }
        }
        if !self.meta.is_empty() {
            shown["meta"] = json!(self.meta);
        }
        shown
    }
}
