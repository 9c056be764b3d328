//! The first password of `elastic`, and the operator's tokens.

use std::path::Path;

use ring::digest::{Digest, SHA256, digest};
use skerry_base::{Result, env::FileSystem, text};
use subtle::{Choice, ConstantTimeEq};

use super::watched::Watched;
use crate::config::Password;

const SHORTEST_TOKEN: usize = 16;

pub(super) struct Logins {
    password: Watched<Secrets>,
    tokens: Option<Watched<Secrets>>,
}

/// Digests are compared, so that the time taken tells nothing of a secret, not even its length.
struct Secrets(Vec<Digest>);

impl Secrets {
    fn of<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        Self(texts.into_iter().map(|text| digest(&SHA256, text.as_bytes())).collect())
    }

    fn contain(&self, offered: &[u8]) -> bool {
        let offered = digest(&SHA256, offered);
        self.0.iter().fold(Choice::from(0), |found, known| found | known.as_ref().ct_eq(offered.as_ref())).into()
    }
}

impl Logins {
    pub(super) fn load(files: &dyn FileSystem, password: &Password, token_file: Option<&Path>) -> Result<Self> {
        let password = match password.clone() {
            Password::Given(text) => Watched::load(files, "the password", vec![], move |_| Ok(Secrets::of([&*text]))),
            Password::File(path) => Watched::load(files, "the password", vec![path.clone()], move |texts| {
                let password = text::only_line(&texts[0]);
                password.map(|password| Secrets::of([password])).map_err(|why| format!("[{}] {why}", path.display()))
            }),
        }?;
        let watch = |path: &Path| {
            let name = path.display().to_string();
            let make = move |texts: &[String]| tokens(&texts[0]).map_err(|why| format!("[{name}] {why}"));
            Watched::load(files, "the operator's tokens", vec![path.to_owned()], make)
        };
        Ok(Self { password, tokens: token_file.map(watch).transpose()? })
    }

    pub(super) fn is_password(&self, offered: &[u8]) -> bool {
        self.password.current().contain(offered)
    }

    pub(super) fn is_token(&self, offered: &[u8]) -> bool {
        self.tokens.as_ref().is_some_and(|tokens| tokens.current().contain(offered))
    }

    pub(super) fn refresh(&self, files: &dyn FileSystem) {
        self.tokens.iter().chain([&self.password]).for_each(|secrets| secrets.refresh(files));
    }
}

fn tokens(file: &str) -> Result<Secrets, String> {
    let tokens: Vec<_> = text::filled_lines(file).filter(|line| !line.starts_with('#')).collect();
    let is_fit = |token: &&str| token.len() >= SHORTEST_TOKEN && token.bytes().all(|byte| byte.is_ascii_graphic());
    if tokens.is_empty() || !tokens.iter().all(is_fit) {
        return Err(format!(
            "must hold tokens, one a line, each of {SHORTEST_TOKEN} or more ASCII characters with no space"
        ));
    }
    Ok(Secrets::of(tokens))
}
