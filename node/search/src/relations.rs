//! The relations of a `join` field. A parent and its children share a term, which is the parent's id.

use std::sync::Arc;

use skerry_mapping::{Field, FieldId, FieldType};
use skerry_segment::{Column, Ordinals};

use crate::{
    Result,
    context::Shard,
    plan::{self, Leaf, Plan},
};

/// One parent's name, with those of its children.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    join: FieldId,
    /// The part that has the parents' ids.
    pub ids: &'a Field,
    pub parent: &'a String,
    pub children: &'a [String],
}

impl<'a> Link<'a> {
    /// The relation in which `name` is a child, or else the parent.
    pub fn find(shard: &Shard<'a>, name: &str, is_child: bool) -> Option<Self> {
        // What is joined to a document need not match the search.
        shard.context.runtime.widen();
        shard.context.mapping.properties().into_iter().find_map(|field| {
            let FieldType::Join(relations) = &field.kind else { return None };
            relations.iter().zip(&field.parts).find_map(|((parent, children), ids)| {
                let children = match is_child {
                    true => std::slice::from_ref(children.iter().find(|child| *child == name)?),
                    false => (parent == name).then_some(children)?,
                };
                Some(Self { join: field.id, ids, parent, children })
            })
        })
    }

    /// The children, or else the parents, without scores.
    pub fn side(self, children: bool) -> Box<dyn Plan> {
        let names = if children { self.children } else { std::slice::from_ref(self.parent) };
        plan::term_set(self.join, names.iter().map(|name| name.clone().into()).collect())
    }
}

/// The id that a document shares with its parent or its children.
pub fn parent_id(leaf: Leaf, ids: FieldId, doc: u32) -> Result<Option<Vec<u8>>> {
    let Some(field) = leaf.part.segment.field(ids) else { return Ok(None) };
    let (Some(ordinal), mut id) = (field.column()?.values(doc).next(), Vec::new()) else { return Ok(None) };
    Ok(field.dictionary()?.ord_to_term(ordinal, &mut id)?.then_some(id))
}

/// Those ids as numbers, which are the same in every segment.
pub struct ParentIds<'a> {
    field: FieldId,
    ordinals: Arc<Ordinals>,
    segment: Option<(usize, &'a Column)>,
}

impl<'a> ParentIds<'a> {
    pub fn new(shard: &Shard, field: FieldId) -> Result<Self> {
        Ok(Self { field, ordinals: shard.ordinals(field)?, segment: None })
    }

    pub fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        let column = leaf.part.segment.field(self.field).map(|field| field.column()).transpose()?;
        self.segment = column.map(|column| (leaf.index, column));
        Ok(())
    }

    pub fn of(&self, doc: u32) -> Option<u64> {
        let (segment, column) = self.segment?;
        let own = column.values(doc).next()?;
        Some(self.ordinals.of_segment(segment).map_or(own, |shared| shared[own as usize].into()))
    }
}
