//! The HTTP port's connections: how many there may be, and how long each may keep the node waiting.

mod pace;

use std::{collections::VecDeque, convert::Infallible, sync::Arc, time::Duration};

use axum::{
    Router,
    http::{HeaderValue, Request, header},
    response::{IntoResponse, Response},
    serve::Listener,
};
use hyper::{
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use skerry_base::{Error, Status, env::Stream};
use skerry_monitor::Flow;
use skerry_rest::kit::{Peer, failure_reply};
use tokio::{
    io::AsyncWriteExt,
    sync::{OwnedSemaphorePermit, Semaphore, watch},
    task::{AbortHandle, JoinSet},
    time::timeout,
};

use self::pace::{Lapse, Pace, Paced};
use crate::{config::ClientLimits, security::ClientListener};

/// The buffer of a connection, which is also the longest head that a request may have.
const BUFFER_BYTES: usize = 128 << 10;
/// Connections past the limit that are kept for one request. The oldest makes way, so a probe always gets in.
const SPARE_CONNECTIONS: usize = 128;
/// What is answered even on one of those: the probes, health, and what the operator decides by.
const VITAL_PATHS: [&str; 4] = ["/_skerry/live", "/_skerry/ready", "/_skerry/overview", "/_cluster/health"];
/// How long a client that is cut off gets to take the reason.
const FAREWELL: Duration = Duration::from_secs(1);

/// What the listeners of one node share.
#[derive(Clone)]
pub(crate) struct Port {
    router: TowerToHyperService<Router>,
    limits: ClientLimits,
    places: Arc<Semaphore>,
    flow: Arc<Flow>,
    drain: watch::Receiver<()>,
}

impl Port {
    /// Once `drain` changes, connections end with the requests that they have begun.
    pub(crate) fn new(router: Router, limits: ClientLimits, flow: Arc<Flow>, drain: watch::Receiver<()>) -> Self {
        let places = Arc::new(Semaphore::new(limits.connections));
        Self { router: TowerToHyperService::new(router), limits, places, flow, drain }
    }

    /// Serves until the drain, and then until every connection has ended.
    pub(crate) async fn serve(mut self, mut listener: ClientListener) {
        let (mut connections, mut spares) = (JoinSet::new(), VecDeque::<AbortHandle>::new());
        loop {
            let (stream, peer) = tokio::select! {
                biased;
                _ = self.drain.changed() => break,
                Some(_) = connections.join_next() => continue,
                accepted = listener.accept() => accepted,
            };
            let place = Arc::clone(&self.places).try_acquire_owned().ok();
            let is_spare = place.is_none();
            let connection = connections.spawn(self.clone().converse(self.flow.accept(stream), peer, place));
            if is_spare {
                spares.retain(|spare| !spare.is_finished());
                spares.push_back(connection);
                spares.drain(..spares.len().saturating_sub(SPARE_CONNECTIONS)).for_each(|oldest| oldest.abort());
            }
        }
        drop(listener);
        while connections.join_next().await.is_some() {}
    }

    async fn converse(self, stream: Box<dyn Stream>, peer: Peer, place: Option<OwnedSemaphorePermit>) {
        let Self { router, limits, mut drain, .. } = self;
        let (pace, is_spare) = (Pace::new(limits), place.is_none());
        let service = service_fn(|mut request: Request<Incoming>| {
            let (pace, is_refused) = (pace.clone(), is_spare && !VITAL_PATHS.contains(&request.uri().path()));
            pace.begin_request();
            request.extensions_mut().insert(peer.clone());
            let answer = (!is_refused).then(|| router.call(request));
            Box::pin(async move {
                let response = match answer {
                    Some(answer) => answer.await?,
                    None => too_many(limits.connections),
                };
                pace.end_request();
                Ok::<_, Infallible>(response)
            })
        });
        let mut connection = http1::Builder::new()
            .max_buf_size(BUFFER_BYTES)
            .keep_alive(!is_spare)
            .serve_connection(TokioIo::new(Paced::new(stream, pace.clone())), service);
        let mut is_draining = false;
        let lapse = loop {
            tokio::select! {
                biased;
                _ = &mut connection => return,
                _ = drain.changed(), if !is_draining => {
                    is_draining = true;
                    std::pin::Pin::new(&mut connection).graceful_shutdown();
                }
                lapse = pace.lapse() => break lapse,
            }
        };
        tracing::debug!(peer = %peer.address, %lapse, "closed a client's connection");
        if lapse == Lapse::Head {
            let mut stream = connection.into_parts().io.into_inner();
            let farewell = async {
                stream.write_all(&late_head(lapse)).await?;
                stream.shutdown().await
            };
            drop(timeout(FAREWELL, farewell).await);
        }
    }
}

fn too_many(limit: usize) -> Response {
    let reason = format!("the node has [{limit}] connections, the most that [http.max_connections] allows");
    let headers = [(header::CONTENT_TYPE, "application/json"), (header::RETRY_AFTER, "1")];
    let body = failure_reply(&Error::rejected(reason), false).into_parts().1;
    let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
    (axum::http::StatusCode::TOO_MANY_REQUESTS, headers, body).into_response()
}

/// There is no request for hyper to answer, so these are the bytes themselves.
fn late_head(lapse: Lapse) -> Vec<u8> {
    let error = Error::new(Status::RequestTimeout, "timeout_exception", lapse.to_string());
    let body = failure_reply(&error, false).into_parts().1;
    let head = "HTTP/1.1 408 Request Timeout\r\nconnection: close\r\ncontent-type: application/json\r\ncontent-length";
    [format!("{head}: {}\r\n\r\n", body.len()).as_bytes(), &body].concat()
}
