//! `uri_parts` and `urldecode`.

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use skerry_base::Result;

use super::{Edit, Input};
use crate::{
    document::swap,
    error::{excerpt, illegal},
    options::Options,
};

pub(super) fn parts(options: &mut Options) -> Result<Edit> {
    let input = Input::read(options)?;
    let target = options.path_or("target_field", "url")?;
    let (keeps_original, removes) =
        (options.flag("keep_original", true)?, options.flag("remove_if_successful", false)?);
    Ok(Box::new(move |document| {
        let Some(text) = input.text(document)? else { return Ok(()) };
        let mut parts = split(text)?;
        swap(&mut parts, "original", keeps_original.then(|| text.into()));
        document.set(&target, parts)?;
        if removes && input.field != target {
            document.remove(&input.field);
        }
        Ok(())
    }))
}

/// As RFC 3986 has them. An address with a scheme may hold characters that it should have escaped, and stays as it is.
pub(super) fn split(text: &str) -> Result<Value> {
    let cut = |text, mark| str::split_once(text, mark).map_or((text, None), |(before, after)| (before, Some(after)));
    let (rest, fragment) = cut(text, '#');
    let (rest, query) = cut(rest, '?');
    let is_scheme = |it: &str| {
        it.starts_with(|c: char| c.is_ascii_alphabetic())
            && it.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let (scheme, rest) =
        rest.split_once(':').filter(|(it, _)| is_scheme(it)).map_or((None, rest), |(it, rest)| (Some(it), rest));
    let is_clean = has_whole_escapes(text) && !text.contains(|it: char| it <= ' ' || "\"<>\\^`{|}".contains(it));
    if !is_clean && scheme.is_none() {
        return illegal(format!("unable to parse URI [{}]", excerpt(text)));
    }
    let plain =
        |text: &str| Value::from(if is_clean { percent_decode_str(text).decode_utf8_lossy() } else { text.into() });
    let (authority, path) =
        rest.strip_prefix("//").map_or(("", rest), |it| it.split_at(it.find('/').unwrap_or(it.len())));
    let (user, host) = authority.rsplit_once('@').map_or((None, authority), |(user, host)| (Some(user), host));
    let (host, port) = host.rsplit_once(':').filter(|(_, port)| !port.contains(']')).unwrap_or((host, ""));
    let mut parts = json!({ "scheme": scheme, "domain": Some(host).filter(|it| !it.is_empty()), "path": plain(path) });
    let extension = path.rsplit('/').next().and_then(|name| name.rsplit_once('.')).map(|(_, extension)| extension);
    let login = user.and_then(|user| user.split_once(':'));
    let optional = [
        ("extension", extension),
        ("query", query),
        ("fragment", fragment),
        ("user_info", user),
        ("username", login.map(|(name, _)| name)),
        ("password", login.map(|(_, password)| password)),
    ];
    for (key, text) in optional {
        swap(&mut parts, key, text.map(plain));
    }
    swap(&mut parts, "port", port.parse::<u32>().ok().map(Value::from));
    Ok(parts)
}

/// As in a form, where `+` is a space.
pub(super) fn decode(text: &str) -> Result<Value> {
    if !has_whole_escapes(text) {
        return illegal(format!("Could not URL-decode [{}]: a [%] lacks its two hexadecimal digits", excerpt(text)));
    }
    Ok(percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into())
}

fn has_whole_escapes(text: &str) -> bool {
    text.split('%')
        .skip(1)
        .all(|after| after.as_bytes().get(..2).is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit)))
}
