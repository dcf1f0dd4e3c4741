//! An arm in a workcell. Its whole motion is checked before it moves, and playback stops at the
//! first contact, with the curves lit along which it would cut in.
//!
//! Give a URDF file, and perhaps its SRDF, as arguments to put that robot in the cell.

mod common;

use std::f32::consts::FRAC_PI_2;

use bevy::color::palettes::tailwind::{CYAN_300, EMERALD_600, RED_500, SKY_700, SLATE_500, YELLOW_300, ZINC_300};
use bevy::math::Affine3A;
use bevy::prelude::*;
use bevy_egui::egui::{self, Color32};
use bevy_egui::{EguiContexts, EguiPrimaryContextPass};
use bevy_space_model::formats::{read_joint_motion, read_srdf, read_urdf};
use bevy_space_model::plugin::RobotAsset;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::{Approach, Part, Robot};
use bevy_space_model::solid::SolidModel;
use common::{Orbit, Panel};

const CONTROLS: &str = "Right drag: orbit\nWheel: zoom\nSliders: move a joint, or scrub past a contact";
const SAMPLES: usize = 80;

#[derive(Resource)]
struct Plan {
    waypoints: Vec<Vec<f64>>,
    time: f64,
    is_playing: bool,
    /// `None` until the waypoints have been checked.
    check: Option<Check>,
}

struct Check {
    report: MotionReport<Entity>,
    clearances: Vec<f64>,
    /// Where the surfaces would cross, a moment after the contact.
    curves: Vec<Vec<Vec3>>,
}

#[derive(Resource)]
struct Loaded(Robot);

impl Plan {
    fn end(&self) -> f64 {
        (self.waypoints.len() - 1) as f64
    }

    fn pose(&self, time: f64) -> Vec<f64> {
        let [from, to] = [time.floor(), time.ceil()].map(|index| &self.waypoints[index.min(self.end()) as usize]);
        from.iter().zip(to).map(|(from, to)| from + (to - from) * time.fract()).collect()
    }

    fn contact(&self) -> Option<Approach<Entity>> {
        if let MotionReport::Collides(contact) = self.check.as_ref()?.report { Some(contact) } else { None }
    }
}

fn load() -> Result<(Robot, Vec<Vec<f64>>), Box<dyn std::error::Error>> {
    let own = |name: &str| format!("{}/assets/robots/{name}", env!("CARGO_MANIFEST_DIR"));
    let given: Vec<_> = std::env::args().skip(1).collect();
    let files = if given.is_empty() { vec![own("arm.urdf"), own("arm.srdf")] } else { given.clone() };
    let mut robot = read_urdf(&files[0], &[])?;
    files[1..].iter().try_for_each(|srdf| read_srdf(srdf, &mut robot))?;
    let within = |share: f64| {
        robot
            .joints()
            .iter()
            .map(|joint| joint.limits.map_or(share, |[low, high]| low + (high - low) * share))
            .collect()
    };
    let waypoints = if given.is_empty() {
        read_joint_motion(own("pick.csv"), &robot)?.waypoints
    } else {
        vec![within(0.42), within(0.7)]
    };
    Ok((robot, waypoints))
}

fn main() -> AppExit {
    let (robot, waypoints) = match load() {
        Ok(loaded) => loaded,
        Err(error) => {
            eprintln!("error: {error}");
            return AppExit::error();
        }
    };
    common::windowed("robot", CONTROLS)
        .insert_resource(Loaded(robot))
        .insert_resource(Plan { waypoints, time: 0.0, is_playing: true, check: None })
        .add_systems(Startup, spawn)
        .add_systems(Update, (mount_camera, check, play, light_up).chain())
        .add_systems(EguiPrimaryContextPass, show_controls)
        .run()
}

fn spawn(
    mut commands: Commands,
    (loaded, mut robots): (Res<Loaded>, ResMut<Assets<RobotAsset>>),
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
    mut gizmos: ResMut<GizmoConfigStore>,
) -> Result {
    let lines = &mut gizmos.config_mut::<DefaultGizmoConfigGroup>().0;
    (lines.line.width, lines.depth_bias) = (3.0, -1.0);
    // The cell is as large as the robot.
    let poses = loaded.0.link_poses(&loaded.0.rest_pose())?;
    let size = poses.iter().fold(0.1f32, |size, pose| size.max(pose.translation.length())) / 1.25;
    commands.spawn(Orbit { target: vec3(0.3, 0.4, 0.0) * size, angles: vec2(0.9, 0.35), distance: 2.5 * size });
    commands.spawn(common::sun());
    commands.spawn((
        RobotRoot::new(robots.add(RobotAsset(loaded.0.clone()))),
        Transform::from_rotation(Quat::from_rotation_x(-FRAC_PI_2)),
    ));
    let mut add = |name: &'static str, mesh: Mesh, place: Transform, colour: Srgba| {
        let (mesh, material) = (Mesh3d(meshes.add(mesh)), MeshMaterial3d(materials.add(Color::from(colour))));
        commands.spawn((
            Name::new(name),
            mesh,
            material,
            Shape3d::from_own_mesh(),
            Transform::from_scale(Vec3::splat(size)) * place,
        ));
    };
    add("floor", Cuboid::new(2.4, 0.04, 2.4).into(), Transform::from_xyz(0.0, -0.12, 0.0), SLATE_500);
    add("bench", Cuboid::new(0.5, 0.2, 0.6).into(), Transform::from_xyz(0.5, 0.0, 0.62), SKY_700);
    add("ring", Torus::new(0.06, 0.09).into(), Transform::from_xyz(0.43, 0.115, 0.55), EMERALD_600);
    add("shelf", Cuboid::new(0.6, 0.02, 0.3).into(), Transform::from_xyz(0.1, 0.35, -0.9), SKY_700);
    add("rod", Cylinder::new(0.008, 1.2).into(), Transform::from_xyz(0.55, 0.5, -0.45), ZINC_300);
    Ok(())
}

fn mount_camera(mut commands: Commands, links: Single<&RobotLinks, Added<RobotLinks>>) {
    // A robot with no link for it has the camera within its hand, so that it must look through itself.
    let own = links.entity("camera").map_or(links.entities().to_vec(), |camera| vec![camera]);
    let (wrist, viewer) = (own.last().copied(), Viewer::new(Lens::perspective(1.2, 1.5, 0.005)).ignoring(own));
    commands
        .spawn_batch(wrist.map(|wrist| (viewer, Transform::default().looking_to(Vec3::Z, -Vec3::X), ChildOf(wrist))));
}

fn check(
    mut plan: ResMut<Plan>,
    robots: Robots,
    space: Res<SpaceModel3d>,
    robot: Single<(Entity, &RobotLinks, &GlobalTransform)>,
) -> Result {
    let (root, links, base) = *robot;
    if plan.check.is_some() {
        return Ok(());
    }
    let cell = robots.workcell(root)?;
    let (report, mut curves) = (cell.check_motion(&plan.waypoints)?, Vec::new());
    // The samples are only for the plot.
    let clearance = |sample| {
        Ok(cell.clearance(&plan.pose(plan.end() * sample as f64 / SAMPLES as f64))?.map_or(0.0, |least| least.distance))
    };
    let clearances = (0..=SAMPLES).map(clearance).collect::<Result<_>>()?;
    if let MotionReport::Collides(contact) = report {
        let (poses, mut pair) = (links.robot().link_poses(&plan.pose(contact.time + 0.02))?, SolidModel::default());
        for (key, part) in [Part::Link(contact.link), contact.other].into_iter().enumerate() {
            let (entity, pose) = match part {
                Part::Link(link) => (links.entities()[link], base.affine() * poses[link]),
                Part::Obstacle(entity) => (entity, space.pose(entity).unwrap_or(Affine3A::IDENTITY)),
            };
            pair.insert(key, space.solid(entity).cloned().unwrap_or_default(), pose)?;
        }
        curves = pair.crossing_curves(0, 1)?;
    }
    plan.check = Some(Check { report, clearances, curves });
    Ok(())
}

fn play(time: Res<Time>, mut plan: ResMut<Plan>, robot: Single<(&RobotLinks, &mut Joints)>) -> Result {
    if plan.is_playing && plan.check.is_some() {
        let (stop, (links, mut joints)) =
            (plan.contact().map_or(plan.end(), |contact| contact.time), robot.into_inner());
        plan.time = (plan.time + 0.8 * time.delta_secs_f64()).min(stop);
        plan.is_playing = plan.time < stop;
        joints.set_pose(links.robot(), &plan.pose(plan.time))?;
    }
    Ok(())
}

fn light_up(
    mut gizmos: Gizmos,
    mut panel: ResMut<Panel>,
    plan: Res<Plan>,
    space: Res<SpaceModel3d>,
    links: Single<&RobotLinks>,
    names: Query<&Name>,
) -> Result {
    for [a, b] in space.colliding_pairs().filter(|pair| pair.iter().any(|entity| links.entities().contains(entity))) {
        space.crossing_curves(a, b)?.into_iter().for_each(|curve| gizmos.linestrip(curve, RED_500));
    }
    let Some(check) = &plan.check else { return Ok(()) };
    let describe = |near: Approach<Entity>| {
        let other = match near.other {
            Part::Link(link) => links.entities()[link],
            Part::Obstacle(entity) => entity,
        };
        format!(
            "{} and {} at time {:.3}",
            links.robot().links()[near.link].name(),
            names.get(other).map_or("", Name::as_str),
            near.time
        )
    };
    panel.status = match check.report {
        MotionReport::Collides(contact) => format!("First contact: {}", describe(contact)),
        MotionReport::Clear(Some(least)) => format!("Clear by {:.1} mm: {}", least.distance * 1e3, describe(least)),
        MotionReport::Clear(None) => "Clear".into(),
    };
    if let Some(contact) = plan.contact().filter(|contact| contact.time == plan.time) {
        check.curves.iter().for_each(|curve| gizmos.linestrip(curve.iter().copied(), YELLOW_300));
        gizmos.sphere(contact.points[0], 0.06, CYAN_300.with_alpha(0.4));
    }
    Ok(())
}

fn show_controls(
    mut contexts: EguiContexts,
    mut plan: ResMut<Plan>,
    robot: Single<(&RobotLinks, &mut Joints)>,
    view: Single<&View>,
    names: Query<&Name>,
) -> Result {
    let ((links, mut joints), plan) = (robot.into_inner(), &mut *plan);
    egui::Window::new("Motion")
        .anchor(egui::Align2::RIGHT_TOP, [-8.0, 8.0])
        .resizable(false)
        .default_width(240.0)
        .show(contexts.ctx_mut()?, |ui| {
            for (joint, mut value) in links.robot().joints().iter().zip(links.pose().to_vec()) {
                let [low, high] = joint.limits.unwrap_or([-7.0, 7.0]);
                if ui
                    .add(
                        egui::Slider::new(&mut value, low..=high)
                            .clamping(egui::SliderClamping::Edits)
                            .text(&joint.name),
                    )
                    .changed()
                {
                    joints.set(&joint.name, value.clamp(low, high));
                    plan.is_playing = false;
                }
            }
            ui.horizontal(|ui| {
                if ui.button("Play").clicked() {
                    (plan.time, plan.is_playing) = (0.0, true);
                }
                for (label, kept) in [("Add waypoint", plan.waypoints.len()), ("Start here", 0)] {
                    if ui.button(label).clicked() {
                        plan.waypoints.splice(kept.., [links.pose().to_vec()]);
                        (plan.check, plan.time) = (None, plan.end());
                    }
                }
            });
            let end = plan.end();
            if ui
                .add(egui::Slider::new(&mut plan.time, 0.0..=end).clamping(egui::SliderClamping::Edits).text("time"))
                .changed()
            {
                links
                    .robot()
                    .joints()
                    .iter()
                    .zip(plan.pose(plan.time))
                    .for_each(|(joint, value)| joints.set(&joint.name, value));
                plan.is_playing = false;
            }
            if let Some(Check { clearances, .. }) = &plan.check {
                let most = clearances.iter().copied().fold(1e-3, f64::max);
                ui.label(format!("Clearance over time, from 0 to {:.0} mm", most * 1e3));
                let point = |(sample, clearance): (usize, &f64)| {
                    vec2(sample as f32 / SAMPLES as f32, 0.9 * (clearance / most) as f32 + 0.05) * 2.0 - 1.0
                };
                let mark = |time: f64| [-1.0, 1.0].map(|y| vec2(2.0 * (time / end.max(1.0)) as f32 - 1.0, y)).to_vec();
                let lines = [
                    (clearances.iter().enumerate().map(point).collect(), Color32::LIGHT_GREEN),
                    (mark(plan.time), Color32::WHITE),
                ];
                common::plot(
                    ui,
                    vec2(240.0, 70.0),
                    lines.into_iter().chain(plan.contact().map(|contact| (mark(contact.time), Color32::RED))),
                );
            }
            ui.label("The wrist camera sees");
            let lines = view.lines(&LineSettings::default()).into_iter();
            common::plot(
                ui,
                vec2(240.0, 160.0),
                lines.map(|line| (line.points.iter().map(|point| point.as_vec2()).collect(), Color32::LIGHT_BLUE)),
            );
            for (entity, share) in view.visible() {
                ui.label(format!("{:.1}%  {}", 100.0 * share, names.get(entity).map_or("", Name::as_str)));
            }
        });
    Ok(())
}
