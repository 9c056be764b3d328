//! Trying a script out, by itself or on one document.

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_actions::{Destination, Freshness};
use skerry_base::{Error, Result, env::Pool};
use skerry_script::{Context, Program, Script};
use skerry_search::{Query, Trial};

use super::{body, context};
use crate::{
    RestError,
    kit::{Reply, Request},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    script: Value,
    context: Option<String>,
    context_setup: Option<Setup>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Setup {
    index: String,
    document: Value,
    query: Option<Value>,
}

pub async fn execute(request: Request) -> Result<Reply> {
    let Body { script, context: name, context_setup } = request.required().await?;
    let (script, None) = body::read(&script)? else {
        return Err(Error::illegal_argument("only inline scripts are supported"));
    };
    let pools = &request.actions.cluster().env().pools;
    let invalid = |problem: &str| Err(RestError::Invalid(problem.to_owned()).into());
    let result = match (name.as_deref().map_or(Ok(Context::Test), context)?, context_setup) {
        (Context::Test, None) => {
            let run = move || Ok(Program::compile(&script.source, Context::Test)?.show(&script.params)?.into());
            pools.admit(Pool::Search, run).await
        }
        (Context::Filter, Some(Setup { query: Some(_), .. })) => {
            return invalid("only the context [score] takes a [query]");
        }
        (context @ (Context::Filter | Context::Score), Some(Setup { index, document, query })) => {
            let state = request.actions.state(Freshness::Local).await?;
            request.params.permit().check(&state, &index)?;
            let index = Destination::of_read(&state, &index)?.index;
            let shard = request.actions.context_for(&index, Default::default(), request.params.now());

            let run = move || on_document(&script, context, &Trial::new(shard, &[document.to_string()])?, query);
            pools.admit(Pool::Search, run).await
        }
        (Context::Test | Context::Filter | Context::Score, _) => {
            return invalid("the contexts [filter] and [score], and only those, take [context_setup]");
        }
        _ => {
            return Err(RestError::Unsupported(
                "a context other than [painless_test], [filter] and [score]".to_owned(),
            )
            .into());
        }
    };
    Reply::json(&json!({ "result": result.flatten()? }))
}

fn on_document(script: &Script, context: Context, trial: &Trial, query: Option<Value>) -> Result<Value> {
    let score = query.map(|query| trial.score(Query::from_json(&query)?)).transpose()?.unwrap_or(0.0);
    let result = Program::compile(&script.source, context)?.evaluate(&script.params, &score.into(), Some(trial))?;
    let (typed, expected) = match context {
        Context::Filter => (result.parse::<bool>().ok().map(Value::from), "a boolean"),
        _ => (result.parse::<f64>().ok().map(Value::from), "a number"),
    };
    typed.ok_or_else(|| Error::illegal_argument(format!("the script must return {expected}, but gave [{result:.100}]")))
}
