//! Merges stored documents. Most blocks are copied as they are.

use std::{collections::BTreeMap, sync::Arc};

use super::Merge;
use crate::{
    Result,
    file::Output,
    source::{Record, Records, SAMPLE_LEN, SharedDictionary, SourceDictionary, SourceWriter, block_len},
    table::SourceSections,
};

/// A dictionary for less source than this is dropped, unless it is the one in most use.
const KEEP_FROM: u64 = 8 << 20;

/// The dictionaries of the inputs, by their bytes, each with how much source it is for.
type Uses<'a> = BTreeMap<&'a [u8], (&'a Arc<SourceDictionary>, u64)>;

impl Merge<'_> {
    pub(super) fn source(&self, out: &mut Output) -> Result<SourceSections> {
        let (mut uses, plain) = self.dictionary_uses()?;
        let main = uses.values().max_by_key(|(_, bytes)| *bytes).map(|(dictionary, _)| *dictionary);
        uses.retain(|_, (own, bytes)| *bytes >= KEEP_FROM || main.is_some_and(|main| Arc::ptr_eq(main, own)));
        // With enough source the writer trains a dictionary, and then blocks without one are worth redoing.
        let is_tight = self.style.packs_tightly;
        let keeps_plain = is_tight || (main.is_none() && plain < 2 * SAMPLE_LEN as u64);
        let mut writer = match main {
            _ if is_tight => SourceWriter::tight(),
            Some(main) => SourceWriter::with(Some(Arc::clone(main))),
            None => SourceWriter::sharing(SharedDictionary::default()),
        };
        let (start, mut block) = (out.position(), Vec::new());
        if let Some(order) = &self.map.order {
            self.reorder_source(order, &mut writer, out)?;
            return Ok(writer.finish(out, start)?);
        }
        for (segment, moves) in self.inputs() {
            let index = segment.source_index()?;
            let kept = Vec::from_iter(index.dictionaries.iter().filter(|own| uses.contains_key(&own.bytes[..])));
            for place in index.places() {
                self.check_cancelled()?;
                let compressed = segment.file.read(place.bytes.clone())?;
                let fits = place.dictionary.map_or(keeps_plain, |own| kept.iter().any(|kept| Arc::ptr_eq(kept, own)));
                // Small blocks are joined, or one-document segments would stay badly compressed for ever.
                let is_full = place.raw_len as usize >= block_len(place.dictionary.is_some(), is_tight) / 2;
                if fits
                    && is_full
                    && segment.is_tight() == is_tight
                    && place.docs.clone().all(|doc| moves.get(doc).is_some())
                {
                    writer.copy_block(&mut out.buffer, &place, &compressed)?;
                } else {
                    place.decompress(&compressed, &mut block)?;
                    let mut records = Records::of_block(&block)?;
                    for doc in place.docs {
                        let record = records.read()?;
                        if moves.get(doc).is_some() {
                            writer.add(&mut out.buffer, record)?;
                        }
                    }
                }
                out.drain()?;
                self.overseer.wrote(out.position());
            }
        }
        Ok(writer.finish(out, start)?)
    }

    fn reorder_source(&self, order: &[(u32, u32)], writer: &mut SourceWriter, out: &mut Output) -> Result<()> {
        let mut readers = self.inputs().map(|(segment, _)| segment.documents()).collect::<Result<Vec<_>>>()?;
        for &(input, doc) in order {
            self.check_cancelled()?;
            let stored = readers[input as usize].get(doc)?;
            let routing = stored.routing.as_deref().map(str::as_bytes);
            writer.add(&mut out.buffer, Record { id: stored.id.as_bytes(), routing, source: &stored.source })?;
            out.drain()?;
        }
        Ok(())
    }

    /// Also gives how much source has no dictionary.
    fn dictionary_uses(&self) -> Result<(Uses<'_>, u64)> {
        let (mut uses, mut plain) = (Uses::new(), 0);
        for (segment, _) in self.inputs() {
            let index = segment.source_index()?;
            let mut own = vec![0; index.dictionaries.len()];
            for place in index.places() {
                let at =
                    place.dictionary.and_then(|used| index.dictionaries.iter().position(|it| Arc::ptr_eq(it, used)));
                *at.map_or(&mut plain, |at| &mut own[at]) += u64::from(place.raw_len);
            }
            for (dictionary, bytes) in index.dictionaries.iter().zip(own) {
                uses.entry(&dictionary.bytes).or_insert((dictionary, 0)).1 += bytes;
            }
        }
        Ok((uses, plain))
    }
}
