//! Calling servers outside the cluster: the HTTP client, and whose certificates it trusts.

mod authorities;
mod client;

pub use authorities::{Authority, AuthorityFiles, authorities_in};
pub use client::{causes, client, host_of};
