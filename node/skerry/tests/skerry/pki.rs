//! Certificates for tests, and a lab that has security on.

use std::{fs, path::Path, time::SystemTime};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::{http::Http, lab::Lab};

pub const PASSWORD: &str = "pass:wörd-of-elastic";
pub const TOKEN: &str = "token-of-the-operator";

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    /// Writes `NAME.crt` and `NAME.key`, for `address`.
    pub fn issue(&self, lab: &Lab, name: &str, address: &str) {
        self.issue_until(lab, name, address, None);
    }

    /// Likewise, with an expiry that is not centuries away.
    pub fn issue_until(&self, lab: &Lab, name: &str, address: &str, expiry: Option<SystemTime>) {
        let (key, mut params) = (KeyPair::generate().unwrap(), CertificateParams::new([address.to_owned()]).unwrap());
        if let Some(expiry) = expiry {
            params.not_after =
                rcgen::date_time_ymd(1970, 1, 1) + expiry.duration_since(SystemTime::UNIX_EPOCH).unwrap();
        }
        let certificate = params.signed_by(&key, &self.0).unwrap();
        fs::write(lab.path(&format!("{name}.crt")), certificate.pem()).unwrap();
        fs::write(lab.path(&format!("{name}.key")), key.serialize_pem()).unwrap();
    }

    /// A client's certificate and key, for the subject `CN=name, OU=unit`.
    pub fn certify(&self, name: &str, unit: &str) -> String {
        let (key, mut params) = (KeyPair::generate().unwrap(), CertificateParams::default());
        params.distinguished_name = rcgen::DistinguishedName::new();
        params.distinguished_name.push(DnType::OrganizationalUnitName, unit);
        params.distinguished_name.push(DnType::CommonName, name);
        params.signed_by(&key, &self.0).unwrap().pem() + &key.serialize_pem()
    }

    /// A client of `node` that trusts this CA alone, and has no login.
    pub fn client(&self, node: &Http) -> Http {
        node.over_tls(&self.pem(), None)
    }
}

pub fn setting(name: &str, path: &Path) -> String {
    format!("xpack.security.{name}={}", path.display())
}

/// A lab whose nodes are set up as the operator does it, and whose clients log in as `elastic`.
pub fn secure_lab(masters: &[&str]) -> (Lab, Authority) {
    let (mut lab, authority) = (Lab::new(masters), Authority::new("first"));
    for (name, text) in [("ca.crt", &*authority.pem()), ("password", PASSWORD), ("tokens", TOKEN)] {
        fs::write(lab.path(name), text).unwrap();
    }
    for (port, address) in [("http", "127.0.0.1"), ("transport", "node.example")] {
        authority.issue(&lab, port, address);
        lab.shared.extend([
            format!("xpack.security.{port}.ssl.enabled=true"),
            setting(&format!("{port}.ssl.certificate"), &lab.path(&format!("{port}.crt"))),
            setting(&format!("{port}.ssl.key"), &lab.path(&format!("{port}.key"))),
        ]);
    }
    lab.shared.extend([
        "xpack.security.transport.ssl.verification_mode=certificate".to_owned(),
        setting("transport.ssl.certificate_authorities", &lab.path("ca.crt")),
        setting("operator.token_file", &lab.path("tokens")),
    ]);
    lab.environment.push(("ELASTIC_PASSWORD_FILE", lab.path("password").display().to_string()));
    let trusted = authority.pem();
    lab.connect = Box::new(move |address| Http::new(address).over_tls(&trusted, None).as_user("elastic", PASSWORD));
    (lab, authority)
}
