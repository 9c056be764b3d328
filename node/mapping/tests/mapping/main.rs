//! Tests of `skerry-mapping`.

mod definitions;
mod documents;
mod dynamic;
mod shapes;
mod templates;
mod types;
mod values;

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;
use skerry_base::Error;
use skerry_base::date::Zone;
use skerry_mapping::*;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn mapping(definition: Value) -> Mapping {
    Mapping::parse(&definition, Limits::default()).unwrap()
}

/// Writes down what a sink is given, in words.
struct Words<'a>(Vec<&'a Field>, Vec<String>);

impl<'a> Words<'a> {
    fn field(&self, id: FieldId) -> &'a Field {
        self.0.iter().find(|field| field.id == id).unwrap()
    }
}

impl FieldSink for Words<'_> {
    fn token(&mut self, field: FieldId, _: TextLayout, term: &[u8], position: u32) {
        self.1.push(format!("{}:{}@{position}", self.field(field).name, str::from_utf8(term).unwrap()));
    }

    fn text_without_tokens(&mut self, field: FieldId, _: TextLayout) {
        self.1.push(format!("{}:", self.field(field).name));
    }

    fn keyword(&mut self, field: FieldId, _: KeywordLayout, value: &[u8]) {
        let field = self.field(field);
        let value = match field.kind {
            FieldType::Ip => decode_ip(value).unwrap().to_string(),
            FieldType::Range(_) => format!("{:x?}", RangeType::ends(value)),
            _ => String::from_utf8_lossy(value).into_owned(),
        };
        self.1.push(format!("{}={value}", field.name));
    }

    fn bytes(&mut self, field: FieldId, value: &[u8]) {
        self.1.push(format!("{}={} bytes", self.field(field).name, value.len()));
    }

    fn number(&mut self, field: FieldId, value: u64) {
        // The marks of a nested document.
        if self.0.iter().all(|known| known.id != field) {
            return;
        }
        let field = self.field(field);
        let value = match &field.kind {
            FieldType::Number(number) => number.to_json(value).to_string(),
            FieldType::Date(format) => format.print(decode_i64(value), &Zone::UTC),
            FieldType::DateNanos(format) => format.print_nanos(decode_i64(value)),
            FieldType::GeoPoint => format!("{:.3},{:.3}", GeoPoint::decode(value).lat, GeoPoint::decode(value).lon),
            _ => value.to_string(),
        };
        self.1.push(format!("{}={value}", field.name));
    }
}

fn words(mapping: &Mapping, parser: &mut Parser, parsed: Result<Parsed, DocumentError>) -> Result<String, Error> {
    let mut words = Words(mapping.fields(), Vec::new());
    words.0.extend(mapping.fields().into_iter().flat_map(|field| &field.parts).chain(Field::metadata("_ignored")));
    let parsed = parsed?;
    for number in 0..parsed.nested_count() {
        parser.write_nested(&parsed, number, &mut words);
        words.1.push("|".into());
    }
    parser.write(&parsed, &mut words);
    Ok(words.1.join(" "))
}

/// Indexes a batch as a primary does. One update of the mapping must be enough.
fn index_all(mapping: &mut Mapping, limits: Limits, sources: &[&[u8]]) -> Vec<Result<String, Error>> {
    for _ in 0..2 {
        let mut parser = Parser::new(mapping, limits);
        let parsed: Vec<_> = sources.iter().map(|source| parser.parse("1", source)).collect();
        let Some(update) = parser.take_update() else {
            return parsed.into_iter().map(|parsed| words(mapping, &mut parser, parsed)).collect();
        };
        let update = postcard::from_bytes(&postcard::to_stdvec(&update).unwrap()).unwrap();
        *mapping = mapping.with_dynamic(&update, limits);
    }
    panic!("the batch still needs a mapping");
}

fn index(mapping: &mut Mapping, source: &str) -> Result<String, Error> {
    index_all(mapping, Limits::default(), &[source.as_bytes()]).remove(0)
}
