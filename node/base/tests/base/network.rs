//! What the kernel is told about a connection.

use std::time::Duration;

use skerry_base::env::{tune_for_client, tune_for_node};
use socket2::SockRef;
use tokio::net::{TcpListener, TcpStream};

#[tokio::test]
#[cfg(target_os = "linux")]
async fn a_peer_that_vanished_is_given_up_after_a_minute() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let stream = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    let (socket, minute) = (SockRef::from(&stream), Duration::from_secs(60));

    tune_for_client(&stream).unwrap();
    let probing = socket.tcp_keepalive_interval().unwrap() * socket.tcp_keepalive_retries().unwrap();
    assert!(socket.keepalive().unwrap() && stream.nodelay().unwrap());
    assert_eq!(socket.tcp_keepalive_time().unwrap() + probing, minute);
    assert_eq!(socket.tcp_user_timeout().unwrap(), None);

    tune_for_node(&stream).unwrap();
    assert_eq!(socket.tcp_user_timeout().unwrap(), Some(minute));
}
