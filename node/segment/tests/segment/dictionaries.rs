//! The dictionaries of terms against a sorted set, and those of sources through builders and merges.

use std::{
    collections::BTreeMap,
    io,
    sync::{Arc, atomic::AtomicBool},
};

use skerry_base::env::LocalFiles;
use skerry_mapping::FieldSink;
use skerry_mapping::{FieldId, KeywordLayout};
use skerry_segment::{Builder, Guide, LiveSegment, Mask, Opener, SharedDictionary, TermOrdHit, merge};
use tantivy_fst::Automaton;

use crate::model::Random;

/// Accepts the terms of its length, where a zero stands for any byte.
struct Template(Vec<u8>);

impl Automaton for Template {
    type State = Option<usize>;

    fn start(&self) -> Self::State {
        Some(0)
    }

    fn is_match(&self, state: &Self::State) -> bool {
        *state == Some(self.0.len())
    }

    fn can_match(&self, state: &Self::State) -> bool {
        state.is_some()
    }

    fn accept(&self, state: &Self::State, byte: u8) -> Self::State {
        state.filter(|&at| self.0.get(at).is_some_and(|&own| own == 0 || own == byte)).map(|at| at + 1)
    }
}

impl Guide for Template {}

fn open(builder: &Builder) -> LiveSegment {
    LiveSegment::new(Opener::new().open(Arc::new(builder.finish().unwrap())).unwrap())
}

#[test]
fn terms_are_found_by_text_ordinal_and_pattern() {
    for (count, longest) in [(1, 1), (40, 4), (9000, 9), (1500, 300)] {
        let random = &mut Random(count);
        let term = |random: &mut Random| {
            Vec::from_iter((0..random.below(longest)).map(|_| [1, b'a', b'b', b'c', 255][random.below(5) as usize]))
        };
        let (mut builder, mut all) = (Builder::new(), BTreeMap::<_, u32>::new());
        for id in 0..count {
            let term = term(random);
            builder.keyword(FieldId(0), KeywordLayout { postings: true, column: true }, &term);
            builder.finish_document(&id.to_string(), None, b"{}").unwrap();
            *all.entry(term).or_default() += 1;
        }
        let part = open(&builder);
        let (dictionary, mut text) = (part.segment.field(FieldId(0)).unwrap().dictionary().unwrap(), Vec::new());
        for (ordinal, (known, docs)) in (0..).zip(&all) {
            let (info, other) = (dictionary.get(known).unwrap().unwrap(), term(random));
            assert_eq!((info.doc_freq, Some(&info)), (*docs, dictionary.term_info_from_ord(ordinal).unwrap().as_ref()));
            assert_eq!(dictionary.get(&other).unwrap().is_some(), all.contains_key(&other));
            if ordinal % 16 == 0 {
                let (TermOrdHit::Exact(place) | TermOrdHit::Next(place)) = dictionary.term_ord_or_next(&other).unwrap();
                assert_eq!(place.min(all.len() as u64), all.range(..other).count() as u64);
                let mut counts = Vec::new();
                dictionary
                    .for_each_info(ordinal..ordinal + 150, |info| {
                        counts.push(info.doc_freq);
                        io::Result::Ok(())
                    })
                    .unwrap();
                assert!(counts.iter().eq(all.range(known.clone()..).map(|(_, docs)| docs).take(150)));
            }
            assert!(dictionary.ord_to_term(ordinal, &mut text).unwrap() && text == *known);
        }
        assert!(!dictionary.ord_to_term(all.len() as u64, &mut text).unwrap());
        for known in all.keys().step_by(37) {
            let template = Template(known.iter().map(|&byte| if random.below(3) == 0 { 0 } else { byte }).collect());
            let fits = |term: &[u8]| {
                template.is_match(&term.iter().try_fold(0, |state, &byte| template.accept(&Some(state), byte)))
            };
            let expected =
                (0..).zip(&all).filter(|(_, (term, _))| fits(term)).map(|(at, (term, docs))| (term.clone(), at, *docs));
            let mut found = Vec::new();
            let walked: io::Result<()> = dictionary.walk(
                &template,
                || Ok(()),
                |term, at, info| {
                    found.push((term.to_vec(), at, info.doc_freq));
                    Ok(true)
                },
            );
            walked.unwrap();
            assert_eq!(found, Vec::from_iter(expected));
        }
    }
}

#[test]
fn sources_outlast_every_change_of_dictionary() {
    let (dir, shared, random) = (tempfile::tempdir().unwrap(), SharedDictionary::default(), &mut Random(1));
    let mut build = |shared: &SharedDictionary, count: u32| {
        let (mut builder, mut sources) = (Builder::sharing(shared.clone(), Default::default()), Vec::new());
        for id in 0..count {
            let words = Vec::from_iter((0..40).map(|_| format!("\"word number {}\"", random.below(300))));
            sources.push(format!("{{\"words\": [{}]}}", words.join(", ")));
            builder.finish_document(&id.to_string(), None, sources[id as usize].as_bytes()).unwrap();
        }
        (0..count).step_by(7).for_each(|doc| assert_eq!(builder.document(doc).unwrap().source, sources[doc as usize]));
        (open(&builder), sources)
    };
    // Too small to train, large enough, one that takes that dictionary, and one that trains another.
    let mut parts = Vec::from([300, 2500, 900].map(|count| build(&shared, count)));
    shared.forget();
    parts.push(build(&shared, 2200));
    (0..2500).step_by(500).for_each(|doc| assert!(parts[1].0.live.delete(doc)));
    let plain = [1200; 3].map(|count| build(&SharedDictionary::default(), count));
    for (name, parts) in [("mixed", &parts[..]), ("plain", &plain)] {
        let (path, inputs) = (dir.path().join(name), Vec::from_iter(parts.iter().map(|(part, _)| part.clone())));
        merge(&inputs, &Default::default(), &LocalFiles, &path, &AtomicBool::new(false)).unwrap();
        let magic = [0x37, 0xa4, 0x30, 0xec];
        assert_eq!(
            std::fs::read(&path).unwrap().windows(4).filter(|bytes| *bytes == magic).count(),
            1,
            "dictionaries in {name}"
        );
        let merged = Opener::new().open_path(&LocalFiles, &path).unwrap();
        let live =
            parts.iter().flat_map(|(part, sources)| (0..).zip(sources).filter(|(doc, _)| part.live.is_live(*doc)));
        let mut reader = merged.documents().unwrap();
        (0..).zip(live).for_each(|(doc, (_, source))| assert_eq!(reader.get(doc).unwrap().source, *source));
    }
}

#[test]
fn a_mask_is_its_bytes_and_its_runs() {
    let random = &mut Random(2);
    for share in [0, 1, 50, 99, 100] {
        let bytes = std::array::from_fn(|_| u8::from(random.below(100) < share));
        let mut slots = Vec::new();
        Mask::of_bytes(&bytes).for_each_run(|run| slots.extend(run));
        assert_eq!(slots, Vec::from_iter((0..bytes.len()).filter(|&slot| bytes[slot] == 1)));
    }
}
