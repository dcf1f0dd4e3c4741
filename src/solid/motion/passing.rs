//! The contacts that solids made between two poses.
//!
//! - **Needs:** the pose that each mover came from. The model holds only the present ones.
//! - **Works** in two searches: each swept mover against the still shapes, in the model's BVH, and the
//!   movers against each other, in a BVH of their paths. [`first_impact`] tests each pair.
//! - **Keeps:** a pair is tested once, with the lesser key first, so its contact does not depend on
//!   which of the two is swept.

use std::f64::consts::TAU;

use glam::{Affine3A, DMat3, DQuat, DVec3, Vec3};

use super::impact::first_impact;
use super::mover::Mover;
use crate::base::angles;
use crate::base::scratch::List;
use crate::base::tasks::gather_into;
use crate::bvh::Aabb3;
use crate::model::{Key, MAX_TURN, PassingContact, PathLeaf, RowId, ShapeError};
use crate::solid::collide::time_within;
use crate::solid::model::{Row, Scope, SolidModel};
use crate::solid::shape::uniform_scale;

/// How a shape came to the pose that it has now.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Travel<K> {
    /// The key of the shape.
    pub entity: K,
    /// Its pose before, or `None` if it jumped or was not there. Then nothing meets it on its path.
    pub from: Option<Affine3A>,
    /// Whether its contacts are wanted. Those of two shapes that are not swept are not looked for.
    pub swept: bool,
    /// The point that went in a straight line while it turned, in its own coordinates.
    pub pivot: Vec3,
    /// About how it turned, as an axis of the world times radians. Only whole turns are taken from this.
    pub turn: Vec3,
}

impl<K> Travel<K> {
    /// A shape that came from `from` by the shortest turn about its origin.
    pub fn moved(entity: K, from: Affine3A) -> Self {
        Self::new(entity, Some(from), false)
    }

    /// The same, for a shape whose contacts are wanted.
    pub fn swept(entity: K, from: Affine3A) -> Self {
        Self::new(entity, Some(from), true)
    }

    /// A shape that jumped or was not there, which nothing meets on its path.
    pub fn jumped(entity: K) -> Self {
        Self::new(entity, None, false)
    }

    pub(crate) fn new(entity: K, from: Option<Affine3A>, swept: bool) -> Self {
        Self { entity, from, swept, pivot: Vec3::ZERO, turn: Vec3::ZERO }
    }
}

/// The rotation that is nearest to a matrix which does not mirror, as an axis times an angle.
fn nearest_turn(mut matrix: DMat3) -> DVec3 {
    // Newton's iteration for the polar decomposition: the mean of the matrix and its inverse transpose.
    for _ in 0..24 {
        matrix = matrix / libm::cbrt(matrix.determinant());
        let next = (matrix + matrix.inverse().transpose()) / 2.0;
        if std::mem::replace(&mut matrix, next).abs_diff_eq(next, 1e-7) {
            break;
        }
    }
    let turn = angles::rotation_vector(DQuat::from_mat3(&matrix).normalize());
    if turn.is_finite() { turn } else { DVec3::ZERO }
}

/// One of the travels, as a box that goes in a straight line.
struct Journey {
    shape: RowId,
    travel: usize,
    hull: Aabb3,
    shift: DVec3,
}

impl Journey {
    fn path(&self) -> Aabb3 {
        self.hull.union(&self.hull.map(|corner| corner + self.shift))
    }

    fn comes_near(&self, other: &Self) -> bool {
        let half_sizes = self.hull.half_size() + other.hull.half_size();
        time_within(self.hull.centre() - other.hull.centre(), self.shift - other.shift, half_sizes).is_some()
    }
}

impl<K: Key> SolidModel<K> {
    /// The pairs whose surfaces touched while shapes moved to their present poses, all over the
    /// same span of time, in order of key. Shapes that `travels` leaves out stood still.
    ///
    /// No contact is missed at any speed, and paths that cross at different times make none. Only
    /// pairs that could collide count.
    pub fn passing_contacts(&self, travels: &[Travel<K>]) -> Result<Vec<PassingContact<K, Vec3>>, ShapeError> {
        let mut contacts = Vec::new();
        self.list_passing_contacts(travels, &mut contacts).map(|()| contacts)
    }

    /// As [`Self::passing_contacts`], into an empty list.
    pub(crate) fn list_passing_contacts(
        &self,
        travels: &[Travel<K>],
        contacts: &mut Vec<PassingContact<K, Vec3>>,
    ) -> Result<(), ShapeError> {
        let (mut moved, mut journeys) = (List::default(), List::default());
        for (index, travel) in travels.iter().enumerate() {
            moved.push((self.shapes.id(travel.entity)?, index));
        }
        moved.sort_unstable();
        moved.dedup_by_key(|entry| entry.0);
        moved.iter().try_for_each(|&(_, index)| self.check_travel(&travels[index]))?;
        let mover_of = |shape: RowId, travel: usize| {
            Some(self.mover(&self.shapes[shape], travels[travel].from?, &travels[travel]))
        };
        gather_into(&mut journeys, moved.len(), 256, |run, journeys| {
            let journey = |&(shape, travel): &(RowId, usize)| {
                mover_of(shape, travel).map(|mover| Journey { shape, travel, hull: mover.hull(), shift: mover.shift })
            };
            journeys.extend(moved[run].iter().filter_map(journey));
        });

        let moved: List<_> = moved.iter().map(|entry| entry.0).collect();
        gather_into(contacts, journeys.len(), 64, |run, contacts| {
            for journey in journeys[run].iter().filter(|journey| travels[journey.travel].swept) {
                let Some(mover) = mover_of(journey.shape, journey.travel) else { continue };
                let row = &self.shapes[journey.shape];
                self.for_each_on_path(&mover, 0.0, &Scope::ALL.stopping(row).skipping(&moved), |other, _, _| {
                    contacts.extend(self.passing_contact([(row, &mover), (other, &Mover::still(&other.placed()))]));
                });
            }
        });
        let leaf = |journey: &Journey| PathLeaf {
            shape: journey.shape,
            aabb: journey.path().to_f32(),
            is_swept: travels[journey.travel].swept,
        };
        let leaves: List<_> = journeys.iter().map(leaf).collect();
        self.paths.for_each_pair(&self.shapes, &leaves, contacts, |pair, contacts| {
            let [own, other] = pair.map(|index| &journeys[index]);
            if own.comes_near(other)
                && let [Some(first), Some(second)] = [own, other].map(|journey| mover_of(journey.shape, journey.travel))
            {
                let pair = [(&self.shapes[own.shape], &first), (&self.shapes[other.shape], &second)];
                contacts.extend(self.passing_contact(pair));
            }
        });
        contacts.sort_unstable_by_key(|contact| contact.pair);
        Ok(())
    }

    fn passing_contact(&self, mut pair: [(&Row<K>, &Mover); 2]) -> Option<PassingContact<K, Vec3>> {
        pair.sort_unstable_by_key(|entry| entry.0.key);
        let impact = first_impact(pair.map(|entry| entry.1), 0.0, 1.0)?;
        Some(PassingContact {
            pair: pair.map(|entry| entry.0.key),
            time: impact.time as f32,
            point: self.grid.to_world(impact.point),
            normal: impact.normal.as_vec3() + 0.0,
        })
    }

    /// Whether [`Self::passing_contacts`] would take `travel`.
    pub(crate) fn check_travel(&self, travel: &Travel<K>) -> Result<(), ShapeError> {
        let Some(from) = travel.from else { return Ok(()) };
        if !from.is_finite() {
            return Err(ShapeError::PoseNotFinite);
        } else if from.as_daffine3().matrix3.determinant() == 0.0 {
            return Err(ShapeError::ZeroScale);
        }
        self.grid.snap_or_refuse(from.translation.as_dvec3())?;
        // Far enough for any shape that was in range, and near enough for the arithmetic.
        let is_near = f64::from(from.transform_point3(travel.pivot).abs().max_element()) <= 16.0 * self.grid.range();
        if travel.pivot.is_finite() && is_near && travel.turn.length() <= MAX_TURN {
            Ok(())
        } else {
            Err(ShapeError::BadArgument(
                "a swept move must start near the grid's range, and make at most a thousand turns",
            ))
        }
    }

    /// The motion that takes a shape from the pose `from` to its present one.
    fn mover<'a>(&self, row: &'a Row<K>, from: Affine3A, travel: &Travel<K>) -> Mover<'a> {
        let (from, to, pivot, step) =
            (from.as_daffine3(), row.pose.as_daffine3(), travel.pivot.as_dvec3(), self.grid.step());
        let [origin, end] = [from, to].map(|pose| pose.transform_point3(pivot) / step);
        let mut mover =
            Mover { pivot, matrix: from.matrix3 / step, origin, shift: end - origin, ..Mover::still(&row.placed()) };
        // A round shape that changes its size goes as its stand-in.
        let keeps_size = |scale: f64| (scale / step - mover.round_scale).abs() <= 1e-5 * mover.round_scale;
        if mover.round_scale > 0.0 && !uniform_scale(&from.matrix3).is_some_and(keeps_size) {
            mover.round_scale = 0.0;
        }
        if mover.is_ball() || from.matrix3 == to.matrix3 && travel.turn == Vec3::ZERO {
            return mover;
        }
        let change = to.matrix3 * from.matrix3.inverse();
        // A shape that was mirrored flattens and unfolds; any other makes the nearest turn.
        let least =
            if change.determinant() > 0.0 && from.matrix3 != to.matrix3 { nearest_turn(change) } else { DVec3::ZERO };
        let hint = travel.turn.as_dvec3();
        let axis = if least.length() > 1e-3 { least.normalize() } else { hint.normalize_or_zero() };
        let whole_turns = ((hint - least).dot(axis) / TAU).round();
        mover.turn = if whole_turns == 0.0 { least } else { axis * (least.dot(axis) + whole_turns * TAU) };
        let growth = mover.rotation(1.0).transpose() * to.matrix3 / step - mover.matrix;
        // What is left of a plain turn is only the rounding of `f32`.
        let is_rigid = (0..3).all(|axis| growth.col(axis).length() < 5e-7 * mover.matrix.col(axis).length());
        Mover { growth: if is_rigid { DMat3::ZERO } else { growth }, ..mover }
    }
}
