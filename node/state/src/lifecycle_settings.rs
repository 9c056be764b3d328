//! The settings that tie an index to a lifecycle policy.

use skerry_base::{
    Error, Result,
    date::DateFormat,
    settings::{self, Declared, Setting, Settings, Value},
};

/// What all their names start with.
pub const PREFIX: &str = "index.lifecycle.";
/// The policy's name.
pub const POLICY: Setting<String> = Setting::new("index.lifecycle.name", "", settings::text);
/// The alias that the action `rollover` moves on.
pub const ROLLOVER_ALIAS: Setting<String> = Setting::new("index.lifecycle.rollover_alias", "", settings::text);
/// With it, the action `rollover` is passed over.
pub const INDEXING_COMPLETE: Setting<bool> =
    Setting::new("index.lifecycle.indexing_complete", "false", settings::boolean);
/// What the index's age is counted from, in milliseconds since 1970.
pub const ORIGIN: Setting<Option<i64>> = Setting::new("index.lifecycle.origination_date", "-1", instant);
const PARSES_ORIGIN: Setting<bool> = Setting::new("index.lifecycle.parse_origination_date", "false", settings::boolean);
/// Whether the policy goes before its stream's own lifecycle.
const PREFERS_POLICY: Setting<bool> = Setting::new("index.lifecycle.prefer_ilm", "true", settings::boolean);

pub(crate) const ALL: [&dyn Declared; 6] =
    [&POLICY, &ROLLOVER_ALIAS, &INDEXING_COMPLETE, &ORIGIN, &PARSES_ORIGIN, &PREFERS_POLICY];

/// Those settings, parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LifecycleSettings {
    pub policy: Option<String>,
    pub rollover_alias: Option<String>,
    pub is_indexing_complete: bool,
    pub origin_millis: Option<i64>,
    /// Whether the origin is to be read from the index's name.
    pub parses_origin: bool,
    pub prefers_policy: bool,
}

pub(crate) static DEFAULT: LifecycleSettings = LifecycleSettings {
    policy: None,
    rollover_alias: None,
    is_indexing_complete: false,
    origin_millis: None,
    parses_origin: false,
    prefers_policy: true,
};

impl LifecycleSettings {
    /// `None` if they are all at their defaults.
    pub(crate) fn of(given: &Settings) -> Result<Option<Box<Self>>> {
        let name = |setting: &Setting<String>| Result::<_>::Ok(setting.given(given)?.filter(|name| !name.is_empty()));
        let own = Self {
            policy: name(&POLICY)?,
            rollover_alias: name(&ROLLOVER_ALIAS)?,
            is_indexing_complete: INDEXING_COMPLETE.get(given)?,
            origin_millis: ORIGIN.get(given)?,
            parses_origin: PARSES_ORIGIN.get(given)?,
            prefers_policy: PREFERS_POLICY.get(given)?,
        };
        Ok((own != DEFAULT).then(|| Box::new(own)))
    }
}

/// The day in a name such as `logs-2024.10.31-000002` or `logs-2024.10.31`.
pub fn origin_in(name: &str) -> Result<i64> {
    let format = DateFormat::new("yyyy.MM.dd")?;
    let ends = name.rsplit('-').take(2).filter(|part| part.len() < name.len());
    let day = ends.into_iter().find(|part| !part.bytes().all(|byte| byte.is_ascii_digit()));
    day.and_then(|day| format.parse(day).ok()).ok_or_else(|| {
        Error::illegal_argument(format!(
            "index name [{name}] does not end with -yyyy.MM.dd or -yyyy.MM.dd-NUMBER, as [{}] needs",
            PARSES_ORIGIN.name
        ))
    })
}

fn instant(name: &str, value: &Value) -> Result<Option<i64>> {
    match settings::text(name, value)?.trim().parse() {
        Ok(-1) => Ok(None),
        Ok(millis @ 0..) => Ok(Some(millis)),
        _ => Err(settings::invalid(name, value, "milliseconds since 1970, or -1")),
    }
}
