//! `_terms_enum`: the terms of a field that start in one way.

use std::{collections::BTreeSet, sync::atomic::Ordering};

use serde::{Deserialize, Serialize};
use skerry_mapping::{FieldType, KEY_END, decode_ip};

use crate::{
    Query, Result, ShardContext,
    context::Shard,
    error::illegal,
    json::{Object, Param, parse_body},
    query_phase::matches_any,
};

const MAX_SIZE: usize = 10_000;

/// The body of `_terms_enum`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TermsRequest {
    field: String,
    start: String,
    is_case_insensitive: bool,
    after: Option<String>,
    pub size: usize,
    /// Shards where it matches nothing are left out.
    pub index_filter: Option<Query>,
    pub timeout: Option<std::time::Duration>,
}

/// One shard's first terms in order, and whether it had time to find them all.
pub type FoundTerms = (BTreeSet<String>, bool);

impl TermsRequest {
    /// Reads the body.
    pub fn parse(body: &[u8]) -> Result<Self> {
        let body = parse_body(body)?;
        let mut body = Object::new("terms_enum", &body)?;
        let request = Self {
            field: body.required("field", Param::text)?,
            start: body.optional("string", Param::text)?.unwrap_or_default(),
            is_case_insensitive: body.flag("case_insensitive", false)?,
            after: body.optional("search_after", Param::text)?,
            size: body.optional("size", Param::positive)?.unwrap_or(10),
            index_filter: body.optional("index_filter", Query::parse_root)?,
            timeout: body.optional("timeout", Param::duration)?.unwrap_or(Some(std::time::Duration::from_secs(1))),
        };
        if request.size > MAX_SIZE {
            return illegal(format!("[size] must be at most [{MAX_SIZE}]"));
        }
        body.finish().map(|()| request)
    }

    /// Runs on one shard. As in Elasticsearch, the terms of deleted documents count until a merge.
    pub fn run(&self, context: &ShardContext) -> Result<FoundTerms> {
        let (shard, mut found) = (Shard::new(context)?, BTreeSet::new());
        let (field, key) = match (shard.field(&self.field)?, context.mapping.keyed(&self.field)) {
            (Some(field), _) => (field, Vec::new()),
            (None, Some((field, key))) => (field, [key.as_bytes(), &[KEY_END]].concat()),
            (None, None) => return Ok((found, true)),
        };
        if !self.index_filter.clone().map_or(Ok(true), |query| matches_any(context, query))? {
            return Ok((found, true));
        }
        match &field.kind {
            FieldType::Constant(value) => {
                return Ok((value.iter().filter(|it| self.admits(it)).cloned().collect(), true));
            }
            FieldType::Keyword | FieldType::Flattened { .. } | FieldType::Ip => {}
            _ => return Ok((found, true)),
        }
        // An address is matched as text, which is not the order of its bytes.
        let is_text = field.kind != FieldType::Ip;
        let start = [&key[..], if is_text && !self.is_case_insensitive { self.start.as_bytes() } else { b"" }].concat();
        let after = self.after.as_ref().filter(|_| is_text).map(|after| [&key[..], after.as_bytes()].concat());
        for field in shard.field_in_segments(field.id) {
            let mut terms = field
                .dictionary()?
                .range()
                .ge(after.as_ref().map_or(&start, |after| after.max(&start)))
                .into_stream()?;
            while terms.advance() && (start.is_empty() || terms.key().starts_with(&start)) {
                if shard.check_cancelled().map(|()| context.expired.load(Ordering::Relaxed))? {
                    return Ok((found, false));
                }
                let term = &terms.key()[key.len()..];
                let address = decode_ip(term).filter(|_| !is_text).map(|address| address.to_string());
                let term = address.unwrap_or_else(|| String::from_utf8_lossy(term).into_owned());
                if is_text && found.len() == self.size && found.last() <= Some(&term) {
                    break;
                }
                if self.admits(&term) && found.insert(term) && found.len() > self.size {
                    found.pop_last();
                }
            }
        }
        Ok((found, true))
    }

    fn admits(&self, term: &str) -> bool {
        let head = term.get(..self.start.len());
        let starts = head.is_some_and(|head| {
            head == self.start || (self.is_case_insensitive && head.eq_ignore_ascii_case(&self.start))
        });
        starts && self.after.as_deref() < Some(term)
    }
}
