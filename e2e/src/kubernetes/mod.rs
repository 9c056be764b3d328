//! The kit of the Kubernetes tests. It acts as a user does, with `kubectl` and `helm`, and reads through the API.

mod bucket;
mod cluster;
mod command;
mod disruptions;
mod hosts;
mod namespace;
mod nodes;
mod operator;
mod policy;
mod status;

use std::path::PathBuf;

use anyhow::{Context, Result};
use kube::config::{KubeConfigOptions, Kubeconfig};

pub use self::bucket::Bucket;
pub use self::cluster::Cluster;
pub use self::command::Command;
pub use self::disruptions::Disruptions;
pub use self::hosts::{Hosts, Usage};
pub use self::namespace::{Namespace, Pod, manifest, node_set};
pub use self::operator::Operator;
pub use self::policy::{Run, policy};
pub use self::status::Status;
use crate::corpus::Corpus;

/// How long any one change may take, in seconds. It is far above the usual, for busy machines.
pub const PATIENCE: u64 = 300;

/// The Kubernetes under test, and what to install in it.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The cluster to use. There is no default, so that no cluster is touched by accident
    #[arg(long, value_name = "FILE", required_unless_present_any = ["check_arguments", "list"])]
    kubeconfig: Option<PathBuf>,
    /// The project's folder, for its charts and overlays
    #[arg(long, value_name = "DIR")]
    root: PathBuf,
    /// Values for the operator's chart
    #[arg(long, value_name = "FILE")]
    values: PathBuf,
    /// The nodes' image. With `-next` appended, it names the build with newer formats
    #[arg(long, value_name = "IMAGE")]
    pub node_image: String,
    /// The program skerry-operator, for its command `plan`
    #[arg(long, value_name = "FILE")]
    operator_program: PathBuf,
    /// The program minio, for the tests that need S3
    #[arg(long, value_name = "FILE")]
    s3_server: PathBuf,
    /// This is the lab, and the tests run in its network. Otherwise requests go through a NodePort
    #[arg(long)]
    pub lab: bool,
    /// For how many seconds `figures` watches a settled cluster
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    pub settled: u64,
    /// For how many seconds `overload` floods its cluster
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    pub flood: u64,
    /// For how many minutes `soak` starts new rounds
    #[arg(long, value_name = "MINUTES", default_value_t = 60)]
    pub minutes: u64,
    /// Decides the order of what happens in `soak`. The default comes from the clock
    #[arg(long)]
    pub seed: Option<u64>,
}

/// What all tests share.
pub struct Kubernetes {
    /// As given on the command line.
    pub options: Options,
    /// The documents of `first-cluster`.
    pub corpus: Corpus,
    /// The documents of every other test.
    small_corpus: Corpus,
    kubeconfig: PathBuf,
    api: kube::Client,
}

impl Kubernetes {
    /// Makes a client. It sends nothing yet.
    pub async fn connect(options: Options, corpus: Corpus) -> Result<Self> {
        crate::client::install_cryptography();
        let kubeconfig = options.kubeconfig.clone().context("--kubeconfig is missing")?;
        let config = Kubeconfig::read_from(&kubeconfig)?;
        let mut config = kube::Config::from_custom_kubeconfig(config, &KubeConfigOptions::default()).await?;
        // A refused eviction is a 429, which the client would send again.
        config.default_retry = false;
        let api = config.try_into()?;
        Ok(Self { options, corpus, small_corpus: Corpus::generate(1000), kubeconfig, api })
    }

    /// A command line, split at spaces, that runs in the project's folder and knows only this Kubernetes.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        self.program(words.next().unwrap_or_default()).args(words)
    }

    /// One of the project's scripts.
    pub fn script(&self, path: &str) -> Command {
        self.program(self.options.root.join(path))
    }

    /// `skerry-operator`, as on a user's own machine.
    pub fn operator_program(&self) -> Command {
        self.program(&self.options.operator_program)
    }

    /// The operator's installation.
    pub fn operator(&self) -> Operator<'_> {
        Operator { kubernetes: self }
    }

    /// The workers.
    pub fn hosts(&self) -> Hosts<'_> {
        Hosts { kubernetes: self }
    }

    fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        Command::new(program, &self.options.root, &self.kubeconfig)
    }
}
