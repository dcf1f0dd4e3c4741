//! The way out of an overlap.

use std::ops::ControlFlow::{Break, Continue};

use glam::{DVec3, IVec3, Vec3};

use super::sweep::hair;
use crate::bvh::STOP;
use crate::exact::space::MAX_STEPS_3D;
use crate::model::{Key, PairContact, ShapeError};
use crate::solid::collide::{Capsule, Placed, normal_of};
use crate::solid::model::{Scope, SolidModel};

/// The most faces whose normals are tried as ways out.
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
        // A round shape finds its way out at once, and the other goes the opposite way.
        let way = match own.as_capsule().is_none() && other.as_capsule().is_some() {
            true => self.way_out(&other, 0.0, &Scope::only(self.row(a)?.id)).map(|way| -way),
            false => self.way_out(&own, 0.0, &Scope::only(self.row(b)?.id)),
        };
        let depth =
            way.map_or(f64::INFINITY, |way| if way.length() <= 2.0 { 0.0 } else { way.length() * self.grid.step() });
        Ok(Some(PairContact {
            point,
            normal: way.map_or(Vec3::Y, |way| way.normalize_or(DVec3::Y).as_vec3() + 0.0),
            depth: depth as f32,
        }))
    }

    /// Whether a solid is more than `room` from all shapes.
    pub(super) fn is_clear(&self, placed: &Placed, room: f64, scope: &Scope<K>) -> bool {
        let search = self.shapes.search_box(scope, &placed.place.bounds.grown(DVec3::splat(room)).to_f32(), |row| {
            let is_near = || room > 0.0 && placed.nearest(&row.placed(), &mut { room }, |_| STOP).is_some();
            if placed.collides(&row.placed()) || is_near() { Break(()) } else { Continue(()) }
        });
        search.is_continue()
    }

    /// Pushes a capsule straight off what it is deepest in, until it is more than `room` from all surfaces.
    fn push_out(&self, capsule: &Capsule, room: f64, scope: &Scope<K>) -> Option<DVec3> {
        let mut shift = DVec3::ZERO;
        for _ in 0..MAX_PUSHES {
            let own = Capsule { radius: capsule.radius + room + 0.5, ..capsule.shifted(shift) };
            // A depth, and the way from the other core to the own.
            let mut deepest: Option<(f64, [f64; 3])> = None;
            let mut offer = |[ours, theirs]: [DVec3; 2], radii: f64| {
                let found = (radii - ours.distance(theirs), (ours - theirs).to_array());
                deepest = deepest.filter(|&known| known > found).or((found.0 > 0.0).then_some(found));
            };
            self.shapes.for_each_in(scope, &own.bounds().to_f32(), |row| {
                row.placed().capsules().for_each(|other| offer(own.nearest_cores(&other), own.radius + other.radius));
                let _ = row.placed().mesh().map(|mesh| {
                    mesh.try_triangles_near::<()>(&own, |_, points| {
                        offer(points, own.radius);
                        Continue(())
                    })
                });
            });
            let Some((depth, way)) = deepest else { return Some(shift) };
            // Cores that meet show no way.
            shift += Some(DVec3::from(way)).filter(|way| way.length() > 1.0)?.normalize() * (depth + 0.5);
        }
        None
    }

    /// A short move that leaves a solid more than `room` from all shapes.
    pub(super) fn way_out(&self, placed: &Placed, room: f64, scope: &Scope<K>) -> Option<DVec3> {
        self.way_out_within(placed, room, f64::INFINITY, scope)
    }

    /// As [`Self::way_out`], if there is one of about `limit` or less. It looks in ever wider rings.
    pub(super) fn way_out_within(&self, placed: &Placed, room: f64, limit: f64, scope: &Scope<K>) -> Option<DVec3> {
        let bounds = placed.place.bounds;
        let limit = limit.min(MAX_STEPS_3D - bounds.low.abs().max(bounds.high.abs()).max_element());
        let is_clear =
            |shift: DVec3| self.is_clear(&Placed { place: &placed.place.shifted(shift), ..*placed }, room, scope);
        let pushed = placed.as_capsule().and_then(|capsule| self.push_out(capsule, room, scope));
        if let Some(shift) = pushed.filter(|&shift| shift != DVec3::ZERO && shift.length() <= limit && is_clear(shift))
        {
            return Some(shift);
        }
        let ways = self.ways_out(placed, room, scope);
        let (mut inner, mut outer) = (0.0, (room / 2.0).max(2.0));
        while outer <= limit {
            let mut best: Option<(DVec3, f64)> = None;
            for &way in &ways {
                // A later way must be clearly shorter, so that a tie does not slide sideways.
                let (mut blocked, mut clear) = (inner, best.map_or(outer, |best| best.1 * 0.99 - 0.5));
                if clear > blocked && is_clear(way * clear) {
                    while clear - blocked > (clear * 1e-6).max(0.5) {
                        let middle = blocked.midpoint(clear);
                        *(if is_clear(way * middle) { &mut clear } else { &mut blocked }) = middle;
                    }
                    best = Some((way, clear));
                }
            }
            if let Some((way, length)) = best {
                return Some(way * length);
            }
            // Small rings hold little, and large ones must not jump over a room.
            (inner, outer) = (outer, outer * if outer < bounds.half_size().min_element() / 16.0 { 4.0 } else { 1.5 });
        }
        None
    }

    /// The normals of the faces that a solid meets or is near, and 26 even directions.
    fn ways_out(&self, placed: &Placed, room: f64, scope: &Scope<K>) -> Vec<DVec3> {
        let mut rows = Vec::new();
        self.shapes.for_each_in(scope, &placed.place.bounds.grown(DVec3::splat(room)).to_f32(), |row| rows.push(row));
        rows.sort_unstable_by_key(|row| row.key);
        let mut ways: Vec<DVec3> = Vec::new();
        let mut add = |way: DVec3| {
            let way = way.try_normalize().filter(|&way| ways.iter().all(|known| known.dot(way) < 0.999_999));
            ways.extend(way);
            ways.len() >= MAX_NORMALS
        };
        for other in rows.iter().map(|row| row.placed()).take(MAX_NORMALS) {
            for (round, mesh, sign) in [(placed, other.mesh(), 1.0), (&other, placed.mesh(), -1.0)] {
                let is_full = |capsule: Capsule| {
                    mesh.is_some_and(|mesh| {
                        mesh.any_triangle_in(&capsule.bounds(), |_, face| add(normal_of(&face) * sign))
                    })
                };
                round.capsules().any(is_full);
            }
            let meshes = placed.mesh().zip(other.mesh());
            if !meshes.is_some_and(|(own, other)| {
                own.any_meeting(&other, |_, [own, others]| add(normal_of(others)) || add(-normal_of(own)))
            }) {
                let near = placed.nearest(&other, &mut (room + hair(&placed.place.bounds)), |distance| distance);
                near.into_iter().for_each(|near| _ = add(near.points[0] - near.points[1]));
            }
        }
        let mut even: Vec<_> = (0..27).map(|index| IVec3::new(index % 3, index / 9, index / 3 % 3) * -1 + 1).collect();
        even.sort_by_key(|way| way.length_squared());
        even[1..].iter().for_each(|way| _ = add(way.as_dvec3()));
        ways
    }
}
