//! Runs bevy_space_model and its peers on the same seeded scenes, checks that their answers agree,
//! and prints the ratios.
//!
//! `cargo bench -- [GROUP]... [--meshes DIR]`

mod arms;
mod booleans;
mod cells;
mod characters;
mod crowd;
mod crowd_avian;
mod crowd_parry;
mod everyday;
mod locality;
mod measure;
mod plans;
mod queries;
mod routes;
mod sizes;
mod soak;
mod solids;
mod stars;
mod stealth;
mod terrain;
mod view_scenes;
mod views;
mod voxels;
mod worst;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// A name, and what runs it with the folder of meshes.
type Group = (&'static str, fn(Option<&Path>));

const GROUPS: &[Group] = &[
    ("everyday", |_| everyday::run()),
    ("swept-bullets", |_| everyday::swept()),
    ("crowd", |_| crowd::run()),
    ("still", |_| crowd::still()),
    ("swept", |_| crowd::swept()),
    ("sizes", |_| sizes::run()),
    ("locality", |_| locality::world_size()),
    ("clutter", |_| locality::clutter()),
    ("build", |_| booleans::build()),
    ("carve", |_| booleans::carve()),
    ("queries", |_| queries::run()),
    ("routes", |_| routes::run()),
    ("terrain", |_| terrain::run()),
    ("characters", |_| characters::run()),
    ("trees", |_| routes::among_trees()),
    ("stealth", |_| stealth::run()),
    ("view", views::beside_larnt),
    ("view-scaling", |_| views::scaling()),
    ("view-changes", |_| views::changes()),
    ("pair", solids::pair),
    ("swarm", |_| solids::swarm()),
    ("arm", arms::run),
    ("plans", plans::run),
    ("cells", |_| cells::scaling()),
    ("union", cells::beside_manifold),
    ("voxels", |_| voxels::run()),
    ("worst", |_| worst::run()),
    ("soak", |_| soak::run()),
];

fn main() -> ExitCode {
    let (mut wanted, mut meshes) = (Vec::new(), None);
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    while let Some(argument) = arguments.next() {
        if argument == "--meshes" {
            meshes = arguments.next().map(PathBuf::from);
        } else if GROUPS.iter().any(|group| group.0 == argument) {
            wanted.push(argument);
        } else {
            eprintln!(
                "unknown argument {argument:?}; give --meshes DIR, or groups from {:?}",
                GROUPS.iter().map(|group| group.0).collect::<Vec<_>>()
            );
            return ExitCode::FAILURE;
        }
    }
    bevy::app::TaskPoolOptions::default().create_default_pools();
    for (name, run) in GROUPS.iter().filter(|group| wanted.is_empty() || wanted.iter().any(|name| name == group.0)) {
        println!("\n## {name}");
        run(meshes.as_deref());
    }
    measure::print_tables();
    ExitCode::SUCCESS
}
