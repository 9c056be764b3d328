//! The rules of role mappings.

use serde::{Deserialize, Serialize};

use super::NamePattern;

/// A test of a certificate's holder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Any(Vec<Rule>),
    All(Vec<Rule>),
    Except(Box<Rule>),
    Username(Vec<NamePattern>),
    /// Unless it is a regular expression, each is as [`Rule::plain_dn`] leaves it.
    Dn(Vec<NamePattern>),
    Realm(Vec<NamePattern>),
}

/// Whom a [`Rule`] tests.
#[derive(Clone, Copy, Debug)]
pub struct Applicant<'a> {
    pub username: &'a str,
    pub dn: &'a str,
    pub realm: &'a str,
}

impl Rule {
    /// Whether `applicant` passes.
    pub fn admits(&self, applicant: Applicant<'_>) -> bool {
        let any = |patterns: &[NamePattern], text: &str| patterns.iter().any(|pattern| pattern.covers(text));
        match self {
            Self::Any(rules) => rules.iter().any(|rule| rule.admits(applicant)),
            Self::All(rules) => rules.iter().all(|rule| rule.admits(applicant)),
            Self::Except(rule) => !rule.admits(applicant),
            Self::Username(patterns) => any(patterns, applicant.username),
            Self::Dn(patterns) => any(patterns, applicant.dn) || any(patterns, &Self::plain_dn(applicant.dn)),
            Self::Realm(patterns) => any(patterns, applicant.realm),
        }
    }

    /// A distinguished name in lower case, with no space around its separators.
    pub fn plain_dn(dn: &str) -> String {
        let (mut plain, mut is_escaped, mut follows_separator) = (String::new(), false, true);
        for character in dn.trim_end().chars().flat_map(char::to_lowercase) {
            let is_separator = !is_escaped && matches!(character, ',' | '=' | '+');
            if is_separator {
                plain.truncate(plain.trim_end().len());
            } else if follows_separator && character == ' ' {
                continue;
            }
            plain.push(character);
            (is_escaped, follows_separator) = (!is_escaped && character == '\\', is_separator);
        }
        plain
    }
}
