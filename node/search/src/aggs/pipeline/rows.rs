//! `bucket_script`, `bucket_selector` and `bucket_sort`, which take each bucket as a row of values.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use skerry_script::{Context, FieldValue, Runner};

use super::{Gaps, Pipeline};
use crate::{
    Result,
    aggs::answer::{Answer, Bucket, Reduction},
    error::illegal,
    json::{Object, Param, one_or_many},
    script::Script,
    values::{Key, compare_optional, first_difference},
};

const MAX_PATHS: usize = 128;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BucketScript {
    script: Script,
    /// The script's name for each path.
    variables: Vec<String>,
    /// Whether the script says which buckets stay, and adds nothing.
    selects: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BucketSort {
    /// For each path.
    descending: Vec<bool>,
    from: usize,
    size: Option<usize>,
}

fn bounded(paths: Vec<String>) -> Result<Vec<String>> {
    if paths.len() > MAX_PATHS {
        illegal(format!("a pipeline may have at most [{MAX_PATHS}] paths"))
    } else {
        Ok(paths)
    }
}

impl BucketScript {
    /// It comes with its paths.
    pub fn take_from(params: &mut Object, type_name: &str) -> Result<(Self, Vec<String>)> {
        let paths = params.required("buckets_path", Ok)?;
        let (variables, paths): (Vec<_>, Vec<_>) = match paths.value {
            serde_json::Value::Object(_) => paths.object()?.rest().map(|path| (path.name.to_owned(), path)).unzip(),
            serde_json::Value::Array(_) => {
                paths.array()?.zip(0..).map(|(path, place)| (format!("_value{place}"), path)).unzip()
            }
            _ => (vec!["_value".into()], vec![paths]),
        };
        let (script, selects) = (params.required("script", Script::parse)?, type_name == "bucket_selector");
        Ok((Self { script, variables, selects }, bounded(paths.into_iter().map(Param::text).collect::<Result<_>>()?)?))
    }

    /// What to add to each bucket, if anything.
    pub fn run(
        &self,
        pipeline: &Pipeline,
        buckets: &mut Vec<Bucket>,
        reduction: &mut Reduction,
    ) -> Result<Vec<Option<Answer<'static>>>> {
        let program = self.script.compile(reduction.request, Context::Bucket)?;
        let (mut runner, mut results) = (Runner::new(&program, &self.script.params, None), Vec::new());
        for bucket in buckets.iter() {
            let values = pipeline.paths.iter().map(|path| pipeline.read(bucket, path)).collect::<Result<Vec<_>>>()?;
            if !self.selects
                && pipeline.gaps != Gaps::InsertZeros
                && values.iter().any(|value| value.is_none_or(f64::is_nan))
            {
                results.push(None);
                continue;
            }
            let values = values.into_iter().map(|value| value.map(FieldValue::Double));
            results.push(runner.on_bucket(self.variables.iter().map(String::as_str).zip(values))?);
            reduction.count_steps(runner.steps())?;
        }
        let name = &pipeline.label.name;
        if self.selects {
            if !results.iter().all(|result| matches!(result, Some(FieldValue::Bool(_)))) {
                return illegal(format!("the script of [{name}] must return a boolean"));
            }
            let mut results = results.into_iter();
            buckets.retain(|_| results.next().flatten() == Some(FieldValue::Bool(true)));
            return Ok(Vec::new());
        }
        let simple =
            |value: f64| Ok(Some(Answer::value("simple_value", value.is_finite().then_some(value), &pipeline.format)));
        let answer = |result| match result {
            None => Ok(None),
            Some(FieldValue::Double(value)) => simple(value),
            Some(FieldValue::Long(value)) => simple(value as f64),
            Some(_) => illegal(format!("the script of [{name}] must return a number")),
        };
        results.into_iter().map(answer).collect()
    }
}

impl BucketSort {
    /// It comes with its paths.
    pub fn take_from(params: &mut Object) -> Result<(Self, Vec<String>)> {
        let (mut paths, mut descending) = (Vec::new(), Vec::new());
        for item in params.take("sort").into_iter().flat_map(one_or_many) {
            if !item.value.is_object() {
                paths.push(item.text()?);
                descending.push(false);
                continue;
            }
            for field in item.object()?.rest() {
                let mut settings = field.long_form("order")?;
                let order = settings.optional("order", Param::is_descending)?;
                settings.finish()?;
                paths.push(field.name.into());
                descending.push(order.unwrap_or(false));
            }
        }
        let (from, size) =
            (params.optional("from", Param::count)?.unwrap_or(0) as usize, params.optional("size", Param::positive)?);
        if paths.is_empty() && from == 0 && size.is_none() {
            return illegal("[bucket_sort] is configured to perform nothing. Please set either of [sort, size, from]");
        }
        Ok((Self { descending, from, size }, bounded(paths)?))
    }

    /// A bucket without a value goes last, and one without any is dropped.
    pub fn run(&self, pipeline: &Pipeline, buckets: &mut Vec<Bucket>) -> Result<()> {
        let mut rows = Vec::with_capacity(buckets.len());
        for bucket in buckets.drain(..) {
            let value = |path: &String| match path.as_str() {
                "_key" => Ok(Some(bucket.key.clone())),
                path => {
                    Ok(pipeline.read(&bucket, path)?.filter(|value| !value.is_nan()).map(crate::values::Key::Double))
                }
            };
            let values = pipeline.paths.iter().map(value).collect::<Result<Vec<_>>>()?;
            if values.is_empty() || values.iter().any(Option::is_some) {
                rows.push((values, bucket));
            }
        }
        rows.sort_by(|(a, _), (b, _)| -> Ordering {
            first_difference(a.iter().zip(b).zip(&self.descending).map(|((a, b), &descending)| {
                compare_optional((a.as_ref(), b.as_ref()), descending, false, Key::compare)
            }))
        });
        buckets
            .extend(rows.into_iter().skip(self.from).take(self.size.unwrap_or(usize::MAX)).map(|(_, bucket)| bucket));
        Ok(())
    }
}
