//! A few documents indexed in memory, for a script or stored queries to be tried on.

use std::sync::{Arc, LazyLock};

use skerry_base::Error;
use skerry_mapping::Parser;
use skerry_script::{FieldValue, Fields};
use skerry_segment::{Builder, LiveSegment, Opener, View};

use crate::{
    DocAddress, Query, Result, SearchRequest, ShardContext, context::Shard, query_phase, runtime, script::Document,
};

/// A shard of one segment.
pub struct Trial {
    pub(crate) context: ShardContext,
    pub(crate) docs: Vec<DocAddress>,
}

impl Trial {
    /// Indexes `sources` by the mapping of `context`, with any new fields, in place of its view.
    pub fn new(mut context: ShardContext, sources: &[String]) -> Result<Self, Error> {
        static OPENER: LazyLock<Opener> = LazyLock::new(Opener::new);
        let (limits, ids) = (context.mapping_limits, Vec::from_iter((0..sources.len()).map(|slot| slot.to_string())));
        let mut parser = Parser::new(&context.mapping, limits);
        ids.iter().zip(sources).try_for_each(|(id, source)| parser.parse(id.as_str(), source.as_bytes()).map(drop))?;
        if let Some(update) = parser.take_update() {
            context.mapping = Arc::new(context.mapping.with_dynamic(&update, limits));
        }
        let (mut parser, mut builder, mut docs) = (Parser::new(&context.mapping, limits), Builder::new(), Vec::new());
        for (id, source) in ids.iter().zip(sources) {
            let parsed = parser.parse(id.as_str(), source.as_bytes())?;
            docs.push(DocAddress { segment: 0, doc: builder.add(&mut parser, &parsed, id, None, source.as_bytes())? });
        }
        let view = View::new(vec![LiveSegment::new(OPENER.open(Arc::new(builder.finish()?))?)]);
        Ok(Self { context: ShardContext { view, runtime: Default::default(), ..context }, docs })
    }

    /// The best score among its documents, which is 0 if none matches.
    pub fn score(&self, query: Query) -> Result<f32> {
        let request = SearchRequest { query, size: 1, ..SearchRequest::default() };
        Ok(query_phase(&self.context, &request)?.max_score.unwrap_or(0.0))
    }
}

/// Those of its first document.
impl Fields for Trial {
    fn values(&self, field: &str) -> Result<Vec<FieldValue>, String> {
        let read = |context: &ShardContext| {
            let shard = Shard::new(context)?;
            Document::new(shard.leaf(0)?, self.docs.first().map_or(0, |first| first.doc)).read(field)
        };
        runtime::with_values(&self.context, &SearchRequest::default(), Some(&self.docs), read)
            .map_err(|error| error.to_string())
    }

    fn now(&self) -> Option<i64> {
        Some(self.context.now.read())
    }
}
