//! Plans for MotionBenchMaker's problems, the proof of a motion in their scenes, and inverse kinematics.

use std::path::{Path, PathBuf};

use bevy_space_model::formats::{read_motion_request, read_planning_scene, read_srdf, read_urdf};
use bevy_space_model::robot::{Goal, PlanSettings, Robot, Workcell};
use bevy_space_model::solid::SolidModel;
use fastrand::Rng;

use crate::measure::time;

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn distance(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt()
}

pub fn run(folder: Option<&Path>) {
    let Some(home) = folder.map(|folder| folder.join("../robots/motion-bench-maker")).filter(|home| home.is_dir())
    else {
        return println!("plans: this needs DIR/../robots/motion-bench-maker");
    };
    let files = entries(&home.join("problems")).into_iter().flat_map(|kind| entries(&kind));
    let scenes: Vec<_> =
        files.filter(|file| file.file_name().unwrap().to_string_lossy().starts_with("scene")).collect();
    for name in ["panda", "panda_spherized"] {
        let mut panda = read_urdf(home.join(format!("panda/{name}.urdf")), &[]).unwrap();
        read_srdf(home.join("panda/panda.srdf"), &mut panda).unwrap();
        let (mut plans, mut lengths, mut proofs, mut rng) = (Vec::new(), Vec::new(), Vec::new(), Rng::with_seed(1));
        for file in &scenes {
            let (mut robot, mut model) = (panda.clone(), SolidModel::default());
            let scene = read_planning_scene(file, &mut robot).unwrap();
            let request = file.with_file_name(file.file_name().unwrap().to_string_lossy().replace("scene", "request"));
            let request = read_motion_request(request, &mut robot).unwrap();
            (0..)
                .zip(scene.obstacles())
                .for_each(|(key, (_, solid, pose))| model.insert(key, solid.clone(), pose).unwrap());
            let (cell, mut path) = (Workcell::<u32>::new(&robot, &model), None);
            plans.push(
                time(1, |_| path = Some(cell.plan(request.start(), request.goal(), request.settings()).unwrap()))
                    .median,
            );
            let waypoints = path.as_ref().unwrap().waypoints();
            lengths.push(waypoints.windows(2).map(|leg| distance(&leg[0], &leg[1])).sum());
            // A clear motion of 1 rad from the goal, which is right among the obstacles.
            let from = &waypoints[waypoints.len() - 1];
            let any = |_| {
                let way: Vec<_> = from.iter().map(|value| value + rng.f64() - 0.5).collect();
                from.iter().zip(&way).map(|(own, other)| own + (other - own) / distance(from, &way)).collect::<Vec<_>>()
            };
            if let Some(to) = (0..200).map(any).find(|to| cell.first_contact(&[from, to]) == Ok(None)) {
                proofs.push(time(3, |_| cell.first_contact(&[from, &to])).median);
            }
        }
        let (mean, count) = (plans.iter().sum::<f64>() / plans.len() as f64, proofs.len());
        println!(
            "plans-{name}: median {:.2} ms, mean {:.2} ms, median length {:.2} rad",
            median(plans) * 1e3,
            mean * 1e3,
            median(lengths)
        );
        println!("proof-{name}: {:.3} ms for 1 rad, in {count} of {} scenes", median(proofs) * 1e3, scenes.len());
        reach(&panda, "panda_hand");
    }
    reach(&crate::arms::robot(folder), "tool0");
}

/// Each goal is where a random pose that is clear has the link.
fn reach(robot: &Robot, link: &str) {
    let (nothing, mut rng, index) = (SolidModel::<u32>::default(), Rng::with_seed(2), robot.link_index(link).unwrap());
    let (cell, limits) = (Workcell::new(robot, &nothing), robot.joints().iter().map(|joint| joint.limits.unwrap()));
    let poses =
        std::iter::repeat_with(|| limits.clone().map(|[low, high]| low + (high - low) * rng.f64()).collect::<Vec<_>>());
    let poses: Vec<_> = poses.filter(|pose| cell.collisions(pose).unwrap().is_empty()).take(1000).collect();
    let mut reached = 0;
    let timing = time(poses.len(), |run| {
        let (_, rotation, position) = robot.link_poses(&poses[run]).unwrap()[index].to_scale_rotation_translation();
        let goal = Goal::link_at(link, position).with_rotation(rotation);
        reached += usize::from(cell.reach(&robot.rest_pose(), &goal, &PlanSettings::default()).is_ok());
    });
    println!("reach-{}: {reached} of 1,000 poses, each in {timing}", robot.name());
}
