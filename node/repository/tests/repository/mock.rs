//! A bucket on loopback, after the S3 API reference. Google's XML API is the same but for its preconditions.
//!
//! It checks no signature, which `e2e/stores` leaves to real servers. It records requests and misbehaves on demand.

use std::{
    collections::{BTreeMap, HashMap},
    io,
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::Request,
    http::{HeaderMap, Method},
    response::Response,
};
use bytes::Bytes;
use futures::{StreamExt, future, stream};
use parking_lot::Mutex;
use reqwest::Url;
use serde_json::{Value as Json, json};
use tokio::{net::TcpListener, task::JoinHandle};

pub const BUCKET: &str = "backups";

/// A request as it arrived.
#[derive(Clone)]
pub struct Seen {
    pub method: Method,
    pub path: String,
    pub query: HashMap<String, String>,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Seen {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    /// The parts of the signature's scope: key, date, region and so on.
    pub fn scope(&self) -> Vec<&str> {
        self.header("authorization").unwrap().split_once("Credential=").unwrap().1.split('/').collect()
    }

    pub fn is_part(&self) -> bool {
        self.query.contains_key("partNumber")
    }
}

/// What to do in place of the usual.
pub enum Twist {
    Reply(Response),
    /// Never answer.
    Hang,
    /// Act, and then answer 500.
    LoseAnswer,
    /// Send this much of the body, and close.
    Cut(usize),
    /// Send this much of the body, and fall silent.
    Stall(usize),
}

type Script = Box<dyn FnMut(&Seen) -> Option<Twist> + Send>;

#[derive(Default)]
pub struct State {
    pub objects: BTreeMap<String, Bytes>,
    pub uploads: HashMap<String, BTreeMap<u32, Bytes>>,
    pub seen: Vec<Seen>,
    script: Option<Script>,
}

pub struct Mock {
    pub address: SocketAddr,
    pub state: Arc<Mutex<State>>,
    server: JoinHandle<()>,
}

impl Mock {
    pub fn start() -> Self {
        let state = Arc::new(Mutex::new(State::default()));
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let (address, shared) = (listener.local_addr().unwrap(), state.clone());
        let router = Router::new().fallback(move |request| serve(shared.clone(), request));
        let listener = TcpListener::from_std(listener).unwrap();
        Self { address, state, server: tokio::spawn(async { axum::serve(listener, router).await.unwrap() }) }
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// A repository's settings.
    pub fn settings(&self) -> Json {
        json!({"bucket": BUCKET, "endpoint": self.url()})
    }

    /// A node's settings.
    pub fn keys() -> Json {
        json!({"s3.client.default.access_key": "AKIDSETTING", "s3.client.default.secret_key": "secret-in-a-setting"})
    }

    pub fn script(&self, script: impl FnMut(&Seen) -> Option<Twist> + Send + 'static) {
        self.state.lock().script = Some(Box::new(script));
    }

    /// Twists the next `count` requests that `matches`.
    pub fn twist(&self, mut count: usize, matches: fn(&Seen) -> bool, twist: impl Fn() -> Twist + Send + 'static) {
        self.script(move |seen| {
            (count > 0 && matches(seen)).then(|| {
                count -= 1;
                twist()
            })
        });
    }

    /// The requests since the last call.
    pub fn take_seen(&self) -> Vec<Seen> {
        std::mem::take(&mut self.state.lock().seen)
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.server.abort();
    }
}

pub fn reply(status: u16, body: impl Into<Body>) -> Response {
    Response::builder().status(status).header("etag", "\"1\"").body(body.into()).unwrap()
}

pub fn error(status: u16, code: &str) -> Response {
    reply(status, format!("<?xml version=\"1.0\"?><Error><Code>{code}</Code><Message>Sorry.</Message></Error>"))
}

async fn serve(state: Arc<Mutex<State>>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let url = Url::parse(&format!("http://mock{}", head.uri)).unwrap();
    let Ok(body) = to_bytes(body, usize::MAX).await else { return error(400, "IncompleteBody") };
    let path = percent_encoding::percent_decode_str(url.path()).decode_utf8().unwrap().into_owned();
    let seen = Seen {
        method: head.method,
        path,
        query: url.query_pairs().into_owned().collect(),
        headers: head.headers,
        body,
    };
    let twist = {
        let mut state = state.lock();
        state.seen.push(seen.clone());
        state.script.as_mut().and_then(|script| script(&seen))
    };
    let usual = || state.lock().answer(&seen);
    let (length, stalls) = match twist {
        None => return usual(),
        Some(Twist::Reply(response)) => return response,
        Some(Twist::Hang) => return future::pending().await,
        Some(Twist::LoseAnswer) => {
            usual();
            return error(500, "InternalError");
        }
        Some(Twist::Cut(length)) => (length, false),
        Some(Twist::Stall(length)) => (length, true),
    };
    let (head, body) = usual().into_parts();
    let whole = to_bytes(body, usize::MAX).await.unwrap();
    let end = async move {
        // Long enough for what was sent to leave.
        tokio::time::sleep(Duration::from_millis(if stalls { 3_600_000 } else { 30 })).await;
        Err(io::Error::other("cut"))
    };
    let body = stream::iter([Ok(whole.slice(..length.min(whole.len())))]).chain(stream::once(end));
    Response::from_parts(head, Body::from_stream(body))
}

impl State {
    fn answer(&mut self, seen: &Seen) -> Response {
        let (bucket, key) = seen.path[1..].split_once('/').unwrap_or((&seen.path[1..], ""));
        if bucket != BUCKET {
            return error(404, "NoSuchBucket");
        }
        if let Some(id) = seen.query.get("uploadId") {
            return self.continue_upload(seen, key, id);
        }
        let only_if_free =
            seen.header("if-none-match") == Some("*") || seen.header("x-goog-if-generation-match") == Some("0");
        match (seen.method.as_str(), key) {
            ("GET", "") => self.list(seen),
            ("POST", "") if seen.query.contains_key("delete") => {
                elements(&seen.body, "Key").iter().for_each(|key| drop(self.objects.remove(key)));
                reply(200, "<DeleteResult><Deleted><Key>any</Key></Deleted></DeleteResult>")
            }
            ("POST", _) if seen.query.contains_key("uploads") => {
                let id = format!("upload-{}", self.seen.len());
                self.uploads.insert(id.clone(), BTreeMap::new());
                reply(
                    200,
                    format!("<InitiateMultipartUploadResult><UploadId>{id}</UploadId></InitiateMultipartUploadResult>"),
                )
            }
            ("PUT", _) if only_if_free && self.objects.contains_key(key) => error(412, "PreconditionFailed"),
            ("PUT", _) => {
                self.objects.insert(key.to_owned(), seen.body.clone());
                reply(200, "")
            }
            ("GET" | "HEAD", _) => {
                self.objects.get(key).map_or_else(|| error(404, "NoSuchKey"), |object| read(seen, object))
            }
            ("DELETE", _) => self.objects.remove(key).map_or_else(|| error(404, "NoSuchKey"), |_| reply(204, "")),
            _ => error(405, "MethodNotAllowed"),
        }
    }

    fn continue_upload(&mut self, seen: &Seen, key: &str, id: &str) -> Response {
        let Some(mut parts) = self.uploads.remove(id) else { return error(404, "NoSuchUpload") };
        match seen.method.as_str() {
            "PUT" => {
                parts.insert(seen.query["partNumber"].parse().unwrap(), seen.body.clone());
                self.uploads.insert(id.to_owned(), parts);
                reply(200, "")
            }
            "POST" => {
                let numbers = elements(&seen.body, "PartNumber");
                let parts: Vec<_> = numbers.iter().map(|number| &parts[&number.parse().unwrap()][..]).collect();
                if parts.iter().rev().skip(1).any(|part| part.len() < 5 << 20) {
                    return error(400, "EntityTooSmall");
                }
                self.objects.insert(key.to_owned(), parts.concat().into());
                reply(200, "<CompleteMultipartUploadResult><ETag>1</ETag></CompleteMultipartUploadResult>")
            }
            _ => reply(204, ""),
        }
    }

    fn list(&self, seen: &Seen) -> Response {
        let parameter = |name| seen.query.get(name).map_or("", String::as_str);
        let wanted = |key: &str| key.starts_with(parameter("prefix")) && key > parameter("continuation-token");
        let page: Vec<_> = self.objects.iter().filter(|(key, _)| wanted(key)).take(1000).collect();
        let mut xml = "<ListBucketResult>".to_owned();
        for (key, object) in &page {
            let (size, time) = (object.len(), "<LastModified>2024-01-01T00:00:00.000Z</LastModified>");
            xml += &format!("<Contents><Key>{key}</Key><Size>{size}</Size>{time}</Contents>");
        }
        if let Some((last, _)) = page.get(999) {
            xml += &format!("<IsTruncated>true</IsTruncated><NextContinuationToken>{last}</NextContinuationToken>");
        }
        reply(200, xml + "</ListBucketResult>")
    }
}

fn read(seen: &Seen, object: &Bytes) -> Response {
    let size = object.len();
    let mut response = Response::builder()
        .header("etag", format!("\"{size}-{}\"", object.last().unwrap_or(&0)))
        .header("last-modified", "Mon, 01 Jan 2024 00:00:00 GMT");
    let (mut start, mut end) = (0, size);
    if let Some(range) = seen.header("range") {
        let (first, last) = range["bytes=".len()..].split_once('-').unwrap();
        (start, end) = (first.parse().unwrap(), last.parse().map_or(size, |last: usize| size.min(last + 1)));
        response = response.status(206).header("content-range", format!("bytes {start}-{}/{size}", end - 1));
    }
    response.header("content-length", end - start).body(object.slice(start..end).into()).unwrap()
}

fn elements(xml: &[u8], name: &str) -> Vec<String> {
    let xml = String::from_utf8_lossy(xml);
    xml.split(&format!("<{name}>")).skip(1).map(|rest| rest.split('<').next().unwrap().to_owned()).collect()
}
