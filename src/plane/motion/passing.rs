//! The contacts that shapes made on their way between two poses.

use std::ops::ControlFlow;

use glam::{Affine2, DMat2, DVec2, Vec2};

use super::body::Body;
use super::impact::{Impact, Mover, Slice};
use super::path::Path;
use super::straight::first_touch;
use crate::base::angles;
use crate::base::scratch::List;
use crate::base::tasks::gather_into;
use crate::bvh::Aabb;
use crate::model::{Key, MAX_TURN, PassingContact, PathLeaf, RowId, Scope, ShapeError, ordered};
use crate::plane::model::PlaneModel;
use crate::plane::shape::{Capsule, Outline2d, check_pose, nearest_on, widen};

/// How a shape came to the pose that it has now.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Travel<K> {
    /// The key of the shape.
    pub entity: K,
    /// Its pose before, or `None` if it jumped or was not there. Then nothing meets it on the way.
    pub from: Option<Affine2>,
    /// Whether its contacts are wanted. Those of two shapes that are not swept are not looked for.
    pub swept: bool,
    /// The point that went in a straight line while it turned, in its own coordinates.
    pub pivot: Vec2,
    /// About how many radians it turned. Only whole turns are taken from this.
    pub turn: f32,
}

impl<K> Travel<K> {
    /// A shape that came from `from` by the shorter turn about its origin.
    pub fn moved(entity: K, from: Affine2) -> Self {
        Self::new(entity, Some(from), false)
    }

    /// The same, for a shape whose contacts are wanted.
    pub fn swept(entity: K, from: Affine2) -> Self {
        Self::new(entity, Some(from), true)
    }

    /// A shape that jumped or was not there, which nothing meets on the way.
    pub fn jumped(entity: K) -> Self {
        Self::new(entity, None, false)
    }

    pub(crate) fn new(entity: K, from: Option<Affine2>, swept: bool) -> Self {
        Self { entity, from, swept, pivot: Vec2::ZERO, turn: 0.0 }
    }
}

/// A [`Travel`], in steps.
struct Trajectory {
    shape: RowId,
    pivot: DVec2,
    matrix: DMat2,
    path: Path,
    swept: bool,
    /// No point gets further than this from the pivot.
    extent: f64,
    /// Its true form round the pivot at the start, if it is round all the way.
    round: Option<Capsule>,
}

/// A share of the way, a point, and the normal there towards the first of two shapes.
type Touch = (f64, DVec2, DVec2);

impl Trajectory {
    fn body(&self, outline: &Outline2d) -> Body {
        self.round.map_or_else(|| Body::exact(outline, self.pivot, self.matrix), Body::round)
    }

    /// Where a round shape starts, if it goes straight.
    fn straight(&self) -> Option<Capsule> {
        self.round.filter(|_| self.path.is_straight()).map(|capsule| capsule.shifted(self.path.origin))
    }

    fn leaf(&self) -> PathLeaf<2> {
        let (from, to) = (self.path.origin, self.path.origin + self.path.shift);
        PathLeaf {
            shape: self.shape,
            aabb: Aabb::between([from, to]).grown(self.extent).to_f32(),
            is_swept: self.swept,
        }
    }

    fn comes_near(&self, other: &Self) -> bool {
        let gap = other.path.origin - self.path.origin;
        nearest_on([gap, gap + other.path.shift - self.path.shift], DVec2::ZERO).length() <= self.extent + other.extent
    }
}

fn first_impact([own, other]: [Mover; 2]) -> Option<Impact> {
    let mut time = 0.0;
    while time < 1.0 {
        let times = [time, Slice::end(time, own.path.turn.abs() + other.path.turn.abs())];
        if let Some(impact) = Slice::new(own, times).against_slice(&Slice::new(other, times)) {
            return Some(impact);
        }
        time = times[1];
    }
    None
}

impl<K: Key> PlaneModel<K> {
    /// The pairs whose outlines touched while shapes moved to their present poses, all over the
    /// same span of time, in order of key. Shapes that `travels` leaves out stood still.
    ///
    /// No contact is missed at any speed, and paths that cross at different times make none. Only
    /// pairs whose layers interact count. A round shape touches with all of its inside too.
    pub fn passing_contacts(&self, travels: &[Travel<K>]) -> Result<Vec<PassingContact<K>>, ShapeError> {
        let mut contacts = Vec::new();
        self.list_passing_contacts(travels, &mut contacts).map(|()| contacts)
    }

    /// As [`Self::passing_contacts`], into an empty list.
    pub(crate) fn list_passing_contacts(
        &self,
        travels: &[Travel<K>],
        contacts: &mut Vec<PassingContact<K>>,
    ) -> Result<(), ShapeError> {
        let (mut moved, mut trajectories) = (List::default(), List::default());
        for (index, travel) in travels.iter().enumerate() {
            moved.push((self.shapes.id(travel.entity)?, index));
        }
        moved.sort_unstable();
        moved.dedup_by_key(|entry| entry.0);
        moved.iter().try_for_each(|&(_, index)| self.check_travel(&travels[index]))?;
        gather_into(&mut trajectories, moved.len(), 256, |run, trajectories| {
            trajectories
                .extend(moved[run].iter().filter_map(|&(shape, index)| self.trajectory(shape, &travels[index])));
        });

        let moved: List<_> = moved.iter().map(|entry| entry.0).collect();
        if moved.len() < self.shapes.len() {
            gather_into(contacts, trajectories.len(), 128, |run, contacts| {
                trajectories[run]
                    .iter()
                    .filter(|own| own.swept)
                    .for_each(|own| self.pass_still_shapes(own, &moved, contacts));
            });
        }
        let leaves: List<_> = trajectories.iter().map(Trajectory::leaf).collect();
        self.paths.for_each_pair(&self.shapes, &leaves, contacts, |pair, contacts| {
            // In order of key, so that the rounding is the same however the pair was found.
            let mut pair = pair.map(|index| &trajectories[index]);
            pair.sort_by_key(|trajectory| self.shapes.key(trajectory.shape));
            contacts
                .extend(self.first_meeting(pair).map(|touch| self.passing_contact(pair.map(|own| own.shape), touch)));
        });
        contacts.sort_unstable_by_key(|contact| contact.pair);
        Ok(())
    }

    fn first_meeting(&self, [own, other]: [&Trajectory; 2]) -> Option<Touch> {
        if !own.comes_near(other) {
            return None;
        } else if let (Some(first), Some(second)) = (own.straight(), other.straight()) {
            let (time, point, normal) = first_touch(&first, own.path.shift - other.path.shift, &second)?;
            return Some((time, point + other.path.shift * time, normal));
        }
        let bodies = [own, other].map(|trajectory| trajectory.body(&self.shapes[trajectory.shape].outline));
        let impact =
            first_impact([Mover { body: &bodies[0], path: &own.path }, Mover { body: &bodies[1], path: &other.path }])?;
        Some((impact.time, impact.point, impact.normal))
    }

    /// Lists the first contact of a trajectory with each shape that stood still.
    fn pass_still_shapes(&self, own: &Trajectory, moved: &[RowId], contacts: &mut Vec<PassingContact<K>>) {
        let row = &self.shapes[own.shape];
        let around = self.surroundings(Scope::ALL.stopping(row).skipping(moved));
        let mut touches: smallvec::SmallVec<[(RowId, Touch); 8]> = Default::default();
        if let Some(capsule) = own.straight() {
            let (centre, half_size) = (capsule.bounds().centre(), capsule.bounds().half_size() + 1.0);
            around.for_each_along([centre, centre + own.path.shift], half_size, |near| {
                touches.extend(first_touch(&capsule, own.path.shift, &near.side).map(|touch| (near.shape, touch)));
            });
        } else {
            let _ =
                around.for_each_slice::<()>(Mover { body: &own.body(&row.outline), path: &own.path }, |slice, near| {
                    for sides in near.chunk_by(|a, b| a.shape == b.shape) {
                        let Err(place) = touches.binary_search_by_key(&sides[0].shape, |touch| touch.0) else {
                            continue;
                        };
                        let first = sides.iter().fold(None, |first: Option<Impact>, near| {
                            slice.against_still(near.side, first.map_or(1.0, |first| first.time)).or(first)
                        });
                        if let Some(first) = first {
                            touches.insert(place, (sides[0].shape, (first.time, first.point, first.normal)));
                        }
                    }
                    ControlFlow::Continue(())
                });
        }
        let rank =
            |&(shape, (time, point, normal)): &(RowId, Touch)| (shape, time, point.to_array(), normal.to_array());
        touches.sort_unstable_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        touches.dedup_by_key(|touch| touch.0);
        contacts.extend(touches.into_iter().map(|(other, touch)| self.passing_contact([own.shape, other], touch)));
    }

    fn passing_contact(&self, [own, other]: [RowId; 2], (time, point, normal): Touch) -> PassingContact<K> {
        let pair = ordered(self.shapes.key(own), self.shapes.key(other));
        let normal = if pair[0] == self.shapes.key(own) { normal } else { -normal };
        PassingContact {
            pair,
            time: time as f32,
            point: self.grid.to_world(point).as_vec2(),
            normal: normal.as_vec2() + 0.0,
        }
    }

    /// Whether [`Self::passing_contacts`] would take `travel`, if its shape is in the model.
    pub(crate) fn check_travel(&self, travel: &Travel<K>) -> Result<(), ShapeError> {
        let Some(from) = travel.from else { return Ok(()) };
        check_pose(from)?;
        // Far enough for any shape that was in range, and near enough for the arithmetic.
        let is_near = |point: Vec2| f64::from(point.abs().max_element()) <= 1024.0 * self.grid.range();
        if travel.pivot.is_finite() && is_near(from.transform_point2(travel.pivot)) && travel.turn.abs() <= MAX_TURN {
            Ok(())
        } else {
            Err(ShapeError::BadArgument(
                "a swept move must start near the grid's range, and make at most a thousand turns",
            ))
        }
    }

    /// `None` for a jump.
    fn trajectory(&self, shape: RowId, travel: &Travel<K>) -> Option<Trajectory> {
        let (row, step) = (&self.shapes[shape], self.grid.step());
        let (outline, from) = (&row.outline, travel.from?);
        let (from, to, pivot) = (widen(from), widen(row.pose()), travel.pivot.as_dvec2());
        let [origin, end] = [from, to].map(|pose| pose.transform_point2(pivot) / step);
        let [before, after] = [from, to].map(|pose| outline.capsule_under(pose.matrix2 / step, step));
        // One that changes its size goes as its stand-in.
        let round = before.filter(|before| after.is_some_and(|after| (after.radius - before.radius).abs() <= 1.0));
        let (matrix, swept) = (from.matrix2 / step, travel.swept);
        let round = round.map(|capsule| capsule.shifted(-(matrix * pivot)));
        if let Some(Capsule { ends: [DVec2::ZERO, DVec2::ZERO], radius }) = round {
            // A circle that turns about its centre stays the same.
            let path = Path::rigid(origin, end - origin, 0.0);
            return Some(Trajectory { shape, pivot, matrix, path, swept, extent: radius + 1.0, round });
        }
        let change = to.matrix2 * from.matrix2.inverse();
        // A shape that was mirrored flattens and unfolds; any other makes the nearest turn.
        let least = libm::atan2(change.x_axis.y - change.y_axis.x, change.x_axis.x + change.y_axis.y);
        let least = if change.determinant() > 0.0 && from.matrix2 != to.matrix2 { least } else { 0.0 };
        let turn = least + ((f64::from(travel.turn) - least) / std::f64::consts::TAU).round() * std::f64::consts::TAU;
        let growth =
            if from.matrix2 == to.matrix2 { DMat2::ZERO } else { angles::rotation(-least) * change - DMat2::IDENTITY };

        let extent_squared_at = |matrix: DMat2| {
            let squares = outline.0.list.iter().map(|corner| (matrix * (corner.at - pivot)).length_squared());
            squares.fold(0.0, f64::max)
        };
        let extent = match round {
            Some(Capsule { ends, radius }) => ends[0].length().max(ends[1].length()) * (1.0 + 1e-4) + radius + 1.0,
            None => extent_squared_at(from.matrix2).max(extent_squared_at(to.matrix2)).sqrt() / step + 1.0,
        };
        let path = Path { origin, shift: end - origin, turn, growth };
        Some(Trajectory { shape, pivot, matrix, path, swept, extent, round })
    }
}
