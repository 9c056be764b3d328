//! The parameters that many routes share.

use skerry_actions::{Expression, Freshness, Preference, Timeouts, Waits, Wildcards};
use skerry_base::{Error, Result, settings};
use skerry_search::SourceFilter;
use skerry_state::ActiveShards;

use crate::{RestError, kit::Params};

/// The parameters that [`expression`] reads.
pub const EXPRESSION: &str = "ignore_unavailable allow_no_indices expand_wildcards";

/// The parameters that [`timeouts`] reads.
pub const TIMEOUTS: &str = "master_timeout timeout";

/// The parameters that [`freshness`] reads.
pub const FRESHNESS: &str = "master_timeout local";

/// The parameters that [`source_filter`] reads.
pub const SOURCE_FILTER: &str = "_source _source_includes _source_excludes";

/// The indices in the path, for a request that touches their documents.
pub fn expression(params: &Params) -> Result<Expression> {
    Ok(Expression { allow_closed: false, ..definitions(params, Wildcards::OPEN)? })
}

/// The values of `expand_wildcards`, or `default` if there are none.
pub fn wildcards(kinds: &[String], default: Wildcards) -> Result<Wildcards> {
    let mut wildcards = if kinds.is_empty() { default } else { Wildcards::default() };
    for kind in kinds {
        match kind.as_str() {
            "open" => wildcards.open = true,
            "closed" => wildcards.closed = true,
            "hidden" => wildcards.hidden = true,
            "all" => wildcards = Wildcards::ALL,
            "none" => wildcards = Wildcards::default(),
            _ => return Err(Error::illegal_argument(format!("No valid expand wildcard value [{kind}]"))),
        }
    }
    Ok(wildcards)
}

/// The indices in the path, which may be closed. Unless the request says otherwise, patterns match `default`.
pub fn definitions(params: &Params, default: Wildcards) -> Result<Expression> {
    let (names, wildcards) = (params.list("index"), wildcards(&params.list("expand_wildcards"), default)?);
    // Read as no name at all, a stray comma would mean every index.
    if params.text("index").is_some() && names.is_empty() {
        return Err(params.invalid("index", "the name of an index, or a pattern"));
    }
    Ok(Expression {
        ignore_unavailable: params.flag("ignore_unavailable", false)?,
        allow_no_indices: params.flag("allow_no_indices", true)?,
        wildcards,
        allow_closed: true,
        ignore_throttled: params.flag("ignore_throttled", false)?,
        ..Expression::dated(&names, params.now(), params.permit().clone())?
    })
}

/// `timeout`, `master_timeout` and `wait_for_active_shards`.
pub fn waits(params: &Params) -> Result<Waits> {
    Ok(Waits { timeouts: timeouts(params)?, active_shards: active_shards(params)? })
}

/// `master_timeout` and `timeout`.
pub fn timeouts(params: &Params) -> Result<Timeouts> {
    let default = Timeouts::default();
    let (master, nodes) = (params.duration("master_timeout")?, params.duration("timeout")?);
    Ok(Timeouts { master: master.unwrap_or(default.master), nodes: nodes.unwrap_or(default.nodes) })
}

/// `local` and `master_timeout`.
pub fn freshness(params: &Params) -> Result<Freshness> {
    let patience = timeouts(params)?.master;
    Ok(if params.flag("local", false)? { Freshness::Local } else { Freshness::Master(patience) })
}

/// `preference`.
pub fn preference(params: &Params) -> Result<Preference> {
    params.text("preference").unwrap_or_default().parse()
}

/// `wait_for_active_shards`.
pub fn active_shards(params: &Params) -> Result<Option<ActiveShards>> {
    params.text("wait_for_active_shards").map(str::parse).transpose()
}

/// `_source` and its two lists, if any is given.
pub fn source_filter(params: &Params) -> Option<SourceFilter> {
    SourceFilter::from_params(params.text("_source"), params.text("_source_includes"), params.text("_source_excludes"))
}

/// The parts of a reply that are `asked` for: all that are `known` if none is.
pub fn metrics(asked: Vec<String>, known: &[&'static str], lacking: &str) -> Result<Vec<&'static str>> {
    metrics_of("request", asked, known, lacking)
}

/// Likewise, with what errors call the request.
pub fn metrics_of(
    request: &str,
    mut asked: Vec<String>,
    known: &[&'static str],
    lacking: &str,
) -> Result<Vec<&'static str>> {
    if asked.is_empty() || asked == ["_all"] {
        return Ok(known.to_vec());
    }
    asked.retain(|name| name != "none" && name != "_none");
    match asked.iter().find(|name| !known.contains(&name.as_str())) {
        None => Ok(known.iter().copied().filter(|known| asked.iter().any(|name| name == known)).collect()),
        Some(name) if lacking.split(' ').any(|lacking| lacking == name) => {
            Err(RestError::Unsupported(format!("the metric [{name}]")).into())
        }
        Some(name) => {
            let nearest = settings::nearest(name, known.iter().copied());
            let hint = nearest.map_or_else(String::new, |nearest| format!(" -> did you mean [{nearest}]?"));
            Err(Error::illegal_argument(format!("{request} contains unrecognized metric: [{name}]{hint}")))
        }
    }
}
