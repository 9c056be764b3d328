//! Runs Kubernetes tests: side by side where they can be, past failures, and with a summary.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use futures::{StreamExt, stream};

use crate::corpus::Source;
use crate::kubernetes::{Kubernetes, Namespace, Options};
use crate::progress::{SPEAKER, say};
use crate::scenarios::{ALL, Needs, Scenario};

/// The command line of `e2e/run`.
#[derive(clap::Args)]
pub struct Suite {
    #[arg(value_name = "NAME", value_parser = scenario)]
    chosen: Vec<&'static Scenario>,
    /// How many tests run side by side. Those that disturb hosts or the operator always run alone
    #[arg(long, value_name = "N", default_value = "3")]
    jobs: NonZeroUsize,
    /// Keep the namespace of a test that fails
    #[arg(long)]
    keep: bool,
    /// Where to write the objects and logs of a test that fails
    #[arg(long, value_name = "DIR")]
    reports: PathBuf,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    source: Source,
    /// Print the tests' names and stop
    #[arg(long)]
    list: bool,
    /// Stop once the arguments and the documents are known to be good, and print `next` and `s3` if they are needed
    #[arg(long)]
    check_arguments: bool,
}

fn scenario(name: &str) -> Result<&'static Scenario, &'static str> {
    ALL.iter().find(|scenario| scenario.name == name).ok_or("there is no such test; --list names them")
}

struct Outcome {
    name: &'static str,
    took: Duration,
    result: Result<()>,
}

impl Suite {
    /// Runs the tests.
    pub async fn run(&self) -> Result<ExitCode> {
        let is_chosen = |it: &&Scenario| match self.chosen.as_slice() {
            [] => self.list || !it.needs(Needs::Name),
            named => named.iter().any(|named| named.name == it.name),
        };
        let chosen: Vec<_> = ALL.iter().filter(is_chosen).collect();
        if self.list {
            chosen.iter().for_each(|scenario| println!("{}", scenario.name));
            return Ok(ExitCode::SUCCESS);
        }
        let corpus = self.source.corpus()?;
        if self.check_arguments {
            for (need, word) in [(Needs::NextImage, "next"), (Needs::S3, "s3")] {
                if chosen.iter().any(|scenario| scenario.needs(need)) {
                    println!("{word}");
                }
            }
            return Ok(ExitCode::SUCCESS);
        }

        let kubernetes = Kubernetes::connect(self.options.clone(), corpus).await?;
        let (possible, skipped): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|it| self.options.lab || !it.needs(Needs::Lab));
        let (alone, together): (Vec<_>, Vec<_>) = possible.into_iter().partition(|it| it.needs(Needs::Solitude));
        restore(&kubernetes).await?;
        let tests = stream::iter(together).map(|scenario| self.test(&kubernetes, scenario));
        let mut outcomes: Vec<Outcome> = tests.buffer_unordered(self.jobs.get()).collect().await;
        for scenario in alone {
            outcomes.push(self.test(&kubernetes, scenario).await);
        }

        println!();
        for Outcome { name, took, result } in &outcomes {
            let verdict = result.as_ref().map_or_else(|error| format!("FAILED: {error:#}"), |()| "passed".into());
            println!("{name:24} {:4} s  {verdict}", took.as_secs());
        }
        skipped.iter().for_each(|scenario| println!("{:32} SKIPPED: it needs the lab", scenario.name));
        let failed = outcomes.iter().filter(|outcome| outcome.result.is_err()).count();
        println!("{} passed, {failed} failed, {} skipped", outcomes.len() - failed, skipped.len());
        Ok(if failed == 0 && !outcomes.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    async fn test(&self, kubernetes: &Kubernetes, scenario: &Scenario) -> Outcome {
        let test = async {
            let started = Instant::now();
            say("starts");
            let result = self.in_namespace(kubernetes, scenario).await;
            say(result.as_ref().map_or_else(|error| format!("FAILED: {error:#}"), |()| "passed".into()));
            Outcome { name: scenario.name, took: started.elapsed(), result }
        };
        SPEAKER.scope(scenario.name, test).await
    }

    async fn in_namespace(&self, kubernetes: &Kubernetes, scenario: &Scenario) -> Result<()> {
        let namespace = Namespace::create(kubernetes, format!("skerry-e2e-{}", scenario.name)).await?;
        let result = (scenario.story)(&namespace).await;
        if let Err(error) = &result {
            let report = self.reports.join(format!("{}.txt", scenario.name));
            std::fs::create_dir_all(&self.reports)?;
            std::fs::write(&report, format!("{error:#}\n\n{}", namespace.explain().await))?;
            say(format!("objects and logs are in {}, after: {error:#}", report.display()));
        }
        let restored = if scenario.needs(Needs::Solitude) { restore(kubernetes).await } else { Ok(()) };
        if result.is_err() && self.keep {
            return result;
        }
        let deleted = namespace.clear_away().await.context("the namespace hangs");
        result.and(restored).and(deleted)
    }
}

/// Brings the hosts and the operator to the state that every test expects.
async fn restore(kubernetes: &Kubernetes) -> Result<()> {
    if kubernetes.options.lab {
        kubernetes.hosts().restore().await?;
    }
    kubernetes.operator().install("").await.map(drop)
}
