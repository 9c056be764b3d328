//! What is written, merged or not, is what is read.

use std::{path::Path, sync::atomic::AtomicBool};

use skerry_base::env::{FileSystem, LocalFiles};
use skerry_mapping::{FieldId, FieldSink, KeywordLayout, Postings, TextLayout};
use skerry_segment::{Builder, LiveDocs, LiveSegment, Opener, SegmentError, View, merge};

use crate::model::{self, Random};

#[test]
fn a_segment_holds_its_documents() {
    let dir = tempfile::tempdir().unwrap();
    for count in [0, 1, 2, 127, 128, 129, 1024, 1025, 5000] {
        let docs = model::documents(&mut Random(count), count);
        let builder = model::builder(&docs);
        model::check_buffered(&builder, &docs);
        assert!(builder.memory_bytes() >= count as usize * 100);
        let (built, copied) = (dir.path().join("built"), dir.path().join("copied"));
        builder.finish_to_file(&LocalFiles, &built).unwrap();
        model::segment(&docs).write_to(&LocalFiles, &copied).unwrap();
        assert_eq!(LocalFiles.read(&built).unwrap(), LocalFiles.read(&copied).unwrap());
        let segment = Opener::new().open_path(&LocalFiles, &built).unwrap();
        segment.verify().unwrap();
        model::check(&segment, &docs).unwrap();
        assert!(matches!(segment.document(count as u32), Err(SegmentError::NoSuchDocument(_))));
    }
}

#[test]
fn a_merge_keeps_the_live_documents_in_order() {
    let dir = tempfile::tempdir().unwrap();
    for seed in 0..12 {
        let random = &mut Random(seed);
        let (mut inputs, mut kept, mut moves) = (Vec::new(), Vec::new(), Vec::new());
        for input in 0..1 + random.below(5) as usize {
            let count = [1, 40, 700, 1500][random.below(4) as usize];
            let docs = model::documents(random, count);
            let (mut part, deleted) =
                (LiveSegment::new(model::segment(&docs)), [0, 0, 1, 50, 100][random.below(5) as usize]);
            for (number, doc) in (0..).zip(docs) {
                if random.below(100) < deleted {
                    part.live.delete(number);
                    moves.push((input, number, None));
                } else {
                    moves.push((input, number, Some(kept.len() as u32)));
                    kept.push(doc);
                }
            }
            inputs.push(part);
        }
        let path = dir.path().join(seed.to_string());
        let map = merge(&inputs, &Default::default(), &LocalFiles, &path, &AtomicBool::new(false)).unwrap();
        moves.into_iter().for_each(|(input, old, new)| assert_eq!(map.get(input, old), new));
        model::check(&Opener::new().open_path(&LocalFiles, &path).unwrap(), &kept).unwrap();
    }
}

#[test]
fn a_merge_spills_large_sections_and_cleans_up() {
    let (dir, random, mut builder) = (tempfile::tempdir().unwrap(), &mut Random(1), Builder::new());
    let terms: Vec<Vec<u8>> = (0..3000).map(|_| (0..250).flat_map(|_| random.any().to_le_bytes()).collect()).collect();
    for (id, term) in terms.iter().enumerate() {
        builder.keyword(FieldId(0), KeywordLayout { postings: true, column: true }, term);
        builder.finish_document(&id.to_string(), None, b"{}").unwrap();
    }
    let inputs = [LiveSegment::new(Opener::new().open(std::sync::Arc::new(builder.finish().unwrap())).unwrap())];
    let run = |name: &str, cancel| {
        merge(&inputs, &Default::default(), &LocalFiles, &dir.path().join(name), &AtomicBool::new(cancel))
    };
    assert!(matches!(run("cancelled", true), Err(SegmentError::Cancelled)));
    run("merged", false).unwrap();
    assert_eq!(LocalFiles.list(dir.path()).unwrap(), ["merged"]);
    let merged = Opener::new().open_path(&LocalFiles, &dir.path().join("merged")).unwrap();
    let dictionary = merged.field(FieldId(0)).unwrap().dictionary().unwrap();
    assert!(terms.iter().all(|term| dictionary.get(term).unwrap().is_some()));
}

#[test]
fn text_without_tokens_is_present_but_not_in_the_statistics() {
    let (dir, layout) = (tempfile::tempdir().unwrap(), TextLayout { postings: Postings::Positions, norms: true });
    let mut builder = Builder::new();
    for id in ["empty", "word", "deleted"] {
        builder.text_without_tokens(FieldId(0), layout);
        if id == "word" {
            builder.token(FieldId(0), layout, b"word", 100);
        }
        builder.finish_document(id, None, b"{}").unwrap();
    }
    let mut built = LiveSegment::new(Opener::new().open(std::sync::Arc::new(builder.finish().unwrap())).unwrap());
    built.live.delete(2);
    let path = dir.path().join("merged");
    merge(std::slice::from_ref(&built), &Default::default(), &LocalFiles, &path, &AtomicBool::new(false)).unwrap();
    for segment in [built.segment, Opener::new().open_path(&LocalFiles, &path).unwrap()] {
        let field = segment.field(FieldId(0)).unwrap();
        assert_eq!((field.docs(), field.tokens()), (1, 1));
        assert!(field.column().unwrap().covers(0, segment.max_doc()));
    }
}

#[test]
fn a_view_does_not_see_later_deletes() {
    let mut builder = Builder::new();
    builder.finish_document("a", None, b"{}").unwrap();
    let mut part = LiveSegment::new(Opener::new().open(std::sync::Arc::new(builder.finish().unwrap())).unwrap());
    let before = View::new(vec![part.clone()]);
    assert!(part.live.delete(0) && !part.live.delete(0));
    assert_eq!(part.live.deleted_since(&before.segments()[0].live), [0]);
    assert_eq!(LiveDocs::from_bytes(&part.live.to_bytes()).unwrap(), part.live);
    assert_eq!((before.find("a").unwrap(), View::new(vec![part]).find("a").unwrap()), (Some((0, 0)), None));
}

/// `format-1.seg` holds these documents. It is never written again: every later version must read it.
#[test]
fn the_first_format_is_still_readable() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/segment/format-1.seg");
    let docs = model::documents(&mut Random(1), 300);
    model::check(&Opener::new().open_path(&LocalFiles, &path).unwrap(), &docs).unwrap();
}
