//! `combined_fields`: several text fields searched as if they were one.

use serde::{Deserialize, Serialize};
use skerry_mapping::{Field, FieldType};

use super::{
    Common, QueryType,
    fields::Fields,
    phrase::{Phrase, has_positions},
    target::Target,
    text::{Scope, TextOptions},
};
use crate::{
    Result,
    context::Shard,
    error::{illegal, unsuitable},
    json::{Object, Param},
    plan::{self, Boost, Clauses, Plan},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CombinedFields {
    query: String,
    fields: Fields,
    options: TextOptions,
}

impl QueryType for CombinedFields {
    fn parse(mut body: Object, common: &mut Common) -> Result<Self> {
        let (query, fields) = (body.required("query", Param::text)?, Fields::take_from(&mut body)?);
        if fields.0.is_empty() || fields.0.iter().any(|(_, weight)| *weight < 1.0) {
            return illegal("[combined_fields] requires [fields], with boosts of at least 1.0");
        }
        let mut options = TextOptions::default();
        options.take_joining(&mut body, "operator")?;
        options.take_zero_terms(&mut body)?;
        options.take_synonyms(&mut body)?;
        common.finish(body).map(|()| Self { query, fields, options })
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let (names, mut fields, mut analyzer) = (self.fields.resolve(shard, "")?, Vec::new(), None);
        for (name, weight) in &names {
            let Target::Field(field @ Field { kind: FieldType::Text(text), .. }) = Target::new(shard, name)? else {
                return unsuitable(format!(
                    "Field [{name}] is not text, so it does not support [combined_fields] queries"
                ));
            };
            if analyzer.get_or_insert(&text.search_analyzer).name() != text.search_analyzer.name() {
                return unsuitable("All fields in [combined_fields] query must have the same search analyzer");
            }
            fields.push((field, *weight));
        }
        let Some(analyzer) = analyzer else { return Ok(plan::nothing()) };
        let stream = analyzer.analyze(&self.query)?;
        let built = self.options.in_scope(&Combined { shard, fields, boost }, &stream, false)?;
        Ok(self.options.finish(built.at_least(self.options.minimum_should_match.as_ref()), boost))
    }
}

struct Combined<'a> {
    shard: &'a Shard<'a>,
    fields: Vec<(&'a Field, f32)>,
    boost: Boost,
}

impl Scope for Combined<'_> {
    fn terms(&self, terms: &[&str]) -> Result<Box<dyn Plan>> {
        plan::pooled(self.shard, &self.fields, terms, self.boost)
    }

    fn phrase(&self, phrase: &Phrase) -> Result<Option<Box<dyn Plan>>> {
        let each = self.fields.iter().map(|&(field, weight)| {
            has_positions(field).then(|| phrase.plan(self.shard, field, self.boost.map(|boost| boost * weight)))
        });
        Ok(each.collect::<Option<Result<_>>>().transpose()?.map(|plans| Box::new(Clauses::any(plans)) as _))
    }
}
