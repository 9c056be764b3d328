//! Fields of bytes, and what unused fields cost.

use std::sync::{Arc, atomic::AtomicBool};

use serde_json::{Map, json};
use skerry_base::env::LocalFiles;
use skerry_mapping::{FieldId, FieldSink, Limits, Mapping, Parser};
use skerry_segment::{Builder, LiveSegment, Opener, Segment, merge};

const FIELD: FieldId = FieldId(3);

fn values_of(serial: u32) -> Vec<Vec<u8>> {
    (0..serial % 3).map(|value| serial.to_string().repeat((serial + value) as usize % 4).into()).collect()
}

fn read(segment: &Segment, doc: u32) -> Vec<Vec<u8>> {
    let field = segment.field(FIELD).unwrap();
    let places: Vec<_> = field.column().unwrap().values(doc).map(|place| place as usize).collect();
    places.windows(2).map(|span| field.bytes().unwrap()[span[0]..span[1]].to_vec()).collect()
}

#[test]
fn bytes_keep_their_order_through_a_merge_with_deletes() {
    let input = |first: u32| {
        let mut builder = Builder::new();
        for serial in first..first + 1500 {
            builder.bytes(FIELD, b"abandoned");
            builder.abandon_document();
            values_of(serial).iter().for_each(|value| builder.bytes(FIELD, value));
            builder.finish_document(&serial.to_string(), None, b"{}").unwrap();
        }
        let mut part = LiveSegment::new(Opener::new().open(Arc::new(builder.finish().unwrap())).unwrap());
        (0..1500).step_by(5).for_each(|doc| assert!(part.live.delete(doc)));
        part
    };
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("merged");
    merge(&[input(0), input(1500)], &Default::default(), &LocalFiles, &path, &AtomicBool::new(false)).unwrap();
    let merged = Opener::new().open_path(&LocalFiles, &path).unwrap();
    for (doc, serial) in (0..).zip((0..3000).filter(|serial| serial % 5 != 0)) {
        assert_eq!(read(&merged, doc), values_of(serial));
    }
}

#[test]
fn unused_fields_take_no_room_in_a_segment_and_next_to_none_in_a_builder() {
    let sizes = |unused: usize| {
        let mut fields: Map<_, _> =
            (0..unused).map(|number| (format!("f{number}"), json!({"type": "keyword"}))).collect();
        fields.insert("message".into(), json!({"type": "text"}));
        let limits = Limits { total_fields: 10_000, ..Limits::default() };
        let mapping = Mapping::parse(&json!({"properties": fields}), limits).unwrap();
        let (mut parser, mut builder, source) =
            (Parser::new(&mapping, limits), Builder::new(), br#"{"message":"a b"}"#);
        let parsed = parser.parse("1", source).unwrap();
        builder.add(&mut parser, &parsed, "1", None, source).unwrap();
        (builder.memory_bytes(), builder.finish().unwrap().len())
    };
    let (few, many) = (sizes(0), sizes(9999));
    println!("{few:?} against {many:?}");
    // The id has three more digits.
    assert!(many.0 <= few.0 + 4096 && many.1 <= few.1 + 3, "{few:?} against {many:?}");
}
