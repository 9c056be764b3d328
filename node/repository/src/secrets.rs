//! A client's secure settings, from `path.secrets` and from the node's own settings.

use std::{
    collections::BTreeMap,
    fmt, fs,
    io::{self, Read},
    path::{Path, PathBuf},
};

use skerry_base::text;

use crate::{
    client_settings::Service,
    error::{Outcome, RepositoryError},
};

/// Room for a bundle of every public CA.
const MOST_BYTES: u64 = 1 << 20;
const MOST_READINGS: usize = 100;

/// Values by name, of which `Debug` shows only the names.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Secrets(BTreeMap<String, String>);

impl Secrets {
    /// Keeps a value, unless it is blank.
    pub(crate) fn set(&mut self, name: &str, value: &str) {
        if !value.trim().is_empty() {
            self.0.insert(name.to_owned(), value.trim().to_owned());
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(String::as_str)
    }
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// Where one client's secure settings come from.
pub(crate) struct SecretSource {
    pub(crate) service: Service,
    /// Such as `s3.client.default.`.
    pub(crate) prefix: String,
    pub(crate) directory: Option<PathBuf>,
    pub(crate) from_settings: Secrets,
}

impl SecretSource {
    /// The values as they are now, by the last part of their names. Files win, as only they can change.
    pub(crate) fn read(&self) -> Outcome<Secrets> {
        let files = self.directory.as_deref().map(|directory| self.read_settled(directory)).transpose()?;
        let (files, mut secrets) = (files.unwrap_or_default(), Secrets::default());
        for group in self.service.secure_groups() {
            let source = if group.iter().any(|name| files.get(name).is_some()) { &files } else { &self.from_settings };
            group.iter().for_each(|name| secrets.set(name, source.get(name).unwrap_or_default()));
        }
        Ok(secrets)
    }

    /// The client's file whose name ends in `name`, if there is one.
    pub(crate) fn read_file(&self, name: &str) -> Outcome<Option<String>> {
        self.directory.as_deref().map_or(Ok(None), |directory| self.read_in(directory, name))
    }

    fn read_in(&self, directory: &Path, name: &str) -> Outcome<Option<String>> {
        let path = directory.join(format!("{}{name}", self.prefix));
        match read_text(&path) {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(source) => Err(RepositoryError::File { action: "read", path, source }),
        }
    }

    /// Reads until two readings agree, so that a change between two files does not give half of each version.
    fn read_settled(&self, directory: &Path) -> Outcome<Secrets> {
        let mut last = self.read_once(directory)?;
        for _ in 0..MOST_READINGS {
            let next = self.read_once(directory)?;
            if next == last {
                return Ok(next.1);
            }
            last = next;
        }
        Err(RepositoryError::Credentials(format!("the files in [{}] do not stop changing", directory.display())))
    }

    fn read_once(&self, directory: &Path) -> Outcome<(PathBuf, Secrets)> {
        // Kubernetes swaps this link at once, and only then adds the links of new files, one by one.
        let version = fs::read_link(directory.join("..data")).map_or(directory.to_owned(), |to| directory.join(to));
        let mut secrets = Secrets::default();
        for name in self.service.secure_settings() {
            secrets.set(name, &self.read_in(&version, name)?.unwrap_or_default());
        }
        Ok((version, secrets))
    }
}

fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    if fs::File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES {
        return Err(io::Error::other("it is larger than 1mb"));
    }
    text::decode(&bytes).ok_or_else(|| io::Error::other("it is not text in UTF-8"))
}
