//! What a hit shows of its own document.

use bytes::Bytes;
use serde_json::{Map, Value};
use skerry_segment::{DocVersion, StoredDocument};

use super::{
    Fetch, FetchedHit, SegmentValues, Whose, columns,
    fields::{Fields, Metadata},
    nested::Located,
    scripts::ScriptField,
};
use crate::{
    DocAddress, Result, SourceFilter, context::Shard, highlight::Highlighter, query::Percolations, script::Document,
    source_filter::unreadable,
};

/// A request's wishes, bound to a shard.
pub(super) struct Reader<'a> {
    shard: &'a Shard<'a>,
    fetch: Fetch<'a>,
    filter: SourceFilter,
    stored_fields: Fields<'a>,
    fields: Fields<'a>,
    columns: Vec<columns::Wanted<'a>>,
    highlighter: Option<Highlighter<'a>>,
}

impl<'a> Reader<'a> {
    pub fn new(shard: &'a Shard<'a>, fetch: Fetch<'a>) -> Result<Self> {
        let (options, mapping) = (fetch.options, &shard.context.mapping);
        ScriptField::check_all(shard, &options.script_fields)?;
        // As with stored fields, asking for script fields leaves the source out unless it is asked for too.
        let without = (!options.script_fields.is_empty() && options.stored_fields.is_none()).then_some(&[][..]);
        let mut columns = columns::find(shard, &options.docvalue_fields)?;
        columns.extend(columns::runtime(shard, &options.fields)?);
        Ok(Self {
            shard,
            fetch,
            filter: SourceFilter::beside(options.source.clone(), options.stored_fields.as_deref().or(without)),
            stored_fields: Fields::stored(mapping, options.stored_fields.as_deref().unwrap_or_default(), fetch.path),
            fields: Fields::new(mapping, &options.fields)?,
            columns,
            highlighter: options
                .highlight
                .as_ref()
                .map(|highlight| Highlighter::new(shard, highlight, fetch.query))
                .transpose()?,
        })
    }

    pub fn read(&self, docs: &[DocAddress], places: &[Located]) -> Result<Vec<FetchedHit>> {
        let (shard, mut hits) = (self.shard, vec![FetchedHit::default(); docs.len()]);
        let percolations =
            (self.fetch.whose == Whose::Search).then(|| Percolations::within(shard, self.fetch.query)).transpose()?;
        // In the file's order, so that neighbours share one decompression.
        let mut order: Vec<(DocAddress, usize)> = docs.iter().copied().zip(0..).collect();
        order.sort_unstable();
        for run in order.chunk_by(|a, b| a.0.segment == b.0.segment) {
            let leaf = shard.leaf(run[0].0.segment)?;
            let (segment, mut reader, document) =
                (&leaf.part.segment, leaf.part.segment.documents()?, Document::new(leaf, 0));
            let open = |column: &columns::Wanted<'_>| SegmentValues::new(shard, &column.values, segment);
            let values = self.columns.iter().map(open).collect::<Result<Vec<_>>>()?;
            for &(DocAddress { doc, .. }, place) in run {
                shard.check_cancelled()?;
                document.doc.set(doc);
                let located = &places[place];
                let hit =
                    self.hit(&document, &values, located, reader.get(located.root.doc)?, percolations.as_ref())?;
                let texts = hit.fields.iter().chain(&hit.ignored_values).map(String::len);
                shard.charge(hit.source.as_ref().map_or(0, Bytes::len) + texts.sum::<usize>())?;
                hits[place] = hit;
            }
        }
        shard.check_cancelled().map(|()| hits)
    }

    /// The hit that `document` is at. `values` are those of `columns` in its segment, and `stored` is of its root.
    fn hit(
        &self,
        document: &Document,
        values: &[SegmentValues],
        located: &Located,
        stored: StoredDocument,
        percolations: Option<&Percolations>,
    ) -> Result<FetchedHit> {
        let (shard, options, leaf, doc) = (self.shard, self.fetch.options, document.leaf, document.doc.get());
        let segment = &leaf.part.segment;
        let ignored = segment.ignored(doc)?;
        let has_numbers =
            options.version || options.seq_no_primary_term || options.fields.len() + options.docvalue_fields.len() > 0;
        let numbers = if has_numbers { segment.version(doc)? } else { DocVersion::default() };
        let (kept, mut shown, mut left_out) = (located.narrow(stored.source)?, Map::new(), Map::new());
        self.stored_fields.read(&kept, &mut shown, &mut Map::new())?;
        for (column, values) in self.columns.iter().zip(values) {
            shown.extend(column.show(values, doc)?);
        }
        let source = shard.context.mapping.source_to_show(kept.clone()).map_err(unreadable)?;
        let marked = self.highlighter.as_ref().map(|it| it.of(&stored.id, &kept, source.as_deref()));
        let mut marked = marked.transpose()?.unwrap_or_default();
        self.fields.read(source.as_deref().unwrap_or(b"{}"), &mut shown, &mut left_out)?;
        for field in &options.script_fields {
            field.show(shard, document, source.as_deref().unwrap_or(b"{}"), &mut shown)?;
        }
        percolations
            .iter()
            .try_for_each(|all| all.show(leaf, doc, options.highlight.as_deref(), &mut shown, &mut marked))?;
        let (id, routing) = (stored.id, stored.routing);
        let metadata =
            Metadata { index: &shard.context.index, id: &id, routing: routing.as_deref(), ignored: &ignored, numbers };
        shown.extend(metadata.asked_in(options));
        let source = source.map(|source| self.filter.apply(source)).transpose()?.flatten();
        let text = |object: Map<_, _>| (!object.is_empty()).then(|| Value::Object(object).to_string());
        Ok(FetchedHit {
            id,
            routing,
            source: source.map(|source| located.own_part(source)).transpose()?,
            version: options.version.then_some(numbers.version),
            seq_no_and_term: options.seq_no_primary_term.then_some((numbers.seq_no, numbers.primary_term)),
            ignored,
            nested: located.identity(),
            fields: text(shown),
            ignored_values: text(left_out),
            highlight: text(marked),
            ..FetchedHit::default()
        })
    }
}
