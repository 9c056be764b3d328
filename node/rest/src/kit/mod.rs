//! What every route is built from: its declaration, its request and its reply.

mod access;
mod body;
mod browsers;
mod failure;
mod inside;
pub mod json;
mod media;
mod memory;
mod params;
mod reply;
mod request;
mod route;
mod router;
mod serve;
pub mod shape;
pub mod table;
mod traffic;
mod yaml;

pub use access::{Guard, LoadedCertificate, Need, Peer, Subject};
pub use browsers::{BROWSER_SETTINGS, Browsers, HostCheck};
pub use failure::{ErrorJson, error_object, reply as failure_reply, root_cause};
pub use inside::{Acting, Inside};
pub use memory::Memory;
pub use params::Params;
pub use reply::Reply;
pub use request::{Request, compute};
pub use route::Route;
pub use serve::{RestConfig, serve};
pub use skerry_state::access::{ClusterPrivilege, IndexPrivilege};
pub use traffic::{Answered, LATENCY_BOUNDS, Traffic};
