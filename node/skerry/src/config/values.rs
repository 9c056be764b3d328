//! The types of node settings that no other crate needs.

use std::collections::BTreeSet;

use skerry_base::{
    Error, Result,
    settings::{self, Value},
    units::ByteSize,
};
use skerry_monitor::log::Format;
use skerry_state::Role;

/// A size, or a percentage of the memory that the node may use.
#[derive(Clone, Copy)]
pub(super) enum Share {
    Bytes(u64),
    Percent(f64),
}

impl Share {
    pub(super) fn of(self, memory: u64) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Percent(percent) => (memory as f64 * percent / 100.0) as u64,
        }
    }
}

pub(super) fn share(name: &str, value: &Value) -> Result<Share> {
    let text = settings::text(name, value)?;
    match text.strip_suffix('%').map(str::parse::<f64>) {
        Some(Ok(percent)) if (0.0..=100.0).contains(&percent) => Ok(Share::Percent(percent)),
        Some(_) => Err(settings::invalid(name, value, "a size, or a percentage up to 100%")),
        None => ByteSize::parse(name, &text).map(|size| Share::Bytes(size.0)),
    }
}

pub(super) fn name(name: &str, value: &Value) -> Result<String> {
    Some(settings::text(name, value)?)
        .filter(|text| !text.is_empty())
        .ok_or_else(|| settings::invalid(name, value, "some text"))
}

pub(super) fn roles(name: &str, value: &Value) -> Result<BTreeSet<Role>> {
    let role = |role: &String| {
        let known: Vec<_> = Role::all().map(Role::name).collect();
        Role::named(role).ok_or_else(|| {
            Error::illegal_argument(format!("unknown role [{role}] in [{name}]; the roles are {known:?}"))
        })
    };
    let roles = settings::list(name, value)?.iter().map(role).collect::<Result<BTreeSet<_>>>()?;
    if roles.contains(&Role::VotingOnly) && !roles.contains(&Role::Master) {
        return Err(Error::illegal_argument(format!("the role [voting_only] in [{name}] needs the role [master] too")));
    }
    Ok(roles)
}

pub(super) fn processors(name: &str, value: &Value) -> Result<f64> {
    let count = settings::text(name, value)?.parse().ok().filter(|count| *count > 0.0 && *count <= 1024.0);
    count.ok_or_else(|| settings::invalid(name, value, "a number above 0 and up to 1024"))
}

pub(super) fn log_format(name: &str, value: &Value) -> Result<Option<Format>> {
    let formats = [("auto", None), ("text", Some(Format::Text)), ("json", Some(Format::Json))];
    settings::one_of(name, value, &formats)
}
