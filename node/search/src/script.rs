//! Scripts in a search: how a request gives them, and the documents that they read.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    sync::Arc,
};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use skerry_base::{Error, Json, Status};
use skerry_mapping::{FieldType, GeoPoint, NumberType, decode_i64};
use skerry_script::{Context, FieldValue, Fields, Program};

use crate::{
    Result, SearchError, SearchRequest,
    doc_values::DocValues,
    error::illegal,
    fetch::{SegmentValues, Stored},
    json::Param,
    plan::Leaf,
};

/// Looking a term up costs more than most scripts do, so this many of each field are kept.
const KEPT_TERMS: usize = 4096;

/// The stored scripts that a request names, by id. The coordinator fills in the sources of those that exist.
pub type StoredScripts = BTreeMap<String, Option<Arc<str>>>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Script {
    code: Code,
    pub params: Json,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Code {
    Inline(Arc<str>),
    Stored(String),
}

impl Script {
    pub fn parse(script: Param) -> Result<Self> {
        let mut body = Param { owner: "script", ..script }.long_form("source")?;
        let source = body.take("source").or_else(|| body.take("inline")).map(Param::text).transpose()?;
        let id = body.optional("id", Param::text)?;
        if let Some(lang) = body.optional("lang", Param::text)?.filter(|lang| lang != "painless") {
            return illegal(format!("script_lang not supported [{lang}]"));
        }
        let params = body.optional("params", |params| params.object().map(|_| params.value.clone()))?;
        body.finish()?;
        let code = match (source, id) {
            (Some(source), None) => Code::Inline(source.into()),
            (None, Some(id)) => Code::Stored(id),
            _ => return illegal("must specify either [source] for an inline script or [id] for a stored script"),
        };
        Ok(Self { code, params: params.unwrap_or_default().into() })
    }

    /// Adds the id of whatever looks like a stored script within `json`.
    pub fn find_stored(json: &Value, found: &mut StoredScripts) {
        let ids = ["script", "minimum_should_match_script"].into_iter().filter_map(|key| json[key]["id"].as_str());
        found.extend(ids.map(|id| (id.to_owned(), None)));
        let members = json.as_object().into_iter().flat_map(|members| members.values());
        members.chain(json.as_array().into_iter().flatten()).for_each(|inner| Self::find_stored(inner, found));
    }

    pub fn source<'a>(&'a self, request: &'a SearchRequest) -> Result<&'a Arc<str>> {
        match &self.code {
            Code::Inline(source) => Ok(source),
            Code::Stored(id) => request.scripts.get(id).and_then(Option::as_ref).ok_or_else(|| {
                let reason = format!("unable to find script [{id}] in cluster state");
                Error::new(Status::NotFound, "resource_not_found_exception", reason).into()
            }),
        }
    }

    pub fn compile(&self, request: &SearchRequest, context: Context) -> Result<Arc<Program>> {
        Ok(Program::compile(self.source(request)?, context)?)
    }
}

/// A script's `doc`: one document of a segment at a time.
pub struct Document<'a> {
    pub leaf: Leaf<'a>,
    pub doc: Cell<u32>,
    opened: RefCell<Vec<Opened<'a>>>,
    /// Why a read failed, if that was not the script's fault.
    pub failure: Cell<Option<SearchError>>,
}

struct Opened<'a> {
    name: String,
    field: DocValues<'a>,
    values: SegmentValues<'a>,
    /// What documents with just one term have, by its ordinal.
    terms: FxHashMap<u64, Vec<FieldValue>>,
}

impl<'a> Document<'a> {
    pub fn new(leaf: Leaf<'a>, doc: u32) -> Self {
        Self { leaf, doc: doc.into(), opened: RefCell::default(), failure: Cell::new(None) }
    }

    pub fn read(&self, name: &str) -> Result<Vec<FieldValue>> {
        let (Leaf { shard, part, .. }, mut opened) = (self.leaf, self.opened.borrow_mut());
        let place = opened.iter().position(|known| known.name == name).unwrap_or(opened.len());
        if place == opened.len() {
            let Some(field) = DocValues::find(shard, name)? else {
                return illegal(format!("No field found for [{name}] in mapping"));
            };
            let values = SegmentValues::new(shard, &field, &part.segment)?;
            shard.charge(name.len() + size_of::<Opened>())?;
            opened.push(Opened { name: name.into(), field, values, terms: FxHashMap::default() });
        }
        let Opened { field, values, terms, .. } = &mut opened[place];
        let ordinal = values.only_ordinal(self.doc.get());
        if let Some(known) = ordinal.and_then(|ordinal| terms.get(&ordinal)) {
            return Ok(known.clone());
        }
        let read = values.read(field, self.doc.get())?.into_iter().map(|stored| convert(field, stored));
        let read = read.collect::<Result<Vec<_>>>()?;
        if let (Some(ordinal), [FieldValue::Text(term)], ..KEPT_TERMS) = (ordinal, &read[..], terms.len()) {
            shard.charge(term.len() + 128)?;
            terms.insert(ordinal, read.clone());
        }
        Ok(read)
    }
}

impl Fields for Document<'_> {
    fn values(&self, field: &str) -> Result<Vec<FieldValue>, String> {
        self.read(field).map_err(|error| {
            let reason = error.to_string();
            self.failure.set((!matches!(error, SearchError::IllegalArgument(_))).then_some(error));
            reason
        })
    }

    fn now(&self) -> Option<i64> {
        Some(self.leaf.shard.context.now.read())
    }
}

fn convert(field: &DocValues, stored: Stored) -> Result<FieldValue> {
    match (stored, &field.kind) {
        (
            _,
            FieldType::Range(_) | FieldType::GeoShape { .. } | FieldType::Percolator | FieldType::RankFeature { .. },
        ) => illegal(format!("a script cannot read [{}], which is of type [{}]", field.name, field.type_name)),
        (Stored::Bytes(bytes), FieldType::Vector(vector)) => {
            let mut elements = Vec::new();
            crate::vectors::decode(vector.element, &bytes, &mut elements);
            Ok(FieldValue::Vector(elements))
        }
        (Stored::Bytes(bytes), _) => Ok(FieldValue::Bytes(bytes)),
        (Stored::Text(text), _) => Ok(FieldValue::Text(text)),
        (Stored::Number(stored), kind) => Ok(match kind {
            FieldType::Boolean => FieldValue::Bool(stored == 1),
            FieldType::Date(_) => FieldValue::Date(i128::from(decode_i64(stored)) * 1_000_000),
            FieldType::DateNanos(_) => FieldValue::Date(decode_i64(stored).into()),
            FieldType::GeoPoint => {
                let GeoPoint { lat, lon } = GeoPoint::decode(stored);
                FieldValue::Point { lat, lon }
            }
            FieldType::Number(NumberType::UnsignedLong) => FieldValue::Long(stored.cast_signed()),
            FieldType::Number(number) if !number.is_integer() => FieldValue::Double(number.to_f64(stored)),
            _ => FieldValue::Long(decode_i64(stored)),
        }),
    }
}
