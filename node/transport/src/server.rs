//! The accepting side: handshakes, and calls handed to their handlers.

use std::{io, panic::AssertUnwindSafe, sync::Arc, time::Duration};

use futures::FutureExt;
use skerry_base::{
    env::{Listener, Stream},
    limits::FRAME_BYTES,
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader},
    sync::mpsc,
    time::{sleep, timeout},
};

use crate::{
    Caller, Transport, TransportError,
    wire::{self, Hello, Request, Response, Welcome},
};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// Keeps a proxy, which TCP's own probes do not cross, from forgetting a quiet connection.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

pub(crate) async fn accept(transport: Arc<Transport>, listener: Box<dyn Listener>) {
    loop {
        match listener.accept().await {
            Ok(stream) => {
                let transport = Arc::clone(&transport);
                tokio::spawn(async move {
                    match timeout(HANDSHAKE_TIMEOUT, handshake(&transport, stream)).await {
                        Ok(Ok(Some((stream, hello)))) => start(transport, stream, hello),
                        Ok(Ok(None)) => {}
                        Ok(Err(error)) => tracing::debug!(%error, "refused a transport connection"),
                        Err(_) => tracing::debug!("a transport connection sent no handshake"),
                    }
                });
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a transport connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

/// `None` if the connection is not a member's, and has been handed on.
async fn handshake(transport: &Transport, mut stream: Box<dyn Stream>) -> io::Result<Option<(Box<dyn Stream>, Hello)>> {
    let mut magic = [0; wire::MAGIC.len()];
    stream.read_exact(&mut magic).await?;
    if let Some(host) = transport.host_of(magic) {
        host(stream);
        return Ok(None);
    }
    if magic != wire::MAGIC {
        // Most likely a client that was given the wrong port.
        stream.write_all(b"HTTP/1.1 400 Bad Request\r\ncontent-length: 25\r\n\r\nThis is not an HTTP port\n").await?;
        stream.flush().await?;
        return Err(io::Error::other("it does not speak this version of the transport protocol"));
    }
    let hello: Hello = wire::read_handshake(&mut stream).await?;
    let (ours, theirs) = (transport.identity(), &hello.from);
    let welcome: Welcome = if ours.cluster_name == theirs.cluster_name {
        transport.check_formats(theirs.formats, hello.format).map(|()| ours.node).map_err(|error| error.to_string())
    } else {
        Err(TransportError::OtherName(theirs.cluster_name.clone(), ours.cluster_name.clone()).to_string())
    };
    stream.write_all(&wire::frame(&welcome).map_err(io::Error::other)?).await?;
    stream.flush().await?;
    welcome.map_err(io::Error::other)?;
    transport.learn(theirs.node, theirs.address);
    Ok(Some((stream, hello)))
}

fn start(transport: Arc<Transport>, stream: Box<dyn Stream>, hello: Hello) {
    transport.runtime(hello.lane).clone().spawn(async move {
        let (reader, writer) = tokio::io::split(stream);
        let (replies, mut outgoing) = mpsc::unbounded_channel();
        let ended = tokio::select! {
            biased;
            () = transport.closed() => Ok(()),
            result = wire::write_frames(writer, &mut outgoing) => result,
            result = read_calls(&transport, BufReader::new(reader), &hello, replies.clone()) => result,
            result = keep_alive(&replies) => result,
        };
        match ended {
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                tracing::warn!(node = %hello.from.node, %error, "closed a transport connection");
            }
            ended => tracing::debug!(node = %hello.from.node, ?ended, "a transport connection ended"),
        }
    });
}

async fn keep_alive(replies: &mpsc::UnboundedSender<Vec<u8>>) -> io::Result<()> {
    loop {
        sleep(KEEP_ALIVE).await;
        drop(replies.send(wire::frame(&Response::Pong).map_err(io::Error::other)?));
    }
}

async fn read_calls(
    transport: &Transport,
    mut reader: impl AsyncRead + Unpin,
    hello: &Hello,
    replies: mpsc::UnboundedSender<Vec<u8>>,
) -> io::Result<()> {
    let pong = || wire::frame(&Response::Pong).map(|frame| drop(replies.send(frame)));
    loop {
        let frame = wire::read_call(&mut reader, FRAME_BYTES.get(), || drop(pong())).await?;
        let (request, body) = postcard::take_from_bytes(&frame).map_err(io::Error::other)?;
        let Request::Call { id, name, cluster, format } = request else {
            pong().map_err(io::Error::other)?;
            continue;
        };
        let caller = Caller { node: hello.from.node, cluster, format };
        let handled = transport.dispatch(caller, hello.from.formats, id, name, frame.slice_ref(body));
        let (replies, name) = (replies.clone(), name.to_owned());
        tokio::spawn(async move {
            let handled = AssertUnwindSafe(handled).catch_unwind().await;
            let reply = handled.unwrap_or_else(|_| Err(TransportError::Panicked(name).into()));
            if let Ok(frame) = reply.or_else(|error| wire::frame(&Response::Failure { id, error })) {
                drop(replies.send(frame));
            }
        });
    }
}
