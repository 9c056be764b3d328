//! One event as one line. Whatever its message and its fields hold, it stays one line, with no control character.

use std::fmt::{self, Write};

use serde_json::{Map, Value, json};
use skerry_base::{
    env::{Clock, SystemClock},
    log::opaque_id,
};
use skerry_rest::common::timestamp;
use tracing::{
    Event,
    field::{Field, Visit},
};

const OPAQUE_ID: &str = "opaque_id";

/// How lines are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

/// Whose log it is. Lines of JSON say so, since they are gathered with those of other nodes.
#[derive(Clone, Debug)]
pub struct Origin {
    pub cluster: String,
    pub node: String,
}

#[derive(Default)]
struct Fields {
    message: String,
    others: Map<String, Value>,
}

pub(super) fn write(format: Format, origin: &Origin, logger: &str, event: &Event<'_>) -> String {
    let (mut fields, time, level) = (Fields::default(), timestamp(SystemClock.wall_millis()), event.metadata().level());
    event.record(&mut fields);
    if let Some(id) = opaque_id() {
        fields.others.entry(OPAQUE_ID).or_insert_with(|| json!(id));
    }
    let line = match format {
        Format::Text => {
            let mut line = format!("{time} {level:>5} [{logger}] {}", fields.message);
            fields.others.iter().for_each(|(name, value)| line += &format!(" {name}={}", bare_if_plain(value)));
            line
        }
        Format::Json => {
            let mut line = json!({
                "@timestamp": time,
                "log.level": level.as_str(),
                "log.logger": logger,
                "message": fields.message,
                "cluster.name": origin.cluster,
                "node.name": origin.node,
            });
            fields.others.into_iter().for_each(|(name, value)| line[name] = value);
            line.to_string()
        }
    };
    escaped(&line) + "\n"
}

/// A value that could pass for several fields is quoted.
fn bare_if_plain(value: &Value) -> String {
    let is_plain =
        |text: &&str| !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || matches!(c, '"' | '=' | '\\'));
    value.as_str().filter(is_plain).map_or_else(|| value.to_string(), str::to_owned)
}

/// The escapes are JSON's, so they suit both formats.
fn escaped(line: &str) -> String {
    let mut clean = String::with_capacity(line.len() + 1);
    for character in line.chars() {
        // Beside the controls: Unicode's own line breaks, and the marks that make a terminal show text in another order.
        let misleads = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match character {
            '\n' => clean.push_str("\\n"),
            _ if character.is_control() || misleads => _ = write!(clean, "\\u{:04x}", u32::from(character)),
            _ => clean.push(character),
        }
    }
    clean
}

impl Fields {
    fn put(&mut self, field: &Field, value: impl Into<Value>) {
        match (field.name(), value.into()) {
            ("message", Value::String(message)) => self.message = message,
            (name, value) => drop(self.others.insert(name.to_owned(), value)),
        }
    }
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.put(field, format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.put(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.put(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.put(field, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.put(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.put(field, value);
    }
}
