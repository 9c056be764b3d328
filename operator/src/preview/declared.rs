//! What applying a file would do about `spec.declare`, by the operator's record of what it has written.

use super::effects::Lines;
use crate::desired::Desired;
use crate::observe::Observed;

pub(super) fn lines(desired: &Desired, observed: &Observed) -> Lines {
    // A record that has outlived its claims says nothing of the cluster to come.
    let owned = || observed.owned.0.iter().filter(|_| !observed.claims.is_empty());
    let mut lines = Lines::new();
    for (item, body) in &desired.declared {
        match body {
            Err(flaw) => lines.push(("hold", format!("{item}: {flaw}"))),
            Ok(body) if owned().any(|(own, note)| own == item && note.is_of(body)) => {}
            Ok(_) => lines.push(("declare", item.to_string())),
        }
    }
    let dropped = owned().rev().filter(|(item, _)| !desired.declared.contains_key(item));
    lines.extend(dropped.map(|(item, _)| ("remove", item.to_string())));
    lines
}
