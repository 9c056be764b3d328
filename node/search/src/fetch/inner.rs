//! `inner_hits`: the nested objects, children or parent through which a hit matched.

use std::{borrow::Cow, collections::BTreeSet};

use serde::{Deserialize, Serialize};
use skerry_segment::{Mask, WINDOW};

use super::{Fetch, FetchedHit, HitWriter, Whose};
use crate::{
    DocAddress, Query, Result, SearchRequest,
    context::Shard,
    error::illegal,
    json::{Param, Writer},
    nesting::Level,
    plan::{self, Clauses},
    query_phase::{ShardHit, check_window},
    relations::{Link, parent_id},
    sort::{GeneralTop, Source},
};

/// The parameters, as a query has them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InnerHits {
    pub name: Option<String>,
    ignore_unmapped: bool,
    /// Its query is not used.
    search: SearchRequest,
}

/// Which documents are a hit's inner ones.
#[derive(Clone, Copy)]
pub(crate) enum Related<'a> {
    Nested(&'a str),
    Children(&'a str),
    Parent(&'a str),
}

/// The parameters, with what their query says.
pub(crate) struct InnerSearch<'a> {
    pub params: &'a InnerHits,
    pub related: Related<'a>,
    pub query: Cow<'a, Query>,
    /// That of the query.
    pub ignore_unmapped: bool,
}

/// What one hit has.
#[derive(Default)]
struct Page {
    total: u64,
    max_score: Option<f32>,
    hits: Vec<ShardHit>,
}

impl InnerHits {
    pub fn parse(given: Param) -> Result<Box<Self>> {
        let mut params = given.object()?;
        let (name, ignore_unmapped) = (params.optional("name", Param::text)?, params.flag("ignore_unmapped", false)?);
        let search = SearchRequest::take_inner(&mut params)?;
        params.finish().map(|()| Box::new(Self { name, ignore_unmapped, search }))
    }
}

impl<'a> InnerSearch<'a> {
    /// Those within `queries` that the index has documents for.
    pub fn all_of(shard: &Shard<'a>, queries: impl Iterator<Item = &'a Query>) -> Result<Vec<Self>> {
        let (mut all, mut names, mut mapped) = (Vec::new(), BTreeSet::new(), Vec::new());
        queries.for_each(|query| query.find_inner_hits(&shard.context.mapping, &mut all));
        for inner in all {
            let is_mapped = match inner.related {
                Related::Nested(path) => shard.context.mapping.nested(path).is_some(),
                _ => inner.link(shard).is_some(),
            };
            match (names.insert(inner.name()), is_mapped) {
                (false, _) => {
                    return illegal(format!("[inner_hits] already contains an entry for key [{}]", inner.name()));
                }
                (_, true) => mapped.push(inner),
                _ if inner.ignore_unmapped || inner.params.ignore_unmapped => {}
                _ => return illegal(format!("[inner_hits] [{}] has no mapping", inner.name())),
            }
        }
        Ok(mapped)
    }

    fn name(&self) -> &'a str {
        let (Related::Nested(default) | Related::Children(default) | Related::Parent(default)) = self.related;
        self.params.name.as_deref().unwrap_or(default)
    }

    fn link<'s>(&self, shard: &Shard<'s>) -> Option<Link<'s>> {
        match self.related {
            Related::Nested(_) => None,
            Related::Children(name) => Link::find(shard, name, true),
            Related::Parent(name) => Link::find(shard, name, false),
        }
    }

    fn fetch(&self) -> Fetch<'_> {
        let path = if let Related::Nested(path) = self.related { path } else { "" };
        Fetch { options: &self.params.search.fetch, query: &self.query, path, whose: Whose::InnerHits }
    }

    fn sources<'s>(&'s self, shard: &'s Shard<'s>) -> Result<Vec<Source<'s>>> {
        shard.within(self.fetch().path, || {
            self.params.search.order().iter().map(|spec| Source::new(shard, spec)).collect()
        })
    }

    pub fn check(&self, shard: &Shard) -> Result<()> {
        check_window(shard.context, &self.params.search)?;
        self.sources(shard)?;
        self.fetch().check(shard)
    }

    /// Gives a page to each of `hits`, which are `docs` of the nested object at `outer`.
    pub fn run(&self, shard: &Shard, outer: &str, docs: &[DocAddress], hits: &mut [FetchedHit]) -> Result<()> {
        let (search, fetch, link) = (&self.params.search, self.fetch(), self.link(shard));
        let side = link.map(|link| link.side(matches!(self.related, Related::Children(_))));
        let query = shard.within(fetch.path, || self.query.plan(shard, Some(1.0)))?;
        let plan = Clauses::all(side.into_iter().chain([query]).collect());
        let related = docs.iter().map(|&doc| self.related_to(shard, link, outer, doc)).collect::<Result<Vec<_>>>()?;
        let (mut scores, sources) =
            (plan::scores_at(shard, &plan, &related.concat())?.into_iter(), self.sources(shard)?);
        let page = |docs: &Vec<DocAddress>| {
            let matches = docs.iter().zip(&mut scores).filter_map(|(doc, score)| Some((*doc, score?)));
            Page::of(shard, search, &sources, &Vec::from_iter(matches))
        };
        let pages = related.iter().map(page).collect::<Result<Vec<_>>>()?;
        let chosen = Vec::from_iter(pages.iter().flat_map(|page| &page.hits).map(|hit| hit.address));
        let (documents, writer) = (fetch.run(shard, &chosen)?, HitWriter::new(search, shard.request));
        let mut documents = documents.iter();
        for (hit, page) in hits.iter_mut().zip(&pages) {
            let own =
                page.hits.iter().zip(&mut documents).map(|(hit, document)| (&*shard.context.index, hit, document));
            let total = (page.total, shard.request.rest_total_hits_as_int);
            let members = Writer::collect(|out| writer.page(total, page.max_score, own, out));
            shard.charge(members.len())?;
            hit.inner_hits.push((self.name().to_owned(), members));
        }
        Ok(())
    }

    /// In order. Those of a join may be of either side.
    fn related_to(&self, shard: &Shard, link: Option<Link>, outer: &str, hit: DocAddress) -> Result<Vec<DocAddress>> {
        let (leaf, mut docs) = (shard.leaf(hit.segment)?, Vec::new());
        shard.check_cancelled()?;
        if let Related::Nested(path) = self.related {
            let own = Level::new(leaf, path)?.within(&mut Level::new(leaf, outer)?, hit.doc);
            docs.extend(own.into_iter().map(|doc| DocAddress { doc, ..hit }));
        }
        let id = link.map(|link| parent_id(leaf, link.ids.id, hit.doc)).transpose()?.flatten();
        for (other, (link, id)) in
            link.zip(id.as_ref()).into_iter().flat_map(|it| shard.leaves().map(move |leaf| (leaf, it)))
        {
            let Some(field) = other.part.segment.field(link.ids.id) else { continue };
            let Some(term) = field.dictionary()?.get(id)? else { continue };
            field.for_each_block(&term, |block| {
                let live = block.iter().filter(|doc| other.part.live.is_live(**doc));
                docs.extend(live.map(|&doc| DocAddress { segment: other.index as u32, doc }));
            })?;
        }
        // A hit may be of the side that is sought, but is not related to itself.
        docs.retain(|doc| *doc != hit);
        shard.charge(docs.len() * 64).map(|()| docs)
    }
}

impl Page {
    /// `matches` are in order.
    fn of<'s>(
        shard: &'s Shard<'s>,
        search: &'s SearchRequest,
        sources: &'s [Source<'s>],
        matches: &[(DocAddress, f32)],
    ) -> Result<Self> {
        let max_score = matches.iter().map(|(_, score)| *score).reduce(f32::max);
        let mut page = Self { total: matches.len() as u64, max_score, hits: Vec::new() };
        if search.size == 0 || matches.is_empty() {
            return Ok(Self { max_score: None, ..page });
        }
        let mut top = GeneralTop::new(search, sources, None, None, search.from as usize + search.size as usize);
        let mut scores = Box::new([0.0; WINDOW as usize]);
        for run in matches.chunk_by(|a, b| a.0.segment == b.0.segment) {
            top.enter(shard.leaf(run[0].0.segment)?)?;
            for run in run.chunk_by(|a, b| a.0.doc / WINDOW == b.0.doc / WINDOW) {
                let mut docs = Mask::EMPTY;
                for &(DocAddress { doc, .. }, score) in run {
                    docs.insert(doc);
                    scores[(doc % WINDOW) as usize] = score.into();
                }
                top.collect(run[0].0.doc / WINDOW, &docs, Some(&scores))?;
            }
        }
        let shown = |hit: ShardHit| ShardHit { score: hit.score.filter(|_| search.shows_scores()), ..hit };
        page.hits.extend(top.finish().into_iter().skip(search.from as usize).map(shown));
        Ok(page)
    }
}
