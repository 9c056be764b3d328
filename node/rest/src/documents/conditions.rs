//! The conditions of a write, which come in a URL or on a bulk's action line.

use skerry_base::{Error, MAX_ID_BYTES, Result};
use skerry_store::{Action, Precondition, Write};

use crate::{RestError, kit::Params};

/// What the client said of the version that it expects or sets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conditions<'a> {
    pub if_seq_no: Option<i64>,
    pub if_primary_term: Option<i64>,
    pub version: Option<i64>,
    pub version_type: Option<&'a str>,
    /// An update runs whole on the primary and never conflicts, so no retry is ever needed.
    pub retry_on_conflict: u32,
}

impl<'a> Conditions<'a> {
    pub fn from_params(params: &'a Params) -> Result<Self> {
        Ok(Self {
            if_seq_no: params.number("if_seq_no")?,
            if_primary_term: params.number("if_primary_term")?,
            version: params.number("version")?,
            version_type: params.text("version_type"),
            retry_on_conflict: params.number("retry_on_conflict")?.unwrap_or(0),
        })
    }

    /// Whether an external version may equal the current one. `None` for internal versions.
    pub fn external(&self) -> Result<Option<bool>> {
        match self.version_type {
            None | Some("internal") => Ok(None),
            Some("external" | "external_gt") => Ok(Some(false)),
            Some("external_gte") => Ok(Some(true)),
            Some(other) => Err(Error::illegal_argument(format!("No version type match [{other}]"))),
        }
    }

    /// The write of `action` under these conditions. With no `id`, it gets one made up.
    pub fn write(&self, id: Option<String>, routing: Option<String>, action: Action) -> Result<Write> {
        let precondition = self.precondition()?;
        let has_upsert = match &action {
            Action::Update(update) => update.upsert.is_some(),
            Action::Script(update) => update.upsert.is_some(),
            _ => false,
        };
        let problem = match (&action, precondition, &id) {
            (_, _, Some(id)) if id.len() > MAX_ID_BYTES => {
                let start: String = id.chars().take(MAX_ID_BYTES + 1).collect();
                &format!("id [{start}] is too long, must be no longer than {MAX_ID_BYTES} bytes but was: {}", id.len())
            }
            (Action::Delete | Action::Update(_) | Action::Script(_), _, None) => "id is missing",
            (_, Precondition::IfSeqNo { .. } | Precondition::External { .. }, None) => {
                "an id must be provided if version type or value are set"
            }
            (Action::Create(_), Precondition::External { .. }, _) => {
                "create operations only support internal versioning. use index instead"
            }
            (Action::Create(_), Precondition::IfSeqNo { .. }, _) => {
                "create operations do not support compare and set. use index instead"
            }
            (Action::Update(_) | Action::Script(_), Precondition::External { .. }, _) => {
                "Update requests do not support versioning. Please use `if_seq_no` and `if_primary_term` instead"
            }
            (Action::Update(_) | Action::Script(_), Precondition::IfSeqNo { .. }, _) if self.retry_on_conflict > 0 => {
                "compare and write operations can not be retried"
            }
            (_, Precondition::IfSeqNo { .. }, _) if has_upsert => {
                "upsert requests don't support `if_seq_no` and `if_primary_term`"
            }
            _ => {
                let routing = routing.filter(|routing| !routing.is_empty());
                return Ok(Write {
                    generated_id: id.is_none(),
                    id: id.unwrap_or_default(),
                    routing,
                    action,
                    precondition,
                    dynamic_templates: Vec::new(),
                });
            }
        };
        Err(RestError::Invalid(problem.to_owned()).into())
    }

    fn precondition(&self) -> Result<Precondition> {
        let problem = match (self.if_seq_no, self.if_primary_term, self.version, self.external()?) {
            (None, None, None, None) => return Ok(Precondition::None),
            (Some(seq_no @ 0..), Some(term @ 1..), None, None) => {
                return Ok(Precondition::IfSeqNo {
                    seq_no: seq_no.cast_unsigned(),
                    primary_term: term.cast_unsigned(),
                });
            }
            (None, None, Some(version @ 0..), Some(or_equal)) => {
                return Ok(Precondition::External { version: version.cast_unsigned(), or_equal });
            }
            (None, None, _, Some(_)) => "an external [version_type] needs a [version] that is not negative",
            (None, None, Some(_), None) => {
                "internal versioning can not be used for optimistic concurrency control. Please use `if_seq_no` and \
                 `if_primary_term` instead"
            }
            (Some(_), None, None, None) => "ifSeqNo is set, but primary term is [0]",
            (None, Some(_), None, None) => "ifSeqNo is unassigned, but primary term is set",
            (_, _, None, None) => "[if_seq_no] must not be negative, and [if_primary_term] must be positive",
            _ => "compare and write operations can not use versioning",
        };
        Err(RestError::Invalid(problem.to_owned()).into())
    }
}
