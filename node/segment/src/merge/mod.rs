//! Writes the live documents of several segments as one.

mod doc_map;
mod field;
mod order;
mod postings;
mod source;

use std::{
    collections::BTreeSet,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
};

pub use doc_map::DocMap;
use doc_map::Moves;
use skerry_base::env::FileSystem;

use crate::{
    Column, LiveSegment, Result, Segment, SegmentError, Style, WINDOW,
    column::ColumnWriter,
    file::{Output, Scratch, write_file},
    ids::{IdsWriter, write_ids},
    table::{Section, Table},
    union::Union,
};

/// Whoever a merge works for. A flag is one that only cancels.
pub trait Overseer {
    /// Whether to stop. It is asked often.
    fn is_cancelled(&self) -> bool;

    /// The output has grown to `bytes`.
    fn wrote(&self, _bytes: u64) {}
}

impl Overseer for AtomicBool {
    fn is_cancelled(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// Writes the live documents of `inputs` to a file, and syncs that but not its directory. They keep their order, unless
/// the style has a sort.
///
/// A failure leaves no file. Large sections pass through files named `path` + `.*.tmp`, which only a crash leaves behind.
pub fn merge(
    inputs: &[LiveSegment],
    style: &Style,
    files: &dyn FileSystem,
    path: &Path,
    overseer: &dyn Overseer,
) -> Result<DocMap> {
    let merge = Merge {
        segments: inputs,
        style,
        map: DocMap::new(inputs, &style.sort)?,
        scratch: Scratch(Some((files, path))),
        overseer,
    };
    write_file(files, path, |file| merge.write(Output::to_file(file)))?;
    Ok(merge.map)
}

struct Merge<'a> {
    segments: &'a [LiveSegment],
    style: &'a Style,
    map: DocMap,
    scratch: Scratch<'a>,
    overseer: &'a dyn Overseer,
}

/// One column of each input, where it has it.
type Columns<'a> = [Option<&'a Column>];

impl Merge<'_> {
    fn write(&self, mut out: Output) -> Result<()> {
        let source = self.source(&mut out)?;
        let ids: BTreeSet<_> =
            self.inputs().flat_map(|(segment, _)| segment.fields()).map(|(entry, _)| entry.id).collect();
        let mut fields = Vec::new();
        for id in ids {
            fields.extend(self.field(&mut out, id)?);
            self.overseer.wrote(out.position());
        }
        let max_doc = self.map.max_doc();
        let ids = write_ids(&mut out, self.scratch, max_doc, |writer| self.ids(writer))?;
        let versions = [self.versions(&mut out, 0)?, self.versions(&mut out, 1)?, self.versions(&mut out, 2)?];
        out.finish(
            &Table { max_doc, source, ids, versions, fields, is_sorted: self.map.order.is_some() },
            self.style.format,
        )
        .map(drop)
    }

    fn inputs(&self) -> impl Iterator<Item = (&Segment, &Moves)> {
        self.segments.iter().map(|input| &*input.segment).zip(&self.map.inputs)
    }

    fn check_cancelled(&self) -> Result<()> {
        if self.overseer.is_cancelled() { Err(SegmentError::Cancelled) } else { Ok(()) }
    }

    fn ids(&self, writer: &mut IdsWriter) -> Result<()> {
        let ids = self.inputs().map(|(segment, _)| segment.ids()).collect::<Result<Vec<_>>>()?;
        let mut union = Union::new(ids.iter().map(|ids| ids.dictionary.stream()).collect::<Result<_, _>>()?);
        let mut blocks = vec![None; ids.len()];
        while union.advance() {
            self.check_cancelled()?;
            let mut live = false;
            for &input in &union.current {
                let ordinal = union.streams[input].term_ord() as u32;
                if ordinal.is_multiple_of(WINDOW) {
                    blocks[input] = ids[input].docs.block(ordinal / WINDOW);
                }
                let Some(block) = &blocks[input] else { continue };
                for doc in block.rows(ordinal % WINDOW).filter_map(|row| self.map.get(input, block.value(row) as u32)) {
                    writer.add_doc(doc);
                    live = true;
                }
            }
            if live {
                writer.end_id(union.key())?;
            }
        }
        Ok(())
    }

    fn versions(&self, out: &mut Output, index: usize) -> Result<Section> {
        let mut writer = ColumnWriter::new(out);
        let columns =
            self.inputs().map(|(segment, _)| segment.version_column(index).map(Some)).collect::<Result<Vec<_>>>()?;
        self.copy_columns(&mut writer, &columns, |_, value| value)?;
        Ok(writer.finish()?.section)
    }

    /// `map` gets each value with its input.
    fn copy_columns(
        &self,
        writer: &mut ColumnWriter,
        columns: &Columns,
        mut map: impl FnMut(usize, u64) -> u64,
    ) -> Result<()> {
        if self.map.order.is_some() {
            return self.each_document(columns, |input, doc, values| {
                values.iter().for_each(|&value| writer.push(doc, map(input, value)));
                Ok(writer.drain()?)
            });
        }
        let mut values = Vec::new();
        for (input, (column, moves)) in columns.iter().zip(&self.map.inputs).enumerate() {
            let Some(column) = column else { continue };
            for window in 0..column.windows() {
                self.check_cancelled()?;
                for_each_value(column, window, moves, &mut values, |doc, value| writer.push(doc, map(input, value)));
                writer.drain()?;
            }
        }
        Ok(())
    }

    /// Calls `visit` with the input, the new number and the values of each live document that has any, in the new order.
    fn each_document(&self, columns: &Columns, mut visit: impl FnMut(usize, u32, &[u64]) -> Result<()>) -> Result<()> {
        let (mut blocks, mut values) = (vec![(u32::MAX, None); columns.len()], Vec::new());
        let mut step = |input: usize, doc: u32, new: u32| {
            let (window, block) = &mut blocks[input];
            if *window != doc / WINDOW {
                self.check_cancelled()?;
                (*window, *block) = (doc / WINDOW, columns[input].and_then(|column| column.block(doc / WINDOW)));
            }
            values.clear();
            values.extend(block.iter().flat_map(|block| block.rows(doc % WINDOW).map(|row| block.value(row))));
            if values.is_empty() { Ok(()) } else { visit(input, new, &values) }
        };
        if let Some(order) = &self.map.order {
            return (0..).zip(order).try_for_each(|(new, &(input, doc))| step(input as usize, doc, new));
        }
        for (input, (segment, moves)) in self.inputs().enumerate().filter(|(input, _)| columns[*input].is_some()) {
            (0..segment.max_doc()).try_for_each(|doc| moves.get(doc).map_or(Ok(()), |new| step(input, doc, new)))?;
        }
        Ok(())
    }
}

/// Calls `visit` with each value of a window's live documents, and the document's new number.
fn for_each_value(column: &Column, window: u32, moves: &Moves, values: &mut Vec<u64>, mut visit: impl FnMut(u32, u64)) {
    let Some(block) = column.block(window) else { return };
    block.decode(values);
    block.for_each(|slot, rows| {
        if let Some(doc) = moves.get(window * WINDOW + slot) {
            rows.for_each(|row| visit(doc, values[row as usize]));
        }
    });
}
