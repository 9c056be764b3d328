//! Where shards go: each decider, what happens over time, orders, and properties under random events.

mod commands;
mod deciders;
mod mounts;
mod overview;
mod properties;
mod shutdown;
mod timeline;
mod world;
