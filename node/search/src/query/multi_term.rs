//! `prefix`, `wildcard`, `regexp` and `fuzzy`.

use serde::{Deserialize, Serialize};

use super::{
    Common, QueryType,
    fuzziness::{Fuzziness, Near},
    pattern::{Pattern, Rewrite, Syntax},
    target::Target,
};
use crate::{
    Result,
    automaton::{MAX_STATES, regexp::Operators},
    context::Shard,
    json::{Object, Param},
    plan::{Boost, Plan},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MultiTerm {
    pub field: String,
    pub pattern: Pattern,
}

impl QueryType for MultiTerm {
    fn parse(body: Object, common: &mut Common) -> Result<Self> {
        let field = body.single()?;
        let mut params = field.long_form("value")?;
        let syntax = match field.owner {
            "prefix" => Syntax::Prefix,
            "wildcard" => Syntax::Wildcard,
            "regexp" => Syntax::Regexp {
                operators: params.optional("flags", |flags| Operators::parse(&flags.text()?))?.unwrap_or_default(),
                max_states: params.optional("max_determinized_states", Param::count)?.unwrap_or(MAX_STATES),
            },
            _ => Syntax::Fuzzy(Near {
                fuzziness: Fuzziness::take_from(&mut params)?.unwrap_or(Fuzziness::AUTO),
                ..Near::take_from(&mut params, ["prefix_length", "max_expansions", "transpositions"])?
            }),
        };
        let text = match syntax {
            Syntax::Wildcard if let Some(text) = params.take("wildcard") => text.text()?,
            _ => params.required("value", Param::text)?,
        };
        let ignores_case = !matches!(syntax, Syntax::Fuzzy(_)) && params.flag("case_insensitive", false)?;
        let pattern = Pattern { text, syntax, ignores_case, rewrite: params.optional("rewrite", Rewrite::parse)? };
        common.finish(params).map(|()| Self { field: field.name.into(), pattern })
    }

    fn is_bound(&self) -> bool {
        matches!(self.field.as_str(), "_index" | "_tier")
    }

    fn plan(&self, shard: &Shard, boost: Boost) -> Result<Box<dyn Plan>> {
        self.pattern.plan(shard, Target::new(shard, &self.field)?, boost)
    }
}
