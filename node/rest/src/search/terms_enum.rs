//! `_terms_enum`.

use serde_json::json;
use skerry_base::{Result, env::Pool};
use skerry_search::TermsRequest;

use crate::{
    common::{self, EXPRESSION},
    kit::{IndexPrivilege, Reply, Request, Route, json::without_comments},
};

pub(super) fn route() -> Route {
    Route::read(&["GET|POST /{index}/_terms_enum"], enumerate).needs(IndexPrivilege::Read).with_body().takes(EXPRESSION)
}

async fn enumerate(request: Request) -> Result<Reply> {
    let body = request.body.clone();
    let wanted =
        request.compute(Pool::Search, body.len(), move || Ok(TermsRequest::parse(&without_comments(&body))?)).await?;
    let found = request.actions.enumerate_terms(&common::expression(&request.params)?, &wanted).await?;
    Reply::json(
        &json!({ "_shards": common::shard_counts(&found.shards), "terms": found.terms, "complete": found.is_complete }),
    )
}
