//! The Kubernetes operator for Skerry.
//!
//! Each pass over a Cluster is [`observe`] -> [`plan`] -> [`act`] -> [`status`]. Only the planner decides, and it
//! does no I/O. Nothing is remembered between passes, so the operator may stop at any moment.

pub mod act;
pub mod build;
pub mod controller;
pub mod credentials;
pub mod declared;
pub mod desired;
pub mod identity;
pub mod ledger;
pub mod names;
pub mod observe;
pub mod plan;
pub mod preview;
pub mod resources;
pub mod runtime;
pub mod status;
pub mod units;
