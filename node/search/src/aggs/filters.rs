//! `filters` and `adjacency_matrix`: a bucket for each query, or also for each pair of them.

use serde::{Deserialize, Serialize};
use skerry_base::limits::CLAUSES;
use skerry_segment::Mask;

use super::{
    AggregationType, Aggregations, Partial, Shape,
    answer::{Answer, Bucket, Reduction},
    buckets::{Part, join},
    cells::{Cells, join_cells},
    collect::{Batch, Collector, Collectors, Place},
    matching::Probe,
};
use crate::{Query, Result, error::illegal, json::Param, plan::Leaf, values::Key};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Filters {
    /// In order of name, if they have names.
    queries: Vec<Query>,
    names: Option<Vec<String>>,
    layout: Layout,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Layout {
    /// `other` names the bucket of the documents that match none.
    Each { other: Option<String>, keyed: bool },
    /// The bucket of the queries `a` and `b` is at `a * queries + b`.
    Pairs { separator: String },
}

impl Filters {
    fn width(&self) -> usize {
        match &self.layout {
            Layout::Each { other, .. } => self.queries.len() + usize::from(other.is_some()),
            Layout::Pairs { .. } => self.queries.len().pow(2),
        }
    }
}

impl AggregationType for Filters {
    type Partial = Vec<Part<u32>>;

    fn parse(body: Param, _: &Aggregations) -> Result<Self> {
        let (mut params, is_matrix) = (body.object()?, body.name == "adjacency_matrix");
        let (given, has_names) = match params.take("filters") {
            None => (Vec::new(), false),
            Some(list) if list.value.is_array() && !is_matrix => (list.array()?.collect(), false),
            Some(named) => {
                let mut named: Vec<_> = named.object()?.rest().collect();
                named.sort_by_key(|filter| filter.name);
                (named, true)
            }
        };
        match given.len() {
            0 => return illegal("[filters] cannot be empty."),
            count if count <= CLAUSES.get() => {}
            count => return illegal(format!("[filters] has [{count}] queries, more than {CLAUSES}")),
        }
        let layout = if is_matrix {
            Layout::Pairs { separator: params.optional("separator", Param::text)?.unwrap_or_else(|| "&".into()) }
        } else {
            let key = params.optional("other_bucket_key", Param::text)?;
            let has_other = params.optional("other_bucket", Param::boolean)?.unwrap_or(key.is_some());
            let keyed = params.flag("keyed", true)? && has_names;
            Layout::Each { other: has_other.then(|| key.unwrap_or_else(|| "_other_".into())), keyed }
        };
        params.finish()?;
        let names = has_names.then(|| given.iter().map(|filter| filter.name.to_owned()).collect());
        Ok(Self { queries: given.into_iter().map(Query::parse_root).collect::<Result<_>>()?, names, layout })
    }

    fn shape(&self) -> Shape {
        Shape::Buckets
    }

    fn collector<'a>(&'a self, place: Place<'a>) -> Result<Box<dyn Collector<'a> + 'a>> {
        let probes = self.queries.iter().map(|query| Probe::new(place, query, None)).collect::<Result<_>>()?;
        Ok(Box::new(FiltersCollector { layout: &self.layout, probes, cells: Cells::new(place, self.width())? }))
    }

    fn reduce<'a>(
        &'a self,
        parts: Vec<Self::Partial>,
        children: &'a Aggregations,
        reduction: &mut Reduction,
    ) -> Result<Answer<'a>> {
        let (names, mut buckets) = (self.names.as_deref().unwrap_or_default(), Vec::new());
        let (other, keyed) = match &self.layout {
            Layout::Each { other, keyed } => (other, *keyed),
            Layout::Pairs { separator } => {
                let joined = join(parts.into_iter().flatten(), u32::cmp);
                reduction.count_buckets(joined.len())?;
                for cell in joined {
                    let (a, b) = (cell.key as usize / names.len(), cell.key as usize % names.len());
                    let name = if a == b { names[a].clone() } else { format!("{}{separator}{}", names[a], names[b]) };
                    let bucket = Bucket::new(Key::Text(name.into()), None);
                    buckets.push(reduction.fill(bucket, cell.count, children, cell.children)?);
                }
                buckets.sort_by(|a, b| a.key.compare(&b.key));
                return Ok(Answer::buckets("adjacency_matrix", buckets, false));
            }
        };
        reduction.count_buckets(self.width())?;
        for (place, (count, parts)) in join_cells(parts, self.width()).into_iter().enumerate() {
            let bucket = match names.get(place).or(other.as_ref()).filter(|_| self.names.is_some()) {
                Some(name) if keyed => {
                    Bucket { text: Some(name.clone()), ..Bucket::bare(Key::Text(name.clone().into())) }
                }
                Some(name) => Bucket::new(Key::Text(name.clone().into()), None),
                None => Bucket::bare(Key::Long(place as i64)),
            };
            buckets.push(reduction.fill(bucket, count, children, parts)?);
        }
        Ok(Answer::buckets("filters", buckets, keyed))
    }
}

struct FiltersCollector<'a> {
    layout: &'a Layout,
    probes: Vec<Probe<'a>>,
    cells: Cells<'a>,
}

impl<'a> Collector<'a> for FiltersCollector<'a> {
    fn enter(&mut self, leaf: Leaf<'a>) -> Result<()> {
        self.probes.iter_mut().try_for_each(|probe| probe.enter(leaf))?;
        self.cells.children.enter(leaf)
    }

    fn collect(&mut self, batch: Batch) -> Result<()> {
        let mut rest = batch.mask();
        let matches: Vec<Mask> = self.probes.iter_mut().map(|probe| probe.among(batch.window, rest)).collect();
        for (first, docs) in matches.iter().enumerate().filter(|(_, docs)| !docs.is_empty()) {
            rest.subtract(docs);
            if let Layout::Each { .. } = self.layout {
                self.cells.add_matches(first, batch, docs)?;
                continue;
            }
            for (second, mut both) in matches.iter().copied().enumerate().skip(first) {
                both &= docs;
                self.cells.add_matches(first * matches.len() + second, batch, &both)?;
            }
        }
        if let Layout::Each { other: Some(_), .. } = self.layout {
            self.cells.add_matches(matches.len(), batch, &rest)?;
        }
        self.cells.flush(batch.window)
    }

    fn children(&mut self) -> Option<&mut Collectors<'a>> {
        Some(&mut self.cells.children)
    }

    fn finish(&mut self, owners: &[u32]) -> Result<Vec<Partial>> {
        let keeps_empty = matches!(self.layout, Layout::Each { .. });
        Ok(self.cells.finish(owners, keeps_empty)?.into_iter().map(Partial::Filters).collect())
    }
}
