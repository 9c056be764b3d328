//! The node: its configuration, and the wiring of the other crates.

mod attributes;
pub mod config;
mod home;
mod listener;
mod machine;
mod node;
pub mod pages;
mod security;
mod server;
pub mod tools;

pub use node::{Core, Endpoints};
pub use server::{Running, feature_routes, start};
