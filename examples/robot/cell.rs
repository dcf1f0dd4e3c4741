//! The arm, and what stands and moves round it. The cell is as large as the arm.

use std::f32::consts::FRAC_PI_2;

use bevy::color::palettes::tailwind::{AMBER_700, EMERALD_500, SKY_700, SLATE_500, SLATE_700, ZINC_300};
use bevy::prelude::*;
use bevy_space_model::plugin::RobotAsset;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::{JointKind, Robot};
use bevy_space_model::solid::SolidModel;

use crate::common::{self, Orbit};

/// Half the size of the part, and where its centre is on each bench, for an arm of size 1.
const PART: f32 = 0.025;
const STATIONS: [Vec3; 2] = [vec3(0.48, 0.1 + PART, 0.42), vec3(0.48, 0.1 + PART, -0.42)];
/// Half the conveyor's length.
const BELT: f32 = 1.1;

#[derive(Resource)]
pub struct Arm {
    robot: Robot,
    home: Vec<f64>,
    size: f32,
    /// The link that reaches for things, and the point of it that holds the part.
    pub hand: String,
    pub tip: Vec3,
    /// Only the crate's own arm is known to have fingers. Any other holds the part like a magnet.
    pub has_fingers: bool,
}

#[derive(Component)]
pub struct Draggable;

#[derive(Component)]
pub struct Workpiece;

#[derive(Component)]
pub struct Crate;

impl Arm {
    pub fn new(robot: Robot) -> Result<Self, Box<dyn std::error::Error>> {
        let (links, home) = (robot.links(), home_of(&robot));
        let (poses, has_fingers) =
            (robot.link_poses(&home)?, robot.link_index("hand").is_ok() && robot.name() == "arm");
        // The hand is the last link that the most joints move, of those that no slide of a finger moves.
        let moved_by = |link: usize| {
            let moves = |&joint: &usize| {
                let mut pose = home.clone();
                pose[joint] += 1e-3;
                robot.link_poses(&pose).is_ok_and(|moved| moved[link] != poses[link])
            };
            (0..home.len()).filter(moves).collect::<Vec<_>>()
        };
        let rank = |&link: &usize| {
            let joints = moved_by(link);
            let turns = joints.iter().filter(|&&joint| robot.joints()[joint].kind == JointKind::Revolute).count();
            (turns, std::cmp::Reverse(joints.len()))
        };
        let hand = if has_fingers { robot.link_index("hand")? } else { (0..links.len()).max_by_key(rank).unwrap_or(0) };
        let chain = std::iter::successors(Some(hand), |&link| links[link].parent());
        let length: f32 = chain
            .filter_map(|link| Some(poses[link].translation.distance(poses[links[link].parent()?].translation)))
            .sum();
        let size = if has_fingers { 1.0 } else { length.max(0.1) / 1.35 };
        // The part is held just past all that moves with the hand.
        let outer = (0..links.len()).filter(|&link| moved_by(link).starts_with(&moved_by(hand)));
        let corners = outer.flat_map(|link| {
            let to_hand = poses[hand].inverse() * poses[link];
            links[link]
                .solid()
                .into_iter()
                .flat_map(Solid::triangles)
                .flat_map(|triangle| triangle.1)
                .map(move |corner| to_hand.transform_point3(corner).z)
        });
        let furthest = corners.fold(0.0, f32::max);
        let tip = Vec3::Z * if has_fingers { 0.11 } else { furthest + 1.4 * PART * size };
        Ok(Self { hand: links[hand].name().into(), robot, home, size, tip, has_fingers })
    }

    pub fn size(&self) -> f32 {
        self.size
    }

    pub fn station(&self, index: usize) -> Vec3 {
        STATIONS[index % 2] * self.size
    }
}

/// A pose that is clear of the robot itself and stays above its base, if a few tries find one.
fn home_of(robot: &Robot) -> Vec<f64> {
    let (nothing, mut random) = (SolidModel::<u32>::default(), fastrand::Rng::with_seed(1));
    let nudged = |spread: f64| {
        let nudge = |(joint, rest): (&bevy_space_model::robot::MovableJoint, f64)| {
            let [lower, upper] = joint.limits.unwrap_or([-3.0, 3.0]);
            if joint.kind == JointKind::Revolute {
                (rest + spread * (random.f64() - 0.5)).clamp(lower, upper)
            } else {
                rest
            }
        };
        robot.joints().iter().zip(robot.rest_pose()).map(nudge).collect::<Vec<_>>()
    };
    let is_good = |pose: &Vec<f64>| {
        let is_upright = |last: &bevy::math::Affine3A| last.translation.z >= 2.0 * last.translation.xy().length();
        robot.link_poses(pose).is_ok_and(|poses| poses.last().is_some_and(is_upright))
            && Workcell::new(robot, &nothing)
                .with_margin(0.004)
                .collisions(pose)
                .is_ok_and(|contacts| contacts.is_empty())
    };
    let candidates =
        robot.named_pose("ready").into_iter().chain((0..500).map(|attempt| f64::from(attempt) * 0.02).map(nudged));
    candidates.into_iter().find(is_good).unwrap_or_else(|| robot.rest_pose())
}

pub fn spawn(
    mut commands: Commands,
    (arm, mut robots): (Res<Arm>, ResMut<Assets<RobotAsset>>),
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
    mut gizmos: ResMut<GizmoConfigStore>,
) -> Result {
    let (size, lines) = (arm.size, &mut gizmos.config_mut::<DefaultGizmoConfigGroup>().0);
    (lines.line.width, lines.depth_bias) = (3.0, -1.0);
    commands.spawn(Orbit { target: vec3(0.1, 0.4, 0.0) * size, angles: vec2(1.15, 0.4), distance: 2.9 * size });
    commands.spawn(common::sun());
    let mut joints = Joints::default();
    joints.set_pose(&arm.robot, &arm.home)?;
    // A URDF has Z up.
    let upright = Transform::from_rotation(Quat::from_rotation_x(-FRAC_PI_2));
    commands.spawn((RobotRoot::new(robots.add(RobotAsset(arm.robot.clone()))), upright, joints));

    let mut thing = |name: &'static str, mesh: Mesh, place: Vec3, colour: Srgba| {
        let (mesh, material) = (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(Color::from(colour))));
        (
            Name::new(name),
            mesh,
            material,
            Shape3d::from_own_mesh(),
            Transform::from_translation(place * size).with_scale(Vec3::splat(size)),
        )
    };
    commands.spawn(thing("floor", Cuboid::new(2.4, 0.04, 2.4).into(), vec3(0.0, -0.12, 0.0), SLATE_500));
    let benches = STATIONS
        .map(|at| commands.spawn(thing("bench", Cuboid::new(0.34, 0.2, 0.3).into(), at.with_y(0.0), SKY_700)).id());
    let part = thing("part", Cuboid::from_length(2.0 * PART).into(), STATIONS[0], EMERALD_500);
    commands.spawn((part, Workpiece, IgnoreCollisions(benches.into())));
    commands.spawn((thing("wall", Cuboid::new(0.5, 0.55, 0.03).into(), vec3(0.6, 0.175, 0.0), ZINC_300), Draggable));
    commands.spawn((thing("ring", Torus::new(0.09, 0.13).into(), vec3(0.15, 0.7, 0.6), ZINC_300), Draggable));
    commands.spawn((thing("post", Cylinder::new(0.015, 0.9).into(), vec3(0.1, 0.35, -0.75), ZINC_300), Draggable));
    commands.spawn(thing(
        "conveyor",
        Cuboid::new(0.3, 0.16, 2.0 * BELT + 0.2).into(),
        vec3(-0.65, -0.02, 0.0),
        SLATE_700,
    ));
    for (along, height) in [(-0.8, 0.15), (0.0, 0.35), (0.7, 0.25)] {
        commands.spawn((
            thing("crate", Cuboid::new(0.2, height, 0.2).into(), vec3(-0.65, 0.062 + height / 2.0, along), AMBER_700),
            Crate,
        ));
    }
    Ok(())
}

pub fn run_conveyor(
    mut commands: Commands,
    time: Res<Time>,
    arm: Res<Arm>,
    crates: Query<(Entity, &mut Transform), With<Crate>>,
) {
    for (entity, mut transform) in crates {
        transform.translation.z += 0.25 * arm.size * time.delta_secs();
        if transform.translation.z > BELT * arm.size {
            transform.translation.z -= 2.0 * BELT * arm.size;
            commands.entity(entity).insert(Teleport);
        }
    }
}
