//! Tests of `skerry-base`.

mod activity;
mod date;
mod files;
mod ids;
mod memory;
mod pools;
mod schedule;
mod settings;
mod throttle;
mod units;
