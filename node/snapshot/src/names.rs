//! The names of repositories, snapshots and policies, and what a request's patterns mean.

use skerry_actions::{Expression, Permit, Wildcards};
use skerry_base::{Result, date::resolve_name, pattern};
use skerry_state::Selection;

use crate::SnapshotError;

/// Why no repository, snapshot or policy may have this name.
pub(crate) fn name_fault(name: &str) -> Option<&'static str> {
    Some(if name.is_empty() {
        "cannot be empty"
    } else if name.contains(|character: char| character.is_whitespace() || character.is_control()) {
        "must not contain whitespace or control characters"
    } else if name.contains(['\\', '/', '*', '?', '"', '<', '>', '|', ',', '#']) {
        r#"must not contain the following characters [\, /, *, ?, ", <, >, |, ,, #]"#
    } else if name.starts_with('_') {
        "must not start with '_'"
    } else if name.len() > 255 {
        "must not be longer than 255 bytes"
    } else {
        return None;
    })
}

pub(crate) fn check_name(repository: &str, name: &str) -> Result<(), SnapshotError> {
    let why = name_fault(name).or_else(|| (name.to_lowercase() != name).then_some("must be lowercase"));
    why.map_or(Ok(()), |why| {
        Err(SnapshotError::InvalidName { repository: repository.to_owned(), name: name.to_owned(), why })
    })
}

/// A snapshot's name with its date math worked out.
pub(crate) fn dated(name: &str, now: i64) -> Result<String> {
    Ok(resolve_name(name, now)?.into_owned())
}

/// What `selection` means at `now`.
pub(crate) fn expression(selection: &Selection, now: i64, permit: Permit) -> Result<Expression> {
    let Selection { names, ignore_unavailable, allow_no_indices, open, closed, hidden } = selection.clone();
    let wildcards = Wildcards { open, closed, hidden };
    Ok(Expression {
        ignore_unavailable,
        allow_no_indices,
        wildcards,
        allow_closed: true,
        ..Expression::dated(&names, now, permit)?
    })
}

/// Whether `patterns` mean each of `names`, or else the first name that is spelt out and is not there.
pub(crate) fn choose<'a>(names: &[&str], patterns: &'a [String], ignore_missing: bool) -> Result<Vec<bool>, &'a str> {
    let (mut chosen, mut after_pattern) = (vec![patterns.is_empty(); names.len()], false);
    for given in patterns {
        let excluded = given.strip_prefix('-').filter(|_| after_pattern);
        let text = excluded.unwrap_or(if given == "_all" { "*" } else { given });
        after_pattern |= text.contains('*');
        if excluded.is_none() && !text.contains('*') && !ignore_missing && !names.contains(&text) {
            return Err(given);
        }
        let matches = names.iter().zip(&mut chosen).filter(|(name, _)| pattern::matches(text, name));
        matches.for_each(|(_, is_chosen)| *is_chosen = excluded.is_none());
    }
    Ok(chosen)
}
