//! Whose a client certificate is.

use rustls::pki_types::CertificateDer;
use skerry_rest::kit::Subject;
use x509_parser::{
    objects::{oid_registry, oid2abbrev},
    x509::AttributeTypeAndValue,
};

/// The name is written as in RFC 4514 and as Elasticsearch's rules have it: the most specific part first.
pub(super) fn of(certificate: &CertificateDer<'_>) -> Option<Subject> {
    let (_, parsed) = x509_parser::parse_x509_certificate(certificate).ok()?;
    let parts =
        parsed.subject().iter_rdn().map(|part| Some(part.iter().map(attribute).collect::<Option<Vec<_>>>()?.join("+")));
    let mut parts = parts.collect::<Option<Vec<_>>>()?;
    parts.reverse();
    let common_name = parsed.subject().iter_common_name().last().and_then(|name| name.as_str().ok());
    Some(Subject { dn: parts.join(", "), common_name: common_name.map(str::to_owned) })
}

/// Separators are escaped, so that no value passes for several parts.
fn attribute(attribute: &AttributeTypeAndValue<'_>) -> Option<String> {
    let kind = attribute.attr_type();
    let mut text = oid2abbrev(kind, oid_registry()).map_or_else(|_| kind.to_id_string(), str::to_uppercase);
    text.push('=');
    for character in attribute.as_str().ok()?.chars() {
        text.extend(matches!(character, ',' | '+' | '=' | '"' | '\\' | '<' | '>' | ';').then_some('\\'));
        text.push(character);
    }
    Some(text)
}
