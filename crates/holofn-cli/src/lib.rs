//! The `holofn` command. This library exists for its own tests and examples, and has no stable
//! interface.
#![forbid(unsafe_code)]
#![doc(hidden)]
#![allow(missing_docs)]

mod arguments;
mod bench;
mod commands;
mod coordinates;
mod destination;
mod failure;
mod functions;
mod golden;
mod items;
mod metrics;
mod options;
mod output;
mod series;
mod source;
mod spaces;
mod variables;

use std::process::ExitCode;

use anyhow::{Result, bail};
use arguments::{Arguments, BackendChoice, Command};
use clap::{CommandFactory, Parser};
use holofn::Backend;

pub fn main() -> ExitCode {
    match run(Arguments::parse_from(arguments::escape_leading_minus(std::env::args_os()))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::report(&error),
    }
}

fn run(arguments: Arguments) -> Result<()> {
    let backend = match arguments.backend {
        BackendChoice::Auto => None,
        BackendChoice::Portable => Some(Backend::Portable),
        BackendChoice::Avx2 => Some(Backend::Avx2),
        BackendChoice::Avx512 => Some(Backend::Avx512),
        BackendChoice::Neon => Some(Backend::Neon),
    };
    if let Some(backend) = backend.filter(|backend| !backend.activate()) {
        let available: Vec<&str> = Backend::available().into_iter().map(Backend::name).collect();
        bail!("this CPU cannot run the {backend} back end; it has {}", available.join(", "));
    }
    if let Some(threads) = arguments.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    source::BUDGET.get_or_init(|| arguments.budget);
    match arguments.command {
        Command::Transform(command) => command.run(),
        Command::Eval(command) => command.run(),
        Command::Integrate(command) => command.run(),
        Command::Marginal(command) => command.run(),
        Command::Condition(command) => command.run(),
        Command::Inner(command) => command.run(),
        Command::Sum(command) => command.run(),
        Command::Info(command) => command.run(),
        Command::Solve(command) => command.run(),
        Command::Density(command) => command.run(),
        Command::Quantile(command) => command.run(),
        Command::Sketch(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Unmix(command) => command.run(),
        Command::Add(command) => command.run(),
        Command::Search(command) => command.run(),
        Command::Remove(command) => command.run(),
        Command::Fit(command) => command.run(),
        Command::Predict(command) => command.run(),
        Command::Score(command) => command.run(),
        Command::Merge(command) => command.run(),
        Command::Bipolar(command) => command.run(),
        Command::Bench(command) => command.run(backend),
        Command::Golden(command) => command.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "holofn", &mut script);
            output::print(&script)
        }
    }
}
