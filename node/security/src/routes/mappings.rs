//! `_security/role_mapping`.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use skerry_base::Result;
use skerry_rest::{
    RestError,
    kit::{
        ClusterPrivilege::{ManageSecurity, ReadSecurity},
        Reply, Route,
        json::{Loose, Names},
    },
};
use skerry_state::access::{NamePattern, RoleMapping, Rule};

use super::{Asked, check_name, fresh_route, metadata, metadata_json, route};
use crate::{Edit, Effect, error::invalid};

/// A rule's depth adds to that of the cluster state, which every node must be able to read.
const MOST_LEVELS: usize = 16;

pub(super) fn routes() -> Vec<Route> {
    vec![
        fresh_route(&["PUT|POST /_security/role_mapping/{name}"], ManageSecurity, put).with_body().takes("refresh"),
        fresh_route(&["DELETE /_security/role_mapping/{name}"], ManageSecurity, delete).takes("refresh"),
        route(&["GET /_security/role_mapping", "GET /_security/role_mapping/{name}"], ReadSecurity, get),
    ]
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    enabled: Loose<bool>,
    #[serde(default)]
    roles: Names,
    role_templates: Option<Vec<Value>>,
    rules: Value,
    metadata: Option<Map<String, Value>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum RuleBody {
    Any(Vec<RuleBody>),
    All(Vec<RuleBody>),
    Except(Box<RuleBody>),
    Field(std::collections::BTreeMap<String, Names>),
}

impl RuleBody {
    fn read(self, levels: usize) -> Result<Rule> {
        let levels =
            levels.checked_sub(1).ok_or_else(|| invalid(format!("[rules] may be [{MOST_LEVELS}] levels deep")))?;
        let all = |rules: Vec<Self>| rules.into_iter().map(|rule| rule.read(levels)).collect::<Result<_>>();
        let field = match self {
            Self::Any(rules) => return all(rules).map(Rule::Any),
            Self::All(rules) => return all(rules).map(Rule::All),
            Self::Except(rule) => return Ok(Rule::Except(Box::new(rule.read(levels)?))),
            Self::Field(field) => <[_; 1]>::try_from(Vec::from_iter(field)),
        };
        let [(name, Names(values))] = field.map_err(|_| invalid("a [field] rule must name one field"))?;
        let plain = |text: String| if name == "dn" && !text.starts_with('/') { Rule::plain_dn(&text) } else { text };
        let patterns = values.into_iter().map(|text| NamePattern::try_from(plain(text))).collect::<Result<_>>()?;
        match name.as_str() {
            "username" => Ok(Rule::Username(patterns)),
            "dn" => Ok(Rule::Dn(patterns)),
            "realm.name" => Ok(Rule::Realm(patterns)),
            _ => Err(RestError::Unsupported(format!(
                "the field [{name}] in a rule, beside [username], [dn] and [realm.name],"
            ))
            .into()),
        }
    }
}

async fn put(asked: Asked) -> Result<Reply> {
    let body: Body = asked.request.required().await?;
    check_name("role mapping", asked.name(), &[','])?;
    if body.role_templates.is_some_and(|templates| !templates.is_empty()) {
        return Err(RestError::Unsupported("[role_templates]".to_owned()).into());
    }
    if body.roles.0.is_empty() {
        return Err(invalid("role-mapping roles are missing"));
    }
    let mapping = RoleMapping {
        is_enabled: body.enabled.0,
        roles: body.roles.0,
        rule: RuleBody::deserialize(&body.rules).map_err(RestError::from)?.read(MOST_LEVELS)?,
        written: Some(body.rules.into()),
        metadata: metadata(body.metadata)?,
    };
    let effect = asked.change(Edit::PutMapping(asked.name().to_owned(), mapping)).await?;
    Reply::json(&json!({ "role_mapping": { "created": effect == Effect::Created } }))
}

async fn delete(asked: Asked) -> Result<Reply> {
    asked.delete(Edit::DeleteMapping(asked.name().to_owned())).await
}

async fn get(asked: Asked) -> Result<Reply> {
    asked.list(&asked.state.access.role_mappings, |_, mapping| {
        let metadata = metadata_json(mapping.metadata.as_ref());
        json!({ "enabled": mapping.is_enabled, "roles": mapping.roles, "rules": mapping.written, "metadata": metadata })
    })
}
