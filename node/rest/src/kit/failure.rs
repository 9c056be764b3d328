//! Errors in Elasticsearch's shape.

use std::iter::successors;

use serde::{Serialize, Serializer, ser::SerializeMap};
use serde_json::{Value, json};
use skerry_base::{Error, Status};

use super::Reply;

/// Types that Elasticsearch takes from Java or its parser. It never reports one as the root cause of another error.
const PLAIN: [&str; 8] = [
    "illegal_argument_exception",
    "illegal_state_exception",
    "number_format_exception",
    "date_time_parse_exception",
    "input_coercion_exception",
    "json_parse_exception",
    "json_e_o_f_exception",
    "i_o_exception",
];

const CHALLENGE: &str = r#"Basic realm="security", charset="UTF-8""#;

/// The details whose text is JSON.
const AS_JSON: [&str; 5] = ["line", "col", "max_buckets", "position", "script_stack"];

/// An error with its details and its causes.
pub struct ErrorJson<'a>(pub &'a Error);

impl Serialize for ErrorJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("type", self.0.kind())?;
        map.serialize_entry("reason", self.0.reason())?;
        for (key, value) in self.0.details() {
            match AS_JSON.contains(&key.as_str()).then(|| serde_json::from_str::<Value>(value)) {
                Some(Ok(json)) => map.serialize_entry(key, &json)?,
                _ => map.serialize_entry(key, value)?,
            }
        }
        if let Some(cause) = self.0.cause() {
            map.serialize_entry("caused_by", &ErrorJson(cause))?;
        }
        map.end()
    }
}

/// The entry of `root_cause` for `error`.
pub fn root_cause(error: &Error) -> Value {
    let is_plain = |error: &Error| PLAIN.contains(&error.kind());
    let chain = successors(Some(error), |error| error.cause().filter(|cause| !is_plain(error) && !is_plain(cause)));
    let mut root = json!(ErrorJson(chain.last().unwrap_or(error)));
    root.as_object_mut().map(|root| root.shift_remove("caused_by"));
    root
}

/// An error with its `root_cause` in front.
pub fn error_object(error: &Error) -> Value {
    let mut object = json!({ "root_cause": [root_cause(error)] });
    if let (Some(object), Value::Object(rest)) = (object.as_object_mut(), json!(ErrorJson(error))) {
        object.extend(rest);
    }
    object
}

/// The reply to a request that failed. With `trace`, the chain of causes stands where Java's stack would.
pub fn reply(error: &Error, trace: bool) -> Reply {
    let mut object = error_object(error);
    if trace {
        let chain = successors(Some(error), |error| error.cause());
        let lines: Vec<_> = chain.map(|error| format!("{}: {}", error.kind(), error.reason())).collect();
        object["stack_trace"] = lines.join("\nCaused by: ").into();
    }
    if error.status() != Status::Unauthorized {
        return Reply::failure(error.status().code(), object);
    }
    // Some clients send their password only once they are asked for it.
    object["header"] = json!({ "WWW-Authenticate": CHALLENGE });
    object["root_cause"][0]["header"] = object["header"].clone();
    Reply::failure(401, object).header(axum::http::header::WWW_AUTHENTICATE, CHALLENGE)
}

/// The short form, for a request that reached no route.
pub(super) fn plain(status: u16, message: &str) -> Reply {
    Reply::failure(status, message.into())
}
