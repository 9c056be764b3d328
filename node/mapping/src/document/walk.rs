//! One pass over a source, beside the mapping's tree.

use std::cell::OnceCell;

use indexmap::IndexMap;

use super::Origin;
use super::json::{self, Keys, Scanned, Scanner, Token};
use super::values::Values;
use crate::dynamic::NewField;
use crate::error::{DocumentError, DocumentFault, preview};
use crate::object::{Dynamic, Nested, Object, Property, check_name};
use crate::{FieldType, Limits, Mapping, ValueError};

#[derive(Clone, Copy)]
pub(super) struct Rules {
    pub limits: Limits,
    /// Otherwise whatever does not fit the mapping is passed over.
    pub is_strict: bool,
}

/// Buffers that outlive a document.
#[derive(Default)]
pub(super) struct Scratch {
    keys: Keys,
    unescaped: String,
}

/// Reads a source into `values`, and returns the fields that the mapping must gain first.
pub(super) fn walk<'m>(
    mapping: &'m Mapping,
    rules: Rules,
    origin: Origin,
    source: &[u8],
    values: &mut Values<'m>,
    scratch: &mut Scratch,
) -> Result<Vec<NewField>, DocumentError> {
    let text = std::str::from_utf8(source).map_err(|error| {
        let fault = DocumentFault::Syntax(format!("Invalid UTF-8 byte 0x{:02x}", source[error.valid_up_to()]));
        locate(source, error.valid_up_to(), fault.into())
    })?;
    let scanner = if rules.is_strict { Scanner::new } else { Scanner::of_stored };
    let (json, unescaped) = (scanner(text, &mut scratch.keys), &mut scratch.unescaped);
    let start = values.mark();
    let (new_fields, new_size, nested_count) = Default::default();
    let mut walk = Walk {
        mapping,
        rules,
        origin,
        json,
        source: text,
        whole: OnceCell::new(),
        unescaped,
        values,
        new_fields,
        new_size,
        nested_count,
        reaches_root: true,
    };
    match walk.document() {
        Ok(()) => {
            let timestamp = mapping.summary.timestamp.filter(|_| rules.is_strict);
            let fault = match timestamp.map(|field| walk.values.count_since(start, field)) {
                None | Some(1) => return Ok(walk.new_fields.into_iter().collect()),
                Some(0) => "is missing",
                Some(_) => "encountered multiple values",
            };
            Err(locate(source, source.len(), DocumentFault::Timestamp(fault).into()))
        }
        Err(fault) => Err(locate(source, walk.json.at, fault)),
    }
}

pub(super) fn locate(source: &[u8], at: usize, fault: Box<DocumentFault>) -> DocumentError {
    let before = &source[..at];
    let line_start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
    DocumentError { line: 1 + memchr::memchr_iter(b'\n', before).count(), column: 1 + at - line_start, fault }
}

pub(super) struct Walk<'a, 'm> {
    pub mapping: &'m Mapping,
    pub rules: Rules,
    pub origin: Origin<'a>,
    pub json: Scanner<'a, 'a>,
    pub source: &'a str,
    /// The source once more, for the rare field that takes values from others.
    pub whole: OnceCell<serde_json::Value>,
    pub unescaped: &'a mut String,
    pub values: &'a mut Values<'m>,
    pub new_fields: IndexMap<String, String, rustc_hash::FxBuildHasher>,
    /// What they add to the size of the mapping.
    pub new_size: usize,
    nested_count: usize,
    /// Whether the values of the document that is being read end up in the root.
    reaches_root: bool,
}

/// A mapped object, with the `dynamic` that is in force in it.
#[derive(Clone, Copy)]
pub(super) struct Scope<'m> {
    pub object: &'m Object,
    pub dynamic: Dynamic,
}

impl<'m> Scope<'m> {
    pub fn root(mapping: &'m Mapping) -> Self {
        Self { object: &mapping.root, dynamic: Dynamic::True }.enter(&mapping.root)
    }

    pub fn enter(self, object: &'m Object) -> Self {
        Self { object, dynamic: object.dynamic.unwrap_or(self.dynamic) }
    }
}

impl<'m> Walk<'_, 'm> {
    fn document(&mut self) -> Scanned<()> {
        if self.json.peek() != Some(b'{') {
            return Err(self.json.unexpected("a document, which is a JSON object"));
        }
        self.object_value(Scope::root(self.mapping))?;
        self.values.end_document();
        self.json.peek().map_or(Ok(()), |_| Err(self.json.unexpected("the end of the document")))
    }

    fn object_value(&mut self, scope: Scope<'m>) -> Scanned<()> {
        match self.json.token()? {
            token if !scope.object.is_enabled() => self.json.skip(&token),
            Token::Object => self.within(scope, |walk| walk.members(scope, "")),
            Token::Array => self.elements(|walk| walk.object_value(scope)),
            Token::Null => Ok(()),
            Token::Bare(_) | Token::String { .. } => self.refuse(DocumentFault::NotAnObject(scope.object.name.clone())),
        }
    }

    /// Reads one value of an object, which makes a document of its own if the object is nested.
    #[inline]
    fn within(&mut self, scope: Scope<'m>, read: impl FnOnce(&mut Self) -> Scanned<()>) -> Scanned<()> {
        let Some(Nested { id, include_in_parent, include_in_root }) = scope.object.nested else { return read(self) };
        self.nested_count += 1;
        if self.nested_count > self.rules.limits.nested_objects {
            self.refuse(DocumentFault::TooManyNested(self.rules.limits.nested_objects))?;
        }
        let (start, outer) = (self.values.mark().values, self.reaches_root);
        let (in_parent, in_root) = (include_in_parent == Some(true), include_in_root == Some(true));
        self.reaches_root = in_root || (in_parent && outer);
        read(self)?;
        self.reaches_root = outer;
        self.values.end_nested(start, &scope.object.name, id, in_parent, in_root && !(in_parent && outer));
        Ok(())
    }

    pub fn elements(&mut self, mut element: impl FnMut(&mut Self) -> Scanned<()>) -> Scanned<()> {
        let mut first = true;
        while self.json.element(&mut first)? {
            element(self)?;
        }
        Ok(())
    }

    /// Reads the members of a JSON object, whose keys follow `prefix` in the names of `scope`.
    pub fn members(&mut self, scope: Scope<'m>, prefix: &str) -> Scanned<()> {
        let mut members = self.json.members();
        // A bit for each of the first properties spots a repeated key at no cost.
        let mut seen = 0_u128;
        while let Some(key) = self.json.key(&mut members)? {
            match scope.object.properties.get_full(&*key) {
                Some((place @ ..128, _, property)) if prefix.is_empty() => {
                    if seen >> place & 1 == 1 {
                        return Err(json::duplicate(&key));
                    }
                    seen |= 1 << place;
                    self.property(scope, &key, property)?;
                }
                _ => {
                    self.json.remember(&key);
                    self.member(scope, &if prefix.is_empty() { key } else { format!("{prefix}.{key}").into() })?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn property(&mut self, scope: Scope<'m>, name: &str, property: &'m Property) -> Scanned<()> {
        match property {
            Property::Object(object) => self.object_value(scope.enter(object)),
            Property::Field(field) if scope.object.has_subobjects() || field.kind.is_structured() => self.field(field),
            Property::Field(_) if self.json.peek() == Some(b'{') => self.flatten(scope, name),
            Property::Field(field) => self.field(field),
        }
    }

    /// Reads the value of `path`, which may have dots and need not be mapped.
    pub fn member(&mut self, scope: Scope<'m>, path: &str) -> Scanned<()> {
        let object = scope.object;
        if !object.is_enabled() {
            return self.json.skip_value();
        }
        if let Some(property) = object.properties.get(path) {
            return self.property(scope, path, property);
        }
        let (head, rest) = path.split_once('.').filter(|_| object.has_subobjects()).unwrap_or((path, ""));
        let fault = match (check_name(path), object.properties.get(head)) {
            (Err(reason), _) => DocumentFault::Name(reason),
            (_, Some(Property::Object(inner))) if !inner.is_enabled() => return self.json.skip_value(),
            (_, Some(Property::Object(inner))) => {
                let inner = scope.enter(inner);
                return self.within(inner, |walk| walk.member(inner, rest));
            }
            (_, Some(Property::Field(field))) if matches!(field.kind, FieldType::Flattened { .. }) => {
                return self.flattened(field, &mut rest.to_owned(), 1);
            }
            (_, Some(Property::Field(field))) => {
                let cause = format!("[{}] is not an object, so it cannot hold [{}]", field.name, preview(rest));
                self.misfit(field, &format!("{{{rest}=...}}"), ValueError::Other(cause))
            }
            (_, None) if self.mapping.has_runtime() && self.mapping.runtime.contains_key(&object.name_of(path)) => {
                return self.json.skip_value();
            }
            (_, None) if scope.dynamic == Dynamic::Runtime => return self.unindexed(scope, path),
            (_, None) => return self.unmapped(scope, head, head.len() < path.len()),
        };
        self.json.skip_value()?;
        self.refuse(fault)
    }

    /// Where there are no subobjects, a JSON object stands for fields with dots in their names.
    pub fn flatten(&mut self, scope: Scope<'m>, path: &str) -> Scanned<()> {
        if let Err(fault) = check_length(path) {
            // A replayed document may have been accepted before this object was mapped.
            return if self.rules.is_strict { Err(fault) } else { self.json.skip_value() };
        }
        self.json.token()?;
        self.members(scope, path)
    }

    /// Fails the document, unless the walk is lenient. The value at fault has been read to its end.
    pub fn refuse(&self, fault: DocumentFault) -> Scanned<()> {
        if self.rules.is_strict { Err(fault.into()) } else { Ok(()) }
    }
}

/// Each inner field repeats its parents' names, so a huge one would multiply.
pub(super) fn check_length(name: &str) -> Scanned<()> {
    const MAX_NAME_BYTES: usize = 4096;
    if name.len() > MAX_NAME_BYTES {
        let reason = format!("field name [{}] is longer than [{MAX_NAME_BYTES}] bytes", preview(name));
        return Err(DocumentFault::Name(reason).into());
    }
    Ok(())
}
