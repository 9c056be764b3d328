//! What a running script computes with.

use std::{
    hash::{Hash, Hasher},
    rc::Rc,
    sync::Arc,
};

use crate::{
    error::{Fault, Result},
    library::{Moment, Pattern},
    tree::{Literal, Type},
};

/// A value. Whatever can change lives in the [`Heap`](crate::heap::Heap), at the place that the value names.
#[derive(Clone, Debug, Default)]
pub(crate) enum Value {
    #[default]
    Null,
    Bool(bool),
    Char(char),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    /// A whole number beyond 64 bits. It can only be moved about, and comes back as it was.
    Huge(Arc<str>),
    Text(Arc<str>),
    List(usize),
    /// `doc['field']`: a list that also has a `value`.
    FieldValues(usize),
    /// One side of a map, which follows it as it changes.
    View(usize, View),
    /// A list of a key, its value and their map.
    Entry(usize),
    Map(usize),
    /// A map whose values are all null.
    Set(usize),
    Builder(usize),
    /// A list of the pattern, the text, where to search next, and the groups of the last match.
    Matcher(usize),
    /// A function, and a list with the frame that it sees.
    Lambda(usize, usize),
    Pattern(Arc<Pattern>),
    Date(Rc<Moment>),
    /// A time zone, a date format, a unit of time, a month, a day of the week or an exception, by class and name.
    Named(&'static str, Arc<str>),
    Doc,
}

/// What a view shows of a map.
#[derive(Clone, Copy, Debug)]
pub(crate) enum View {
    Keys,
    Values,
    Entries,
}

impl From<&Literal> for Value {
    fn from(literal: &Literal) -> Self {
        match literal {
            Literal::Null => Self::Null,
            Literal::Bool(value) => Self::Bool(*value),
            Literal::Int(value) => Self::Int(*value),
            Literal::Long(value) => Self::Long(*value),
            Literal::Float(value) => Self::Float(*value),
            Literal::Double(value) => Self::Double(*value),
            Literal::Text(value) => Self::Text(Arc::clone(value)),
            Literal::Pattern(value) => Self::Pattern(Arc::clone(value)),
        }
    }
}

impl Value {
    /// A length or a place, as an `int`.
    pub fn count(count: usize) -> Self {
        Self::Int(count.try_into().unwrap_or(i32::MAX))
    }

    /// What a variable holds before it is given anything.
    pub fn zero(kind: Type) -> Self {
        match kind {
            Type::Bool => Self::Bool(false),
            Type::Byte | Type::Short | Type::Char | Type::Int | Type::Long | Type::Float | Type::Double => {
                Self::Int(0).convert(kind, true).unwrap_or_default()
            }
            _ => Self::Null,
        }
    }

    pub fn class(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "boolean",
            Self::Char(_) => "char",
            Self::Int(_) => "int",
            Self::Long(_) => "long",
            Self::Float(_) => "float",
            Self::Double(_) => "double",
            Self::Huge(_) => "BigInteger",
            Self::Text(_) => "String",
            Self::List(_) | Self::FieldValues(_) => "List",
            Self::Entry(_) => "Map.Entry",
            Self::Map(_) | Self::Doc => "Map",
            Self::Set(_) | Self::View(..) => "Set",
            Self::Builder(_) => "StringBuilder",
            Self::Matcher(_) => "Matcher",
            Self::Lambda(..) => "lambda",
            Self::Pattern(_) => "Pattern",
            Self::Date(moment) => {
                if moment.is_instant {
                    "Instant"
                } else {
                    "ZonedDateTime"
                }
            }
            Self::Named(class, _) => class,
        }
    }

    /// The error for using this value where `wanted` is needed.
    pub fn misfit(&self, wanted: &str) -> Fault {
        match self {
            Self::Null => Fault::new("null_pointer_exception", format!("a null stands where [{wanted}] is needed")),
            other => Fault::cast(other.class(), wanted),
        }
    }

    pub fn boolean(&self) -> Result<bool> {
        if let Self::Bool(value) = self { Ok(*value) } else { Err(self.misfit("boolean")) }
    }

    pub fn text(&self) -> Result<&str> {
        if let Self::Text(text) = self { Ok(text) } else { Err(self.misfit("String")) }
    }

    pub fn whole(&self) -> Result<i64> {
        match self {
            Self::Char(value) => Ok(u32::from(*value).into()),
            Self::Int(value) => Ok((*value).into()),
            Self::Long(value) => Ok(*value),
            _ => Err(self.misfit("long")),
        }
    }

    pub fn real(&self) -> Result<f64> {
        match self {
            Self::Float(value) => Ok((*value).into()),
            Self::Double(value) => Ok(*value),
            Self::Char(_) | Self::Int(_) | Self::Long(_) => Ok(self.whole()? as f64),
            _ => Err(self.misfit("double")),
        }
    }

    /// Of two numbers, the one with the higher rank gives its type to the result.
    pub fn rank(&self) -> Option<u8> {
        match self {
            Self::Char(_) | Self::Int(_) => Some(0),
            Self::Long(_) => Some(1),
            Self::Float(_) => Some(2),
            Self::Double(_) => Some(3),
            _ => None,
        }
    }

    /// `instanceof`.
    pub fn is(&self, kind: Type) -> bool {
        match (kind, self) {
            (Type::Boxed(inner), _) => self.is(*inner),
            (Type::Any, _) => !matches!(self, Self::Null),
            (Type::Number, _) => {
                matches!(self, Self::Int(_) | Self::Long(_) | Self::Float(_) | Self::Double(_) | Self::Huge(_))
            }
            (Type::Bool, Self::Bool(_))
            | (Type::Char, Self::Char(_))
            | (Type::Int, Self::Int(_))
            | (Type::Long, Self::Long(_))
            | (Type::Float, Self::Float(_))
            | (Type::Double, Self::Double(_))
            | (Type::Text, Self::Text(_))
            | (Type::List | Type::Collection, Self::List(_) | Self::FieldValues(_))
            | (Type::Set | Type::Collection, Self::Set(_) | Self::View(..))
            | (Type::Map, Self::Map(_) | Self::Doc)
            | (Type::Date, Self::Date(_)) => true,
            _ => false,
        }
    }

    /// This value as a `kind`. Only a cast may lose anything.
    pub fn convert(self, kind: Type, is_cast: bool) -> Result<Self> {
        let rank = match (kind, &self) {
            (Type::Any, _) => return Ok(self),
            _ if self.is(kind) => return Ok(self),
            (Type::Byte | Type::Short | Type::Char | Type::Int, _) => 0,
            (Type::Long, _) => 1,
            (Type::Float, _) => 2,
            (Type::Double, _) => 3,
            (Type::Bool, _) => return Err(self.misfit("boolean")),
            (_, Self::Null) => return Ok(self),
            (Type::Boxed(inner), _) => return self.convert(*inner, is_cast),
            (Type::Text, Self::Char(character)) if is_cast => return Ok(Self::Text(character.to_string().into())),
            (Type::Text, _) => return Err(self.misfit("String")),
            _ => return Err(self.misfit(&format!("{kind:?}"))),
        };
        let misfit = || self.misfit(&format!("{kind:?}").to_lowercase());
        if let (Type::Char, Self::Text(text), true) = (kind, &self, is_cast) {
            return text.parse().map(Self::Char).map_err(|_| misfit());
        }
        self.rank().filter(|own| is_cast || *own <= rank).ok_or_else(misfit)?;
        let real = self.real()?;
        let int = self.whole().map_or(real as i32, |whole| whole as i32);
        Ok(match kind {
            Type::Byte => Self::Int((int as i8).into()),
            Type::Short => Self::Int((int as i16).into()),
            Type::Char => Self::Char(char::from_u32((int as u16).into()).unwrap_or(char::REPLACEMENT_CHARACTER)),
            Type::Long => Self::Long(self.whole().unwrap_or(real as i64)),
            Type::Float => Self::Float(self.whole().map_or(real as f32, |whole| whole as f32)),
            Type::Double => Self::Double(real),
            _ => Self::Int(int),
        })
    }

    fn identity(&self) -> (u8, i128, &str) {
        match self {
            Self::Null => (0, 0, ""),
            Self::Bool(value) => (1, (*value).into(), ""),
            Self::Char(value) => (2, u32::from(*value).into(), ""),
            Self::Int(value) => (3, (*value).into(), ""),
            Self::Long(value) => (3, (*value).into(), ""),
            Self::Float(value) => (4, f64::from(*value).to_bits().into(), ""),
            Self::Double(value) => (4, value.to_bits().into(), ""),
            Self::Huge(text) => (5, 0, text),
            Self::Text(text) => (6, 0, text),
            Self::List(at) | Self::FieldValues(at) | Self::Entry(at) | Self::Matcher(at) | Self::Lambda(_, at) => {
                (7, *at as i128, "")
            }
            Self::Map(at) | Self::Set(at) => (8, *at as i128, ""),
            Self::View(at, _) => (14, *at as i128, ""),
            Self::Builder(at) => (9, *at as i128, ""),
            Self::Pattern(pattern) => (10, 0, pattern.as_str()),
            Self::Date(moment) => (11, moment.time.timestamp().as_nanosecond(), ""),
            Self::Named(_, name) => (12, 0, name),
            Self::Doc => (13, 0, ""),
        }
    }
}

/// Equality as a key has it: a list or a map equals only itself.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
