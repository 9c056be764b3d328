//! `exists`, for a field, an object or a pattern of names.

use std::ops::Bound;

use serde::{Deserialize, Serialize};
use skerry_base::pattern;
use skerry_mapping::{Field, FieldType};

use super::{Common, QueryType, target::with_key};
use crate::{
    Result,
    context::Shard,
    json::{Object, Param},
    plan::{self, Boost, Clauses, Plan, Ranges},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exists {
    pub field: String,
}

impl QueryType for Exists {
    fn parse(mut body: Object, common: &mut Common) -> Result<Self> {
        let field = body.required("field", Param::text)?;
        common.finish(body).map(|()| Self { field })
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        if matches!(self.field.as_str(), "_id" | "_index" | "_seq_no" | "_version") {
            return Ok(plan::constant(plan::all(), boost));
        }
        if self.field == "_tier" {
            return Ok(shard.context.tier.map_or_else(plan::nothing, |_| plan::constant(plan::all(), boost)));
        }
        let mapping = &shard.context.mapping;
        if let Some((field, key)) =
            mapping.keyed(&self.field).filter(|(field, key)| field.is_searchable() && *key != "*")
        {
            return Ok(plan::constant(with_key(field, key, Bound::Unbounded, Bound::Unbounded), boost));
        }
        let mut fields = Vec::from_iter(shard.field(&self.field)?);
        if fields.is_empty() {
            let inside = format!("{}.*", self.field);
            let is_named =
                |field: &&Field| pattern::matches(&self.field, &field.name) || pattern::matches(&inside, &field.name);
            fields = mapping
                .fields()
                .into_iter()
                .filter(is_named)
                .filter_map(|field| shard.field(&field.name).transpose())
                .collect::<Result<_>>()?;
        }
        let mut any = Clauses { minimum: 1, ..Clauses::default() };
        for field in fields {
            if matches!(field.kind, FieldType::Constant(Some(_))) {
                any.optional.push(plan::all());
            } else if shard.segments().iter().any(|part| part.segment.field(field.id).is_some()) {
                shard.count_clause()?;
                any.optional.push(plan::column(field.id, Ranges::any_value()));
            }
        }
        Ok(plan::constant(Box::new(any), boost))
    }
}
