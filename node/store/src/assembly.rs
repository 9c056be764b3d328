//! Putting a shard together from the pieces that the shards of another index lend.

use std::path::{Path, PathBuf};

use skerry_base::Error;
use skerry_mapping::{FieldId, Origin, Parser};
use skerry_segment::{Builder, LiveDocs, LiveSegment, SharedDictionary};

use crate::commit::{Commit, CommittedSegment};
use crate::directory::{Directory, Name};
use crate::judge::Judge;
use crate::ledger::Ledger;
use crate::log::Log;
use crate::{History, Legacy, PieceInfo, Result, ShardConfig, StoreError, Stores};

/// How much source one call indexes again.
const STEP_BYTES: usize = 1 << 20;
/// The memory at which documents that were indexed again become a segment.
const BUILDER_BYTES: usize = 32 << 20;

/// A shard that is being put together. Whatever is in its folder stays whole until [`Assembly::finish`].
pub struct Assembly {
    stores: Stores,
    directory: Directory,
    ledger: Ledger,
    parts: Vec<Part>,
    /// That of the next file.
    number: u64,
    dictionary: SharedDictionary,
    builder: Option<Builder>,
}

struct Part {
    number: u64,
    from: u32,
    whole: LiveSegment,
}

/// A piece whose documents are being indexed again.
pub struct Reindexing {
    part: Part,
    next: u32,
}

impl Reindexing {
    /// How much of the piece is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        f64::from(self.next) / f64::from(self.part.whole.live.max_doc().max(1))
    }

    /// Whether all of it is.
    pub fn is_done(&self) -> bool {
        self.next == self.part.whole.live.max_doc()
    }
}

pub(crate) fn collision(id: &str) -> Error {
    Error::illegal_argument(format!(
        "two documents with the id [{id}] and different routing would meet in one shard; delete one of them"
    ))
}

impl Assembly {
    /// Starts on the shard at `path`.
    pub fn begin(stores: &Stores, path: &Path) -> Result<Self> {
        let (directory, (ledger, parts, dictionary, builder)) =
            (Directory::next(&stores.files, path)?, Default::default());
        Ok(Self { stores: stores.clone(), directory, ledger, parts, number: 1, dictionary, builder })
    }

    /// Takes over the numbers and the recent deletes of shard `from`.
    pub fn inherit(&mut self, from: u32, legacy: Legacy) {
        self.ledger.followed.insert(from, legacy.last);
        self.ledger.next_seq_no = self.ledger.next_seq_no.max(legacy.next_seq_no);
        for (id, marker) in legacy.markers {
            self.ledger.markers.entry(id).and_modify(|known| *known = marker.max(*known)).or_insert(marker);
        }
    }

    /// Takes in the file of a piece that is on this node, if the file system can do so without a copy.
    pub fn link(&self, piece: &PieceInfo) -> bool {
        self.directory.files.link(&piece.path, &self.next_path()).is_ok()
    }

    /// Stores part of a piece's file. The parts come in order.
    pub fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let (files, path) = (&self.directory.files, self.next_path());
        Ok(if offset == 0 { files.create(&path) } else { files.open(&path) }?.write_at(offset, bytes)?)
    }

    /// Makes the file that has come a segment. The inner error says why it cannot be one of this shard.
    pub fn keep(&mut self, from: u32, piece: &PieceInfo, is_copy: bool) -> Result<Result<(), Error>> {
        let part = self.open(from, piece, is_copy)?;
        let has_routing = |part: &Part| part.whole.segment.field(FieldId::ROUTING).is_some();
        // Without routing, an id can have been in one shard only.
        let others = Vec::from_iter(
            self.parts.iter().filter(|other| other.from != from && (has_routing(other) || has_routing(&part))),
        );
        let mut twice = Ok(None);
        if !others.is_empty() {
            part.whole.segment.for_each_id(|id, doc| {
                let id = String::from_utf8_lossy(id);
                for LiveSegment { segment, live } in
                    others.iter().map(|other| &other.whole).filter(|_| part.whole.live.is_live(doc))
                {
                    if matches!(twice, Ok(None)) {
                        twice = segment.find(&id, live).map(|found| found.map(|_| collision(&id)));
                    }
                }
            })?;
        }
        self.parts.push(part);
        Ok(twice?.map_or(Ok(()), Err))
    }

    /// Starts to index the documents of the file that has come again.
    pub fn reindex(&mut self, from: u32, piece: &PieceInfo, is_copy: bool) -> Result<Reindexing> {
        Ok(Reindexing { part: self.open(from, piece, is_copy)?, next: 0 })
    }

    /// Does some of that. The inner error names a document that does not fit.
    pub fn step(&mut self, work: &mut Reindexing, config: &ShardConfig) -> Result<Result<(), Error>> {
        let Part { number, from, whole: LiveSegment { segment, live } } = &work.part;
        let stores = self.stores.clone();
        let check = |query: &[u8]| stores.check_query(&config.mapping, query);
        let (mut judge, mut parser) = (Judge::new(config, &check), Parser::lenient(&config.mapping, config.limits));
        let builder =
            self.builder.get_or_insert_with(|| Builder::sharing(self.dictionary.clone(), self.stores.style(config)));
        let (mut documents, mut bytes) = (segment.documents()?, 0);
        while bytes < STEP_BYTES && work.next < live.max_doc() {
            let doc = work.next;
            work.next += 1;
            if !live.is_live(doc) || live.is_hidden(doc) {
                continue;
            }
            let (stored, numbers) = (documents.get(doc)?, segment.version(doc)?);
            let origin = Origin { id: &stored.id, has_routing: stored.routing.is_some(), templates: &[] };
            let parsed =
                match judge.check(origin, &stored.source).and_then(|()| Ok(parser.parse(origin, &stored.source)?)) {
                    Ok(parsed) => parsed,
                    Err(misfit) => return Ok(Err(misfit)),
                };
            let doc = builder.add(&mut parser, &parsed, &stored.id, stored.routing.as_deref(), &stored.source)?;
            builder.set_version(doc, numbers.version, numbers.seq_no, numbers.primary_term);
            bytes += stored.source.len();
        }
        if builder.memory_bytes() >= BUILDER_BYTES {
            self.seal(*from)?;
        }
        if work.is_done() {
            self.directory.remove(Name::Segment(*number))?;
        }
        Ok(Ok(()))
    }

    /// Makes it the shard, as the work of the primary of `term`.
    pub fn finish(&mut self, term: u64) -> Result<()> {
        self.seal(0)?;
        let committed = |Part { number, whole, .. }| CommittedSegment {
            number,
            size: whole.segment.size_bytes(),
            live: whole.live,
        };
        // One entry stands for all this, so that the outcome of another attempt is never taken for the same.
        let mut history = History::default();
        history.push(term);
        // This also makes the segments' names durable.
        Log::create(&self.directory, history.last_index())?;
        Commit { history, ledger: self.ledger.encode(), segments: self.parts.drain(..).map(committed).collect() }
            .write(&self.directory, 1)?;
        Ok(self.directory.remove_others()?)
    }

    fn next_path(&self) -> PathBuf {
        self.directory.path(Name::Segment(self.number))
    }

    fn open(&mut self, from: u32, piece: &PieceInfo, is_copy: bool) -> Result<Part> {
        let (files, path, number) = (&*self.directory.files, self.next_path(), self.number);
        let (segment, live) = (self.stores.opener.open_path(files, &path)?, LiveDocs::from_bytes(&piece.live)?);
        if (segment.size_bytes(), segment.max_doc()) != (piece.size, live.max_doc()) {
            return Err(StoreError::BadTransfer("a segment is not the one that was lent".into()));
        }
        if is_copy {
            segment.verify()?;
            files.open(&path)?.sync()?;
        }
        self.number += 1;
        Ok(Part { number, from, whole: LiveSegment { live: live.within(&segment), segment } })
    }

    fn seal(&mut self, from: u32) -> Result<()> {
        let Some(builder) = self.builder.take().filter(|builder| builder.max_doc() > 0) else { return Ok(()) };
        let (files, path) = (&*self.directory.files, self.next_path());
        builder.finish_to_file(files, &path)?;
        self.parts.push(Part {
            number: self.number,
            from,
            whole: LiveSegment::new(self.stores.opener.open_path(files, &path)?),
        });
        self.number += 1;
        Ok(())
    }
}
