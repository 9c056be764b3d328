//! A node on a free port, and a client for it.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};
use skerry::{Running, config::Config};
use skerry_base::settings::Settings;
use tempfile::TempDir;

const PASSWORD: &str = "password-of-elastic";

pub struct Node {
    pub running: Running,
    client: reqwest::Client,
    folder: TempDir,
    is_secure: bool,
}

impl Node {
    /// A cluster by itself.
    pub async fn alone(mut settings: Value) -> Self {
        settings["discovery.type"] = "single-node".into();
        Self::start("a", settings).await
    }

    /// The same, with TLS and a password.
    pub async fn secure() -> Self {
        let (folder, own) =
            (TempDir::new().unwrap(), rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
        let file = folder.path().join("http.pem");
        std::fs::write(&file, own.cert.pem() + &own.signing_key.serialize_pem()).unwrap();
        let ssl = json!({ "enabled": true, "certificate": file, "key": file });
        let settings = json!({ "discovery.type": "single-node", "xpack.security.http.ssl": ssl });
        Self::start_in(folder, "a", settings, Some(reqwest::Certificate::from_der(own.cert.der()).unwrap())).await
    }

    pub async fn start(name: &str, settings: Value) -> Self {
        Self::start_in(TempDir::new().unwrap(), name, settings, None).await
    }

    async fn start_in(data: TempDir, name: &str, mut settings: Value, trusted: Option<reqwest::Certificate>) -> Self {
        let usual = json!({
            "node.name": name,
            "cluster.name": "test",
            "path.data": data.path().join("data"),
            "path.repo": data.path().join("repositories"),
            "http.port": 0,
            "transport.port": 0,
            "cluster.routing.allocation.disk.threshold_enabled": false,
        });
        settings.as_object_mut().unwrap().extend(usual.as_object().unwrap().clone());
        let (mut config, is_secure) =
            (Config::new(Settings::from_json(&settings).unwrap(), None).unwrap(), trusted.is_some());
        if is_secure {
            config.security.set_password(Some(PASSWORD), None, &mut config.warnings).unwrap();
        }
        let running = skerry::start(config).await.unwrap();
        #[expect(deprecated, reason = "the client needs some provider, even for plain HTTP")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = reqwest::Client::builder().no_proxy().tls_certs_only(trusted).build().unwrap();
        Self { running, client, folder: data, is_secure }
    }

    /// The folder of an `fs` repository.
    pub fn repository(&self, location: &str) -> std::path::PathBuf {
        self.folder.path().join("repositories").join(location)
    }

    pub fn id(&self) -> String {
        self.running.core.cluster.node().id.to_string()
    }

    /// `line` is like `GET /_search`.
    pub fn request(&self, line: &str) -> RequestBuilder {
        let (method, path) = line.split_once(' ').unwrap();
        let url = format!("{}://{}{path}", if self.is_secure { "https" } else { "http" }, self.running.http_address());
        let request = self.client.request(method.parse::<Method>().unwrap(), url);
        if self.is_secure { request.basic_auth("elastic", Some(PASSWORD)) } else { request }
    }

    /// The status and the JSON of the reply. A string goes as it is, and null is no body.
    pub async fn call(&self, line: &str, body: Value) -> (u16, Value) {
        let request = self.request(line).header("content-type", "application/json");
        let response = match body {
            Value::Null => request,
            Value::String(text) => request.body(text),
            body => request.body(body.to_string()),
        };
        let response = response.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap_or_default())
    }

    /// The JSON of a reply that must be a success.
    pub async fn ok(&self, line: &str, body: Value) -> Value {
        let (status, reply) = self.call(line, body).await;
        assert!((200..300).contains(&status), "{line}: {status} {reply}");
        reply
    }
}
