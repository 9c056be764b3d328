//! `certificates`: those that the nodes show or trust.

use serde_json::json;
use skerry_rest::common::timestamp;

use super::{
    Facts,
    verdict::{Problem, Status, Verdict},
};
use crate::{measure::Certificate, routes::answered};

/// Less than the 30 days at which cert-manager renews by default, so that a routine renewal raises nothing.
const NOTICE_MILLIS: i64 = 28 * 86_400_000;

const EXPIRED: Problem = Problem {
    id: "expired",
    status: Status::Red,
    symptom: "A node's certificate has expired.",
    impact: "New connections from clients or between nodes fail.",
    areas: &["ingest", "search"],
};
const EXPIRING: Problem = Problem {
    id: "expiring",
    status: Status::Yellow,
    symptom: "A certificate is at or near its expiry.",
    impact: "Connections that rely on it fail once it has expired.",
    areas: &["deployment_management"],
};

pub(super) fn judge(Facts { nodes, now, .. }: &Facts) -> Verdict {
    let all = || {
        answered(nodes).flat_map(|(node, stats)| stats.certificates.iter().map(move |certificate| (node, certificate)))
    };
    let earliest = all().map(|(_, certificate)| certificate.expiry_millis).min();
    let mut verdict = match earliest {
        _ if nodes.iter().any(|(_, stats)| stats.is_err()) => {
            Verdict::unknown("A node has not reported its certificates.")
        }
        Some(_) => Verdict::new("No certificate is near its expiry."),
        None => Verdict::new("The nodes use no certificate."),
    };
    for (node, Certificate { expiry_millis, subject, path, is_own }) in all() {
        let (problem, verb) = match expiry_millis.saturating_sub(*now) {
            // A CA that has been replaced may stay in a bundle, and harms nothing there.
            ..=0 => (if *is_own { EXPIRED } else { EXPIRING }, "expired"),
            1..NOTICE_MILLIS => (EXPIRING, "expires"),
            _ => continue,
        };
        let cause = format!("[{subject}] in [{path}] {verb} at [{}].", timestamp(*expiry_millis));
        verdict
            .diagnose(problem, cause, "Put a renewed certificate in the file. The node reads it without a restart.")
            .affects_node(node);
    }
    verdict.detailed(json!({ "certificates": all().count(), "earliest_expiry": earliest.map(timestamp) }))
}
