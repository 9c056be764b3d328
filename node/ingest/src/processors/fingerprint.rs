//! `fingerprint`. The bytes that are hashed are Elasticsearch's, so that ids made from it stay the same.

use base64::{Engine, engine::general_purpose::STANDARD};
use md5::{Digest, Md5};
use ring::digest;
use serde_json::Value;
use skerry_base::Result;

use super::Edit;
use crate::{error::illegal, options::Options};

type Hash = fn(&[u8]) -> Vec<u8>;

const METHODS: [(&str, Hash); 5] = [
    ("SHA-1", |bytes| digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, bytes).as_ref().to_vec()),
    ("SHA-256", |bytes| digest::digest(&digest::SHA256, bytes).as_ref().to_vec()),
    ("SHA-512", |bytes| digest::digest(&digest::SHA512, bytes).as_ref().to_vec()),
    ("MD5", |bytes| Md5::digest(bytes).to_vec()),
    ("MurmurHash3", |bytes| murmur3::murmur3_x64_128_of_slice(bytes, 0).rotate_left(64).to_be_bytes().to_vec()),
];

pub(super) fn read(options: &mut Options) -> Result<Edit> {
    let mut fields = options.paths("fields")?;
    fields.sort();
    let target = options.path_or("target_field", "fingerprint")?;
    let (salt, hash) = (options.optional_text("salt")?.unwrap_or_default(), options.choice("method", &METHODS)?);
    let (hash, ignores_missing) = (hash.unwrap_or(METHODS[0].1), options.flag("ignore_missing", false)?);
    Ok(Box::new(move |document| {
        let (mut bytes, mut has_any) = (salt.as_bytes().to_vec(), false);
        for field in &fields {
            match document.read(field).filter(|value| !value.is_null()) {
                Some(value) => write(value, &mut bytes),
                None if ignores_missing => continue,
                None => return illegal(format!("missing field [{field}] when calculating fingerprint")),
            }
            document.spend(0)?;
            has_any = true;
        }
        if has_any { document.set(&target, STANDARD.encode(hash(&bytes)).into()) } else { Ok(()) }
    }))
}

fn write(value: &Value, out: &mut Vec<u8>) {
    if !value.is_array() && !value.is_object() {
        out.push(0);
    }
    match value {
        Value::Null => {}
        Value::Bool(value) => out.push(if *value { 1 } else { 2 }),
        Value::String(text) => out.extend(text.as_bytes()),
        Value::Number(number) => match number.as_i128().map(|whole| (whole, i32::try_from(whole))) {
            Some((_, Ok(small))) => out.extend(small.to_le_bytes()),
            Some((whole, Err(_))) => out.extend((whole as i64).to_le_bytes()),
            None => out.extend(number.as_f64().unwrap_or_default().to_le_bytes()),
        },
        Value::Array(items) => items.iter().for_each(|item| write(item, out)),
        Value::Object(members) => {
            let mut members = Vec::from_iter(members);
            members.sort_by_key(|(key, _)| *key);
            for (key, value) in members {
                out.push(0);
                out.extend(key.as_bytes());
                write(value, out);
            }
        }
    }
}
