//! A script that changes one document.

use crate::{
    Context, Program, Script, ScriptError,
    error::{Fault, Result},
    machine::Machine,
    program::MAX_RESULT_BYTES,
    value::Value,
};

/// What a script finds in `ctx`.
#[derive(Clone, Copy, Debug)]
pub struct Subject<'a> {
    pub index: &'a str,
    pub id: &'a str,
    pub routing: Option<&'a str>,
    /// `None` for a document that the script is to create.
    pub version: Option<u64>,
    pub now_millis: i64,
    /// A JSON object.
    pub source: &'a str,
}

impl Subject<'_> {
    /// The entries of `ctx` other than `op` and `_source`.
    pub(crate) fn metadata(&self) -> [(&'static str, Value); 5] {
        let text = |text: &str| Value::Text(text.into());
        [
            ("_index", text(self.index)),
            ("_id", text(self.id)),
            ("_routing", self.routing.map(text).unwrap_or_default()),
            ("_version", self.version.map(|version| Value::Long(version.cast_signed())).unwrap_or_default()),
            ("_now", Value::Long(self.now_millis)),
        ]
    }
}

/// What a script wants done.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Store this source.
    Write(String),
    Delete,
    Noop,
}

impl Script {
    /// Runs the script on `subject`, and adds the steps that it took to `steps`, also when it fails.
    pub fn update(&self, subject: Subject<'_>, steps: &mut u64) -> Result<Verdict, ScriptError> {
        let program = Program::compile(&self.source, Context::Update)?;
        let mut machine = Machine::new(&program.functions, None);
        machine.now = Some(subject.now_millis);
        let verdict = self.decide(&program, &mut machine, subject);
        *steps += machine.heap.steps;
        verdict.map_err(|fault| program.failure(fault))
    }

    fn decide(&self, program: &Program, machine: &mut Machine<'_>, subject: Subject<'_>) -> Result<Verdict> {
        let text = |text: &str| Value::Text(text.into());
        let fixed = subject.metadata();
        let writing = if subject.version.is_some() { "index" } else { "create" };
        let free = [("op", text(writing)), ("_source", machine.heap.import(subject.source, 0)?)];
        let ctx = machine.heap.map(fixed.iter().cloned().chain(free).map(|(key, value)| (text(key), value)))?;
        program.run(machine, &self.params, Value::Map(ctx))?;

        let mut after = std::mem::take(&mut machine.heap.maps[ctx]);
        let mut take = |key: &str| after.swap_remove(&text(key)).unwrap_or_default();
        if let Some((key, _)) = fixed.iter().find(|(key, before)| take(key) != *before) {
            return Err(Fault::illegal(format!("{key} cannot be updated")));
        }
        let (operation, source) = (take("op"), take("_source"));
        if let Some(key) = after.keys().next() {
            return Err(Fault::illegal(format!(
                "Cannot put key [{}] into ctx; a field goes in ctx._source",
                key.text()?
            )));
        }
        match (operation.text()?, &source) {
            ("noop" | "none", _) => Ok(Verdict::Noop),
            ("delete", _) => Ok(Verdict::Delete),
            ("index" | "create", Value::Map(_)) => {
                let mut json = String::new();
                machine.heap.export(&source, &mut json, subject.source.len() + MAX_RESULT_BYTES, 0)?;
                Ok(Verdict::Write(json))
            }
            ("index" | "create", other) => Err(other.misfit("Map")),
            (other, _) => Err(Fault::illegal(format!(
                "Operation type [{other}] not allowed, only [noop, {writing}, delete] are allowed"
            ))),
        }
    }
}
