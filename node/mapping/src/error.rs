//! Why a mapping, a document or a value was refused.

use skerry_base::{Error, Status};

/// Why a mapping, or a change to one, was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MappingError {
    /// The definition is wrong in itself, or asks for something that is not supported.
    #[error("{0}")]
    Invalid(String),
    /// No field may have this name.
    #[error("{0}")]
    Name(String),
    /// The definition contradicts the existing mapping.
    #[error("{0}")]
    Conflict(String),
    #[error("Limit of total fields [{0}] has been exceeded; see [index.mapping.total_fields.limit]")]
    TooManyFields(usize),
    #[error(
        "Limit of mapping depth [{limit}] has been exceeded due to object field [{object}]; see [index.mapping.depth.limit]"
    )]
    TooDeep { limit: usize, object: String },
    /// That of a runtime field does not compile.
    #[error("{0}")]
    Script(Error),
}

impl From<MappingError> for Error {
    fn from(error: MappingError) -> Self {
        let kind = match error {
            MappingError::Script(error) => return error,
            MappingError::Invalid(_) => "mapper_parsing_exception",
            MappingError::Name(reason) => {
                return Self::from(MappingError::Invalid(reason.clone())).caused_by(Self::illegal_argument(reason));
            }
            MappingError::Conflict(_) | MappingError::TooManyFields(_) | MappingError::TooDeep { .. } => {
                "illegal_argument_exception"
            }
        };
        Self::new(Status::BadRequest, kind, error.to_string())
    }
}

/// Why a value does not fit a field's type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ValueError {
    #[error("For input string: \"{0}\"")]
    NotANumber(String),
    #[error("Value [{value}] is out of range for [{type_name}]")]
    OutOfRange { value: String, type_name: &'static str },
    #[error("Value [{0}] has a decimal part")]
    Fraction(String),
    #[error("Failed to parse value [{0}] as only [true] or [false] are allowed.")]
    NotABoolean(String),
    #[error("'{0}' is not an IP string literal.")]
    NotAnIp(String),
    #[error("{0}")]
    Other(String),
}

impl From<ValueError> for Error {
    fn from(error: ValueError) -> Self {
        Self::illegal_argument(error.to_string())
    }
}

/// Why a document was refused, and where in it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("[{line}:{column}] {fault}")]
pub struct DocumentError {
    pub line: usize,
    pub column: usize,
    pub fault: Box<DocumentFault>,
}

/// What is wrong with a document.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DocumentFault {
    #[error("failed to parse: {0}")]
    Syntax(String),
    #[error("failed to parse: {0}")]
    Name(String),
    #[error("failed to parse: {0}")]
    Limit(MappingError),
    #[error(
        "failed to parse field [{field}] of type [{type_name}] in document with id '{id}'. \
         Preview of field's value: '{preview}'"
    )]
    Value { field: String, type_name: &'static str, id: String, preview: String, cause: ValueError },
    #[error(
        "The number of nested documents has exceeded the allowed limit of [{0}]. This limit can be set by changing the \
         [index.mapping.nested_objects.limit] index level setting."
    )]
    TooManyNested(usize),
    #[error("object mapping for [{0}] tried to parse field [{0}] as object, but found a concrete value")]
    NotAnObject(String),
    #[error("mapping set to strict, dynamic introduction of [{name}] within [{parent}] is not allowed")]
    Strict { name: String, parent: String },
    #[error(
        "Field [{0}] is a metadata field and cannot be added inside a document. Use the index API request parameters."
    )]
    Metadata(String),
    #[error("failed to parse: data stream timestamp field [@timestamp] {0}")]
    Timestamp(&'static str),
}

impl From<DocumentError> for Error {
    fn from(error: DocumentError) -> Self {
        let reason = error.to_string();
        let parsing = || Self::new(Status::BadRequest, "document_parsing_exception", &reason);
        match *error.fault {
            DocumentFault::Syntax(cause) => {
                parsing().caused_by(Self::new(Status::BadRequest, "x_content_parse_exception", cause))
            }
            DocumentFault::Name(cause) => parsing().caused_by(Self::illegal_argument(cause)),
            DocumentFault::Timestamp(fault) => {
                parsing().caused_by(Self::illegal_argument(format!("data stream timestamp field [@timestamp] {fault}")))
            }
            DocumentFault::Limit(cause) => parsing().caused_by(cause.into()),
            DocumentFault::Value { cause, .. } => parsing().caused_by(cause.into()),
            DocumentFault::TooManyNested(_) | DocumentFault::NotAnObject(_) | DocumentFault::Metadata(_) => parsing(),
            DocumentFault::Strict { .. } => Self::new(Status::BadRequest, "strict_dynamic_mapping_exception", &reason),
        }
    }
}

pub(crate) fn refuse<T>(reason: impl Into<String>) -> Result<T, ValueError> {
    Err(ValueError::Other(reason.into()))
}

/// The start of a user's text, so that an error stays small whatever was sent.
pub(crate) fn preview(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
