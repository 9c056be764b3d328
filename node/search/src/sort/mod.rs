//! The order of hits.

mod computed;
mod general;
mod key;
mod top;

use std::cmp::Ordering;

use computed::{ByDistance, ByScript, Level};
pub(crate) use general::{GeneralTop, Source};
pub(crate) use key::ShardSort;
use serde::{Deserialize, Serialize};
use skerry_base::date::DateFormat;
use skerry_mapping::NumberType;
pub(crate) use top::SegmentTop;

use crate::{
    Result, Scalar,
    error::illegal,
    json::{Object, Param, one_or_many},
    values::{Key, ValueType, compare_optional, first_difference},
};

const MAX_FIELDS: usize = 128;

/// The order of a request that gives none.
pub(crate) static BY_SCORE: [SortField; 1] = [SortField { by: By::Score, descending: true }];

/// One key of a sort.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SortField {
    by: By,
    descending: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum By {
    Score,
    Doc,
    Field(Box<ByField>),
    /// The shard's place, then the document's.
    ShardDoc,
    Script(Box<ByScript>),
    Distance(Box<ByDistance>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct ByField {
    name: String,
    missing: Missing,
    mode: Option<Mode>,
    unmapped_type: Option<ValueType>,
    format: Option<DateFormat>,
    nested: Vec<Level>,
}

/// Where documents without a value go.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Missing {
    First,
    #[default]
    Last,
    As(Scalar),
}

/// Which value stands for a document that has several.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Mode {
    Min,
    Max,
    Sum,
    Avg,
    Median,
}

impl SortField {
    /// Reads the URL parameter `sort`, such as `date:desc,_score`.
    pub fn parse_param(text: &str) -> Result<Vec<Self>> {
        let field = |item: &str| match item.rsplit_once(':') {
            Some((name, order)) => serde_json::json!({ name: order }),
            None => item.into(),
        };
        let value = text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(field).collect();
        Self::parse_all(Param { owner: "search", name: "sort", value: &value })
    }

    pub(crate) fn parse_all(sort: Param) -> Result<Vec<Self>> {
        let mut fields = Vec::new();
        for item in one_or_many(sort) {
            if !item.value.is_object() {
                let order = serde_json::json!({});
                fields.push(Self::named(&item.text()?).with(Object::new("sort", &order)?)?);
                continue;
            }
            for field in item.object()?.rest() {
                fields.push(Self::named(field.name).with(field.long_form("order")?)?);
            }
        }
        if fields.len() > MAX_FIELDS {
            return illegal(format!("[sort] has [{}] fields, but at most [{MAX_FIELDS}] are allowed", fields.len()));
        }
        Ok(fields)
    }

    pub(crate) fn is_score(&self) -> bool {
        self.by == By::Score
    }

    pub(crate) fn name(&self) -> &str {
        match &self.by {
            By::Score => "_score",
            By::Doc => "_doc",
            By::ShardDoc => "_shard_doc",
            By::Script(_) => "_script",
            By::Distance(_) => "_geo_distance",
            By::Field(field) => &field.name,
        }
    }

    /// The format that this field's dates are shown in, if they are not to be numbers.
    pub(crate) fn date_format(&self) -> Option<&DateFormat> {
        self.field()?.format.as_ref()
    }

    fn field(&self) -> Option<&ByField> {
        if let By::Field(field) = &self.by { Some(field) } else { None }
    }

    fn missing_first(&self) -> bool {
        self.field().is_some_and(|field| field.missing == Missing::First)
    }

    pub(crate) fn is_field(&self) -> bool {
        self.field().is_some()
    }

    pub(crate) fn is_shard_doc(&self) -> bool {
        self.by == By::ShardDoc
    }

    pub(crate) fn named(name: &str) -> Self {
        let by = match name {
            "_score" => By::Score,
            "_doc" => By::Doc,
            "_shard_doc" => By::ShardDoc,
            _ => By::Field(Box::new(ByField { name: name.into(), ..ByField::default() })),
        };
        Self { descending: by == By::Score, by }
    }

    fn with(mut self, mut params: Object) -> Result<Self> {
        let order = params.optional("order", Param::is_descending)?;
        self.descending = order.unwrap_or(self.descending);
        match self.name() {
            "_script" => self.by = By::Script(Box::new(ByScript::take_from(&mut params)?)),
            "_geo_distance" => return Ok(Self { by: By::Distance(Box::new(ByDistance::parse(params)?)), ..self }),
            _ => {}
        }
        if let By::Field(field) = &mut self.by {
            field.missing = match params.optional("missing", Param::nullable_scalar)?.flatten() {
                Some(value) if value.text == "_first" => Missing::First,
                Some(value) if value.text != "_last" => Missing::As(value),
                _ => Missing::Last,
            };
            field.mode = params.optional("mode", Mode::parse)?;
            field.nested = Level::take_from(&mut params)?;
            field.unmapped_type = params.optional("unmapped_type", |name| unmapped_type(&name.text()?))?;
            field.format = params.optional("format", Param::date_format)?;
        }
        params.finish().map(|()| self)
    }
}

impl Mode {
    fn parse(mode: Param) -> Result<Self> {
        mode.choice(&[
            ("min", Self::Min),
            ("max", Self::Max),
            ("sum", Self::Sum),
            ("avg", Self::Avg),
            ("median", Self::Median),
        ])
    }
}

fn unmapped_type(name: &str) -> Result<ValueType> {
    Ok(match name {
        "keyword" | "string" => ValueType::Keyword,
        "ip" => ValueType::Ip,
        "boolean" => ValueType::Boolean,
        "date" => ValueType::Date(DateFormat::default()),
        "date_nanos" => ValueType::DateNanos(DateFormat::default()),
        "long" => ValueType::Number(NumberType::Long),
        "integer" | "short" | "byte" => ValueType::Number(NumberType::Integer),
        "unsigned_long" => ValueType::Number(NumberType::UnsignedLong),
        "float" | "half_float" => ValueType::Number(NumberType::Float),
        "double" | "scaled_float" => ValueType::Number(NumberType::Double),
        _ => return illegal(format!("No mapper found for type [{name}]")),
    })
}

/// Compares two hits by their sort values. `None` is a keyword or address that is missing.
pub(crate) fn compare(fields: &[SortField], a: &[Option<Key>], b: &[Option<Key>]) -> Ordering {
    first_difference(fields.iter().zip(a.iter().zip(b)).map(|(field, (a, b))| {
        compare_optional((a.as_ref(), b.as_ref()), field.descending, field.missing_first(), Key::compare)
    }))
}
