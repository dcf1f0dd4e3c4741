//! Dragging the hand to a goal, and dragging obstacles.

use std::time::Duration;

use bevy::color::palettes::tailwind::{CYAN_300, RED_500};
use bevy::prelude::*;
use bevy_space_model::prelude::*;
use bevy_space_model::robot::PlanSettings;

use crate::cell::{Arm, Draggable};
use crate::common::Cursor;
use crate::job::{Job, Task, goal_at};

/// What the mouse holds. It moves in the plane that faced the camera when it was taken.
pub struct Grip {
    /// An obstacle, or else the goal of the hand.
    obstacle: Option<Entity>,
    facing: Dir3,
    /// Where it was taken hold of, and how far its own position is from there.
    point: Vec3,
    offset: Vec3,
}

pub fn drag(
    mut commands: Commands,
    (cursor, mut gizmos, mut grip): (Cursor, Gizmos, Local<Option<Grip>>),
    (arm, mut job, space, robots): (Res<Arm>, ResMut<Job>, Res<SpaceModel3d>, Robots),
    robot: Single<(Entity, &RobotLinks, &GlobalTransform)>,
    mut obstacles: Query<&mut Transform, With<Draggable>>,
) -> Result {
    let (Some(ray), (root, links, base)) = (cursor.ray(), *robot) else { return Ok(()) };
    let places = |pose: &[f64]| {
        links
            .robot()
            .link_poses(pose)
            .map(|poses| poses.into_iter().map(|pose| base.affine() * pose).collect::<Vec<_>>())
    };
    let hand = links.robot().link_index(&arm.hand)?;
    if cursor.buttons.just_pressed(MouseButton::Left)
        && let Some(hit) = space.cast_ray(ray.origin, ray.direction, 1e4, true, &SpaceFilter::default())
    {
        let (facing, point) = (ray.direction, ray.get_point(hit.distance));
        if let Ok(transform) = obstacles.get(hit.entity) {
            *grip = Some(Grip { obstacle: Some(hit.entity), facing, point, offset: transform.translation - point });
        } else if links.entities().contains(&hit.entity) {
            let point = places(links.pose())?[hand].transform_point3(arm.tip);
            *grip = Some(Grip { obstacle: None, facing, point, offset: Vec3::ZERO });
            job.replace(&mut commands, root, []);
        }
    }
    let Some(held) = &*grip else { return Ok(()) };
    let distance = ray.intersect_plane(held.point, InfinitePlane3d { normal: held.facing });
    let position = distance.map_or(held.point, |distance| ray.get_point(distance)) + held.offset;
    if let Some(obstacle) = held.obstacle {
        obstacles.get_mut(obstacle)?.translation = position;
    } else {
        // Inverse kinematics shows how the arm would stand there.
        let settings = PlanSettings::default().with_time_limit(Duration::from_millis(20));
        let pose = robots.workcell(root)?.reach(links.pose(), &goal_at(&arm, position), &settings);
        gizmos.sphere(position, 0.03 * arm.size(), if pose.is_ok() { CYAN_300 } else { RED_500 });
        if let Ok(pose) = pose {
            let (places, chain) =
                (places(&pose)?, std::iter::successors(Some(hand), |&link| links.robot().links()[link].parent()));
            gizmos.linestrip([position].into_iter().chain(chain.map(|link| places[link].translation.into())), CYAN_300);
        }
    }
    if !cursor.buttons.pressed(MouseButton::Left) && grip.take().is_some_and(|held| held.obstacle.is_none()) {
        job.replace(&mut commands, root, [Task::GoTo(position, false)]);
    }
    Ok(())
}
