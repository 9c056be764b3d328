//! A route's declaration.

use futures::{FutureExt, future::BoxFuture};
use skerry_base::{Result, settings::nearest};

use super::{Need, Params, Reply, Request};
use crate::RestError;

/// The parameters of every route.
const COMMON: [&str; 5] = ["pretty", "human", "error_trace", "filter_path", "format"];
/// A body in the query string, for clients that cannot send one with GET.
const INLINE_BODY: [&str; 2] = ["source", "source_content_type"];

type Handler = dyn Fn(Request) -> BoxFuture<'static, Result<Reply>> + Send + Sync;

/// One API: its paths, its parameters and its handler.
pub struct Route {
    /// Each like `GET|POST /{index}/_search`.
    pub paths: &'static [&'static str],
    /// The parameters that take effect.
    pub taken: Vec<&'static str>,
    /// Elasticsearch's other parameters, each with the one value that describes what Skerry does, if there is one.
    pub lacking: Vec<(&'static str, Option<&'static str>)>,
    /// What its caller must be allowed.
    pub need: Need,
    /// Whether the operator's token opens it.
    pub(super) is_operated: bool,
    /// Whether it takes the indices of remote clusters.
    pub(super) crosses: bool,
    /// Whether it answers from what the node knows by itself.
    pub(super) is_local: bool,
    /// Whether its caller is checked against the master's state.
    pub(super) is_fresh: bool,
    pub(super) has_body: bool,
    /// Whether the body is lines of JSON, which must be UTF-8.
    pub(super) has_lines: bool,
    pub(super) is_read: bool,
    pub(super) is_table: bool,
    pub(super) handler: Box<Handler>,
}

impl Route {
    /// A route with no parameters of its own and no body. Its handler runs to the end even if the client goes.
    pub fn new<F>(paths: &'static [&'static str], handler: impl Fn(Request) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Reply>> + Send + 'static,
    {
        let handler = Box::new(move |request| handler(request).boxed());
        Self {
            paths,
            taken: Vec::new(),
            lacking: Vec::new(),
            need: Need::Everything,
            is_operated: false,
            crosses: false,
            is_local: false,
            is_fresh: false,
            has_body: false,
            has_lines: false,
            is_read: false,
            is_table: false,
            handler,
        }
    }

    /// A route that changes nothing, so that its handler is dropped when the client goes.
    pub fn read<F>(paths: &'static [&'static str], handler: impl Fn(Request) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Reply>> + Send + 'static,
    {
        Self { is_read: true, ..Self::new(paths, handler) }
    }

    /// Declares parameters, separated by spaces.
    #[must_use]
    pub fn takes(mut self, names: &'static str) -> Self {
        self.taken.extend(names.split_whitespace());
        self
    }

    /// Declares parameters that are refused as not supported. `name=value` lets that one value through.
    #[must_use]
    pub fn lacks(mut self, names: &'static str) -> Self {
        let split = |name: &'static str| name.split_once('=').map_or((name, None), |(name, only)| (name, Some(only)));
        self.lacking.extend(names.split_whitespace().map(split));
        self
    }

    /// Opens the route to callers who lack some rights.
    #[must_use]
    pub fn needs(self, need: impl Into<Need>) -> Self {
        Self { need: need.into(), ..self }
    }

    /// Lets in names such as `west:logs`, which their own cluster checks.
    #[must_use]
    pub fn crossing(self) -> Self {
        Self { crosses: true, ..self }
    }

    /// Opens the route to the operator's token.
    #[must_use]
    pub fn operated(self) -> Self {
        Self { is_operated: true, ..self }
    }

    /// Makes the node catch up with its master before it lets the caller in. For a change of who may do what: on a node
    /// that has been away, a revoked login could otherwise give itself new rights.
    #[must_use]
    pub fn fresh(self) -> Self {
        Self { is_fresh: true, ..self }
    }

    /// Lets the node's own password in before the node has joined a cluster and knows its users.
    #[must_use]
    pub fn local(self) -> Self {
        Self { is_local: true, ..self }
    }

    /// Lets requests have a body.
    #[must_use]
    pub fn with_body(self) -> Self {
        Self { has_body: true, ..self }
    }

    /// Lets requests have a body with JSON on each line.
    #[must_use]
    pub fn with_lines(self) -> Self {
        Self { has_lines: true, ..self.with_body() }
    }

    /// Refuses any parameter that would have no effect.
    pub(super) fn check(&self, path: &str, query: &Params) -> Result<(), RestError> {
        let inline_body = INLINE_BODY.into_iter().filter(|_| self.has_body && self.is_read);
        let known = self.taken.iter().copied().chain(COMMON).chain(inline_body);
        for (name, value) in query.iter() {
            let formats: &[&str] = if self.is_table { &["json", "yaml", "text", "txt"] } else { &["json", "yaml"] };
            let is_supported = match self.lacking.iter().find(|(lacking, _)| *lacking == name) {
                Some((_, None)) => return Err(RestError::Unsupported(format!("the parameter [{name}]"))),
                Some((_, Some(only))) => *only == value || (*only == "true" && value.is_empty()),
                None if name == "format" => formats.contains(&value),
                None if known.clone().any(|known| known == name) => true,
                None => {
                    let (path, nearest) = (path.to_owned(), nearest(name, known));
                    return Err(RestError::UnknownParameter { path, name: name.to_owned(), nearest });
                }
            };
            if !is_supported {
                return Err(RestError::Unsupported(format!("the parameter [{name}] with the value [{value}]")));
            }
        }
        Ok(())
    }
}
