//! The bytes that another node may send, on either side of a connection. The first byte chooses where they begin.
#![no_main]

use std::{
    io::{self, Cursor},
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use skerry_base::{
    ClusterUuid, Error, Formats, NodeId,
    env::{Env, Listener, MemoryFiles, Network, Stream},
};
use skerry_search::{QueryResult, SearchRequest};
use skerry_store::{Entries, Write};
use skerry_transport::{Call, Identity, Lane, Transport};
use tokio::{
    io::AsyncReadExt,
    runtime::Builder,
    time::{sleep, timeout},
};

const MAGIC: &[u8] = b"SKERRY\x00\x01";

/// The richest types that nodes send each other. Its reply is itself.
#[derive(Serialize, Deserialize)]
enum Echo {
    Writes(Vec<Write>),
    Entries(Entries),
    Search(Box<SearchRequest>),
    Found(QueryResult),
    Failure(Error),
}

impl Call for Echo {
    const NAME: &'static str = "echo/1";
    type Reply = Self;
}

/// One connection, on which these bytes arrive and then no more.
struct Wire(Mutex<Option<Vec<u8>>>);

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((start, bytes)) = input.split_first() else { return };
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap().block_on(run(*start, bytes));
});

async fn run(start: u8, bytes: &[u8]) {
    let (mut env, address) = (Env::seeded(1, Arc::new(MemoryFiles::new(1))), SocketAddr::from(([127, 0, 0, 1], 0)));
    let (node, format) = (NodeId::random(&*env.random), Formats::RELEASED.oldest);
    let identity = Identity { cluster_name: "a".into(), node, address, formats: Formats::RELEASED };
    let hello = [MAGIC, &frame(&(&identity, Lane::Data, format), &[])].concat();
    let welcome = frame(&Ok::<_, String>(node), &[]);
    let sent = match start % 6 {
        0 | 3 => bytes.to_vec(),
        1 => [&hello, bytes].concat(),
        2 => [hello, frame(&(0_u32, 0_u64, Echo::NAME, None::<ClusterUuid>, format), bytes)].concat(),
        4 => [&welcome, bytes].concat(),
        _ => [welcome, frame(&(), bytes)].concat(),
    };
    let wire = Wire(Mutex::new(Some(sent)));
    if start % 6 < 3 {
        let transport = Transport::new(&env, identity);
        transport.serve(&Arc::new(()), async |_, _, echo: Echo| Ok(echo));
        transport.listen(Box::new(wire));
        sleep(Duration::from_secs(1)).await;
        transport.close();
    } else {
        env.network = Arc::new(wire);
        let transport = Transport::new(&env, identity);
        drop(timeout(Duration::from_secs(1), transport.call_address(address, Echo::Writes(Vec::new()))).await);
        transport.close();
    }
}

fn frame(head: &impl Serialize, rest: &[u8]) -> Vec<u8> {
    let head = postcard::to_stdvec(head).unwrap();
    [&((head.len() + rest.len()) as u32).to_be_bytes()[..], &head, rest].concat()
}

impl Wire {
    /// The bytes come in pieces, so that frames are split and a call is waiting by the time of its reply.
    async fn open(&self) -> io::Result<Box<dyn Stream>> {
        let sent = self.0.lock().unwrap().take();
        let Some(sent) = sent else { return std::future::pending().await };
        let (ours, mut theirs) = tokio::io::duplex(1 << 16);
        tokio::spawn(async move {
            let mut sent = Cursor::new(sent);
            while tokio::io::copy(&mut (&mut sent).take(32), &mut theirs).await? > 0 {
                sleep(Duration::from_millis(1)).await;
            }
            tokio::io::copy(&mut theirs, &mut tokio::io::sink()).await
        });
        Ok(Box::new(ours))
    }
}

#[async_trait]
impl Listener for Wire {
    async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        self.open().await
    }

    fn address(&self) -> io::Result<SocketAddr> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[async_trait]
impl Network for Wire {
    async fn resolve(&self, _: &str, _: u16) -> io::Result<Vec<SocketAddr>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    async fn bind(&self, _: SocketAddr) -> io::Result<Box<dyn Listener>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    async fn connect(&self, _: SocketAddr) -> io::Result<Box<dyn Stream>> {
        self.open().await
    }
}
