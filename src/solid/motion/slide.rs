//! Move-and-slide for a kinematic character.

use std::time::Duration;

use glam::{DAffine3, DMat3, DVec3, Quat, Vec3};

use super::impact::Impact;
use super::mover::Mover;
use super::sweep::{Outcome, hair, take_back};
use crate::exact::space::MAX_STEPS_3D;
use crate::model::{Key, ShapeError, SlideConfig, SlideOutput, SpaceFilter};
use crate::solid::collide::{Placed, Placement};
use crate::solid::model::{Scope, SolidModel};

/// A character stops at its skin, but only once it would come nearer than this share of it. So the
/// edge of the next tile, which is just a skin away, is no obstacle.
const HIT_SHARE: f64 = 0.75;

impl<K: Key> SolidModel<K> {
    /// Where the shape `key` gets from `position`, turned by `rotation`, if it goes at `velocity`
    /// for `delta_time` and slides along what it hits. Nothing moves; write the result to its
    /// transform.
    ///
    /// It keeps its scale, and is stopped by the shapes that it could collide with. If it starts
    /// inside one, it first takes a short way out.
    pub fn move_and_slide(
        &self,
        key: K,
        position: Vec3,
        rotation: Quat,
        velocity: Vec3,
        delta_time: Duration,
        config: &SlideConfig,
        filter: &SpaceFilter<K>,
    ) -> Result<SlideOutput<K, Vec3>, ShapeError> {
        let (row, grid) = (self.row(key)?, self.grid);
        let own = row.pose.as_daffine3().matrix3;
        let scale =
            DVec3::new(own.x_axis.length() * own.determinant().signum(), own.y_axis.length(), own.z_axis.length());
        let matrix = DMat3::from_quat(rotation.as_dquat().normalize()) * DMat3::from_diagonal(scale);
        let mut place = Placement::new(grid, &row.solid.0, DAffine3::from_mat3_translation(matrix, position.into()))?;
        let (wanted, seconds) = (velocity.as_dvec3(), delta_time.as_secs_f64());
        let reach =
            place.bounds.low.abs().max(place.bounds.high.abs()).max_element() + wanted.length() * seconds / grid.step();
        if !(reach <= MAX_STEPS_3D && (0.0..=grid.range()).contains(&config.skin_width.into())) {
            return Err(ShapeError::BadArgument("the move and the skin must be finite and within the grid's range"));
        }
        let scope = Scope::of(filter).stopping(row);
        let full_skin = (f64::from(config.skin_width) / grid.step()).max(8.0 * hair(&place.bounds));
        // In order: make room for the skin nearby, go without it, and get out of a wall.
        let mut ways_out = [Some(4.0 * full_skin), None, Some(f64::INFINITY)].into_iter();
        let (mut has_skin, mut velocity, mut time_left) = (true, wanted, 1.0);
        let (mut hits, mut normals) = (Vec::new(), smallvec::SmallVec::<[DVec3; 8]>::new());
        while hits.len() < config.move_and_slide_iterations.clamp(1, 256) as usize {
            let (placed, shift) =
                (Placed { solid: &row.solid.0, place: &place }, velocity * seconds * time_left / grid.step());
            let outcome = match has_skin {
                true => self.first_hit(
                    &placed,
                    &Mover { shift, skin: full_skin, ..Mover::still(&placed) },
                    HIT_SHARE * full_skin,
                    &scope,
                ),
                false => self.sweep_flush(&placed, shift, DVec3::ZERO, &scope),
            };
            match outcome {
                Outcome::Free => {
                    place = place.shifted(shift);
                    break;
                }
                Outcome::Stuck(..) => {
                    let way = ways_out.by_ref().find_map(|limit| match limit {
                        Some(limit) => Some((true, self.way_out_within(&placed, full_skin, limit, &scope)?)),
                        None => Some((false, DVec3::ZERO)),
                    });
                    let Some((keeps_skin, way)) = way else {
                        return Ok(SlideOutput {
                            position,
                            projected_velocity: Vec3::ZERO,
                            hits: Vec::new(),
                            is_stuck: true,
                        });
                    };
                    (has_skin, place) = (keeps_skin, place.shifted(way));
                }
                Outcome::Hit(other, impact) => {
                    let impact = if has_skin { take_back(impact, full_skin) } else { impact };
                    place = place.shifted(shift * impact.time);
                    time_left *= 1.0 - impact.time;
                    hits.push(self.sweep_hit(
                        other,
                        &Impact { time: 1.0 - time_left, ..impact },
                        wanted.length() * seconds,
                    ));
                    velocity = slide(velocity, impact.normal, &normals);
                    normals.push(impact.normal);
                    if velocity.dot(wanted) <= 0.0 {
                        velocity = DVec3::ZERO;
                        break;
                    }
                }
            }
        }
        Ok(SlideOutput {
            position: grid.to_world(place.to_steps.translation),
            projected_velocity: velocity.as_vec3(),
            hits,
            is_stuck: false,
        })
    }
}

/// `velocity` along a surface; along its crease with an `earlier` one that this leads into; or
/// nothing in a corner.
fn slide(velocity: DVec3, normal: DVec3, earlier: &[DVec3]) -> DVec3 {
    let leads_into = |way: DVec3| earlier.iter().find(|other| way.dot(**other) < -1e-9 * velocity.length());
    let along = velocity - normal * velocity.dot(normal).min(0.0);
    let Some(other) = leads_into(along) else { return along };
    let crease = normal.cross(*other).try_normalize().map_or(DVec3::ZERO, |crease| crease * velocity.dot(crease));
    if leads_into(crease).is_some() { DVec3::ZERO } else { crease }
}
