//! A real S3 server, with TLS, which the lab's pods can reach and which outlives any namespace.

use std::cell::{Cell, RefCell};
use std::net::{SocketAddr, TcpListener};
use std::process::Stdio;

use anyhow::{Context, Result};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde_json::json;
use tempfile::TempDir;
use tokio::process::Child;

use super::{Command, Kubernetes};
use crate::progress::{eventually, say};

/// Where the commands of `kube-lab exec` listen.
const HOST: &str = "host.kube-lab.test";
const NAME: &str = "backups";
const USER: &str = "skerry";

/// The bucket `backups`. Its server ends when it is dropped.
pub struct Bucket<'a> {
    kubernetes: &'a Kubernetes,
    server: RefCell<Option<Child>>,
    folder: TempDir,
    address: SocketAddr,
    /// Counts the passwords that the server has had.
    generation: Cell<u32>,
    /// The authority that signed the server's certificate, as PEM.
    pub authority: String,
}

impl<'a> Bucket<'a> {
    /// Starts a server on a free port, and makes the bucket.
    pub async fn start(kubernetes: &'a Kubernetes) -> Result<Self> {
        let mut authority = CertificateParams::default();
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        authority.distinguished_name.push(DnType::CommonName, "The bucket's authority");
        let (authority, key) = (CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?, KeyPair::generate()?);
        let certificate = CertificateParams::new([HOST.to_owned()])?.signed_by(&key, &authority)?;
        let folder = tempfile::tempdir()?;
        for (file, pem) in
            [("public.crt", certificate.pem()), ("private.key", key.serialize_pem()), ("ca.crt", authority.pem())]
        {
            std::fs::write(folder.path().join(file), pem)?;
        }
        let address = TcpListener::bind((HOST, 0))?.local_addr()?;
        let (server, generation, authority) = (RefCell::default(), Cell::default(), authority.pem());
        let bucket = Self { kubernetes, server, folder, address, generation, authority };
        bucket.change_password().await?;
        bucket.curl("").args(["--request", "PUT"]).await?;
        Ok(bucket)
    }

    /// Starts the server again with a new password, which revokes the last.
    pub async fn change_password(&self) -> Result<()> {
        if let Some(mut old) = self.server.take() {
            old.kill().await?;
        }
        self.generation.update(|generation| generation + 1);
        let (program, folder) = (&self.kubernetes.options.s3_server, self.folder.path());
        let mut command = tokio::process::Command::new(program);
        command.args(["server", "--quiet", "--address", &self.address.to_string(), "--certs-dir"]);
        command.args([folder, &folder.join("data")]).env_clear().env("HOME", folder);
        command.envs([("MINIO_ROOT_USER", USER), ("MINIO_ROOT_PASSWORD", &self.password())]);
        command.envs(["MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"].map(|name| (name, "off")));
        let server = command.stdout(Stdio::null()).kill_on_drop(true).spawn();
        self.server.replace(Some(server.with_context(|| format!("cannot run {}", program.display()))?));
        let buckets = async || self.curl_at(&format!("{}/", self.endpoint())).await.map(drop);
        eventually(&format!("the S3 server has password {}", self.generation.get()), 60, buckets).await
    }

    /// The fields of a `repository` in this bucket, in flow style and without braces.
    pub fn repository(&self) -> String {
        let place = format!("bucket: {NAME}, basePath: 'team a/logs', region: us-east-1");
        format!("s3: {{{place}, endpoint: '{}', secretName: s3}}", self.endpoint())
    }

    /// The Secret `s3` with the keys that are good now, and with the authority if asked.
    pub fn secret(&self, with_authority: bool) -> String {
        let mut keys = json!({"AWS_ACCESS_KEY_ID": USER, "AWS_SECRET_ACCESS_KEY": self.password()});
        if with_authority {
            keys["ca.crt"] = json!(self.authority);
        }
        format!("---\n{{apiVersion: v1, kind: Secret, metadata: {{name: s3}}, stringData: {keys}}}\n")
    }

    /// The size and the key of each object, the smallest first.
    pub async fn objects(&self) -> Result<Vec<(u64, String)>> {
        let page = self.curl("?list-type=2").await?;
        let object = |entry: &str| {
            let field = |tag: &str| Some(entry.split_once(&format!("<{tag}>"))?.1.split_once('<')?.0);
            Some((field("Size")?.parse().ok()?, field("Key")?.to_owned()))
        };
        let objects: Option<Vec<_>> = page.split("<Contents>").skip(1).map(object).collect();
        let mut objects = objects.with_context(|| format!("unexpected listing {page:.1000}"))?;
        objects.sort();
        Ok(objects)
    }

    /// The bytes of the files in which the server keeps the bucket.
    pub async fn size(&self) -> Result<u64> {
        let folder = self.folder.path().join("data").join(NAME);
        let total = self.kubernetes.command("du --summarize --bytes").args([folder]).await?;
        Ok(total.split_whitespace().next().context("du printed nothing")?.parse()?)
    }

    /// Flips one bit in the middle of the largest file of a shard. Doing so again mends it.
    pub async fn flip_a_bit(&self) -> Result<String> {
        let mut objects = self.objects().await?.into_iter();
        let (_, key) = objects.rfind(|(_, key)| key.contains("/data/")).context("the bucket has no data")?;
        let (path, file) = (format!("/{}", key.replace(' ', "%20")), self.folder.path().join("object"));
        self.curl(&path).args(["--output"]).args([&file]).await?;
        let mut bytes = std::fs::read(&file)?;
        let middle = bytes.len() / 2;
        *bytes.get_mut(middle).context("the object is empty")? ^= 1;
        std::fs::write(&file, bytes)?;
        self.curl(&path).args(["--upload-file"]).args([&file]).await?;
        say(format!("flipped a bit in {key}"));
        Ok(key)
    }

    fn endpoint(&self) -> String {
        format!("https://{HOST}:{}", self.address.port())
    }

    fn password(&self) -> String {
        format!("password-{}", self.generation.get())
    }

    fn curl(&self, rest: &str) -> Command {
        self.curl_at(&format!("{}/{NAME}{rest}", self.endpoint()))
    }

    fn curl_at(&self, url: &str) -> Command {
        let signed = "--aws-sigv4 aws:amz:us-east-1:s3 --header x-amz-content-sha256:UNSIGNED-PAYLOAD";
        let line = format!("curl --silent --show-error --fail {signed} --user {USER}:{}", self.password());
        self.kubernetes.command(&line).args([url, "--cacert"]).args([self.folder.path().join("ca.crt")])
    }
}
