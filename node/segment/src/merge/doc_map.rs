//! Where a merge puts each document.

use skerry_mapping::SortKey;

use crate::{LiveSegment, MAX_DOCS, Result, SegmentError};

const DROPPED: u32 = u32::MAX;

/// The number that each document of a merge's inputs has in its output.
#[derive(Debug)]
pub struct DocMap {
    pub(super) inputs: Vec<Moves>,
    /// Where the inputs do not simply follow each other: the input and the old number of each document.
    pub(super) order: Option<Vec<(u32, u32)>>,
    max_doc: u32,
}

/// The new numbers of one input.
#[derive(Debug)]
pub(super) enum Moves {
    /// Nothing is deleted, so all move by this much.
    Shifted(u32),
    Listed(Vec<u32>),
}

impl DocMap {
    pub(super) fn new(inputs: &[LiveSegment], sort: &[SortKey]) -> Result<Self> {
        if inputs.iter().map(|input| u64::from(input.live.live_count())).sum::<u64>() > MAX_DOCS.into() {
            return Err(SegmentError::TooManyDocuments);
        }
        if !sort.is_empty() {
            return Ok(Self::in_order(inputs, super::order::sorted(inputs, sort)?));
        }
        let mut map = Self { inputs: Vec::new(), order: None, max_doc: 0 };
        for LiveSegment { segment, live } in inputs {
            let first = map.max_doc;
            map.max_doc += live.live_count();
            if live.live_count() == segment.max_doc() {
                map.inputs.push(Moves::Shifted(first));
                continue;
            }
            let mut list = vec![DROPPED; segment.max_doc() as usize];
            for (new, doc) in (first..).zip((0..segment.max_doc()).filter(|&doc| live.is_live(doc))) {
                list[doc as usize] = new;
            }
            map.inputs.push(Moves::Listed(list));
        }
        Ok(map)
    }

    fn in_order(inputs: &[LiveSegment], order: Vec<(u32, u32)>) -> Self {
        let mut lists = Vec::from_iter(inputs.iter().map(|input| vec![DROPPED; input.segment.max_doc() as usize]));
        (0..).zip(&order).for_each(|(new, &(input, doc))| lists[input as usize][doc as usize] = new);
        Self { inputs: lists.into_iter().map(Moves::Listed).collect(), max_doc: order.len() as u32, order: Some(order) }
    }

    /// The new number of a document of the input at this place, unless it was deleted when the merge began.
    pub fn get(&self, input: usize, doc: u32) -> Option<u32> {
        self.inputs.get(input)?.get(doc)
    }

    /// The number of documents in the output.
    pub fn max_doc(&self) -> u32 {
        self.max_doc
    }
}

impl Moves {
    #[inline]
    pub fn get(&self, doc: u32) -> Option<u32> {
        match self {
            Self::Shifted(by) => Some(doc + by),
            Self::Listed(list) => list.get(doc as usize).copied().filter(|&new| new != DROPPED),
        }
    }
}
