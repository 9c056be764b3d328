//! Building a client, and naming its hosts and its failures.

use std::iter::successors;

use reqwest::{Certificate, Client, ClientBuilder, Url, redirect};

use crate::Authority;

/// A client that follows no redirect, since that could carry a password to a host which nobody has allowed.
///
/// It trusts `authorities` beside the system's, which it reads from disk. With `None` it is for plain HTTP, and reads
/// nothing. `adjust` adds the caller's own options.
pub fn client(
    authorities: Option<&[Authority]>,
    adjust: impl Fn(ClientBuilder) -> ClientBuilder,
) -> reqwest::Result<Client> {
    // It fails only if there is one already.
    #[expect(deprecated, reason = "ring has no post-quantum key exchange, but is the one provider that is built")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let builder = || {
        let named = Client::builder().user_agent(concat!("skerry/", env!("CARGO_PKG_VERSION")));
        adjust(named.http1_only().redirect(redirect::Policy::none()))
    };
    let own = authorities.unwrap_or_default().iter().map(|der| Certificate::from_der(der));
    let own = own.collect::<reqwest::Result<Vec<_>>>()?;
    // A system with no CAs at all can still use plain HTTP, or the given ones.
    let with_system = authorities.and_then(|_| builder().tls_certs_merge(own.clone()).build().ok());
    with_system.map_or_else(|| builder().tls_certs_only(own).build(), Ok)
}

/// `host:port`, for a list of allowed hosts. It is from the parsed URL, so what is checked is what is connected to.
pub fn host_of(url: &Url) -> String {
    format!("{}:{}", url.host_str().unwrap_or_default(), url.port_or_known_default().unwrap_or_default())
}

/// An error with its causes, since a client's own words name only the stage that failed.
pub fn causes(error: &dyn std::error::Error) -> String {
    Vec::from_iter(successors(Some(error), |error| error.source()).map(ToString::to_string)).join(": ")
}
