//! What a segment takes of the disk and of memory, by part.

use std::{collections::BTreeMap, ops::AddAssign};

use serde::{Deserialize, Serialize};
use skerry_mapping::FieldId;

use crate::{
    Column, Segment,
    field::Opened,
    table::{FieldEntry, Section, codec},
};

/// The bytes of one field on disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FieldUsage {
    pub terms: u64,
    pub postings: u64,
    pub positions: u64,
    pub column: u64,
    pub norms: u64,
}

/// The bytes of some segments on disk, without their tables and checksums.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    pub fields: BTreeMap<FieldId, FieldUsage>,
    /// With each document's id and routing.
    pub source: u64,
    pub ids: u64,
    /// Versions, sequence numbers and primary terms.
    pub versions: [u64; 3],
}

/// The heap that reading segments has taken. The files themselves are mapped, and not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Memory {
    pub terms: u64,
    pub source: u64,
    pub columns: u64,
    pub norms: u64,
    pub tables: u64,
    pub nested: u64,
}

impl FieldUsage {
    /// Its terms, postings and positions.
    pub fn inverted(self) -> u64 {
        self.terms + self.postings + self.positions
    }

    /// All of it.
    pub fn total(self) -> u64 {
        self.inverted() + self.column + self.norms
    }
}

impl AddAssign for FieldUsage {
    fn add_assign(&mut self, other: Self) {
        self.terms += other.terms;
        self.postings += other.postings;
        self.positions += other.positions;
        self.column += other.column;
        self.norms += other.norms;
    }
}

impl AddAssign<&Self> for Usage {
    fn add_assign(&mut self, other: &Self) {
        other.fields.iter().for_each(|(id, usage)| *self.fields.entry(*id).or_default() += *usage);
        self.source += other.source;
        self.ids += other.ids;
        self.versions.iter_mut().zip(other.versions).for_each(|(own, other)| *own += other);
    }
}

impl Memory {
    /// All of it.
    pub fn total(self) -> u64 {
        self.terms + self.source + self.columns + self.norms + self.tables + self.nested
    }
}

impl AddAssign for Memory {
    fn add_assign(&mut self, other: Self) {
        self.terms += other.terms;
        self.source += other.source;
        self.columns += other.columns;
        self.norms += other.norms;
        self.tables += other.tables;
        self.nested += other.nested;
    }
}

impl Segment {
    /// What its parts take of its file.
    pub fn usage(&self) -> Usage {
        let of_field = |entry: &FieldEntry| FieldUsage {
            terms: entry.terms.map_or(0, |terms| terms.dictionary.len()),
            postings: entry.terms.map_or(0, |terms| terms.postings.len()),
            positions: entry.terms.map_or(0, |terms| terms.positions.len()),
            column: entry.column.section.len() + entry.bytes.map_or(0, Section::len),
            norms: entry.norms.map_or(0, Section::len),
        };
        let (source, ids) = (&self.table.source, self.table.ids);
        Usage {
            fields: self.fields().iter().map(|(entry, _)| (entry.id, of_field(entry))).collect(),
            source: source
                .dictionaries
                .iter()
                .chain([&source.blocks, &source.index])
                .map(|section| section.len())
                .sum(),
            ids: ids.dictionary.len() + ids.docs.len() + ids.filter.len(),
            versions: self.table.versions.map(Section::len),
        }
    }

    /// What has been opened of it.
    pub fn memory(&self) -> Memory {
        let mut memory = Memory {
            terms: self.ids.get().map_or(0, |ids| size_of_val(&**ids) + ids.docs.memory_bytes()) as u64,
            source: self.source.get().map_or(0, |index| index.marks_bytes()) as u64,
            tables: (size_of::<Self>() + self.fields.get().map_or(0, |fields| size_of_val(&fields[..]))) as u64,
            nested: size_of_val(&self.hidden[..]) as u64,
            ..Memory::default()
        };
        for (entry, opened) in self.opened() {
            let is_expanded =
                opened.norms.get().is_some() && entry.norms.is_some_and(|norms| norms.0 == codec::NORMS_ZSTD);
            memory.tables += size_of::<Opened>() as u64;
            memory.terms += opened.dictionary.get().map_or(0, |dictionary| dictionary.memory_bytes()) as u64;
            memory.columns += opened.column.get().map_or(0, Column::memory_bytes) as u64;
            memory.norms += if is_expanded { self.max_doc().into() } else { 0 };
        }
        memory
    }

    pub(crate) fn uninverted_bytes(&self) -> impl Iterator<Item = (FieldId, u64)> {
        let bytes = |column: &Column| (column.size_bytes() + column.memory_bytes()) as u64;
        self.opened().filter_map(move |(entry, opened)| Some((entry.id, bytes(opened.uninverted.get()?))))
    }

    fn opened(&self) -> impl Iterator<Item = (&FieldEntry, &Opened)> {
        self.fields.get().into_iter().flatten().filter_map(|(entry, opened)| Some((entry, &**opened.get()?)))
    }
}
