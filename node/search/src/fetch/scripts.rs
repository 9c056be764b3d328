//! `script_fields`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use skerry_base::Error;
use skerry_script::Context;

use crate::{
    Result,
    context::Shard,
    error::illegal,
    json::Param,
    script::{Document, Script},
    source_filter::unreadable,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScriptField {
    name: String,
    script: Script,
    ignore_failure: bool,
}

impl ScriptField {
    pub fn parse_all(fields: Param) -> Result<Vec<Self>> {
        let parse = |field: Param| {
            let mut params = field.object()?;
            let script = params.required("script", Script::parse)?;
            let ignore_failure = params.flag("ignore_failure", false)?;
            params.finish().map(|()| Self { name: field.name.to_owned(), script, ignore_failure })
        };
        fields.object()?.rest().map(parse).collect()
    }

    pub fn check_all(shard: &Shard, fields: &[Self]) -> Result<()> {
        let (count, limit) = (fields.len(), shard.context.max_script_fields);
        if count > limit as usize {
            return illegal(format!(
                "Trying to retrieve too many script_fields. Must be less than or equal to: [{limit}] but was [{count}]. This \
                 limit can be set by changing the [index.max_script_fields] index level setting."
            ));
        }
        fields.iter().try_for_each(|field| field.script.compile(shard.request, Context::Filter).map(drop))
    }

    /// Adds its values for one hit. `source` is `params._source`, and is parsed only for a script that names it.
    pub fn show(
        &self,
        shard: &Shard,
        document: &Document,
        source: &[u8],
        shown: &mut Map<String, Value>,
    ) -> Result<()> {
        let (program, mut params) = (self.script.compile(shard.request, Context::Filter)?, self.script.params.clone());
        if program.source().contains("_source") {
            let mut members = params.as_object().cloned().unwrap_or_default();
            members.insert("_source".to_owned(), serde_json::from_slice(source).map_err(unreadable)?);
            params = Value::Object(members).into();
        }
        let json = match (program.evaluate(&params, &Value::Null, Some(document)), document.failure.take()) {
            (_, Some(failure)) => return Err(failure),
            (Err(_), None) if self.ignore_failure => return Ok(()),
            (json, None) => json?,
        };
        let values = match serde_json::from_str(&json).map_err(|error| Error::illegal_argument(error.to_string()))? {
            Value::Array(items) => items,
            value => vec![value],
        };
        shown.insert(self.name.clone(), values.into());
        Ok(())
    }
}
