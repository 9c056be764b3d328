//! Damage is an error of its own type, and never a wrong answer or a panic.

use std::sync::{Arc, atomic::AtomicBool};

use bytes::Bytes;
use skerry_base::env::LocalFiles;
use skerry_segment::{LiveDocs, LiveSegment, Opener, SegmentError, merge};

use crate::model::{self, Random};

#[test]
fn a_flipped_bit_is_found_by_reads_merges_and_verify() {
    let (dir, docs) = (tempfile::tempdir().unwrap(), model::documents(&mut Random(3), 3000));
    let sound = model::builder(&docs).finish().unwrap();
    assert!(sound.len() > 3 << 16);
    for at in (0..sound.len()).step_by(30_011).chain(sound.len() - 60..sound.len()) {
        let mut bytes = sound.to_vec();
        bytes[at] ^= 4;
        let open = || Opener::new().open(Arc::new(Bytes::from(bytes.clone())));
        let merged = |segment| {
            merge(
                &[LiveSegment::new(segment)],
                &Default::default(),
                &LocalFiles,
                &dir.path().join("m"),
                &AtomicBool::new(false),
            )
        };
        for outcome in [
            open().and_then(|segment| segment.verify()),
            open().and_then(|segment| model::check(&segment, &docs)),
            open().and_then(merged).map(drop),
        ] {
            assert!(matches!(outcome, Err(SegmentError::Damaged(_))), "byte {at}: {outcome:?}");
        }
    }
}

#[test]
fn a_cut_file_does_not_open() {
    let sound = model::builder(&model::documents(&mut Random(4), 10)).finish().unwrap();
    for len in [0, 5, 32, sound.len() / 2, sound.len() - 1] {
        assert!(matches!(Opener::new().open(Arc::new(sound.slice(..len))), Err(SegmentError::Damaged(_))));
    }
}

#[test]
fn a_newer_format_is_refused_by_number() {
    let mut bytes = model::builder(&[]).finish().unwrap().to_vec();
    let end = bytes.len();
    bytes[end - 16] = 2;
    let checksum = crc32fast::hash(&bytes[end - 36..end - 12]);
    bytes[end - 12..end - 8].copy_from_slice(&checksum.to_le_bytes());
    assert!(matches!(Opener::new().open(Arc::new(Bytes::from(bytes))), Err(SegmentError::TooNew { number: 2, .. })));
}

#[test]
fn damaged_live_documents_are_refused() {
    let mut live = LiveDocs::all(2000);
    live.delete(1500);
    for at in 0..live.to_bytes().len() {
        let mut bytes = live.to_bytes();
        assert!(matches!(LiveDocs::from_bytes(&bytes[..at]), Err(SegmentError::Damaged(_))));
        bytes[at] ^= 1;
        assert!(matches!(LiveDocs::from_bytes(&bytes), Err(SegmentError::Damaged(_))));
    }
}
