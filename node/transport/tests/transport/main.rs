//! Calls over real loopback connections.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use skerry_base::{
    ClusterUuid, Error, Formats, NodeId,
    env::{Env, MemoryFiles},
};
use skerry_transport::{Call, Identity, Lane, Transport, is_unreachable};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

#[derive(Serialize, Deserialize)]
enum Ask {
    Reverse(bytes::Bytes),
    Fail,
    Panic,
    Hang,
    Format,
}

impl Call for Ask {
    const NAME: &'static str = "test/ask/1";
    type Reply = (NodeId, Vec<u8>);
}

async fn node(seed: u64, cluster_name: &str) -> (Arc<Transport>, NodeId, SocketAddr) {
    node_of(seed, cluster_name, Formats::RELEASED).await
}

async fn node_of(seed: u64, cluster_name: &str, formats: Formats) -> (Arc<Transport>, NodeId, SocketAddr) {
    let env = Env::seeded(seed, Arc::new(MemoryFiles::new(seed)));
    let listener = env.network.bind("127.0.0.1:0".parse().unwrap()).await.unwrap();
    let (node, address) = (NodeId::random(&*env.random), listener.address().unwrap());
    let transport = Transport::new(&env, Identity { cluster_name: cluster_name.to_owned(), node, address, formats });
    transport.serve(&Arc::new(()), async |_, caller, ask: Ask| match ask {
        Ask::Reverse(bytes) => Ok((caller.node, bytes.iter().rev().copied().collect())),
        Ask::Fail => Err(Error::illegal_argument("no").with("index", "logs")),
        Ask::Format => Ok((caller.node, caller.format.to_be_bytes().into())),
        Ask::Panic => panic!("on purpose"),
        Ask::Hang => std::future::pending().await,
    });
    transport.listen(listener);
    (transport, node, address)
}

fn reverse(bytes: &[u8]) -> Ask {
    Ask::Reverse(bytes.to_vec().into())
}

#[tokio::test]
async fn local_and_remote_calls_behave_alike() {
    let ((a, a_id, _), (_b, b_id, b_address)) = (node(1, "one").await, node(2, "one").await);
    a.learn(b_id, b_address);
    for target in [a_id, b_id] {
        assert_eq!(a.call(target, Ask::Fail).await, Err(Error::illegal_argument("no").with("index", "logs")));
        assert!(a.call(target, Ask::Panic).await.unwrap_err().reason().contains("panicked"));
        let large: Vec<u8> = (0..300_000_u32).map(|n| (n % 251) as u8).collect();
        let (small, big) = tokio::join!(a.call(target, reverse(b"abc")), a.call(target, reverse(&large)));
        assert_eq!(small, Ok((a_id, b"cba".to_vec())));
        assert!(big.unwrap().1.iter().eq(large.iter().rev()));
    }
}

#[tokio::test]
async fn a_handshake_teaches_the_callers_address() {
    let ((a, a_id, _), (b, b_id, b_address)) = (node(1, "one").await, node(2, "one").await);
    assert!(is_unreachable(&b.call(a_id, reverse(b"")).await.unwrap_err()));
    a.call_address(b_address, reverse(b"")).await.unwrap();
    assert_eq!(b.call(a_id, reverse(b"xy")).await, Ok((b_id, b"yx".to_vec())));
}

#[tokio::test]
async fn another_node_or_cluster_at_the_address_is_refused() {
    let ((a, ..), (b, b_id, b_address), (_c, c_id, c_address)) =
        (node(1, "one").await, node(2, "one").await, node(3, "two").await);
    a.learn(c_id, b_address);
    assert!(a.call(c_id, reverse(b"")).await.unwrap_err().reason().contains(&format!("is now node [{b_id}]")));
    assert!(a.call_address(c_address, reverse(b"")).await.unwrap_err().reason().contains("[one] and [two]"));

    a.call_address(b_address, reverse(b"")).await.unwrap();
    let random = skerry_base::env::SeededRandom::new(9);
    a.bind_to_cluster(ClusterUuid::random(&random));
    b.bind_to_cluster(ClusterUuid::random(&random));
    assert!(a.call_address(b_address, reverse(b"")).await.unwrap_err().reason().contains("different clusters"));
}

#[tokio::test]
async fn a_waiting_call_fails_when_either_side_hangs_up() {
    let ((a, ..), (b, _, b_address)) = (node(1, "one").await, node(2, "one").await);
    for hang_up in [&(|| a.disconnect(b_address)) as &dyn Fn(), &|| b.close()] {
        let (hung, ()) = tokio::join!(a.call_address(b_address, Ask::Hang), async {
            a.call_address(b_address, reverse(b"")).await.unwrap();
            hang_up();
        });
        assert!(is_unreachable(&hung.unwrap_err()));
    }
}

#[tokio::test]
async fn only_silent_connections_count_as_stalled() {
    let ((a, ..), (_b, b_id, b_address)) = (node(1, "one").await, node(2, "one").await);
    a.call_address(b_address, reverse(b"")).await.unwrap();
    let bind = async || tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (deaf, mute) = (bind().await, bind().await);
    let ask = async |listener: &tokio::net::TcpListener| {
        a.call_address(listener.local_addr().unwrap(), reverse(b"")).await.unwrap_err()
    };
    let sweep = async {
        let (mut stream, _) = mute.accept().await.unwrap();
        let welcome = postcard::to_extend(&Ok::<_, String>(b_id), Vec::new()).unwrap();
        stream.write_all(&[&(welcome.len() as u32).to_be_bytes()[..], &welcome].concat()).await.unwrap();
        tokio::time::pause();
        loop {
            tokio::time::sleep(Duration::from_millis(100)).await;
            a.disconnect_stalled();
        }
    };
    let (connecting, connected) = tokio::select! {
        errors = async { tokio::join!(ask(&deaf), ask(&mute)) } => errors,
        reply = a.call_address(b_address, Ask::Hang) => panic!("a call to a node that answers pings ended: {reply:?}"),
        () = sweep => unreachable!(),
    };
    for error in [connecting, connected] {
        assert!(is_unreachable(&error) && error.reason().contains("this node closed it"), "{error:?}");
    }
}

#[tokio::test]
async fn an_http_client_is_told_that_it_has_the_wrong_port() {
    let (_node, _, address) = node(1, "one").await;
    let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
    stream.write_all(b"GET / HT").await.unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).await.unwrap();
    assert!(reply.ends_with("This is not an HTTP port\n"), "{reply}");
}

#[tokio::test]
async fn a_silent_caller_is_written_to_so_that_a_vanished_one_is_noticed() {
    let (server, _, address) = node(1, "one").await;
    let hello = postcard::to_extend(&(server.identity(), Lane::Data, server.format()), Vec::new()).unwrap();
    let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
    stream.write_all(&[&b"SKERRY\x00\x01"[..], &(hello.len() as u32).to_be_bytes(), &hello].concat()).await.unwrap();
    let mut welcome = vec![0; stream.read_u32().await.unwrap() as usize];
    stream.read_exact(&mut welcome).await.unwrap();
    tokio::time::pause();
    tokio::time::timeout(Duration::from_secs(3_600), stream.read_u32()).await.unwrap().unwrap();
}

#[tokio::test]
async fn a_frame_that_claims_too_much_ends_only_its_own_connection() {
    let ((server, _, address), (other, ..)) = (node(1, "one").await, node(2, "one").await);
    let hello = postcard::to_extend(&(other.identity(), Lane::Data, server.format()), Vec::new()).unwrap();
    let greeting = [&(hello.len() as u32).to_be_bytes()[..], &hello].concat();
    for before in [&[][..], &greeting] {
        let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
        stream.write_all(&[&b"SKERRY\x00\x01"[..], before, &u32::MAX.to_be_bytes()].concat()).await.unwrap();
        assert_eq!(stream.read_to_end(&mut Vec::new()).await.unwrap() > 0, !before.is_empty(), "only a welcome comes");
    }
    other.call_address(address, reverse(b"")).await.unwrap();
}

#[tokio::test]
async fn a_raised_format_is_spoken_and_shuts_out_older_builds() {
    let (old, _, old_address) = node(1, "one").await;
    let (new, _, new_address) = node_of(2, "one", Formats::NEXT).await;
    let (_lagging, _, lagging_address) = node_of(3, "one", Formats::NEXT).await;
    let spoken = async |from: &Transport, to| from.call_address(to, Ask::Format).await.map(|(_, bytes)| bytes[1]);
    for (from, to) in [(&old, new_address), (&new, old_address), (&new, lagging_address)] {
        assert_eq!(spoken(from, to).await, Ok(1));
    }
    new.raise_format(2);
    assert_eq!(spoken(&new, lagging_address).await, Ok(2));
    // On the connections that are open, and then on new ones.
    for _ in 0..2 {
        for (from, to) in [(&old, new_address), (&new, old_address)] {
            let error = spoken(from, to).await.unwrap_err();
            assert!(error.reason().contains("uses format [2], and the other supports only format [1]"), "{error}");
            from.disconnect(to);
        }
    }
}
