//! Depenetration: a short shift that takes a solid out of an overlap.
//!
//! - **Needs:** only a test of whether the solid is clear at a pose, so it may be concave.
//! - **Works** by trying a few directions at ever greater distances, and bisecting along those that come
//!   clear. A sphere or capsule is first pushed straight off what it is deepest in, which mostly suffices.
//! - **Keeps:** the shift that is returned has passed that test. It need not be the shortest.

use std::ops::ControlFlow::{Break, Continue};

use glam::{DVec3, IVec3, Vec3};

use crate::bvh::STOP;
use crate::exact::space::{MAX_STEPS_3D, normal_of};
use crate::model::{Key, PairContact, ShapeError};
use crate::solid::collide::{Capsule, Placed, flush_tolerance};
use crate::solid::model::{Scope, SolidModel};

/// The search for faces whose normals are worth trying stops once it has this many.
const MAX_NORMALS: usize = 12;
/// A round shape is pushed off what it is deepest in this many times, before all directions are searched.
const MAX_PUSHES: usize = 6;

impl<K: Key> SolidModel<K> {
    /// Where and how two shapes collide, whatever their layers. `None` if they are apart.
    ///
    /// The normal is the best among those of the faces that meet and 26 even directions.
    pub fn contact(&self, a: K, b: K) -> Result<Option<PairContact<Vec3>>, ShapeError> {
        let (own, other) = (self.row(a)?.placed(), self.row(b)?.placed());
        let Some(any) = own.common_point(&other) else { return Ok(None) };
        let points: Vec<Vec3> =
            if own.is_round() || other.is_round() { Vec::new() } else { self.crossing_curves(a, b)?.concat() };
        let middle = points.iter().sum::<Vec3>() / points.len() as f32;
        let is_shared = self.grid.snap(middle.into()).is_some_and(|middle| own.holds(middle) && other.holds(middle));
        let nearest =
            points.into_iter().min_by(|a, b| a.distance_squared(middle).total_cmp(&b.distance_squared(middle)));
        let point = if is_shared { middle } else { nearest.unwrap_or(self.grid.to_world(any)) };
        // A sphere or capsule is depenetrated quickly, so it is the one that is moved, and its shift is
        // reversed.
        let shift = match own.as_capsule().is_none() && other.as_capsule().is_some() {
            true => self.depenetration(&other, 0.0, f64::INFINITY, &Scope::only(self.row(a)?.id)).map(|shift| -shift),
            false => self.depenetration(&own, 0.0, f64::INFINITY, &Scope::only(self.row(b)?.id)),
        };
        let depth = shift
            .map_or(f64::INFINITY, |shift| if shift.length() <= 2.0 { 0.0 } else { shift.length() * self.grid.step() });
        let normal = shift.map_or(Vec3::Y, |shift| shift.normalize_or(DVec3::Y).as_vec3() + 0.0);
        Ok(Some(PairContact { point, normal, depth: depth as f32 }))
    }

    /// Whether a solid is more than `clearance` from all shapes.
    pub(super) fn is_clear(&self, placed: &Placed, clearance: f64, scope: &Scope<K>) -> bool {
        let search = self.shapes.search_box(scope, &placed.place.bounds.grown(clearance).to_f32(), |row| {
            let is_near = || clearance > 0.0 && placed.nearest(&row.placed(), &mut { clearance }, |_| STOP).is_some();
            if placed.collides(&row.placed()) || is_near() { Break(()) } else { Continue(()) }
        });
        search.is_continue()
    }

    /// Pushes a capsule straight off what it is deepest in, until it is more than `clearance` from all surfaces.
    fn push_out(&self, capsule: &Capsule, clearance: f64, scope: &Scope<K>) -> Option<DVec3> {
        let mut shift = DVec3::ZERO;
        for _ in 0..MAX_PUSHES {
            let grown = Capsule { radius: capsule.radius + clearance + 0.5, ..capsule.shifted(shift) };
            // A depth, and the vector to this core from the other core or triangle.
            let mut deepest: Option<(f64, [f64; 3])> = None;
            let mut offer = |[ours, theirs]: [DVec3; 2], radii: f64| {
                let found = (radii - ours.distance(theirs), (ours - theirs).to_array());
                if found.0 > 0.0 && deepest.is_none_or(|known| found >= known) {
                    deepest = Some(found);
                }
            };
            self.shapes.for_each_in(scope, &grown.bounds().to_f32(), |row| {
                row.placed()
                    .capsules()
                    .for_each(|other| offer(grown.nearest_cores(&other), grown.radius + other.radius));
                if let Some(mesh) = row.placed().mesh() {
                    _ = mesh.try_triangles_near::<()>(&grown, |_, points| {
                        offer(points, grown.radius);
                        Continue(())
                    });
                }
            });
            let Some((depth, direction)) = deepest else { return Some(shift) };
            let direction = DVec3::from(direction);
            if direction.length() <= 1.0 {
                // Cores that meet give no direction.
                return None;
            }
            shift += direction.normalize() * (depth + 0.5);
        }
        None
    }

    /// A short shift, of about `limit` at most, that leaves a solid more than `clearance` from all shapes.
    pub(super) fn depenetration(&self, placed: &Placed, clearance: f64, limit: f64, scope: &Scope<K>) -> Option<DVec3> {
        let bounds = placed.place.bounds;
        let limit = limit.min(MAX_STEPS_3D - bounds.magnitude().max_element());
        let is_clear =
            |shift: DVec3| self.is_clear(&Placed { place: &placed.place.shifted(shift), ..*placed }, clearance, scope);
        let pushed = placed.as_capsule().and_then(|capsule| self.push_out(capsule, clearance, scope));
        if let Some(shift) = pushed.filter(|&shift| shift != DVec3::ZERO && shift.length() <= limit && is_clear(shift))
        {
            return Some(shift);
        }
        let directions = self.escape_directions(placed, clearance, scope);
        let (mut inner, mut outer) = (0.0, (clearance / 2.0).max(2.0));
        // No direction was clear at the distance `inner`.
        while outer <= limit {
            let mut best: Option<(DVec3, f64)> = None;
            for &direction in &directions {
                // A later direction must be clearly shorter, so that a tie does not slide sideways.
                let (mut blocked, mut clear) = (inner, best.map_or(outer, |best| best.1 * 0.99 - 0.5));
                if clear > blocked && is_clear(direction * clear) {
                    while clear - blocked > (clear * 1e-6).max(0.5) {
                        let middle = blocked.midpoint(clear);
                        if is_clear(direction * middle) { clear = middle } else { blocked = middle }
                    }
                    best = Some((direction, clear));
                }
            }
            if let Some((direction, length)) = best {
                return Some(direction * length);
            }
            // Distances grow fast while they are small beside the solid, and then slowly, so as not to skip
            // a gap that it fits in.
            (inner, outer) = (outer, outer * if outer < bounds.half_size().min_element() / 16.0 { 4.0 } else { 1.5 });
        }
        None
    }

    /// The normals of the faces that a solid meets or is near, and 26 even directions.
    fn escape_directions(&self, placed: &Placed, clearance: f64, scope: &Scope<K>) -> Vec<DVec3> {
        let mut rows = Vec::new();
        self.shapes.for_each_in(scope, &placed.place.bounds.grown(clearance).to_f32(), |row| rows.push(row));
        rows.sort_unstable_by_key(|row| row.key);
        let mut directions: Vec<DVec3> = Vec::new();
        // Adds a direction unless it is known, and says whether there are enough.
        let mut add = |direction: DVec3| {
            if let Some(direction) = direction.try_normalize()
                && directions.iter().all(|known| known.dot(direction) < 0.999_999)
            {
                directions.push(direction);
            }
            directions.len() >= MAX_NORMALS
        };
        for other in rows.iter().map(|row| row.placed()).take(MAX_NORMALS) {
            for (round, mesh, sign) in [(placed, other.mesh(), 1.0), (&other, placed.mesh(), -1.0)] {
                let Some(mesh) = mesh else { continue };
                for capsule in round.capsules() {
                    if mesh.any_triangle_in(&capsule.bounds(), |_, face| add(normal_of(&face) * sign)) {
                        break;
                    }
                }
            }
            let meshes = placed.mesh().zip(other.mesh());
            if !meshes.is_some_and(|(own, other)| {
                own.any_meeting(&other, |_, [own, others]| add(normal_of(others)) || add(-normal_of(own)))
            }) {
                let near =
                    placed
                        .nearest(&other, &mut (clearance + flush_tolerance(&placed.place.bounds)), |distance| distance);
                if let Some(near) = near {
                    add(near.points[0] - near.points[1]);
                }
            }
        }
        let mut even: Vec<_> = (0..27).map(|index| IVec3::new(index % 3, index / 9, index / 3 % 3) * -1 + 1).collect();
        even.sort_by_key(|direction| direction.length_squared());
        for direction in &even[1..] {
            add(direction.as_dvec3());
        }
        directions
    }
}
