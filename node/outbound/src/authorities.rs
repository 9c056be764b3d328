//! The certificate authorities that a user adds to the system's.

use std::path::{Path, PathBuf};

use rustls::pki_types::{CertificateDer, pem::PemObject};
use skerry_base::{
    Error, Result,
    env::LocalFiles,
    settings::{Setting, Settings},
    text,
};

/// The certificate of one.
pub type Authority = CertificateDer<'static>;

/// The files that a node setting names.
#[derive(Clone, Debug)]
pub struct AuthorityFiles {
    setting: &'static str,
    paths: Vec<PathBuf>,
}

impl AuthorityFiles {
    /// Relative paths start at `config_folder`. It reads no file.
    pub fn new(setting: &Setting<Vec<String>>, given: &Settings, config_folder: &Path) -> Result<Self> {
        let paths = setting.get(given)?.iter().map(|path| config_folder.join(path)).collect();
        Ok(Self { setting: setting.name, paths })
    }

    /// The certificates as they are now, so that a new file needs no restart. It blocks.
    pub fn read(&self) -> Result<Vec<Authority>> {
        let mut all = Vec::new();
        for path in &self.paths {
            let unusable = |why: &str| {
                Error::illegal_argument(format!("cannot use [{}] in [{}]: {why}", path.display(), self.setting))
            };
            let pem = text::read(&LocalFiles, path).map_err(|error| unusable(&error.to_string()))?;
            all.extend(authorities_in(&pem).ok_or_else(|| unusable("it must hold PEM certificates"))?);
        }
        Ok(all)
    }
}

/// `None` unless `pem` has certificates, and all are well formed.
pub fn authorities_in(pem: &str) -> Option<Vec<Authority>> {
    let found = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    found.ok().filter(|found| !found.is_empty())
}
