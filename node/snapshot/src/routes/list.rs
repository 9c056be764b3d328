//! Listing snapshots: filters, order and pages.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::URL_SAFE};
use serde::{Deserialize, Serialize};
use serde_json::json;
use skerry_base::{Result, pattern};
use skerry_rest::{
    RestError,
    common::{Human, time_of_day},
    kit::{
        ClusterPrivilege, Params, Reply, Request, Route,
        table::{self, Cell, Column},
    },
};

use super::{
    describe::{self, Detail},
    names, patience, visible,
};
use crate::{Snapshots, listing::Listed, repositories::matching};

const STATES: [&str; 5] = ["IN_PROGRESS", "SUCCESS", "FAILED", "PARTIAL", "INCOMPATIBLE"];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::read(&["GET /_snapshot/{repository}/{snapshot}"], get).needs(ClusterPrivilege::MonitorSnapshot).operated().takes(
            "master_timeout ignore_unavailable verbose index_names index_details include_repository sort order size \
             offset after from_sort_value slm_policy_filter state",
        ),
        table::route(&["GET /_cat/snapshots", "GET /_cat/snapshots/{repository}"], COLUMNS, rows).needs(ClusterPrivilege::MonitorSnapshot)
            .takes("master_timeout ignore_unavailable"),
    ]
}

/// What a list is sorted by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
enum Key {
    Number(i64),
    Text(String),
}

type Sort = fn(&Listed, i64) -> Key;
/// A snapshot's place in a list, and so the end of a page.
type Place = (Key, String, String);

const SORTS: [(&str, Sort); 7] = [
    ("start_time", |it, _| Key::Number(it.entry.started_millis)),
    ("duration", |it, now| Key::Number(it.took_millis(now))),
    ("name", |it, _| Key::Text(it.entry.name.clone())),
    ("repository", |it, _| Key::Text(it.repository.clone())),
    ("index_count", |it, _| Key::Number(it.entry.indices.len() as i64)),
    ("shard_count", |it, _| Key::Number(it.entry.shards as i64)),
    ("failed_shard_count", |it, _| Key::Number(it.entry.failures.len() as i64)),
];

struct Paging {
    sort: Sort,
    is_descending: bool,
    size: Option<usize>,
    offset: usize,
    after: Option<Place>,
    from: Option<Key>,
}

impl Paging {
    fn of(params: &Params) -> Result<Self> {
        let size = params.number::<i64>("size")?.filter(|size| *size != -1);
        let size = size.map(|size| usize::try_from(size).ok().filter(|size| *size > 0));
        let decode = |text| serde_json::from_slice(&URL_SAFE.decode(text).ok()?).ok();
        let after = params
            .text("after")
            .map(|text| decode(text).ok_or_else(|| params.invalid("after", "the [next] of an earlier page")));
        let from = match params.text("sort") {
            Some("name" | "repository") => params.string("from_sort_value").map(Key::Text),
            _ => params.number("from_sort_value")?.map(Key::Number),
        };
        let paging = Self {
            sort: params.choice("sort", &SORTS)?.unwrap_or(SORTS[0].1),
            is_descending: params.choice("order", &[("asc", false), ("desc", true)])?.unwrap_or(false),
            size: size.map(|size| size.ok_or_else(|| params.invalid("size", "-1 or greater than 0"))).transpose()?,
            offset: params.number("offset")?.unwrap_or(0),
            after: after.transpose()?,
            from,
        };
        if paging.after.is_some() && (paging.offset > 0 || paging.from.is_some()) {
            return Err(RestError::Invalid("can't use [after] with [offset] or [from_sort_value]".to_owned()).into());
        }
        Ok(paging)
    }

    /// The page, how many there are on all pages, and how many on those after it.
    fn page(&self, all: Vec<Listed>, now: i64) -> (Vec<(Place, Listed)>, usize, usize) {
        let facing = |order: std::cmp::Ordering| if self.is_descending { order.reverse() } else { order };
        let place = |it: &Listed| ((self.sort)(it, now), it.entry.name.clone(), it.repository.clone());
        let mut all: Vec<_> = all.into_iter().map(|listed| (place(&listed), listed)).collect();
        all.retain(|(place, _)| self.from.as_ref().is_none_or(|from| facing(place.0.cmp(from)).is_ge()));
        all.sort_by(|a, b| facing(a.0.cmp(&b.0)));
        let total = all.len();
        all.retain(|(place, _)| self.after.as_ref().is_none_or(|after| facing(place.cmp(after)).is_gt()));
        all.drain(..self.offset.min(all.len()));
        let remaining = all.drain(self.size.unwrap_or(usize::MAX).min(all.len())..).count();
        (all, total, remaining)
    }
}

/// `slm_policy_filter`: patterns, exclusions, and `_none` for snapshots of no policy.
fn has_policy(listed: &Listed, patterns: &[String]) -> bool {
    let Some(policy) = listed.entry.policy() else {
        return patterns.is_empty() || patterns.iter().any(|it| it == "_none");
    };
    let decide = |given: &String| match given.strip_prefix('-') {
        Some(excluded) => pattern::matches(excluded, policy).then_some(false),
        None => pattern::matches(given, policy).then_some(true),
    };
    patterns.iter().rev().find_map(decide).unwrap_or(patterns.is_empty())
}

async fn listed(request: &Request, patterns: &[String]) -> Result<Vec<Listed>> {
    let (snapshots, params) = (request.service::<Snapshots>()?, &request.params);
    let (patience, ignore_missing) = (patience(params)?, params.flag("ignore_unavailable", false)?);
    let repositories = matching(&*snapshots.state(patience).await?, &names(params, "repository")?)?;
    snapshots.list(&repositories, patterns, ignore_missing, patience).await
}

async fn get(request: Request) -> Result<Reply> {
    let (params, snapshots) = (&request.params, request.service::<Snapshots>()?);
    let (paging, policies, states) = (Paging::of(params)?, params.list("slm_policy_filter"), params.list("state"));
    if !states.iter().all(|state| STATES.iter().any(|known| known.eq_ignore_ascii_case(state))) {
        return Err(params.invalid("state", &format!("some of [{}]", STATES.join(", "))));
    }
    let detail = Detail {
        human: Human::of(params)?,
        verbose: params.flag("verbose", true)?,
        index_names: params.flag("index_names", true)?,
        repository: params.flag("include_repository", true)?,
    };
    let wants_details = params.flag("index_details", false)?;
    let mut all = listed(&request, &names(params, "snapshot")?).await?;
    let has_state =
        |listed: &Listed| states.is_empty() || states.iter().any(|it| it.eq_ignore_ascii_case(listed.state()));
    all.retain(|listed| has_policy(listed, &policies) && has_state(listed));
    let (page, total, remaining) = paging.page(all, params.now());
    let (mut described, visible) = (Vec::new(), visible(&request));
    for (_, listed) in &page {
        let mut json = describe::snapshot(listed, detail, params.now(), &visible);
        if wants_details && !listed.is_running {
            let mut contents = snapshots.contents(&listed.repository, &listed.entry, patience(params)?).await?;
            contents.retain(|name, _| visible(name));
            json["index_details"] = describe::index_details(&contents, detail.human);
        }
        described.push(json);
    }
    let mut reply = json!({ "snapshots": described, "total": total, "remaining": remaining });
    if let Some((place, _)) = page.last().filter(|_| remaining > 0) {
        reply["next"] = URL_SAFE.encode(json!(place).to_string()).into();
    }
    Reply::json(&reply)
}

async fn rows(request: Request) -> Result<Vec<(Listed, i64)>> {
    let mut all = listed(&request, &[]).await?;
    all.sort_by_key(|listed| listed.entry.started_millis);
    Ok(all.into_iter().map(|listed| (listed, request.params.now())).collect())
}

const COLUMNS: &[Column<(Listed, i64)>] = &[
    Column::shown("id,snapshot", "unique snapshot", |(it, _)| Cell::text(&it.entry.name)),
    Column::shown("repository,re,repo", "repository name", |(it, _)| Cell::text(&it.repository)),
    Column::shown("status,s", "snapshot state", |(it, _)| Cell::text(it.state())),
    Column::shown("start_epoch,ste,startEpoch", "start, in seconds since 1970", |(it, _)| {
        Cell::Number(it.entry.started_millis / 1000)
    }),
    Column::shown("start_time,sti,startTime", "start, as HH:MM:SS", |(it, _)| time_of_day(it.entry.started_millis)),
    Column::shown("end_epoch,ete,endEpoch", "end, in seconds since 1970", |(it, _)| {
        Cell::Number(it.entry.ended_millis / 1000)
    }),
    Column::shown("end_time,eti,endTime", "end, as HH:MM:SS", |(it, _)| time_of_day(it.entry.ended_millis)),
    Column::shown("duration,dur", "how long it took", |(it, now)| {
        Cell::Time(Duration::from_millis(it.took_millis(*now).unsigned_abs()))
    }),
    Column::shown("indices,i", "number of indices", |(it, _)| Cell::count(it.entry.indices.len())),
    Column::shown("successful_shards,ss", "shards that it has", |(it, _)| {
        Cell::count(it.entry.shards - it.entry.failures.len() as u64)
    }),
    Column::shown("failed_shards,fs", "shards that it lacks", |(it, _)| Cell::count(it.entry.failures.len())),
    Column::shown("total_shards,ts", "all shards", |(it, _)| Cell::count(it.entry.shards)),
    Column::extra("reason,r", "why the first of those failed", |(it, _)| {
        it.entry.failures.first().map(|it| Cell::text(&it.reason)).into()
    }),
];
