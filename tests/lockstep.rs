//! The `lockstep` example gives one result with a pool of one thread and of four. A process has one pool, so each is a process.

#[path = "../examples/lockstep/game.rs"]
mod game;

use std::process::{Command, Stdio};

use bevy::prelude::*;
use bevy::tasks::{ComputeTaskPool, TaskPoolBuilder};

const THREADS: &str = "LOCKSTEP_THREADS";

#[test]
fn the_game_is_the_same_on_any_number_of_threads() {
    if let Ok(threads) = std::env::var(THREADS) {
        ComputeTaskPool::get_or_init(|| TaskPoolBuilder::new().num_threads(threads.parse().unwrap()).build());
        let mut app = App::new();
        app.add_plugins(MinimalPlugins);
        return println!("{:x?}", game::play(app).unwrap());
    }
    let start = |threads: &str| {
        let mut this_test = Command::new(std::env::current_exe().unwrap());
        this_test.arg("--nocapture").env(THREADS, threads).stdout(Stdio::piped()).spawn().unwrap()
    };
    for run in ["1", "4"].map(start) {
        let output = String::from_utf8(run.wait_with_output().unwrap().stdout).unwrap();
        // That is also what WebAssembly gives. After a change of any answer, write it anew with `.ci/web --run`.
        assert!(output.contains(include_str!("../examples/lockstep/record.txt").trim()), "{output}");
    }
}
