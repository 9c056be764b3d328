//! `_analyze` and `_reload_search_analyzers`.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use skerry_actions::{Actions, Destination};
use skerry_base::{Error, Result, env::Pool, settings::Settings};
use skerry_mapping::{
    FieldType,
    analysis::{Analysis, Analyzer, Chain, Choice, Spec, Stream, Token},
};
use skerry_state::{Index, index_settings::MAX_TOKEN_COUNT};

use crate::{
    RestError,
    common::{self, EXPRESSION, TIMEOUTS},
    kit::{
        IndexPrivilege, Reply, Request, Route,
        json::{Loose, Names},
    },
};

/// The positions left empty between the texts of a request, unless a field or a definition says otherwise.
const CUSTOM_GAP: u32 = 100;

pub fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET|POST /_analyze", "GET|POST /{index}/_analyze"], analyze)
            .needs(IndexPrivilege::Manage)
            .with_body()
            .takes("index"),
        Route::new(&["GET|POST /{index}/_reload_search_analyzers"], reload)
            .needs(IndexPrivilege::Manage)
            .takes(EXPRESSION)
            .takes(TIMEOUTS)
            .lacks("resource"),
    ]
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Body {
    text: Value,
    analyzer: Option<String>,
    normalizer: Option<String>,
    field: Option<String>,
    tokenizer: Option<Value>,
    filter: Vec<Value>,
    char_filter: Vec<Value>,
    explain: Option<Loose<bool>>,
    attributes: Names,
}

async fn analyze(request: Request) -> Result<Reply> {
    let (actions, body): (_, Body) = (&request.actions, request.required().await?);
    let texts = body
        .text
        .as_array()
        .map_or(std::slice::from_ref(&body.text), Vec::as_slice)
        .iter()
        .filter(|text| !text.is_null());
    let texts: Vec<_> = texts.map(|text| text.as_str().map_or_else(|| text.to_string(), str::to_owned)).collect();
    if texts.is_empty() {
        return Err(RestError::Invalid("text is missing".to_owned()).into());
    }
    let index = match request.params.text("index") {
        Some(_) => {
            let expression = common::expression(&request.params)?;
            Some(Destination::of_read(&actions.resolve(&expression).await?.0, &expression.names.join(","))?.index)
        }
        None => None,
    };
    let (analysis, chain) = with_own_files(actions, index.as_deref(), &body).await?;
    let answer = move || {
        let most = MAX_TOKEN_COUNT.get(index.as_ref().map_or(&Settings::default(), |index| index.settings.given()))?;
        let (analyzer, gap) = choose(&body, &Analysis::new(analysis)?, chain, index.as_deref())?;
        let shown = |stream: &Stream, attributes| {
            if stream.tokens.len() > most as usize {
                return Err(Error::illegal_argument(format!(
                    "The number of tokens produced by calling _analyze has exceeded the allowed maximum of [{most}]. This \
                     limit can be set by changing the [{}] index level setting.",
                    MAX_TOKEN_COUNT.name
                )));
            }
            Ok(stream.tokens.iter().map(|token| token_json(token, attributes)).collect::<Value>())
        };
        if body.explain.is_none_or(|explain| !explain.0) {
            return Reply::json(&json!({ "tokens": shown(&analyzer.analyze_all(&texts, gap)?, None)? }));
        }
        let stages = analyzer.explain(&texts, gap)?;
        let stage = |(name, stream): &(String, Stream)| {
            Ok(json!({ "name": name, "tokens": shown(stream, Some(&body.attributes.0))? }))
        };
        let mut streams = stages.streams.iter().map(stage).collect::<Result<Vec<_>>>()?;
        if !analyzer.is_custom() {
            let tokens = streams.pop().map(|mut last| last["tokens"].take());
            return Reply::json(
                &json!({ "detail": { "custom_analyzer": false, "analyzer": { "name": analyzer.name(), "tokens": tokens } } }),
            );
        }
        let texts: Value =
            stages.texts.iter().map(|(name, texts)| json!({ "name": name, "filtered_text": texts })).collect();
        let (tokenizer, filters) = (streams.first(), streams.get(1..));
        Reply::json(
            &json!({ "detail": { "custom_analyzer": true, "charfilters": texts, "tokenizer": tokenizer, "tokenfilters": filters } }),
        )
    };
    actions.cluster().env().pools.admit(Pool::Search, answer).await?
}

/// The index's analysis, and the parts that the body names, if it names any.
async fn with_own_files(actions: &Actions, index: Option<&Index>, body: &Body) -> Result<(Spec, Option<Chain>)> {
    let mut spec = index.map(|index| index.mapping.analysis().spec().clone()).unwrap_or_default();
    let choice = |part: &Value| {
        part.as_str()
            .map_or_else(|| Settings::from_json(part).map(Choice::Defined), |name| Ok(Choice::Named(name.to_owned())))
    };
    let chain = Chain {
        char_filters: body.char_filter.iter().map(choice).collect::<Result<_>>()?,
        tokenizer: body.tokenizer.as_ref().map(choice).transpose()?,
        filters: body.filter.iter().map(choice).collect::<Result<_>>()?,
    };
    let parts: Vec<_> = chain.char_filters.iter().chain(&chain.tokenizer).chain(&chain.filters).collect();
    for part in &parts {
        if let Choice::Defined(settings) = part {
            let files = actions.read_files(Spec { settings: settings.clone(), ..Spec::default() }.paths(false)).await?;
            spec.files.get_or_insert_default().extend(files);
        }
    }
    Ok((spec, (!parts.is_empty()).then_some(chain)))
}

/// The analyzer, and the gap between two texts.
fn choose(
    body: &Body,
    analysis: &Arc<Analysis>,
    chain: Option<Chain>,
    index: Option<&Index>,
) -> Result<(Analyzer, u32)> {
    if [body.analyzer.is_some(), body.normalizer.is_some(), body.field.is_some(), chain.is_some()]
        .iter()
        .filter(|given| **given)
        .count()
        > 1
    {
        return Err(RestError::Invalid(
            "only one of [analyzer], [normalizer], [field] and a list of parts may be given".to_owned(),
        )
        .into());
    }
    let analyzer = match (chain, &body.normalizer, &body.field) {
        (Some(chain), ..) => analysis.chain(&chain)?,
        (_, Some(name), _) => analysis.normalizer(name)?,
        (_, _, Some(name)) => {
            let index =
                index.ok_or_else(|| Error::illegal_argument("analysis based on a specific field requires an index"))?;
            let Some(field) = index.mapping.field(name) else { return Ok((analysis.analyzer("default")?, CUSTOM_GAP)) };
            let analyzer = field.index_analyzer(analysis).ok_or_else(|| {
                Error::illegal_argument(format!(
                    "Can't process field [{name}], Analysis requests are only supported on tokenized fields"
                ))
            })?;
            return Ok((
                analyzer,
                if let FieldType::Text(text) = &field.kind { text.position_increment_gap } else { 0 },
            ));
        }
        _ => analysis.analyzer(body.analyzer.as_deref().unwrap_or("default"))?,
    };
    let gap = analyzer.position_increment_gap().unwrap_or(if analyzer.is_custom() || index.is_some() {
        CUSTOM_GAP
    } else {
        0
    });
    Ok((analyzer, gap))
}

/// With `attributes`, those details too. An empty list means all of them.
fn token_json(token: &Token, attributes: Option<&Vec<String>>) -> Value {
    let mut shown = json!({ "token": token.term, "start_offset": token.start, "end_offset": token.end, "type": token.kind, "position": token.position });
    if token.length > 1 {
        shown["positionLength"] = token.length.into();
    }
    let Some(asked) = attributes else { return shown };
    let bytes = format!("[{}]", Vec::from_iter(token.term.bytes().map(|byte| format!("{byte:x}"))).join(" "));
    let details = [
        ("bytes", json!(bytes)),
        ("keyword", json!(token.is_keyword)),
        ("positionLength", json!(token.length)),
        ("termFrequency", json!(1)),
    ];
    for (name, value) in details
        .into_iter()
        .filter(|(name, _)| asked.is_empty() || asked.iter().any(|asked| asked.eq_ignore_ascii_case(name)))
    {
        shown[name] = value;
    }
    shown
}

async fn reload(Request { actions, params, .. }: Request) -> Result<Reply> {
    let reloaded = actions.reload_analyzers(&common::expression(&params)?, common::timeouts(&params)?).await?;
    let (state, mut details, mut total, mut started) = (actions.cluster().state(), Vec::new(), 0, 0);
    for index in &reloaded.output {
        let copies: Vec<_> =
            state.shards_of(index.uuid).flat_map(|(_, routing)| routing.started()).map(|copy| copy.node).collect();
        (total, started) = (total + index.settings.all_copies(), started + copies.len());
        let (analyzers, nodes) =
            (Vec::from_iter(index.mapping.analysis().reloadable()), std::collections::BTreeSet::from_iter(copies));
        details.push(json!({ "index": index.name, "reloaded_analyzers": analyzers, "reloaded_node_ids": nodes }));
    }
    if !reloaded.acknowledged {
        return Err(skerry_actions::ActionError::Timeout("every node to take the reloaded analyzers".to_owned()).into());
    }
    Reply::json(
        &json!({ "_shards": { "total": total, "successful": started, "failed": 0 }, "reload_details": details }),
    )
}
