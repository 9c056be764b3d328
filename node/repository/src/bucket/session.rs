//! A store's client, made for one version of the secrets.

use std::{fmt, sync::Arc, time::Duration};

use async_trait::async_trait;
use object_store::{
    Attributes, BackoffConfig, CredentialProvider, ObjectStore, RetryConfig, multipart::MultipartStore,
};
use skerry_outbound::{Authority, authorities_in};

use super::{
    azure,
    fault::{Fault, Redactor, innermost},
    gcs,
    http::Http,
    s3,
};
use crate::{
    client_settings::Service,
    definition::BucketDefinition,
    error::{Outcome, RepositoryError},
    secrets::Secrets,
};

/// No retry starts later than this after a request's first try, so a dead endpoint is soon reported.
const RETRY_PERIOD: Duration = Duration::from_secs(20);

/// The parts of an upload are numbered by the caller, so they need not all go through one session.
pub(super) trait Store: ObjectStore + MultipartStore {}

impl<T: ObjectStore + MultipartStore> Store for T {}

pub(super) struct Session {
    pub(super) store: Arc<dyn Store>,
    /// For requests that begin an object. S3 takes an ACL only on those.
    pub(super) creator: Arc<dyn Store>,
    /// What each new object gets.
    pub(super) attributes: Attributes,
    pub(super) redactor: Redactor,
}

/// What a session is made from.
pub(super) struct Recipe<'a> {
    pub(super) definition: &'a BucketDefinition,
    pub(super) secrets: &'a Secrets,
    /// What the names of the client's settings start with.
    pub(super) prefix: &'a str,
    pub(super) environment: &'a Secrets,
}

impl Session {
    /// It blocks on files, and sends nothing.
    pub(super) fn new(recipe: &Recipe) -> Outcome<Self> {
        let from_environment = s3::KEY_VARIABLES.iter().filter_map(|name| recipe.environment.get(name));
        let redactor = Redactor::default().and(recipe.secrets.values().chain(from_environment));
        let http = Http::new(&recipe.authorities()?, recipe.definition.settings.read_timeout(), redactor.clone())
            .map_err(|error| {
                recipe.bad("certificate_authorities", &format!("cannot be used: {}", innermost(&error)))
            })?;
        let (store, creator, attributes) = match recipe.definition.service {
            Service::S3 => {
                let (store, creator) = s3::stores(recipe, http)?;
                (store, Some(creator), s3::attributes(recipe.definition))
            }
            Service::Gcs => (gcs::store(recipe, http)?, None, Attributes::new()),
            Service::Azure => (azure::store(recipe, http)?, None, Attributes::new()),
        };
        Ok(Self { creator: creator.unwrap_or_else(|| store.clone()), store, attributes, redactor })
    }
}

impl Recipe<'_> {
    pub(super) fn retry(&self) -> RetryConfig {
        RetryConfig {
            backoff: BackoffConfig {
                init_backoff: Duration::from_millis(200),
                max_backoff: Duration::from_secs(4),
                base: 3.0,
            },
            max_retries: self.definition.settings.max_retries() as usize,
            retry_timeout: RETRY_PERIOD,
        }
    }

    /// The error for a secure setting that cannot be used. `why` must not hold its value.
    pub(super) fn bad(&self, setting: &str, why: &str) -> RepositoryError {
        RepositoryError::Credentials(format!("the secure setting [{}{setting}] {why}", self.prefix))
    }

    /// The error for a client with nothing to log in with.
    pub(super) fn no_credentials(&self, settings: &str, also: &str) -> RepositoryError {
        let place = self.definition.describe();
        RepositoryError::Credentials(format!(
            "no credentials for {place}: give each node {settings} in [path.secrets]{also}"
        ))
    }

    /// The error for a client that object_store would not build.
    pub(super) fn unusable(&self, error: &object_store::Error) -> RepositoryError {
        let why = Redactor::default().and(self.secrets.values()).apply(&innermost(error));
        RepositoryError::Credentials(format!("cannot make a client for {}: {why}", self.definition.describe()))
    }

    pub(super) fn is_true(&self, variable: &str) -> bool {
        self.environment.get(variable).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    fn authorities(&self) -> Outcome<Vec<Authority>> {
        const NAME: &str = "certificate_authorities";
        let Some(pem) = self.secrets.get(NAME) else { return Ok(Vec::new()) };
        authorities_in(pem).ok_or_else(|| self.bad(NAME, "must hold certificates in PEM"))
    }
}

/// Credentials that some service hands out. Its faults name it, and are never taken for the store's.
pub(super) struct Identity<T> {
    pub(super) source: &'static str,
    pub(super) provider: Arc<dyn CredentialProvider<Credential = T>>,
}

#[async_trait]
impl<T: Send + Sync> CredentialProvider for Identity<T> {
    type Credential = T;

    async fn get_credential(&self) -> object_store::Result<Arc<T>> {
        self.provider.get_credential().await.map_err(|error| {
            let cause = Fault::of(&error, &Redactor::default());
            let fault = Fault::Identity(format!("no credentials from {}: {cause}", self.source));
            object_store::Error::Generic { store: "identity", source: Box::new(fault) }
        })
    }
}

impl<T> fmt::Debug for Identity<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.source)
    }
}
