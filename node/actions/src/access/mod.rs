//! Whose request it is, and which indices it may reach.

mod caller;
mod permit;

pub use caller::{Caller, Origin, Proof};
pub use permit::Permit;
