//! What applying a file would do about backups.

use kube::ResourceExt;

use super::effects::Lines;
use crate::desired::{Desired, DesiredPolicy, Invalid};
use crate::observe::{Observed, Sharing};
use crate::plan::{check_store, snapshot_takers};
use crate::resources::SnapshotPolicy;

/// `live` are the SnapshotPolicies as they are now, and `upgrades` says whether a NodeSet gets a new image.
pub(super) fn lines(
    desired: &Desired,
    live: &[SnapshotPolicy],
    upgrades: bool,
    observed: &Observed,
) -> Result<Lines, Invalid> {
    let identity = observed.any_identity();
    let is_empty = observed.claims.is_empty() || identity.is_some_and(|known| known.is_new() || known.is_restoring());
    let mut lines = Lines::new();
    if let Some(source) = desired.source().filter(|_| is_empty) {
        let snapshot =
            source.snapshot.as_ref().map_or("the newest successful snapshot".into(), |name| format!("snapshot {name}"));
        lines.push(match check_store(&source.store, Sharing::ReadOnly, observed) {
            Ok(()) => ("restore", format!("{snapshot}, before any client gets in")),
            Err(obstacle) => ("hold", format!("restoreFrom: {obstacle}")),
        });
    }
    for DesiredPolicy { name, spec, .. } in &desired.policies {
        let (store, _) = spec.as_ref().map_err(Clone::clone)?;
        let before = live.iter().find(|policy| policy.name_any() == *name).map(DesiredPolicy::new);
        match check_store(store, Sharing::Writable, observed) {
            Err(obstacle) => lines.push(("hold", format!("SnapshotPolicy {name}: {obstacle}"))),
            Ok(()) if before.is_some_and(|before| before.spec == *spec) => {}
            Ok(()) => lines.push(("schedule", format!("the snapshots of SnapshotPolicy {name}"))),
        }
    }
    if upgrades && !is_empty && desired.spec.as_ref().is_ok_and(|spec| spec.snapshot_timeout.is_some()) {
        let words = |name| ("snapshot", format!("by SnapshotPolicy {name}, before the image changes"));
        lines.extend(snapshot_takers(desired, observed).into_iter().map(words));
    }
    Ok(lines)
}
