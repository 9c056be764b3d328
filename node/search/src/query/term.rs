//! `term`.

use serde::{Deserialize, Serialize};

use super::{
    Common, QueryType,
    pattern::{Pattern, Syntax},
    target::Target,
};
use crate::{
    Result, Scalar,
    context::Shard,
    json::{Object, Param},
    plan::{Boost, Plan},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    field: String,
    value: Scalar,
    ignores_case: bool,
}

impl QueryType for Term {
    fn parse(body: Object, common: &mut Common) -> Result<Self> {
        let field = body.single()?;
        let mut params = field.long_form("value")?;
        let value = params.required("value", Param::scalar)?;
        let ignores_case = params.flag("case_insensitive", false)?;
        common.finish(params).map(|()| Self { field: field.name.into(), value, ignores_case })
    }

    fn is_bound(&self) -> bool {
        matches!(self.field.as_str(), "_index" | "_tier")
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        let target = Target::new(shard, &self.field)?;
        match self.ignores_case {
            true => Pattern { ignores_case: true, ..Pattern::new(&self.value.text, Syntax::Whole) }
                .plan(shard, target, boost),
            false => target.equal_to(shard, &self.value, boost),
        }
    }
}
