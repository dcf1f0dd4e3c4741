//! What is shown of the arm: its path, its joints, its clearance over time, and what its wrist camera sees.

use bevy::color::palettes::tailwind::{RED_500, YELLOW_300};
use bevy::prelude::*;
use bevy_egui::EguiContexts;
use bevy_egui::egui::{self, Color32};
use bevy_space_model::prelude::*;

use crate::cell::Arm;
use crate::common;
use crate::job::Job;

const SAMPLES: u32 = 60;

/// Samples of the last plan, which are only for showing it.
#[derive(Resource, Default)]
pub struct Preview {
    tips: Vec<Vec3>,
    clearances: Vec<f64>,
}

pub fn preview(
    plan: On<PlanFinished>,
    arm: Res<Arm>,
    mut preview: ResMut<Preview>,
    robots: Robots,
    bases: Query<&GlobalTransform>,
) -> Result {
    let (cell, base) = (robots.workcell(plan.entity)?, bases.get(plan.entity)?);
    *preview = Preview::default();
    let Ok(path) = &plan.result else { return Ok(()) };
    for sample in 0..=SAMPLES {
        let pose = path.pose_at(path.waypoint_at(path.time_at(f64::INFINITY) * f64::from(sample) / f64::from(SAMPLES)));
        let hand = cell.robot().link_poses(&pose)?[cell.robot().link_index(&arm.hand)?];
        preview.tips.push(base.transform_point(hand.transform_point3(arm.tip)));
        preview.clearances.push(cell.clearance(&pose)?.map_or(0.0, |least| least.distance));
    }
    Ok(())
}

pub fn mount_camera(mut commands: Commands, arm: Res<Arm>, links: Single<&RobotLinks, Added<RobotLinks>>) -> Result {
    // A robot with no link for it has the camera within its hand, so that it must look through itself.
    let (wrist, own) = match links.entity("camera") {
        Ok(camera) => (camera, vec![camera]),
        Err(_) => (links.entity(&arm.hand)?, links.entities().to_vec()),
    };
    let viewer = Viewer::new(Lens::perspective(1.2, 1.5, 0.005)).ignoring(own);
    commands.spawn((viewer, Transform::default().looking_to(Vec3::Z, -Vec3::X), ChildOf(wrist)));
    Ok(())
}

/// Draws the hand's path, and lights the curves along which a link cuts into anything.
pub fn draw(mut gizmos: Gizmos, preview: Res<Preview>, space: Res<SpaceModel3d>, links: Single<&RobotLinks>) -> Result {
    gizmos.linestrip(preview.tips.iter().copied(), YELLOW_300);
    for [a, b] in space.colliding_pairs().filter(|pair| pair.iter().any(|entity| links.entities().contains(entity))) {
        space.crossing_curves(a, b)?.into_iter().for_each(|curve| gizmos.linestrip(curve, RED_500));
    }
    Ok(())
}

pub fn show(
    (mut commands, mut contexts): (Commands, EguiContexts),
    (preview, mut job): (Res<Preview>, ResMut<Job>),
    robot: Single<(Entity, &RobotLinks, &mut Joints, Option<&Playback>)>,
    (view, names): (Single<&View>, Query<&Name>),
) -> Result {
    let (root, links, mut joints, playback) = robot.into_inner();
    let window =
        egui::Window::new("Motion").anchor(egui::Align2::RIGHT_TOP, [-8.0, 8.0]).resizable(false).default_width(240.0);
    window.show(contexts.ctx_mut()?, |ui| {
        for (joint, mut value) in links.robot().joints().iter().zip(links.pose().to_vec()) {
            let [low, high] = joint.limits.unwrap_or([-7.0, 7.0]);
            let slider =
                egui::Slider::new(&mut value, low..=high).clamping(egui::SliderClamping::Edits).text(&joint.name);
            if ui.add(slider).changed() {
                joints.set(&joint.name, value.clamp(low, high));
                job.replace(&mut commands, root, []);
            }
        }
        let most = preview.clearances.iter().copied().fold(1e-3, f64::max);
        ui.label(format!("Clearance over time, from 0 to {:.0} mm", most * 1e3));
        let point = |(sample, clearance): (usize, &f64)| {
            vec2(sample as f32 / SAMPLES as f32, 0.9 * (clearance / most) as f32 + 0.05) * 2.0 - 1.0
        };
        let share =
            playback.map_or(0.0, |playback| playback.time() / playback.trajectory().time_at(f64::INFINITY).max(1e-9));
        let now = [-1.0, 1.0].map(|y| vec2(2.0 * share as f32 - 1.0, y)).to_vec();
        common::plot(
            ui,
            vec2(240.0, 70.0),
            [(preview.clearances.iter().enumerate().map(point).collect(), Color32::LIGHT_GREEN), (now, Color32::WHITE)],
        );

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
