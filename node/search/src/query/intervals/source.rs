//! The intervals of one document. Each list is minimal: none in it contains another, so starts and ends both rise.

use std::{rc::Rc, sync::Arc};

use serde::{Deserialize, Serialize};
use skerry_base::Json;
use skerry_base::limits::CLAUSES;
use skerry_script::{Program, Runner};

use crate::{Result, SearchError, context::Shard, plan::Arrangement, query::scripted::verdict};

#[derive(Clone)]
pub enum Source {
    Slot(usize),
    /// Its intervals start earlier, by the stop words before it.
    Extended(Rc<Self>, u32),
    Any(Vec<Self>),
    Ordered(Vec<Self>),
    Unordered(Vec<Self>),
    /// So many of its intervals in a row.
    Repeated(Rc<Self>, usize),
    MaxGaps(Rc<Self>, u32),
    Related(Rc<Self>, Relation, bool, Rc<Self>),
    Scripted(Rc<Self>, Arc<Program>, Rc<Json>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Relation {
    Containing,
    ContainedBy,
    Overlapping,
    Before,
    After,
}

/// Both ends are included.
#[derive(Clone, Copy)]
struct Interval {
    start: i64,
    end: i64,
    gaps: i64,
    /// The gaps of a repetition, which count again in the whole that it is part of.
    loose: i64,
}

impl Interval {
    fn width(self) -> i64 {
        self.end - self.start + 1
    }

    fn around(parts: impl Iterator<Item = Self> + Clone) -> Option<Self> {
        let (start, end) = (parts.clone().map(|part| part.start).min()?, parts.clone().map(|part| part.end).max()?);
        Some(Self {
            start,
            end,
            gaps: end - start + 1 - parts.map(|part| part.width() - part.loose).sum::<i64>(),
            loose: 0,
        })
    }
}

impl Source {
    /// The same as alternatives with no choice of several words within them. Minimizing such a choice first would
    /// lose the longer one, which may be the one that closes a gap.
    pub fn alternatives(self, shard: &Shard) -> Result<Vec<Self>> {
        let product = |parts: Vec<Self>, join: fn(Vec<Self>) -> Self| {
            let mut rows = vec![Vec::new()];
            for part in parts {
                let choices = part.alternatives(shard)?;
                if rows.len() * choices.len() > 1 {
                    let size = rows.len() * choices.iter().map(Self::size).sum::<usize>()
                        + choices.len() * rows.iter().flatten().map(Self::size).sum::<usize>();
                    if size > CLAUSES.get() {
                        return Err(SearchError::TooManyClauses);
                    }
                    shard.charge(size * size_of::<Self>())?;
                }
                let extend = |row: &Vec<Self>| {
                    Vec::from_iter(choices.iter().map(|choice| [&row[..], std::slice::from_ref(choice)].concat()))
                };
                rows = rows.iter().flat_map(extend).collect();
            }
            Ok(rows.into_iter().map(join).collect())
        };
        match self {
            Self::Any(parts) => {
                let (words, longer): (Vec<_>, Vec<_>) =
                    parts.into_iter().partition(|part| matches!(part, Self::Slot(_)));
                let mut all = Vec::from_iter((!words.is_empty()).then_some(Self::Any(words)));
                longer.into_iter().try_for_each(|part| part.alternatives(shard).map(|own| all.extend(own)))?;
                Ok(all)
            }
            Self::Ordered(parts) => product(parts, Self::Ordered),
            Self::Unordered(parts) => product(parts, Self::Unordered),
            other => Ok(vec![other]),
        }
    }

    /// The steps that finding its intervals takes.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Slot(_) => 0,
            Self::Any(parts) | Self::Ordered(parts) | Self::Unordered(parts) => parts.iter().map(Self::size).sum(),
            Self::Related(inner, _, _, other) => inner.size() + other.size(),
            Self::Extended(inner, _)
            | Self::Repeated(inner, _)
            | Self::MaxGaps(inner, _)
            | Self::Scripted(inner, ..) => inner.size(),
        }
    }

    fn least_width(&self) -> i64 {
        match self {
            Self::Slot(_) => 1,
            Self::Extended(inner, before) => inner.least_width() + i64::from(*before),
            Self::Any(parts) => parts.iter().map(Self::least_width).min().unwrap_or(0),
            Self::Ordered(parts) | Self::Unordered(parts) => parts.iter().map(Self::least_width).sum(),
            Self::Repeated(inner, _)
            | Self::MaxGaps(inner, _)
            | Self::Related(inner, ..)
            | Self::Scripted(inner, ..) => inner.least_width(),
        }
    }

    fn find(&self, positions: &[Vec<u32>]) -> Result<Vec<Interval>> {
        let each = |parts: &[Self]| parts.iter().map(|part| part.find(positions)).collect::<Result<Vec<_>>>();
        Ok(match self {
            Self::Slot(slot) => positions[*slot]
                .iter()
                .map(|&at| Interval { start: at.into(), end: at.into(), gaps: 0, loose: 0 })
                .collect(),
            Self::Extended(inner, before) => {
                let extend = |own: Interval| Interval { start: (own.start - i64::from(*before)).max(0), ..own };
                minimal(inner.find(positions)?.into_iter().map(extend).collect())
            }
            Self::Any(parts) => minimal(each(parts)?.concat()),
            Self::Ordered(parts) => minimal(ordered(&each(parts)?)),
            Self::Unordered(parts) => minimal(unordered(&each(parts)?)),
            Self::Repeated(inner, count) => inner
                .find(positions)?
                .windows(*count)
                .filter_map(|run| Interval::around(run.iter().copied()))
                .map(|all| Interval { loose: all.gaps, ..all })
                .collect(),
            Self::MaxGaps(inner, most) => inner
                .find(positions)?
                .into_iter()
                .filter(|own| own.gaps <= (*most).into())
                .map(|own| Interval { loose: 0, ..own })
                .collect(),
            Self::Related(inner, relation, wanted, others) => {
                let others = others.find(positions)?;
                inner.find(positions)?.into_iter().filter(|own| relation.holds(*own, &others) == *wanted).collect()
            }
            Self::Scripted(inner, program, params) => {
                let (mut runner, mut kept) = (Runner::new(program, params, None), Vec::new());
                for own in inner.find(positions)? {
                    kept.extend(
                        verdict(runner.on_interval(own.start as i32, own.end as i32, own.gaps as i32)?)?.then_some(own),
                    );
                }
                kept
            }
        })
    }
}

impl Arrangement for Source {
    /// An interval counts less the wider it is than it has to be.
    fn frequency(&self, _: &Shard, positions: &[Vec<u32>]) -> Result<f32> {
        let least = self.least_width();
        Ok(self.find(positions)?.iter().map(|found| 1.0 / (found.width() - least + 1).max(1) as f32).sum())
    }
}

impl Relation {
    fn holds(self, own: Interval, others: &[Interval]) -> bool {
        let first_to_reach = |end: i64| others.get(others.partition_point(|other| other.end < end));
        match self {
            Self::Containing => others
                .get(others.partition_point(|other| other.start < own.start))
                .is_some_and(|other| other.end <= own.end),
            Self::ContainedBy => first_to_reach(own.end).is_some_and(|other| other.start <= own.start),
            Self::Overlapping => first_to_reach(own.start).is_some_and(|other| other.start <= own.end),
            Self::Before => others.last().is_some_and(|last| own.end < last.start),
            Self::After => others.first().is_some_and(|first| first.end < own.start),
        }
    }
}

fn minimal(mut intervals: Vec<Interval>) -> Vec<Interval> {
    intervals.sort_by_key(|own| (own.end, -own.start));
    intervals.dedup_by(|later, kept| later.start <= kept.start);
    intervals
}

fn ordered(parts: &[Vec<Interval>]) -> Vec<Interval> {
    let Some((firsts, rest)) = parts.split_first() else { return Vec::new() };
    let chain = |first: &Interval| {
        rest.iter().try_fold(Interval { gaps: first.loose, loose: 0, ..*first }, |all, part| {
            let next = part.get(part.partition_point(|next| next.start <= all.end))?;
            Some(Interval { end: next.end, gaps: all.gaps + next.loose + next.start - all.end - 1, ..all })
        })
    };
    firsts.iter().map_while(chain).collect()
}

fn unordered(parts: &[Vec<Interval>]) -> Vec<Interval> {
    let (mut rests, mut found): (Vec<_>, _) = (parts.iter().map(Vec::as_slice).collect(), Vec::new());
    while rests.iter().all(|rest| !rest.is_empty()) {
        found.extend(Interval::around(rests.iter().map(|rest| rest[0])));
        let Some(earliest) = rests.iter_mut().min_by_key(|rest| (rest[0].start, -rest[0].end)) else { break };
        *earliest = &earliest[1..];
    }
    found
}
