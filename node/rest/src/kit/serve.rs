//! From an HTTP request to its handler, and from the handler's reply to HTTP.

use std::{
    panic::AssertUnwindSafe,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
};

use axum::{
    body::Body,
    http::{self, HeaderValue, header, request::Parts},
    response::Response,
};
use bytes::Bytes;
use futures::FutureExt;
use skerry_actions::{Actions, Freshness, Permit, Timeouts};
use skerry_base::{Error, Result, env::Pool, limits::Patience, log, text};
use tokio::time::Instant;

use super::{
    Acting, Browsers, Guard, Inside, Memory, Need, Params, Reply, Request, Route, Traffic, access,
    body::Incoming,
    failure, media,
    memory::{self, FREE_BYTES, Retries},
    params, request,
    router::{Found, Routes},
    shape::{self, PathFilter},
    yaml,
};
use crate::RestError;

/// Counting the values of JSON is about this many times as fast as parsing it.
const SCAN_SPEED: usize = 8;
const TYPE_IN_PATH: &str = "[types removal] A type in the path is deprecated, and has no effect.";

/// The limits of the HTTP layer.
#[derive(Clone, Debug, Default)]
pub struct RestConfig {
    /// The largest body, after decompression.
    pub max_content_length: u64,
    /// How slowly a body may arrive. `None` waits for ever.
    pub patience: Option<Patience>,
    /// What web pages may send.
    pub browsers: Browsers,
    /// Once set, the readiness probe fails and replies ask clients to close their connections.
    pub stopping: Arc<AtomicBool>,
    /// Counts the requests that arrive after that, other than the probes' and the operator's.
    pub stragglers: Arc<AtomicU64>,
    /// Counts and times the replies.
    pub traffic: Arc<Traffic>,
    /// Checks logins. `None` lets everyone in.
    pub guard: Option<Arc<dyn Guard>>,
    /// The services of features, each in an `Arc`: see [`Request::service`].
    pub services: Arc<http::Extensions>,
    /// Is opened, for the requests of the node's own jobs.
    pub inside: Inside,
}

pub(super) struct Server {
    actions: Arc<Actions>,
    config: RestConfig,
    retries: Retries,
    routes: Routes,
}

/// How the client wants its reply. It fills in as the request is read, so that early errors are shaped too.
#[derive(Default)]
struct Style {
    accept: media::Accept,
    pretty: bool,
    yaml: bool,
    trace: bool,
    filter: Option<PathFilter>,
    /// What the reply is counted under.
    route: Option<&'static str>,
}

/// Why a request got no reply from its handler.
enum Refusal {
    Error(Error),
    Reply(Reply),
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}

/// Serves `routes`.
pub fn serve(actions: Arc<Actions>, config: RestConfig, routes: Vec<Route>) -> axum::Router {
    let server = Arc::new(Server { actions, config, retries: Retries::default(), routes: Routes::new(routes) });
    server.config.inside.0.get_or_init(|| Arc::downgrade(&server));
    axum::Router::new().fallback(move |request: http::Request<Body>| {
        let id = request.headers().get("x-opaque-id").map(|id| log::opaque_id_from(id.as_bytes()));
        log::with_opaque_id(id, Arc::clone(&server).respond(request))
    })
}

impl Server {
    pub(super) async fn respond(self: Arc<Self>, request: http::Request<Body>) -> Response {
        let (head, body) = request.into_parts();
        let mut body = Incoming::new(&head.headers, body, self.config.max_content_length, self.config.patience);
        let (mut style, started) = (Style::default(), Instant::now());
        let handled = AssertUnwindSafe(self.handle(&head, &mut body, &mut style)).catch_unwind().await;
        let reply = match handled.unwrap_or_else(|_| Err(RestError::Panicked.into())) {
            Ok(reply) | Err(Refusal::Reply(reply)) => reply,
            Err(Refusal::Error(error)) => {
                if error.status().code() == 500 {
                    tracing::warn!(method = %head.method, path = head.uri.path(), %error, "a request failed");
                } else {
                    tracing::debug!(method = %head.method, path = head.uri.path(), %error, "a request was refused");
                }
                failure::reply(&error, style.trace)
            }
        };
        body.discard().await;
        // A filter written for the answer would hide the error.
        style.filter.take_if(|_| reply.is_failure);
        let (json_type, is_yaml, route) = (style.accept.json_type, style.yaml, style.route);
        let (reply, content_type) = match self.restyle(reply, style).await {
            Ok(reply) if !reply.is_json => (reply, "text/plain; charset=UTF-8"),
            Ok(reply) => (reply, if is_yaml { "application/yaml" } else { json_type }),
            Err(error) => (failure::reply(&error, false), json_type),
        };

        if !is_inside(&head) {
            self.config.traffic.note(route, reply.status.as_u16(), started.elapsed(), reply.body.len());
        }
        let mut response = Response::new(Body::from(memory::counted_reply(self.actions.memory(), reply.body)));
        *response.status_mut() = reply.status;
        let headers = response.headers_mut();
        headers.insert("x-elastic-product", HeaderValue::from_static("Elasticsearch"));
        if reply.status == http::StatusCode::TOO_MANY_REQUESTS {
            headers.insert(header::RETRY_AFTER, self.retries.book(body.arrived()).into());
        }
        headers.extend(reply.headers);
        headers.entry(header::CONTENT_TYPE).or_insert(HeaderValue::from_static(content_type));
        // An error quotes the request, and no browser may take that for a page.
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        self.config.browsers.share(&head.headers, headers);
        if let Some(id) = head.headers.get("x-opaque-id") {
            headers.insert("x-opaque-id", id.clone());
        }
        if self.config.stopping.load(Ordering::Relaxed) {
            headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    async fn handle(&self, head: &Parts, body: &mut Incoming, style: &mut Style) -> Result<Reply, Refusal> {
        if let Some(preflight) = self.config.browsers.preflight(head) {
            return Ok(preflight);
        }
        let (method, path) = (head.method.as_str(), head.uri.path());
        let mut params =
            Params::parse(head.uri.query().unwrap_or_default(), self.actions.cluster().env().clock.wall_millis())?;
        (style.pretty, style.trace) = (params.flag("pretty", false)?, params.flag("error_trace", false)?);
        style.accept = media::accept(&head.headers).map_err(Refusal::Reply)?;
        style.yaml = params.text("format").map_or(style.accept.is_yaml, |format| format == "yaml");
        params.flag("human", false)?;

        let parts = path.trim_matches('/').split_terminator('/').map(params::decode).collect::<Result<Vec<_>, _>>()?;
        let found = self.routes.find(method, &parts);
        if let Found::Route(route, _) = found {
            style.route = route.paths.first().copied();
        }
        if !is_inside(head) {
            self.config.browsers.check(head, !matches!(found, Found::Route(route, _) if !route.is_read))?;
        }
        params.permit =
            self.admit(head, if let Found::Route(route, _) = found { Some(route) } else { None }, &params).await?;
        let (route, variables) = match found {
            Found::Route(route, variables) => (route, variables),
            Found::Allowed(allowed) => return Err(Refusal::Reply(no_route(head, &allowed))),
        };
        route.check(path, &params)?;
        variables.into_iter().for_each(|(name, value)| params.set(name, value));
        access::check_path(route, &params, || self.actions.cluster().state())?;

        let (body, memory) = self.read_body(head, route, &params, body).await?;

        style.filter = PathFilter::parse(&params.list("filter_path"));
        let is_typed = params.text("type").is_some() && route.paths.iter().any(|path| path.contains("{type}"));
        let wants_json = style.yaml || params.text("format").map_or(style.accept.is_json, |format| format == "json");
        let (actions, guard) = (Arc::clone(&self.actions), self.config.guard.clone());
        let opaque_id = head.headers.get("x-opaque-id").map(|id| String::from_utf8_lossy(id.as_bytes()).into_owned());
        let (is_head, services) = (method == "HEAD", Arc::clone(&self.config.services));
        let handler =
            (route.handler)(Request { actions, params, body, memory, guard, opaque_id, is_head, wants_json, services });
        let reply = if route.is_read {
            handler.await?
        } else {
            tokio::spawn(log::with_opaque_id(log::opaque_id(), handler)).await.map_err(|_| RestError::Panicked)??
        };
        Ok(if is_typed { reply.deprecated(TYPE_IN_PATH) } else { reply })
    }

    /// The body in UTF-8, from the wire or from `source`, with the memory that it and its parsing need.
    async fn read_body(
        &self,
        head: &Parts,
        route: &Route,
        params: &Params,
        body: &mut Incoming,
    ) -> Result<(Bytes, Memory), Refusal> {
        let (memory, pools) = (Memory::new(self.actions.memory()), &self.actions.cluster().env().pools);
        let (mut body, mut memory) = body.receive(&head.headers, memory, pools).await?;
        if !body.is_empty() {
            media::check_content_type(&head.headers).map_err(Refusal::Reply)?;
            if !route.has_body {
                return Err(RestError::UnwantedBody(format!("{} {}", head.method, head.uri.path())).into());
            }
        }
        if let Some(source) = params.string("source") {
            if !body.is_empty() || !params.text("source_content_type").is_some_and(media::is_json) {
                let reason = "[source] stands in place of a body, and needs [source_content_type=application/json]";
                return Err(Error::illegal_argument(reason).into());
            }
            body = Bytes::from(source);
        }
        if body.starts_with("\u{feff}".as_bytes()) {
            body = body.slice(3..);
        } else if matches!(body[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) && !route.has_lines {
            let wide = body.clone();
            let decode = move || {
                text::decode(&wide).ok_or_else(|| RestError::Unreadable("it is not valid UTF-16".into()).into())
            };
            body = request::compute(&self.actions, Pool::Write, body.len(), decode).await?.into();
        }

        // Only a bulk is not parsed into a tree. It counts its items itself.
        if body.len() as u64 > FREE_BYTES && (route.is_read || !route.has_lines) {
            let json = body.clone();
            let hold = move || memory.hold_values(&json).map(|()| memory);
            memory = request::compute(
                &self.actions,
                if route.is_read { Pool::Search } else { Pool::Write },
                body.len() / SCAN_SPEED,
                hold,
            )
            .await?;
        }

        Ok((body, memory))
    }

    async fn admit(&self, head: &Parts, route: Option<&Route>, params: &Params) -> Result<Permit> {
        let permit = match self.config.guard.as_deref() {
            Some(guard) if route.is_some_and(|route| route.is_fresh) => {
                // First by what the node knows, so that no stranger can make it call the master.
                access::admit(guard, head, route, params).await?;
                self.actions.state(Freshness::Master(Timeouts::default().master)).await?;
                access::admit(guard, head, route, params).await?
            }
            Some(guard) => access::admit(guard, head, route, params).await?,
            None => Permit::UNLIMITED,
        };
        let is_client = !is_inside(head)
            && route.is_none_or(|route| route.need != Need::Nothing)
            && permit.caller().is_none_or(|caller| !caller.is_operator());
        if is_client && self.config.stopping.load(Ordering::Relaxed) {
            self.config.stragglers.fetch_add(1, Ordering::Relaxed);
        }
        Ok(permit)
    }

    async fn restyle(&self, mut reply: Reply, style: Style) -> Result<Reply> {
        if !reply.is_json || (style.filter.is_none() && !style.pretty && !style.yaml) || reply.body.is_empty() {
            return Ok(reply);
        }
        let bytes = reply.body.len();
        let restyle = move || {
            if let Some(filter) = style.filter {
                reply.body = filter.apply(&reply.body);
            }
            if style.yaml {
                reply.body = yaml::from_json(&reply.body)?;
            } else if style.pretty {
                reply.body = shape::pretty(&reply.body);
            }
            Ok(reply)
        };
        request::compute(&self.actions, Pool::Search, bytes, restyle).await
    }
}

fn is_inside(head: &Parts) -> bool {
    head.extensions.get::<Acting>().is_some()
}

fn no_route(head: &Parts, allowed: &[&str]) -> Reply {
    let (method, uri) = (&head.method, &head.uri);
    if allowed.is_empty() {
        return failure::plain(400, &format!("no handler found for uri [{uri}] and method [{method}]"));
    }
    let reply = if method == http::Method::OPTIONS {
        Reply::text(String::new())
    } else {
        let allowed = allowed.join(", ");
        failure::plain(
            405,
            &format!("Incorrect HTTP method for uri [{uri}] and method [{method}], allowed: [{allowed}]"),
        )
    };
    reply.header(header::ALLOW, &allowed.join(","))
}
