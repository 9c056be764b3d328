//! Typed calls to other clusters.
//!
//! A remote is never a member: its connections have their own handshake and their own handlers, and each call is
//! judged by what its credential is granted at that moment. Any node of the other cluster may get a call.
//!
//! Unlike one of the transport's, a handler is **dropped** when its caller gives up or the connection ends. A call that
//! fails with [`RemoteError::Unreachable`] may or may not have run.

mod connection;
mod error;
mod gateways;
mod grant;
mod keyring;
mod link;
mod search;
mod server;
mod spread;
mod wire;

use std::{collections::BTreeMap, net::SocketAddr, sync::Arc, time::Duration};

pub use error::RemoteError;
use futures::future::join_all;
pub use grant::{Grant, Logins};
pub use keyring::{Credential, Keyring, Tls};
use parking_lot::{Mutex, RwLock};
pub use search::{Reader, Source};
use serde::{Serialize, de::DeserializeOwned};
use skerry_actions::{Actions, Permit};
use skerry_base::env::{Listener, Network};
use skerry_state::{Remote, Role};
pub use spread::Spread;
use tokio::runtime::Handle;

use self::{grant::User, link::Link, server::Handler};

/// A request that one cluster sends to another. It travels as postcard, as a [`skerry_transport::Call`] does.
///
/// The caller is not trusted: a request must not be of a recursive type, whose depth the caller would choose.
pub trait RemoteCall: Serialize + DeserializeOwned + Send + 'static {
    /// Unique, and ending in a version such as `/1`.
    const NAME: &'static str;
    /// What the caller's credential must have been granted. It decides what the handler's [`Permit`] asks of an index.
    const NEEDS: Grant;
    type Reply: Serialize + DeserializeOwned + Send + 'static;
}

/// What a node has for its links. The default is that of a cluster with no security.
#[derive(Default)]
pub struct LinkSetup {
    /// The network, if that of the node's `Env` is for members only.
    pub network: Option<Arc<dyn Network>>,
    pub keyring: Option<Arc<dyn Keyring>>,
    /// Set if the cluster is secured. Only `listeners` serve other clusters then, and the transport port does not.
    pub logins: Option<Logins>,
    /// They must have TLS.
    pub listeners: Vec<Box<dyn Listener>>,
    /// Where other clusters reach `listeners`.
    pub published: Option<SocketAddr>,
}

/// One node's links to other clusters, and its end of theirs.
pub struct RemoteClusters {
    actions: Arc<Actions>,
    network: Arc<dyn Network>,
    keyring: Option<Arc<dyn Keyring>>,
    logins: Option<Logins>,
    /// `None` if this node serves no other cluster.
    address: Option<SocketAddr>,
    runtime: Handle,
    handlers: RwLock<BTreeMap<&'static str, Arc<Handler>>>,
    links: Mutex<BTreeMap<String, Arc<Link>>>,
}

/// One entry of `_remote/info`.
#[derive(Clone, Debug)]
pub struct LinkInfo {
    pub remote: Remote,
    pub connections: usize,
    pub has_credential: bool,
}

impl RemoteClusters {
    /// Serves other clusters on the current runtime until the transport closes. Links connect when they are first used.
    pub fn start(actions: Arc<Actions>, setup: LinkSetup) -> Arc<Self> {
        let (cluster, LinkSetup { network, keyring, logins, listeners, published }) = (actions.cluster(), setup);
        let remotes = Arc::new(Self {
            network: network.unwrap_or_else(|| Arc::clone(&cluster.env().network)),
            address: if logins.is_some() { published } else { Some(cluster.node().transport_address) },
            keyring,
            logins,
            runtime: Handle::current(),
            handlers: RwLock::default(),
            links: Mutex::default(),
            actions,
        });
        server::listen(&remotes, listeners);
        gateways::serve(&remotes);
        tokio::spawn(Arc::clone(&remotes).keep_tidy());
        remotes
    }

    /// What this node does in its own cluster.
    pub fn actions(&self) -> &Arc<Actions> {
        &self.actions
    }

    /// Calls the remote `alias` as this cluster, with all that the link's credential allows.
    pub async fn call<C: RemoteCall>(&self, alias: &str, call: C, timeout: Duration) -> Result<C::Reply, RemoteError> {
        self.call_for(&Permit::UNLIMITED, alias, call, timeout).await
    }

    /// Calls it for a client, who there gets no more than the `remote_indices` of its roles.
    pub async fn call_for<C: RemoteCall>(
        &self,
        permit: &Permit,
        alias: &str,
        call: C,
        timeout: Duration,
    ) -> Result<C::Reply, RemoteError> {
        let link = self.link(alias)?;
        let user = User::of(permit, alias)?;
        let answer = tokio::time::timeout(timeout, async { link.connection().await?.call(user.as_ref(), call).await });
        answer
            .await
            .unwrap_or_else(|_| Err(RemoteError::unreachable(alias, format!("no answer came within [{timeout:?}]"))))
    }

    /// Every remote, after an attempt to connect to it.
    pub async fn info(&self) -> Result<BTreeMap<String, LinkInfo>, RemoteError> {
        self.check_role()?;
        let describe = async |(alias, remote): (String, Remote)| {
            let (connections, has_credential) = self.link(&alias).ok()?.probe().await;
            Some((alias, LinkInfo { remote, connections, has_credential }))
        };
        let remotes = self.actions.master().settings().remotes.clone();
        Ok(join_all(remotes.into_iter().map(describe)).await.into_iter().flatten().collect())
    }

    fn check_role(&self) -> Result<(), RemoteError> {
        let node = self.actions.cluster().node();
        node.roles
            .contains(&Role::RemoteClusterClient)
            .then_some(())
            .ok_or_else(|| RemoteError::NotAClient(node.name.clone()))
    }

    fn link(&self, alias: &str) -> Result<Arc<Link>, RemoteError> {
        let settings = self.actions.master().settings();
        let remote = settings.remotes.get(alias).ok_or_else(|| RemoteError::NoSuchRemote(alias.to_owned()))?;
        self.check_role()?;
        let mut links = self.links.lock();
        if let Some(link) = links.get(alias).filter(|link| link.way == remote.way) {
            return Ok(Arc::clone(link));
        }
        let link = Link::new(self, alias, remote.way.clone());
        links.insert(alias.to_owned(), Arc::clone(&link)).inspect(|outdated| outdated.close());
        Ok(link)
    }

    /// Closes the links that the settings no longer have, and at the end lets go of everything.
    async fn keep_tidy(self: Arc<Self>) {
        let (cluster, mut views) = (self.actions.cluster(), self.actions.cluster().watch());
        let tidy = async {
            while views.changed().await.is_ok() {
                let settings = self.actions.master().settings();
                let is_outdated = |alias: &String, link: &mut Arc<Link>| {
                    settings.remotes.get(alias).is_none_or(|remote| remote.way != link.way)
                };
                self.links.lock().extract_if(.., is_outdated).for_each(|(_, link)| link.close());
            }
        };
        tokio::select! {
            biased;
            () = cluster.transport().closed() => {}
            () = tidy => {}
        }
        let (handlers, links) = (std::mem::take(&mut *self.handlers.write()), std::mem::take(&mut *self.links.lock()));
        links.values().for_each(|link| link.close());
        drop(handlers);
    }
}
