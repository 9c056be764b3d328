//! The lists, maps and text of one run, and the accounts that bound it.
//!
//! Nothing is freed until the run ends, so a list that holds itself neither leaks nor overflows the stack when dropped.

use std::cmp::Ordering;

use indexmap::IndexMap;
use skerry_base::limits::SCRIPT_STEPS;

use crate::{
    error::{Fault, Result},
    real_text,
    value::{Value, View},
};

/// What a run may allocate in all, beside its inputs.
const MAX_BYTES: usize = 64 << 20;
/// How deep values may nest where they are compared, printed or stored.
pub(crate) const MAX_DEPTH: usize = 128;
const ITEM_BYTES: usize = size_of::<Value>();
const ENTRY_BYTES: usize = 3 * ITEM_BYTES;
/// Going over this many bytes of text counts as a step.
const BYTES_PER_STEP: usize = 64;

pub(crate) type Map = IndexMap<Value, Value>;

#[derive(Default)]
pub(crate) struct Heap {
    pub lists: Vec<Vec<Value>>,
    pub maps: Vec<Map>,
    pub builders: Vec<String>,
    pub steps: u64,
    pub bytes: usize,
    /// Off while the inputs come in, whose sizes the request bounds.
    pub is_counting: bool,
    /// Whether what is exported goes to a client.
    pub is_for_reply: bool,
}

impl Heap {
    pub fn step(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64 * u64::from(self.is_counting);
        if self.steps > SCRIPT_STEPS.get() as u64 {
            return Err(Fault::limit(format!("The script took more steps than {SCRIPT_STEPS} for one run.")));
        }
        Ok(())
    }

    /// Counts the work of reading `value`, if it is text.
    pub fn scan(&mut self, value: &Value) -> Result<()> {
        self.step(if let Value::Text(text) = value { 1 + text.len() / BYTES_PER_STEP } else { 1 })
    }

    /// Call it before allocating.
    pub fn charge(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.saturating_add(if self.is_counting { bytes } else { 0 });
        if self.bytes > MAX_BYTES {
            return Err(Fault::limit(format!(
                "The script allocated more than the [{MAX_BYTES}] bytes that one run may."
            )));
        }
        Ok(())
    }

    pub fn charge_items(&mut self, items: usize) -> Result<()> {
        self.charge(items.saturating_mul(ITEM_BYTES))
    }

    pub fn text(&mut self, text: &str) -> Result<Value> {
        self.charge(text.len() + ITEM_BYTES).map(|()| Value::Text(text.into()))
    }

    /// Returns its place.
    pub fn store(&mut self, items: Vec<Value>) -> Result<usize> {
        self.charge_items(items.len() + 1)?;
        self.lists.push(items);
        Ok(self.lists.len() - 1)
    }

    pub fn list(&mut self, items: Vec<Value>) -> Result<Value> {
        self.store(items).map(Value::List)
    }

    /// Returns its place.
    pub fn map(&mut self, entries: impl IntoIterator<Item = (Value, Value)>) -> Result<usize> {
        self.charge(ENTRY_BYTES)?;
        self.maps.push(Map::new());
        let map = self.maps.len() - 1;
        entries.into_iter().try_for_each(|(key, value)| self.put(map, key, value).map(drop)).map(|()| map)
    }

    pub fn set(&mut self, items: Vec<Value>) -> Result<Value> {
        self.map(items.into_iter().map(|item| (item, Value::Null))).map(Value::Set)
    }

    pub fn put(&mut self, map: usize, key: Value, value: Value) -> Result<Option<Value>> {
        self.scan(&key)?;
        let old = self.maps[map].insert(key, value);
        self.charge(if old.is_none() { ENTRY_BYTES } else { 0 }).map(|()| old)
    }

    pub fn get(&mut self, map: usize, key: &Value) -> Result<Option<Value>> {
        self.scan(key).map(|()| self.maps[map].get(key).cloned())
    }

    pub fn remove(&mut self, map: usize, key: &Value) -> Result<Option<Value>> {
        self.scan(key)?;
        self.step(self.maps[map].len() / 16).map(|()| self.maps[map].shift_remove(key))
    }

    /// A copy of what a list or a set holds.
    pub fn items(&mut self, of: &Value) -> Result<Vec<Value>> {
        let items: Vec<_> = match of {
            Value::List(at) | Value::FieldValues(at) => self.lists[*at].clone(),
            Value::Set(at) | Value::View(at, View::Keys) => self.maps[*at].keys().cloned().collect(),
            Value::View(at, View::Values) => self.maps[*at].values().cloned().collect(),
            Value::View(at, View::Entries) => {
                let entries = self.maps[*at].clone().into_iter();
                entries
                    .map(|(key, value)| self.store(vec![key, value, Value::Map(*at)]).map(Value::Entry))
                    .collect::<Result<_>>()?
            }
            other => return Err(other.misfit("Collection")),
        };
        self.step(items.len()).map(|()| items)
    }

    /// `==`.
    pub fn equal(&mut self, left: &Value, right: &Value) -> Result<bool> {
        self.equal_within(left, right, 0)
    }

    fn equal_within(&mut self, left: &Value, right: &Value, depth: usize) -> Result<bool> {
        self.scan(left)?;
        let depth = deeper(depth)?;
        let pairs: Vec<_> = match (left, right) {
            _ if left.rank().is_some() && right.rank().is_some() => {
                return Ok(crate::arithmetic::compare(left, right)? == Some(Ordering::Equal));
            }
            _ if left == right => return Ok(true),
            (Value::List(a) | Value::FieldValues(a), Value::List(b) | Value::FieldValues(b))
                if self.lists[*a].len() == self.lists[*b].len() =>
            {
                self.items(left)?.into_iter().zip(self.items(right)?.into_iter().map(Some)).collect()
            }
            (Value::Map(a), Value::Map(b)) | (Value::Set(a), Value::Set(b))
                if self.maps[*a].len() == self.maps[*b].len() =>
            {
                let entries = self.maps[*a].clone();
                entries.into_iter().map(|(key, value)| Ok((value, self.get(*b, &key)?))).collect::<Result<_>>()?
            }
            _ => return Ok(false),
        };
        for (left, right) in pairs {
            if !right.map_or(Ok(false), |right| self.equal_within(&left, &right, depth))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The natural order, which sorting uses.
    pub fn order(&mut self, left: &Value, right: &Value) -> Result<Ordering> {
        self.scan(left)?;
        Ok(match (left, right) {
            (Value::Text(left), Value::Text(right)) => left.encode_utf16().cmp(right.encode_utf16()),
            (Value::Bool(left), Value::Bool(right)) => left.cmp(right),
            (Value::Date(left), Value::Date(right)) => left.time.cmp(&right.time),
            _ => crate::arithmetic::compare(left, right)?.unwrap_or(left.real()?.total_cmp(&right.real()?)),
        })
    }

    /// `toString`.
    pub fn show(&mut self, value: &Value) -> Result<String> {
        let mut out = String::new();
        self.show_within(value, &mut out, 0).map(|()| out)
    }

    fn show_within(&mut self, value: &Value, out: &mut String, depth: usize) -> Result<()> {
        let (entries, brackets): (Vec<_>, _) = match value {
            Value::List(_) | Value::FieldValues(_) | Value::Set(_) | Value::View(..) => {
                (self.items(value)?.into_iter().map(|item| (None, item)).collect(), ["[", "]"])
            }
            Value::Map(at) => {
                (self.maps[*at].iter().map(|(key, value)| (Some(key.clone()), value.clone())).collect(), ["{", "}"])
            }
            Value::Entry(at) => (vec![(Some(self.lists[*at][0].clone()), self.lists[*at][1].clone())], ["", ""]),
            plain => {
                let text = self.show_plain(plain);
                return self.charge(text.len() + 1).map(|()| out.push_str(&text));
            }
        };
        self.charge(2 + 2 * entries.len())?;
        out.push_str(brackets[0]);
        for (place, (key, value)) in entries.iter().enumerate() {
            out.push_str(if place == 0 { "" } else { ", " });
            if let Some(key) = key {
                self.show_within(key, out, deeper(depth)?)?;
                out.push('=');
            }
            self.show_within(value, out, deeper(depth)?)?;
        }
        out.push_str(brackets[1]);
        Ok(())
    }

    fn show_plain(&self, value: &Value) -> String {
        match value {
            Value::Bool(value) => value.to_string(),
            Value::Char(value) => value.to_string(),
            Value::Int(value) => value.to_string(),
            Value::Long(value) => value.to_string(),
            Value::Float(value) => real_text(*value),
            Value::Double(value) => real_text(*value),
            Value::Huge(text) | Value::Text(text) | Value::Named(_, text) => text.to_string(),
            Value::Builder(at) => self.builders[*at].clone(),
            Value::Pattern(pattern) => pattern.as_str().to_owned(),
            Value::Date(moment) => moment.to_string(),
            other => other.class().to_owned(),
        }
    }
}

pub(crate) fn deeper(depth: usize) -> Result<usize> {
    if depth >= MAX_DEPTH {
        return Err(Fault::illegal(format!("a list or a map holds itself, or is nested more than [{MAX_DEPTH}] deep")));
    }
    Ok(depth + 1)
}
