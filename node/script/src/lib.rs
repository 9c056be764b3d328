//! A safe subset of Painless. `docs/scripts.md` lists it.
//!
//! A source is compiled once to a tree whose variables are numbered, and each run walks that tree. A run is bounded in
//! steps, memory and depth, and reaches nothing outside its inputs: no randomness, and no time but that of its request.

mod arithmetic;
mod error;
mod heap;
mod ingest;
mod json;
mod lexer;
mod library;
mod machine;
mod parser;
mod program;
mod real;
mod rewrite;
mod runner;
mod tree;
mod update;
mod value;

pub use error::ScriptError;
pub use ingest::{Helpers, Ingesting};
pub use machine::{FieldValue, Fields};
pub use program::{Context, Program, Script};
pub use real::real_text;
pub use rewrite::Moves;
pub use runner::Runner;
pub use update::{Subject, Verdict};
