//! The reduced results, which pipelines read and change, and the limits on their size.

use std::borrow::Cow;

use skerry_base::{Error, Reservation, Status, limits::SCRIPT_STEPS};

use super::{Aggregations, Label, Partials, format::Format, histogram::Length};
use crate::{Result, SearchRequest, error::illegal, json::Writer, values::Key};

/// These bound the reply of a node with memory to spare.
const MAX_RESULTS: usize = 1 << 20;
const MAX_BYTES: usize = 128 << 20;

pub struct Named<'a> {
    pub label: &'a Label,
    /// A pipeline may have none for a bucket.
    pub answer: Option<Answer<'a>>,
}

pub struct Answer<'a> {
    /// The prefix under `typed_keys`.
    pub kind: &'static str,
    /// The JSON of its members, but for buckets.
    pub members: Vec<u8>,
    pub content: Content<'a>,
}

/// What a path can reach in an answer.
pub enum Content<'a> {
    Value(Option<f64>),
    Values(Vec<(Cow<'a, str>, Option<f64>)>),
    Bucket(Bucket<'a>),
    Buckets { buckets: Vec<Bucket<'a>>, keyed: bool },
}

pub struct Bucket<'a> {
    pub key: Key,
    /// The key as text, unless that is just how the key prints.
    pub text: Option<String>,
    /// The JSON of the members before `doc_count`.
    pub members: Vec<u8>,
    pub count: u64,
    pub children: Vec<Named<'a>>,
}

impl<'a> Answer<'a> {
    /// One number, as `value` and perhaps `value_as_string`.
    pub fn value(kind: &'static str, value: Option<f64>, format: &Format) -> Self {
        let members = Writer::collect(|out| format.write("value", value, out));
        Self { kind, members, content: Content::Value(value) }
    }

    pub fn buckets(kind: &'static str, buckets: Vec<Bucket<'a>>, keyed: bool) -> Self {
        Self { kind, members: Vec::new(), content: Content::Buckets { buckets, keyed } }
    }

    /// One that no path can reach into.
    pub fn opaque(kind: &'static str, members: impl FnOnce(&mut Writer)) -> Self {
        Self { kind, members: Writer::collect(members), content: Content::Values(Vec::new()) }
    }

    pub fn with_members(self, members: impl FnOnce(&mut Writer)) -> Self {
        Self { members: Writer::collect(members), ..self }
    }
}

impl Bucket<'_> {
    /// One that has no documents yet, and shows nothing of its key.
    pub fn bare(key: Key) -> Self {
        Self { key, text: None, members: Vec::new(), count: 0, children: Vec::new() }
    }

    /// One that shows `key`, and `key_as_string` if there is such a text.
    pub fn new(key: Key, text: Option<String>) -> Self {
        let members = Writer::collect(|out| {
            key.write(out.key("key"));
            text.iter().for_each(|text| out.key("key_as_string").value(text));
        });
        Self { text, members, ..Self::bare(key) }
    }

    pub fn with_members(mut self, more: impl FnOnce(&mut Writer)) -> Self {
        more(&mut Writer::continuing(&mut self.members));
        self
    }

    pub fn name(&self) -> Cow<'_, str> {
        self.text.as_deref().map_or_else(|| Format::Raw.show(&self.key).into(), Cow::Borrowed)
    }

    fn write(&self, typed_keys: bool, out: &mut Writer) {
        out.members(&self.members);
        out.key("doc_count").value(self.count);
        write(&self.children, typed_keys, out);
    }
}

pub fn write(answers: &[Named], typed_keys: bool, out: &mut Writer) {
    for (label, answer) in answers.iter().filter_map(|named| Some((named.label, named.answer.as_ref()?))) {
        let typed = typed_keys.then(|| format!("{}#{}", answer.kind, label.name));
        out.key(typed.as_ref().unwrap_or(&label.name)).object(|out| {
            label.meta.iter().for_each(|meta| out.key("meta").raw(meta.as_bytes()));
            out.members(&answer.members);
            match &answer.content {
                Content::Value(_) | Content::Values(_) => {}
                Content::Bucket(bucket) => bucket.write(typed_keys, out),
                Content::Buckets { buckets, keyed: false } => out.key("buckets").array(|out| {
                    buckets.iter().for_each(|bucket| out.object(|out| bucket.write(typed_keys, out)));
                }),
                Content::Buckets { buckets, keyed: true } => out.key("buckets").object(|out| {
                    for bucket in buckets {
                        out.key(&bucket.name()).object(|out| bucket.write(typed_keys, out));
                    }
                }),
            }
        });
    }
}

/// The joining of one request's results, with what it has made and done so far.
pub struct Reduction<'r> {
    pub request: &'r SearchRequest,
    /// The length of the bucket of the nearest `date_histogram` around what is being joined.
    pub period: Option<Length>,
    memory: &'r mut Reservation,
    buckets: usize,
    results: usize,
    bytes: usize,
    steps: u64,
}

impl<'r> Reduction<'r> {
    pub fn new(request: &'r SearchRequest, memory: &'r mut Reservation) -> Self {
        Self { request, period: None, memory, buckets: 0, results: 0, bytes: 0, steps: 0 }
    }

    /// Call it before making the buckets.
    pub fn count_buckets(&mut self, buckets: usize) -> Result<()> {
        self.buckets = self.buckets.saturating_add(buckets);
        self.request.check_buckets(self.buckets)?;
        Ok(self.memory.grow((buckets * size_of::<Bucket>()) as u64)?)
    }

    /// Counts the work of scripts, which nothing can cancel here.
    pub fn count_steps(&mut self, steps: u64) -> Result<()> {
        self.steps += steps;
        if self.steps > 10 * SCRIPT_STEPS.get() as u64 {
            return illegal(format!(
                "the scripts that run on the buckets took more steps together than ten times {SCRIPT_STEPS}"
            ));
        }
        Ok(())
    }

    /// Gives a bucket its documents and the answers of its children.
    pub fn fill<'a>(
        &mut self,
        bucket: Bucket<'a>,
        count: u64,
        children: &'a Aggregations,
        parts: Vec<Partials>,
    ) -> Result<Bucket<'a>> {
        self.count_bytes(bucket.members.len() + bucket.key.bytes().map_or(0, <[u8]>::len))?;
        Ok(Bucket { count, children: children.reduce(parts, self)?, ..bucket })
    }

    pub fn named<'a>(&mut self, label: &'a Label, answer: Option<Answer<'a>>) -> Result<Named<'a>> {
        self.results += 1;
        if self.results > MAX_RESULTS {
            return illegal(format!("the buckets would hold more than [{MAX_RESULTS}] results of sub-aggregations"));
        }
        let own = answer.as_ref().map_or(0, |answer| answer.members.len());
        self.count_bytes(own + label.name.len() + label.meta.as_ref().map_or(0, String::len))?;
        Ok(Named { label, answer })
    }

    fn count_bytes(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        if self.bytes > MAX_BYTES {
            let reason = format!("[request] Data too large: the aggregations of a reply may have [{MAX_BYTES}] bytes");
            return Err(Error::new(Status::TooManyRequests, "circuit_breaking_exception", reason).into());
        }
        // They are held as parts, and then once more as the reply.
        Ok(self.memory.grow((2 * bytes + size_of::<Named>()) as u64)?)
    }
}
