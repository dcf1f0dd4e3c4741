//! The `space-model` command.

mod plot;
mod replay;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Exact collisions, regions and hidden-line drawings, with no window.
#[derive(Parser)]
#[command(name = "space-model", version, after_help = "Exits with 0 on success, and with 2 on bad input.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Plot(plot::Plot),
    Replay(replay::Replay),
}

type Failure = Box<dyn std::error::Error>;

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    bevy::app::TaskPoolOptions::default().create_default_pools();
    let result = match command {
        Command::Plot(plot) => plot.run(),
        Command::Replay(replay) => replay.run(),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
