//! A mail account in the node's settings, and sending through it.

use std::{
    fmt, io,
    path::{Path, PathBuf},
    time::Duration,
};

use lettre::{
    Message, SmtpTransport, Transport,
    transport::smtp::{
        authentication::Credentials,
        client::{Certificate, Tls, TlsParameters},
    },
};
use serde::Deserialize;
use serde_json::json;
use skerry_base::{
    Error, Result,
    env::LocalFiles,
    settings::{self, Declared, Setting, Settings},
    text,
};
use skerry_outbound::AuthorityFiles;
use skerry_rest::{common::settings_json, kit::json::decode};
use tokio::sync::oneshot;

use super::{Email, Profile};
use crate::{
    Watcher,
    error::{WatcherError, within},
    settings::ACCOUNTS,
};

const PROFILE: Setting<String> = Setting::new("profile", "standard", settings::text);
const HOST: Setting<String> = Setting::new("smtp.host", "", settings::text);
const PORT: Setting<u32> = Setting::new("smtp.port", "25", settings::integer::<1, 65_535>);
const USER: Setting<String> = Setting::new("smtp.user", "", settings::text);
const AUTH: Setting<bool> = Setting::new("smtp.auth", "false", settings::boolean);
const PASSWORD: Setting<String> = Setting::new("smtp.secure_password", "", secret);
const PASSWORD_FILE: Setting<String> = Setting::new("smtp.password_file", "", settings::text);
const STARTTLS: Setting<bool> = Setting::new("smtp.starttls.enable", "false", settings::boolean);
const STARTTLS_REQUIRED: Setting<bool> = Setting::new("smtp.starttls.required", "false", settings::boolean);
const TLS: Setting<bool> = Setting::new("smtp.ssl.enable", "false", settings::boolean);
const TIMEOUT: Setting<Duration> = Setting::new("smtp.timeout", "2m", settings::duration);
const ALL: &[&dyn Declared] =
    &[&PROFILE, &HOST, &PORT, &USER, &AUTH, &PASSWORD, &PASSWORD_FILE, &STARTTLS, &STARTTLS_REQUIRED, &TLS, &TIMEOUT];
const DEFAULTS: &str = "email_defaults.";
const DEFAULTABLE: [&str; 7] = ["from", "to", "cc", "bcc", "reply_to", "subject", "priority"];

#[derive(Clone)]
pub(crate) struct Account {
    pub name: String,
    host: String,
    port: u16,
    /// Who logs in, if anyone does.
    pub(super) user: Option<String>,
    password: Option<String>,
    /// It wins if it is there, and is read for each mail.
    password_file: Option<PathBuf>,
    /// `None` is plain text.
    secure: Option<fn(TlsParameters) -> Tls>,
    timeout: Duration,
    pub(super) defaults: Email,
}

impl Account {
    /// `own` are its settings, by the rest of their names.
    pub fn read(name: String, own: Settings, config_folder: &Path, secrets: Option<&Path>) -> Result<Self> {
        let place = format!("{ACCOUNTS}{name}");
        let in_secrets = secrets.map(|folder| folder.join(format!("{place}.{}", PASSWORD.name)));
        Self::parse(name, own, config_folder, in_secrets)
            .map_err(|error| Error::illegal_argument(format!("in [{place}]: {error}")))
    }

    fn parse(name: String, mut own: Settings, config_folder: &Path, in_secrets: Option<PathBuf>) -> Result<Self> {
        let is_default = |key: &String| key.strip_prefix(DEFAULTS).is_some_and(|key| DEFAULTABLE.contains(&key));
        let defaults = own
            .0
            .extract_if(.., |key, _| is_default(key))
            .map(|(key, value)| (key[DEFAULTS.len()..].to_owned(), value));
        let defaults = decode(&settings_json(&Settings(defaults.collect()), true))?;
        own.validate(ALL)?;
        Profile::deserialize(json!(PROFILE.get(&own)?))
            .map_err(|error| Error::illegal_argument(format!("[profile]: {error}")))?;
        let (user, password) = (USER.given(&own)?, PASSWORD.given(&own)?);
        if AUTH.given(&own)?.is_some_and(|auth| auth != user.is_some()) {
            return Err(Error::illegal_argument(
                "[smtp.auth] must be true if there is an [smtp.user], and false if not",
            ));
        }
        let own_file = PASSWORD_FILE.given(&own)?.map(|path| config_folder.join(path));
        if user.is_none() && (password.is_some() || own_file.is_some()) {
            return Err(Error::illegal_argument("a password needs an [smtp.user]"));
        }
        let secure: Option<fn(TlsParameters) -> Tls> = match STARTTLS.get(&own)? {
            _ if TLS.get(&own)? => Some(Tls::Wrapper),
            _ if STARTTLS_REQUIRED.get(&own)? => Some(Tls::Required),
            // Whoever hides the server's offer of TLS must not get the password for that.
            true if user.is_some() => Some(Tls::Required),
            true => Some(Tls::Opportunistic),
            false => None,
        };
        Ok(Self {
            name,
            host: HOST.given(&own)?.ok_or_else(|| Error::illegal_argument("[smtp.host] is missing"))?,
            port: PORT.get(&own)? as u16,
            user,
            password,
            password_file: own_file.or(in_secrets),
            secure,
            timeout: TIMEOUT.get(&own)?,
            defaults,
        })
    }

    pub(super) async fn send(&self, watcher: &Watcher, message: Message) -> Result<()> {
        let (account, authorities) = (self.clone(), watcher.config.mail_authorities.clone());
        let (sender, sent) = oneshot::channel();
        // A thread of its own, since a slow server would hold up a pool's other work.
        std::thread::Builder::new().name("mail".to_owned()).spawn(move || {
            let send =
                |transport: SmtpTransport| transport.send(&message).map(drop).map_err(|error| account.failed(error));
            drop(sender.send(account.transport(&authorities).and_then(send)));
        })?;
        within(self.timeout, async { sent.await.map_err(|error| self.failed(error))? }).await
    }

    /// It reads files.
    fn transport(&self, authorities: &AuthorityFiles) -> Result<SmtpTransport> {
        // "Dangerous" means that it has no TLS yet.
        let mut builder = SmtpTransport::builder_dangerous(&self.host).port(self.port).timeout(Some(self.timeout));
        if let Some(secure) = self.secure {
            let mut tls = TlsParameters::builder(self.host.clone());
            for authority in authorities.read()? {
                tls = tls.add_root_certificate(
                    Certificate::from_der(authority.to_vec()).map_err(|error| self.failed(error))?,
                );
            }
            builder = builder.tls(secure(tls.build().map_err(|error| self.failed(error))?));
        }
        if let Some(user) = &self.user {
            builder = builder.credentials(Credentials::new(user.clone(), self.password()?));
        }
        Ok(builder.build())
    }

    fn password(&self) -> Result<String> {
        let Some(path) = &self.password_file else {
            return self.password.clone().ok_or_else(|| self.failed("it has a user, but no password"));
        };
        match (text::read(&LocalFiles, path), &self.password) {
            (Ok(all), _) => text::only_line(&all)
                .map(str::to_owned)
                .map_err(|why| self.failed(format!("[{}] {why}", path.display()))),
            (Err(error), Some(password)) if error.kind() == io::ErrorKind::NotFound => Ok(password.clone()),
            (Err(error), _) => Err(self.failed(error)),
        }
    }

    fn failed(&self, why: impl ToString) -> Error {
        WatcherError::Mail { account: self.name.clone(), why: why.to_string() }.into()
    }
}

impl fmt::Debug for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Account").field("host", &self.host).finish_non_exhaustive()
    }
}

/// The usual error would quote the value.
fn secret(name: &str, value: &settings::Value) -> Result<String> {
    settings::text(name, value).map_err(|_| Error::illegal_argument(format!("[{name}] must be one value")))
}
