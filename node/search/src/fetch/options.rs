//! What a request wants of each hit.

use serde::{Deserialize, Serialize};

use super::scripts::ScriptField;
use crate::{
    Result, SearchError, SourceFilter,
    highlight::Highlight,
    json::{Object, Param, one_or_many},
};

/// What is returned of each hit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FetchOptions {
    /// `None` where the request does not say.
    pub source: Option<SourceFilter>,
    pub version: bool,
    pub seq_no_primary_term: bool,
    pub stored_fields: Option<Vec<String>>,
    pub docvalue_fields: Vec<WantedField>,
    pub fields: Vec<WantedField>,
    pub(crate) script_fields: Vec<ScriptField>,
    pub(crate) highlight: Option<Box<Highlight>>,
    pub explain: bool,
}

/// An item of `fields` or `docvalue_fields`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WantedField {
    pub pattern: String,
    pub format: Option<String>,
    pub include_unmapped: bool,
}

impl FetchOptions {
    pub(crate) fn take_from(body: &mut Object) -> Result<Self> {
        let mut wanted = |name| body.optional(name, |list| one_or_many(list).map(WantedField::parse).collect());
        Ok(Self {
            docvalue_fields: wanted("docvalue_fields")?.unwrap_or_default(),
            fields: wanted("fields")?.unwrap_or_default(),
            source: body.optional("_source", |source| SourceFilter::from_json(source.value))?,
            version: body.flag("version", false)?,
            seq_no_primary_term: body.flag("seq_no_primary_term", false)?,
            stored_fields: body.optional("stored_fields", Param::texts)?,
            script_fields: body.optional("script_fields", ScriptField::parse_all)?.unwrap_or_default(),
            highlight: body.optional("highlight", Highlight::parse)?.map(Box::new),
            explain: body.flag("explain", false)?,
        })
    }

    /// Whether hits show no `_id`, `_routing` or `_ignored`.
    pub(crate) fn hides_metadata(&self) -> bool {
        self.stored_fields.iter().flatten().any(|name| name == "_none_")
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let asks_for_more = self.source.as_ref().is_some_and(|source| !source.disabled)
            || !self.fields.is_empty()
            || self.stored_fields.iter().flatten().count() > 1;
        if self.hides_metadata() && asks_for_more {
            let reason =
                "[stored_fields] cannot be disabled if [_source], [fields] or other stored fields are requested";
            return Err(SearchError::Validation(reason.into()));
        }
        Ok(())
    }
}

impl WantedField {
    fn parse(item: Param) -> Result<Self> {
        let mut params = item.long_form("field")?;
        let wanted = Self {
            pattern: params.required("field", Param::text)?,
            format: params.optional("format", Param::text)?,
            include_unmapped: item.name == "fields" && params.flag("include_unmapped", false)?,
        };
        params.finish().map(|()| wanted)
    }
}

impl From<String> for WantedField {
    fn from(pattern: String) -> Self {
        Self { pattern, ..Self::default() }
    }
}
