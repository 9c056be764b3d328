//! A script that runs on each document of a reindex or of an update by query.

use skerry_base::{Error, Json};

use crate::{Program, Subject, Verdict, error::Fault, machine::Machine, program::MAX_RESULT_BYTES, value::Value};

/// The metadata that a script changed. An inner `None` was set to null.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Moves {
    pub index: Option<String>,
    pub id: Option<Option<String>>,
    pub routing: Option<Option<String>>,
    pub version: Option<Option<u64>>,
}

impl Moves {
    /// The name of one that was changed.
    pub fn first(&self) -> Option<&'static str> {
        let Self { index, id, routing, version } = self;
        let all = [
            ("_index", index.is_some()),
            ("_id", id.is_some()),
            ("_routing", routing.is_some()),
            ("_version", version.is_some()),
        ];
        all.into_iter().find(|(_, is_changed)| *is_changed).map(|(name, _)| name)
    }
}

impl Program {
    /// Runs a program of [`Context::Update`](crate::Context::Update) on `subject`, whose metadata it may change too.
    pub fn rewrite(&self, params: &Json, subject: Subject<'_>) -> Result<(Verdict, Moves), Error> {
        let failed = |fault: Fault| Error::from(self.failure(fault));
        let illegal = |reason: String| Err(Error::illegal_argument(reason));
        let text = |text: &str| Value::Text(text.into());
        let mut machine = Machine::new(&self.functions, None);
        machine.now = Some(subject.now_millis);
        let [index, id, routing, version, now] = subject.metadata();
        let source = machine.heap.import(subject.source, 0).map_err(failed)?;
        let before = [index, id, routing, version, now, ("op", text("index")), ("_source", source)];
        let ctx = machine.heap.map(before.clone().map(|(key, value)| (text(key), value))).map_err(failed)?;
        self.run(&mut machine, params, Value::Map(ctx)).map_err(failed)?;

        let (mut after, heap) = (std::mem::take(&mut machine.heap.maps[ctx]), &mut machine.heap);
        let [index, id, routing, version, now, operation, source] =
            before.map(|(key, _)| after.swap_remove(&text(key)).unwrap_or_default());
        if let Some(key) = after.keys().next() {
            return illegal(format!("Invalid fields added to context [{}]", heap.show(key).map_err(failed)?));
        }
        if now != Value::Long(subject.now_millis) {
            return illegal("Modifying [_now] not allowed".to_owned());
        }
        let mut name = |value: &Value| (*value != Value::Null).then(|| heap.show(value)).transpose().map_err(failed);
        let (Some(index), id, routing) = (name(&index)?, name(&id)?, name(&routing)?) else {
            return illegal("[_index] cannot be null".to_owned());
        };
        let version = match (version != Value::Null).then(|| version.whole()).transpose().map_err(failed)? {
            Some(version @ ..0) => return illegal(format!("[_version] cannot be negative, but was [{version}]")),
            version => version.map(i64::cast_unsigned),
        };
        let moves = Moves {
            index: (index != subject.index).then_some(index),
            id: (id.as_deref() != Some(subject.id)).then_some(id),
            routing: (routing.as_deref() != subject.routing).then_some(routing),
            version: (version != subject.version).then_some(version),
        };
        let verdict = match (name(&operation)?.as_deref().unwrap_or("null"), &source) {
            ("noop", _) => Verdict::Noop,
            ("delete", _) => Verdict::Delete,
            ("index", Value::Map(_)) => {
                let mut json = String::new();
                heap.export(&source, &mut json, subject.source.len() + MAX_RESULT_BYTES, 0).map_err(failed)?;
                Verdict::Write(json)
            }
            ("index", other) => return Err(failed(other.misfit("Map"))),
            (other, _) => {
                return illegal(format!(
                    "Operation type [{other}] not allowed, only [noop, index, delete] are allowed"
                ));
            }
        };
        Ok((verdict, moves))
    }
}
