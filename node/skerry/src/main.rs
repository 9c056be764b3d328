//! The command line.

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
    process::ExitCode,
};

use clap::Parser;
use skerry::{
    config::{Config, Sources},
    pages,
    tools::{Console, Tool},
};
use skerry_base::{Formats, Result, env::Env};
use skerry_monitor::log::{self, Format, Origin};
use skerry_state::ClusterSettings;
use tokio::signal::unix::{SignalKind, signal};

/// `EX_DATAERR`: the data is in a newer format than this build supports.
const DATA_TOO_NEW: u8 = 65;
const FORMATS: Formats = if cfg!(feature = "next-format") { Formats::NEXT } else { Formats::RELEASED };

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A search cluster that speaks the Elasticsearch REST API.
///
/// With no arguments it serves on 127.0.0.1:9200 and keeps its data in ./data.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// Settings in YAML or JSON, such as an elasticsearch.yml
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A setting. It wins over the file and over environment variables
    #[arg(short = 'E', global = true, value_name = "KEY=VALUE")]
    settings: Vec<String>,
    /// Let an offline tool go on without asking
    #[arg(long, global = true)]
    yes: bool,
    #[command(subcommand)]
    tool: Option<Tool>,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("skerry: {error}");
            if skerry_consensus::is_too_new(&error) { ExitCode::from(DATA_TOO_NEW) } else { ExitCode::FAILURE }
        }
    }
}

fn run(arguments: Arguments) -> Result<()> {
    let environment =
        std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    let mut config =
        Sources { file: arguments.config, environment: environment.collect(), overrides: arguments.settings }.load()?;
    config.formats = FORMATS;
    config.limits.apply();
    pages::manage(config.memory.total_bytes)?;
    start_log(&config)?;
    match arguments.tool {
        Some(tool) => {
            let mut console = Console { input: &mut io::stdin().lock(), output: &mut io::stdout(), yes: arguments.yes };
            tool.run(&Env::system(config.processors, config.force_merge_threads)?, &config, &mut console)
        }
        None => {
            // Tokio only moves bytes, so it needs few threads. A second one is woken for each request, to no gain on two cores.
            let workers = config.processors.div_ceil(4).max(if config.processors > 2 { 2 } else { 1 });
            let runtime = tokio::runtime::Builder::new_multi_thread()
                .worker_threads(workers)
                .thread_name("network")
                .enable_all()
                .build()?;
            let served = runtime.block_on(serve(config));
            runtime.shutdown_background();
            served
        }
    }
}

fn start_log(config: &Config) -> Result<()> {
    // A tool that someone runs in a pod has a reader, and no collector.
    let is_collected = std::env::var_os("KUBERNETES_SERVICE_HOST").is_some() && !io::stderr().is_terminal();
    let format = config.log_format.unwrap_or(if is_collected { Format::Json } else { Format::Text });
    let origin = Origin { cluster: config.cluster_name.clone(), node: config.node_name.clone() };
    log::start(format, origin, &ClusterSettings::parse(config.cluster_settings.clone())?.log_levels);
    Ok(())
}

async fn serve(config: Config) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    // The start may wait for a file. Cutting it short is no worse than a crash.
    let running = tokio::select! {
        running = skerry::start(config) => running?,
        _ = terminate.recv() => return Ok(()),
        _ = interrupt.recv() => return Ok(()),
    };
    tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    tracing::info!("stopping");
    // A second Ctrl-C does not wait. Nothing acknowledged depends on a clean stop.
    tokio::select! { () = running.stop() => {}, _ = interrupt.recv() => {} }
    Ok(())
}
