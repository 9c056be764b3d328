//! Tests of `skerry-base`.

mod activity;
mod date;
mod files;
mod ids;
mod memory;
mod network;
mod pools;
mod schedule;
mod settings;
mod throttle;
mod units;
