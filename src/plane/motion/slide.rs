//! Move-and-slide for a kinematic character.

use std::time::Duration;

use glam::{Affine2, DMat2, DVec2, Vec2};

use super::body::ScaledOutline;
use super::path::Path;
use super::sweep::{Contact, Outcome};
use crate::model::{Key, Scope, ShapeError, SlideConfig, SlideOutput, SpaceFilter};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{check_pose, snap, widen};

impl<K: Key> PlaneModel<K> {
    /// Where the shape `key` gets from `position`, turned by `rotation` radians, if it goes at
    /// `velocity` for `delta_time` and slides along what it hits. Nothing moves; write the result
    /// to its transform.
    ///
    /// It keeps its scale, and is stopped by the shapes whose layers interact with its own. If it
    /// starts inside one, it first takes the shortest way out.
    pub fn move_and_slide(
        &self,
        key: K,
        position: Vec2,
        rotation: f32,
        velocity: Vec2,
        delta_time: Duration,
        config: &SlideConfig,
        filter: &SpaceFilter<K>,
    ) -> Result<SlideOutput<K>, ShapeError> {
        let (grid, row) = (self.grid, self.shapes.row(key)?);
        check_pose(Affine2::from_angle_translation(rotation, position))?;
        snap(&grid, position.into())?;
        let (mut velocity, seconds) = (velocity.as_dvec2(), delta_time.as_secs_f64());
        if !((velocity * seconds).length() <= grid.range() && (0.0..=grid.range()).contains(&config.skin_width.into()))
        {
            return Err(ShapeError::BadArgument("the move and the skin must be finite and within the grid's range"));
        }
        // The turn of the shape's y axis, which a mirror in x leaves alone.
        let own = widen(row.pose()).matrix2;
        let matrix = DMat2::from_angle(f64::from(rotation) - (-own.y_axis.perp()).to_angle()) * own / grid.step();
        let (traveller, around) =
            (ScaledOutline::new(&row.outline, matrix, grid.step()), self.surroundings(Scope::of(filter).stopping(row)));

        let mut origin = grid.to_steps(position.into());
        let hair = traveller.tolerance(origin);
        let full_skin = (f64::from(config.skin_width) / grid.step()).max(4.0 * hair);
        // In order: the room to make, and how far to go for it. At a sharp notch, an outline grown
        // by the skin does not hold the one that is swept, so more room is tried last.
        let far = [1.0, 2.0, 8.0].map(|skins| (skins * full_skin, f64::INFINITY));
        let mut ways_out = [(full_skin, 4.0 * full_skin), (0.0, 4.0 * full_skin)].into_iter().chain(far);
        let (mut skin, mut time_left, mut hits) = (full_skin, 1.0, Vec::new());
        let (wanted, mut last_normal) = (velocity, None);
        while hits.len() < config.move_and_slide_iterations.clamp(1, 256) as usize {
            let path = Path::rigid(origin, grid.to_steps(velocity) * seconds * time_left, 0.0);
            match around.sweep(&traveller, skin, &path) {
                Outcome::Free => {
                    origin += path.shift;
                    break;
                }
                Outcome::Stuck(..) => {
                    let found = ways_out.by_ref().find_map(|(room, limit)| {
                        let body = traveller.body(if room > 0.0 { room } else { -hair }, room);
                        Some((room, around.depenetrate(&body, origin, limit)?))
                    });
                    let Some((room, shift)) = found else {
                        return Ok(SlideOutput {
                            position,
                            projected_velocity: Vec2::ZERO,
                            hits: Vec::new(),
                            is_stuck: true,
                        });
                    };
                    (skin, origin) = (room.min(full_skin), origin + shift);
                }
                Outcome::Hit(contact) => {
                    origin += path.shift * contact.time;
                    time_left *= 1.0 - contact.time;
                    hits.push(self.sweep_hit(Contact { time: 1.0 - time_left, ..contact }, wanted.length() * seconds));
                    velocity -= contact.normal * velocity.dot(contact.normal).min(0.0);
                    // In a corner, sliding along one side leads into the other.
                    if last_normal.is_some_and(|normal: DVec2| velocity.dot(normal) < -1e-9 * wanted.length())
                        || velocity.dot(wanted) <= 0.0
                    {
                        velocity = DVec2::ZERO;
                        break;
                    }
                    last_normal = Some(contact.normal);
                }
            }
        }
        Ok(SlideOutput {
            position: grid.to_world(origin).as_vec2(),
            projected_velocity: velocity.as_vec2(),
            hits,
            is_stuck: false,
        })
    }
}
