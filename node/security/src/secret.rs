//! Secrets in transit, and the random ones of API keys and tokens.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Deserializer, de};
use serde_json::Value;
use skerry_base::{Error, Result};
use skerry_state::access::Hashed;
use subtle::ConstantTimeEq;

/// The length of what [`new_id`] gives.
const ID_LENGTH: usize = 20;

/// Text that must not be printed, so it has neither `Debug` nor `Display`.
#[derive(Clone)]
pub struct Secret(pub String);

impl<'de> Deserialize<'de> for Secret {
    /// Serde's own error would quote the value.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(text) => Ok(Self(text)),
            Value::Number(number) => Ok(Self(number.to_string())),
            _ => Err(de::Error::custom("a password or a token must be a string")),
        }
    }
}

/// Bytes from the operating system.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| Error::internal(format!("no random bytes: {error}")))?;
    Ok(bytes)
}

pub fn new_id() -> Result<String> {
    Ok(URL_SAFE_NO_PAD.encode(random::<{ ID_LENGTH / 4 * 3 }>()?))
}

/// A token is the id of its entry, and then its secret.
pub fn split_token(token: &str) -> Option<(&str, Secret)> {
    token.split_at_checked(ID_LENGTH).map(|(id, secret)| (id, Secret(secret.to_owned())))
}

impl Secret {
    /// 128 random bits. No one can guess those, so their hash may be a quick one.
    pub fn new() -> Result<Self> {
        Ok(Self(URL_SAFE_NO_PAD.encode(random::<16>()?)))
    }

    pub fn quick_hash(&self) -> Hashed {
        Hashed(URL_SAFE_NO_PAD.encode(digest(&SHA256, self.0.as_bytes())))
    }

    pub fn matches(&self, quick_hash: &Hashed) -> bool {
        self.quick_hash().0.as_bytes().ct_eq(quick_hash.0.as_bytes()).into()
    }
}
