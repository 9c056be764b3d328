//! A handler's answer.

use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use serde::Serialize;
use serde_json::{Value, json};
use skerry_api::API_VERSION;
use skerry_base::{Error, Result};

use super::json::Out;

/// A status and a body. `pretty` and `filter_path` are applied afterwards.
#[derive(Debug)]
pub struct Reply {
    pub(super) status: StatusCode,
    pub(super) body: Vec<u8>,
    pub(super) is_json: bool,
    pub(super) is_failure: bool,
    pub(super) headers: Vec<(HeaderName, HeaderValue)>,
}

impl Reply {
    /// A 200 with `value`.
    pub fn json(value: &impl Serialize) -> Result<Self> {
        let body =
            serde_json::to_vec(value).map_err(|error| Error::internal(format!("cannot write the reply: {error}")));
        body.map(Self::written)
    }

    /// A 200 with JSON that is already written.
    pub fn written(body: Vec<u8>) -> Self {
        Self { status: StatusCode::OK, body, is_json: true, is_failure: false, headers: Vec::new() }
    }

    /// A 200 with plain text.
    pub fn text(text: String) -> Self {
        Self { is_json: false, ..Self::written(text.into_bytes()) }
    }

    /// A failure whose `error` says more than an [`Error`] can.
    pub fn failure(status: u16, error: Value) -> Self {
        let body = json!({ "error": error, "status": status }).to_string().into_bytes();
        Self { is_failure: true, ..Self::written(body).status(status) }
    }

    /// Its status and body.
    pub fn into_parts(self) -> (u16, bytes::Bytes) {
        (self.status.as_u16(), self.body.into())
    }

    /// Sets the status.
    #[must_use]
    pub fn status(self, code: u16) -> Self {
        Self { status: StatusCode::from_u16(code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), ..self }
    }

    /// Says in a `Warning` header that the request used something that is deprecated.
    #[must_use]
    pub fn deprecated(self, why: &'static str) -> Self {
        self.header(header::WARNING, &format!("299 Elasticsearch-{API_VERSION}-skerry \"{why}\""))
    }

    /// Appends the body, an object, with the status as its last member: an entry in the reply to several requests.
    pub fn append_with_status(&self, out: &mut Vec<u8>) {
        match self.body.strip_suffix(b"}").filter(|_| !self.is_failure) {
            Some(members) => out.raw(members).raw(r#","status":"#).number(self.status.as_u16()).raw("}"),
            None => out.raw(&self.body),
        };
    }

    /// Adds a header, unless `value` cannot be one.
    #[must_use]
    pub fn header(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.extend(HeaderValue::from_str(value).map(|value| (name, value)));
        self
    }
}
