//! The type `cross_fields`: each term is looked for in all the fields that share an analyzer.

use skerry_analysis::Analyzer;
use skerry_mapping::Field;

use super::{
    fields::Resolved,
    pattern::has_words,
    phrase::{Phrase, has_positions},
    target::Target,
    text::{Built, Mode, Scope, TextOptions},
};
use crate::{
    Result, Scalar,
    context::Shard,
    plan::{self, Boost, Plan, Statistics},
};

pub fn plan(
    shard: &Shard,
    options: &TextOptions,
    fields: &Resolved,
    text: &Scalar,
    tie_breaker: f32,
    boost: Boost,
) -> Result<Built> {
    let (mut groups, chosen) = (Vec::<(Option<Analyzer>, Vec<_>)>::new(), options.chosen(shard)?);
    for (name, weight) in fields {
        let target = Target::new(shard, name)?;
        let analyzer = chosen.clone().or(options.analyzer_for(shard, target, false)?);
        let member = (name, target, boost.map(|boost| boost * weight));
        match groups
            .iter_mut()
            .find(|group| group.0.as_ref().map(Analyzer::name) == analyzer.as_ref().map(Analyzer::name))
        {
            Some((_, members)) => members.push(member),
            None => groups.push((analyzer, vec![member])),
        }
    }
    let each = groups.iter().map(|(analyzer, members)| {
        let group = Group { shard, options, members, tie_breaker, boost };
        match (&members[..], analyzer) {
            ([(name, _, boost)], _) => options.in_field(shard, name, text, Mode::Terms, *boost),
            (_, None) => group.terms(&[&text.text]).map(Built::One),
            (_, Some(analyzer)) => {
                let built = options.in_scope(&group, &analyzer.analyze(&text.text)?, false)?;
                Ok(built.at_least(options.minimum_should_match.as_ref()))
            }
        }
    });
    Ok(Built::best_of(each.collect::<Result<_>>()?, tie_breaker, boost))
}

struct Group<'a> {
    shard: &'a Shard<'a>,
    options: &'a TextOptions,
    members: &'a [(&'a String, Target<'a>, Boost)],
    tie_breaker: f32,
    boost: Boost,
}

impl Scope for Group<'_> {
    /// The term is about as common in each field as in the one that has it most, and a little more so the fewer have it.
    fn terms(&self, terms: &[&str]) -> Result<Box<dyn Plan>> {
        let (shard, mut plans, mut found) = (self.shard, Vec::new(), Vec::<(u64, &Field, String, Boost)>::new());
        for (&(_, target, boost), term) in
            self.members.iter().flat_map(|member| terms.iter().map(move |term| (member, term)))
        {
            if let Target::Field(field @ Field { indexed: true, .. }) = target
                && has_words(field)
            {
                let term = field.normalized(term)?.into_owned();
                let doc_freq = plan::doc_freq(shard, field.id, term.as_bytes())?;
                found.extend((doc_freq > 0).then_some((doc_freq, field, term, boost)));
            } else {
                let built = target.equal_to(shard, &Scalar::text(term), boost).map(Built::One);
                plans.extend(self.options.leniently(built)?.into_plan());
            }
        }
        found.sort_by_key(|(doc_freq, ..)| std::cmp::Reverse(*doc_freq));
        let all_docs = shard.segments().iter().map(|part| u64::from(part.segment.max_doc())).sum();
        let most = found.iter().map(|(_, field, ..)| Statistics::of(shard, field.id).tokens).fold(all_docs, u64::min);
        let first = found.first().map_or(0, |(doc_freq, ..)| most.min(*doc_freq));
        for (rank, equals) in (0..).zip(found.chunk_by(|a, b| a.0 == b.0)) {
            for (_, field, term, boost) in equals {
                let blended = (first + rank).min(most).min(Statistics::of(shard, field.id).docs);
                plans.push(plan::term_as_if(shard, field, term.as_bytes(), Some(blended), *boost)?);
            }
        }
        Ok(plan::best_of(plans, self.tie_breaker, self.boost))
    }

    fn phrase(&self, phrase: &Phrase) -> Result<Option<Box<dyn Plan>>> {
        let each = self.members.iter().map(|&(_, target, boost)| match target {
            Target::Field(field) if has_positions(field) => Some(phrase.plan(self.shard, field, boost)),
            _ => None,
        });
        let plans = each.collect::<Option<Result<Vec<_>>>>().transpose()?;
        Ok(plans.map(|plans| plan::best_of(plans, self.tie_breaker, self.boost)))
    }
}
