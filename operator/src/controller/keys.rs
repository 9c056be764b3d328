//! The part of a pass that hands the keys of object stores to the nodes.

use std::collections::BTreeSet;

use futures::future::try_join_all;
use k8s_openapi::api::core::v1::Secret;
use kube::ResourceExt;

use crate::act::Writer;
use crate::credentials::{self, Keys};
use crate::desired::Desired;
use crate::names;
use crate::observe::Observed;
use crate::plan::Reason;

/// Copies the keys, and notes in `observed` whose are missing. Returns what keeps it from writing them.
pub(super) async fn copy(
    writer: Writer<'_>,
    desired: &Desired,
    observed: &mut Observed,
) -> kube::Result<Option<Reason>> {
    let (api, own) = (writer.api::<Secret>(), names::repository_keys(&desired.name));
    let is_restoring = observed.is_restoring(desired);
    let with_keys = || Keys::stores(desired, is_restoring).filter(|store| store.secret.is_some());
    let wanted: BTreeSet<&String> = with_keys().flat_map(|store| &store.secret).chain([&own]).collect();
    let secrets = try_join_all(wanted.into_iter().map(|name| api.get_opt(name))).await?;
    let secrets: Vec<Secret> = secrets.into_iter().flatten().collect();

    let written = match Keys::plan(desired, is_restoring, &secrets) {
        Ok(Keys { secret, missing }) => {
            observed.missing_keys = missing;
            match secret.filter(|_| !desired.paused) {
                Some(secret) => credentials::write_one(&api, &secret).await.map(Some).map_err(unwritten),
                None => Ok(secrets.into_iter().find(|secret| secret.name_any() == own)),
            }
        }
        Err(_) => Err(Reason::NameTaken(format!("Secret {own}"))),
    };
    match written {
        // The version stands for the content, of which a digest would tell whoever reads pods.
        Ok(secret) => {
            let version = secret.and_then(|secret| secret.resource_version()).unwrap_or_default();
            observed.credentials = observed.credentials.take().map(|digest| format!("{digest}.{version}"));
            Ok(None)
        }
        Err(reason) => {
            observed.missing_keys.extend(with_keys().map(|store| (store.name.clone(), reason.to_string())));
            Ok(Some(reason))
        }
    }
}

fn unwritten(error: kube::Error) -> Reason {
    let step = "write the repositories' keys";
    match error {
        kube::Error::Api(refusal) if refusal.code == 409 => Reason::Working(format!("about to {step}")),
        error => Reason::Failed { step: step.into(), error: error.to_string() },
    }
}
