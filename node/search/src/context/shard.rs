//! One phase at work on a shard: the fields that it finds, and the memory and clauses that it has used.

use std::{
    cell::{Cell, OnceCell, RefCell},
    collections::BTreeMap,
    sync::{Arc, LazyLock, atomic::Ordering},
};

use skerry_base::{Error, Reservation, Status, limits::CLAUSES};
use skerry_mapping::{Field, FieldId};
use skerry_segment::{LiveSegment, Ordinals};
use typed_arena::Arena;

use crate::{
    Result, SearchError, SearchRequest, ShardContext,
    error::illegal,
    plan::{Frequencies, Leaf, Plan},
    profile::Profiler,
};

/// What a search may hold however full the budget is, so that small ones outlast a flood of large ones.
pub const SMALL_BYTES: u64 = 256 << 10;
/// About what one clause holds while it runs.
const CLAUSE_BYTES: usize = 8 * 1024;
/// Fields that Elasticsearch keeps for every document, and that no mapping names.
const METADATA_FIELDS: [&str; 9] =
    ["_id", "_index", "_seq_no", "_primary_term", "_version", "_source", "_field_names", "_tier", "_shard_doc"];

/// Why queries are being planned.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Running,
    /// To say what they look for in text.
    Seeking,
    /// To see whether they can be. No runtime field is worked out.
    Checking,
    /// To learn the frequencies that their scores depend on.
    Counting,
    /// To see whether a percolator field can keep them.
    Storing,
}

/// A phase at work on a shard, with what it has used so far.
pub(crate) struct Shard<'a> {
    pub context: &'a ShardContext,
    pub request: &'a SearchRequest,
    pub purpose: Purpose,
    pub profiler: Option<Profiler>,
    /// What has been counted, if that is the purpose.
    pub census: RefCell<Frequencies>,
    pub has_met_runtime: Cell<bool>,
    /// Whoever is asking for a field will see for itself on which documents its script failed.
    pub checks_failures: Cell<bool>,
    reservation: RefCell<Reservation>,
    bytes: Cell<u64>,
    clauses: Cell<usize>,
    failure: OnceCell<Error>,
    /// The nested object whose documents the query that is being planned matches. Empty for the root.
    pub scope: RefCell<String>,
    plans: OnceCell<Arena<Box<dyn Plan>>>,
    names: OnceCell<BTreeMap<FieldId, String>>,
}

impl<'a> Shard<'a> {
    /// One that is not for a search.
    pub fn new(context: &'a ShardContext) -> Result<Self> {
        static NONE: LazyLock<SearchRequest> = LazyLock::new(SearchRequest::default);
        Self::of(context, &NONE, Purpose::Running)
    }

    pub fn of(context: &'a ShardContext, request: &'a SearchRequest, purpose: Purpose) -> Result<Self> {
        Ok(Self {
            context,
            request,
            purpose,
            profiler: None,
            census: RefCell::default(),
            has_met_runtime: Cell::new(false),
            checks_failures: Cell::new(false),
            reservation: context.memory.granting(SMALL_BYTES).into(),
            bytes: Cell::new(0),
            clauses: Cell::new(0),
            failure: OnceCell::new(),
            scope: RefCell::default(),
            plans: OnceCell::new(),
            names: OnceCell::new(),
        })
    }

    pub fn is_seeking(&self) -> bool {
        self.purpose == Purpose::Seeking
    }

    /// Does `work` with the documents of the nested object at `path` as the subject of its queries and sorts.
    pub fn within<T>(&self, path: &str, work: impl FnOnce() -> T) -> T {
        let outer = self.scope.replace(path.to_owned());
        let output = work();
        self.scope.replace(outer);
        output
    }

    pub fn leaf(&'a self, index: u32) -> Result<Leaf<'a>> {
        let part = self.segments().get(index as usize).ok_or_else(|| Error::internal("a hit is not in the view"))?;
        Ok(Leaf { shard: self, index: index as usize, part })
    }

    /// A field's full name. The first call goes over the whole mapping.
    pub fn name_of(&self, id: FieldId) -> &str {
        let names = self.names.get_or_init(|| {
            let fields = self.context.mapping.fields().into_iter().flat_map(|field| field.parts.iter().chain([field]));
            let metadata = ["_ignored", "_routing"].into_iter().filter_map(Field::metadata);
            fields.chain(metadata.map(|field| field as &Field)).map(|field| (field.id, field.name.clone())).collect()
        });
        names.get(&id).map_or("", String::as_str)
    }

    /// Refuses a kind of query that is slow, unless the cluster allows those.
    pub fn check_expensive(&self, kind: &str) -> Result<()> {
        if self.context.allows_expensive {
            return Ok(());
        }
        let reason =
            format!("[{kind}] queries cannot be executed when 'search.allow_expensive_queries' is set to false.");
        Err(Error::new(Status::BadRequest, "query_shard_exception", reason).into())
    }

    pub fn segments(&self) -> &'a [LiveSegment] {
        self.context.view.segments()
    }

    /// A field in each segment that has it.
    pub fn field_in_segments(&self, id: FieldId) -> impl Iterator<Item = skerry_segment::Field<'a>> + use<'a> {
        self.segments().iter().filter_map(move |part| part.segment.field(id))
    }

    pub fn leaves(&'a self) -> impl Iterator<Item = Leaf<'a>> {
        self.segments().iter().enumerate().map(|(index, part)| Leaf { shard: self, index, part })
    }

    /// Holds a plan until the phase ends, so that its matchers can be held beside it.
    pub fn keep(&self, plan: Box<dyn Plan>) -> &dyn Plan {
        &**self.plans.get_or_init(Arena::new).alloc(plan)
    }

    /// A field that is mapped or kept like one. Any other metadata field is refused, so that it is not taken for one that no document has.
    pub fn field(&self, name: &str) -> Result<Option<&'a Field>> {
        match self.context.mapping.field(name) {
            None if METADATA_FIELDS.contains(&name) => {
                illegal(format!("the metadata field [{name}] is not supported here"))
            }
            Some(field) if field.runtime.is_some() => {
                self.has_met_runtime.set(true);
                self.context.runtime.require(self, field).map(|()| Some(field))
            }
            field => Ok(field.or_else(|| Field::metadata(name))),
        }
    }

    /// Draws on the memory budget until the phase ends.
    pub fn charge(&self, bytes: usize) -> Result<()> {
        let (wanted, limit) = (self.bytes.get().saturating_add(bytes as u64), self.context.memory.limit());
        // The budget never refuses its only holder, but a small request can ask for any number of buckets.
        if wanted > limit {
            self.context.memory.trip();
            return Err(SearchError::TooLarge { wanted, limit });
        }
        self.reservation.borrow_mut().grow(bytes as u64)?;
        self.bytes.set(wanted);
        Ok(())
    }

    /// One numbering of a field's terms. With no room to keep it, it is worked out for this search alone.
    pub fn ordinals(&self, field: FieldId) -> Result<Arc<Ordinals>> {
        let ShardContext { view, caching, .. } = self.context;
        if let Some(known) = view.known_ordinals(field) {
            return Ok(known);
        }
        let bytes = Ordinals::cost(view, field)?;
        let room = caching.as_ref().and_then(|caching| caching.caches.room_to_keep(bytes));
        if room.is_none() {
            self.charge(bytes as usize)?;
        }
        // A view that has no caches is searched only once, and then goes with all that it keeps.
        Ok(if room.is_some() || caching.is_none() {
            view.keep_ordinals(field, room)?
        } else {
            Arc::new(Ordinals::build(view, field)?)
        })
    }

    /// Makes `items` at least `len` long, and charges for the room.
    pub fn grow<T: Clone>(&self, items: &mut Vec<T>, len: usize, fill: T) -> Result<()> {
        if len > items.capacity() {
            let capacity = len.max(items.capacity() * 2);
            self.charge((capacity - items.capacity()) * size_of::<T>())?;
            items.reserve_exact(capacity - items.len());
        }
        items.resize(len.max(items.len()), fill);
        Ok(())
    }

    pub fn count_clause(&self) -> Result<()> {
        self.clauses.update(|clauses| clauses + 1);
        if self.clauses.get() > CLAUSES.get() {
            return Err(SearchError::TooManyClauses);
        }
        self.charge(CLAUSE_BYTES)
    }

    /// Ends the phase at its next check. It is for matchers, which return no errors.
    pub fn fail(&self, error: SearchError) {
        self.failure.get_or_init(|| error.into());
    }

    pub fn check_cancelled(&self) -> Result<()> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.clone().into());
        }
        if self.context.cancel.load(Ordering::Relaxed) { Err(SearchError::Cancelled) } else { Ok(()) }
    }
}
