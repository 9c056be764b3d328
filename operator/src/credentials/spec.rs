//! `spec.http.tls`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Pass, Problem, Seconds};
use crate::resources::{OBJECT_NAME, SPAN};
use crate::units;

const DAY: Seconds = 86_400;

/// TLS for clients. By default the operator issues and renews a CA and a certificate.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Tls {
    /// A Secret with tls.crt, tls.key and, if it has one, ca.crt, to serve instead of the operator's certificate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), pattern(OBJECT_NAME))]
    pub secret_name: Option<String>,
    /// More DNS names and IP addresses for the operator's certificate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extra_names: Vec<String>,
    /// Serves clients plain HTTP, as a service mesh needs. Logins, and TLS between nodes, stay on.
    #[serde(default)]
    pub disabled: bool,
    /// How long the operator's certificates last, such as 90d, 12h or 5m. The default is 365d.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(SPAN))]
    pub certificate_lifetime: Option<String>,
    /// How long the operator's CA lasts. The default is 3650d.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(pattern(SPAN))]
    pub ca_lifetime: Option<String>,
}

impl Tls {
    /// The user's Secret, if one is named.
    pub fn own_secret(&self) -> Option<&str> {
        self.secret_name.as_deref().filter(|name| !name.is_empty())
    }
}

impl Pass<'_> {
    pub(super) fn certificate_lifetime(&mut self) -> Seconds {
        self.lifetime("certificateLifetime", self.input.tls.certificate_lifetime.as_deref()).unwrap_or(365 * DAY)
    }

    pub(super) fn ca_lifetime(&mut self) -> Seconds {
        self.lifetime("caLifetime", self.input.tls.ca_lifetime.as_deref()).unwrap_or(3650 * DAY)
    }

    fn lifetime(&mut self, field: &'static str, text: Option<&str>) -> Option<Seconds> {
        let lifetime = units::seconds(text?).filter(|seconds| (60..100_000 * DAY).contains(seconds));
        self.problems.extend(lifetime.is_none().then_some(Problem::BadLifetime(field)));
        lifetime
    }
}
