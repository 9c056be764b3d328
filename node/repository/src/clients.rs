//! From a node's settings and a repository's definition to its blobs.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

use parking_lot::Mutex;
use skerry_base::{
    Error, Result,
    settings::{self, Declared, Setting, Settings, Value},
};

use crate::{
    Blobs, Definition,
    bucket::{self, Bucket, S3Address},
    client_settings::{ClientSettings, Service, is_word},
    definition::{BucketDefinition, Place},
    directory::Directory,
    endpoints,
    guard::Guard,
    secrets::{SecretSource, Secrets},
};

const REPO: Setting<Vec<String>> = Setting::new("path.repo", "", settings::list);
const SECRETS: Setting<String> = Setting::new("path.secrets", "", settings::text);

/// The node settings of this crate that have fixed names.
pub const NODE_SETTINGS: &[&dyn Declared] = &[&REPO, &SECRETS, &endpoints::ALLOWED];

/// Nobody says when a repository is unregistered, so those used longest ago are forgotten.
const MOST_CACHED: usize = 32;

/// Opens repositories.
pub trait Connector: Send + Sync {
    /// It may block on files, and sends nothing: a bucket's faults show at its first use.
    fn connect(&self, definition: &Definition) -> Result<Arc<dyn Blobs>>;
}

/// The real directories and object stores, as this node's settings describe them. `Debug` shows no secret.
#[derive(Clone, Debug)]
pub struct Clients {
    roots: Vec<PathBuf>,
    secrets: Option<PathBuf>,
    /// Patterns of `host:port`.
    allowed_endpoints: Vec<String>,
    clients: BTreeMap<(Service, String), Client>,
    environment: Secrets,
    /// They hold connections and a role's credentials. The last was used most recently.
    cache: Arc<Mutex<Vec<(BucketDefinition, Bucket)>>>,
}

#[derive(Clone, Debug, Default)]
struct Client {
    plain: ClientSettings,
    secure: Secrets,
}

impl Clients {
    /// Takes its settings out of a node's, so that nothing else can show the secure ones. It reads no file.
    pub fn take_from(given: &mut Settings) -> Result<Self> {
        let mut clients = BTreeMap::new();
        for service in Service::ALL {
            let family = format!("{}.client.", service.name());
            let own = Settings(given.0.extract_if(.., |name, _| name.starts_with(&family)).collect());
            for name in own.0.keys() {
                let client = client_name(service, name, &name[family.len()..])?;
                clients.insert((service, client.to_owned()), Client::parse(service, client, &own)?);
            }
        }
        let roots = REPO.get(given)?.into_iter().map(PathBuf::from).collect();
        let secrets = SECRETS.given(given)?.filter(|path| !path.is_empty()).map(PathBuf::from);
        let allowed_endpoints = endpoints::ALLOWED.get(given)?;
        given.0.retain(|name, _| NODE_SETTINGS.iter().all(|setting| setting.name() != name));
        // Until it has seen the environment, it cannot know that it may ask a cloud's metadata server.
        let mut environment = Secrets::default();
        bucket::NO_METADATA_VARIABLES.iter().for_each(|name| environment.set(name, "true"));
        Ok(Self { roots, secrets, allowed_endpoints, clients, environment, cache: Arc::default() })
    }

    /// Gives it the process's environment, where a client with no keys looks for an identity.
    #[must_use]
    pub fn with_environment(self, variables: &BTreeMap<String, String>) -> Self {
        let mut environment = Secrets::default();
        let relevant = variables.iter().filter(|(name, _)| bucket::reads_variable(name));
        relevant.for_each(|(name, value)| environment.set(name, value));
        Self { environment, cache: Arc::default(), ..self }
    }

    /// Where this node sends a repository's requests, if its type is `s3`.
    pub fn s3_address(&self, definition: &Definition) -> Result<Option<S3Address>> {
        match &definition.place {
            Place::Bucket(bucket) if bucket.service == Service::S3 => {
                Ok(Some(S3Address::of(&self.merge(bucket).0, &self.environment)?))
            }
            _ => Ok(None),
        }
    }

    fn bucket(&self, definition: &BucketDefinition) -> Bucket {
        let mut cache = self.cache.lock();
        let bucket = match cache.iter().position(|(known, _)| known == definition) {
            Some(position) => cache.remove(position).1,
            None => {
                let (merged, secrets) = self.merge(definition);
                Bucket::new(merged, secrets, self.environment.clone())
            }
        };
        if cache.len() == MOST_CACHED {
            cache.remove(0);
        }
        cache.push((definition.clone(), bucket.clone()));
        bucket
    }

    fn client_of(&self, definition: &BucketDefinition) -> Client {
        self.clients.get(&(definition.service, definition.client.clone())).cloned().unwrap_or_default()
    }

    /// `definition` with its client's settings, and where that client's secure ones are.
    fn merge(&self, definition: &BucketDefinition) -> (BucketDefinition, SecretSource) {
        let (service, mut definition) = (definition.service, definition.clone());
        let client = self.client_of(&definition);
        definition.settings = definition.settings.or(client.plain);
        let secrets = SecretSource {
            service,
            prefix: service.prefix(&definition.client),
            directory: self.secrets.clone(),
            from_settings: client.secure,
        };
        (definition, secrets)
    }
}

impl Connector for Clients {
    fn connect(&self, definition: &Definition) -> Result<Arc<dyn Blobs>> {
        let readonly = definition.readonly;
        Ok(match &definition.place {
            Place::Directory(location) => {
                Arc::new(Guard { blobs: Directory::open(&self.roots, location, readonly)?, readonly })
            }
            Place::Bucket(bucket) => {
                let (merged, files) = self.merge(bucket);
                endpoints::check(&merged.settings, &self.client_of(bucket).plain, &self.allowed_endpoints, &files)?;
                let bucket = self.bucket(bucket);
                bucket.check_settings()?;
                Arc::new(Guard { blobs: bucket, readonly })
            }
        })
    }
}

impl Client {
    fn parse(service: Service, client: &str, given: &Settings) -> Result<Self> {
        let (prefix, mut secure) = (service.prefix(client), Secrets::default());
        for setting in service.secure_settings() {
            match given.0.get(&format!("{prefix}{setting}")) {
                None => {}
                Some(Value::Text(value)) => secure.set(setting, value),
                Some(Value::List(_)) => {
                    return Err(Error::illegal_argument(format!("setting [{prefix}{setting}] must be a single value")));
                }
            }
        }
        Ok(Self { plain: ClientSettings::parse(&prefix, given)?, secure })
    }
}

/// The client that the setting `name` is for. `rest` is what follows `SERVICE.client.`.
fn client_name<'a>(service: Service, name: &str, rest: &'a str) -> Result<&'a str> {
    let known: Vec<_> = service.plain_settings().iter().copied().chain(service.secure_settings()).collect();
    let (client, setting) = rest.split_once('.').unwrap_or(("default", rest));
    if !is_word(client) {
        let reason = format!("the client's name in setting [{name}] must be letters, digits, [-] and [_]");
        return Err(Error::illegal_argument(reason));
    }
    if rest.contains('.') && known.contains(&setting) {
        return Ok(client);
    }
    let hint = settings::nearest(setting, known)
        .map_or_else(String::new, |setting| format!(" did you mean [{}{setting}]?", service.prefix(client)));
    Err(Error::illegal_argument(format!("unknown setting [{name}]{hint}")))
}
