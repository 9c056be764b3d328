//! Ruling a shard out before it is searched.

use skerry_mapping::{Field, FieldType};

use crate::{
    Query, Result, SearchRequest, ShardContext,
    context::{Purpose, Shard},
    runtime,
};

/// Whether a shard could add anything to the answer. It reads only the bounds of columns.
pub fn can_match(context: &ShardContext, request: &SearchRequest) -> Result<bool> {
    passes(context, request, |_| true)
}

/// Likewise for a view that has nothing of its shard but the least and the greatest value of some fields.
pub fn can_match_outline(context: &ShardContext, request: &SearchRequest) -> Result<bool> {
    let is_outlined = |field: &Field| {
        matches!(field.kind, FieldType::Number(_) | FieldType::Date(_) | FieldType::DateNanos(_))
            && context.view.segments().iter().all(|part| part.segment.field(field.id).is_some())
    };
    passes(context, request, |bound| {
        bound.range_field().and_then(|name| context.mapping.field(name)).is_some_and(is_outlined)
    })
}

fn passes(context: &ShardContext, request: &SearchRequest, counts: impl Fn(&Query) -> bool) -> Result<bool> {
    if request.aggregations.sees_unmatched() || !request.suggest.is_empty() {
        return Ok(true);
    }
    let context = runtime::mapped(context, request)?;
    let (shard, mut plans) = (Shard::of(&context, request, Purpose::Checking)?, Vec::new());
    for bound in [&request.query, &request.visible].into_iter().flat_map(Query::bounds).filter(|bound| counts(bound)) {
        let plan = bound.plan(&shard, None)?;
        plans.extend((!shard.has_met_runtime.take()).then_some(plan));
    }
    for leaf in shard.leaves() {
        if plans.iter().try_fold(true, |all, plan| Result::<_>::Ok(all && plan.matcher(leaf)?.is_some()))? {
            return Ok(true);
        }
    }
    Ok(plans.is_empty())
}
