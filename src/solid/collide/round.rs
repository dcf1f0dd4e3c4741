//! Questions about the true form of solids: their spheres and capsules, and the triangles beside those.
//!
//! A round part is all points within a radius of its core, a segment between grid points. Distances
//! between cores and triangles are in floating point, and are right to a small share of a step.

use std::ops::ControlFlow::{self, Break, Continue};

use glam::{DAffine3, DVec3};

use super::closest::{closest_of_segments, closest_on_segment, closest_to_segment};
use super::interference::Nearest;
use super::placed::Placed;
use crate::bvh::Aabb3;
use crate::exact::round_3d;
use crate::exact::space::{Triangle, normal_of};
use crate::solid::shape::{RoundPart, column_lengths};

/// Round surfaces within this many steps of each other touch.
pub(crate) const TOUCH: f64 = 1.0 / 64.0;

/// A sphere or a capsule, in steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Capsule {
    pub ends: [DVec3; 2],
    pub radius: f64,
}

impl Capsule {
    #[inline]
    pub fn of(part: &RoundPart, to_steps: &DAffine3, scale: f64) -> Self {
        let end = |index: usize| round_3d(to_steps.transform_point3(part.ends[index].into()));
        Self { ends: [end(0), end(1)], radius: round_3d(DVec3::splat(f64::from(part.radius) * scale)).x.max(1.0) }
    }

    #[inline]
    pub fn point(at: DVec3) -> Self {
        Self { ends: [at; 2], radius: 0.0 }
    }

    #[inline]
    pub fn shifted(self, shift: DVec3) -> Self {
        Self { ends: [self.ends[0] + shift, self.ends[1] + shift], ..self }
    }

    #[inline]
    pub fn bounds(&self) -> Aabb3 {
        Aabb3::between(self.ends).grown(self.radius)
    }

    /// The nearest points of the two cores.
    #[inline]
    pub fn nearest_cores(&self, other: &Self) -> [DVec3; 2] {
        match (self.ends[0] == self.ends[1], other.ends[0] == other.ends[1]) {
            (true, true) => [self.ends[0], other.ends[0]],
            (true, false) => [self.ends[0], closest_on_segment(other.ends, self.ends[0])],
            (false, true) => [closest_on_segment(self.ends, other.ends[0]), other.ends[0]],
            (false, false) => closest_of_segments(self.ends, other.ends),
        }
    }

    /// How far apart they are. It is negative if they overlap.
    #[inline]
    pub fn gap(&self, other: &Self) -> f64 {
        let [own, theirs] = self.nearest_cores(other);
        own.distance(theirs) - self.radius - other.radius
    }

    pub fn holds_all(&self, other: &Self) -> bool {
        other.ends.iter().all(|&end| self.gap(&Self::point(end)) + other.radius <= TOUCH)
    }

    /// The direction from the core to `point`, or for a point on the core, a direction across it.
    pub fn outward(&self, point: DVec3) -> DVec3 {
        let aside =
            (self.ends[1] - self.ends[0]).try_normalize().map_or(DVec3::Y, |axis| axis.any_orthonormal_vector());
        (point - closest_on_segment(self.ends, point)).normalize_or(aside)
    }

    /// From where to where the line from `origin` along the unit vector `direction` is within it.
    #[inline]
    pub fn span(&self, origin: DVec3, direction: DVec3) -> Option<[f64; 2]> {
        // The part of a line that is within the radius of the origin, given a point of it and its direction.
        let near_origin = |start: DVec3, direction: DVec3| {
            let middle = -start.dot(direction) / direction.length_squared();
            let miss = (start + direction * middle).length_squared();
            let half = || ((self.radius * self.radius - miss).max(0.0) / direction.length_squared()).sqrt();
            (miss <= (self.radius + TOUCH) * (self.radius + TOUCH)).then(|| [middle - half(), middle + half()])
        };
        let (axis, length) = (self.ends[1] - self.ends[0]).normalize_and_length();
        if length == 0.0 {
            return near_origin(origin - self.ends[0], direction);
        }
        let (start, rise) = (origin - self.ends[0], direction.dot(axis));
        let side = near_origin(start.reject_from_normalized(axis), direction.reject_from_normalized(axis));
        let on_side =
            side.into_iter().flatten().filter(|along| (0.0..=length).contains(&(start.dot(axis) + rise * along)));
        let on_ends = self.ends.into_iter().filter_map(|end| near_origin(origin - end, direction)).flatten();
        on_side.chain(on_ends).map(|along| [along; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// Whether all of it is to one side of a triangle's plane.
    #[inline]
    pub fn clears_plane(&self, triangle: &Triangle) -> bool {
        let normal = normal_of(triangle);
        let [first, second] = self.ends.map(|end| (end - triangle[0]).dot(normal));
        let least = first.abs().min(second.abs());
        first * second > 0.0 && least * least > (self.radius + 1.0) * (self.radius + 1.0) * normal.length_squared()
    }
}

/// The nearest points of two round surfaces, given those of their cores and their radii. If they overlap,
/// both points are the middle of the overlap.
#[inline]
fn between(cores: [DVec3; 2], radii: [f64; 2]) -> Nearest {
    let (direction, distance) = (cores[1] - cores[0]).normalize_and_length();
    let (direction, gap) = (if distance > 0.0 { direction } else { DVec3::ZERO }, distance - radii[0] - radii[1]);
    if gap > 0.0 {
        return Nearest { distance: gap, points: [cores[0] + direction * radii[0], cores[1] - direction * radii[1]] };
    }
    let middle = (distance - radii[1]).max(-radii[0]).midpoint(radii[0].min(distance + radii[1]));
    Nearest { distance: 0.0, points: [cores[0] + direction * middle; 2] }
}

impl<'a> Placed<'a> {
    #[inline(always)]
    pub fn is_round(&self) -> bool {
        self.place.round_scale > 0.0
    }

    /// The sphere or capsule that is all of it.
    #[inline(always)]
    pub fn as_capsule(&self) -> Option<&'a Capsule> {
        (self.is_round() && self.solid.rounds.len() == 1 && self.solid.rest.is_none()).then_some(&self.place.capsule)
    }

    /// Its round parts.
    #[inline]
    pub fn capsules(&self) -> impl Iterator<Item = Capsule> + use<'a> {
        let (place, parts) = (self.place, if self.is_round() { &self.solid.rounds[..] } else { &[] });
        let placed = |(index, part)| {
            if index == 0 { place.capsule } else { Capsule::of(part, &place.to_steps, place.round_scale) }
        };
        parts.iter().enumerate().map(placed)
    }

    /// All of it that is not round. Only the methods for meshes may be called on that.
    #[inline]
    pub fn mesh(&self) -> Option<Placed<'a>> {
        if self.is_round() {
            self.solid.rest.as_ref().map(|rest| Placed { solid: &rest.0, ..*self })
        } else {
            Some(*self)
        }
    }

    /// Whether a grid point is inside, or on the surface.
    pub fn holds(&self, point: DVec3) -> bool {
        self.capsules().any(|capsule| capsule.gap(&Capsule::point(point)) <= TOUCH)
            || self.mesh().is_some_and(|mesh| mesh.mesh_holds(point))
    }

    /// Whether they have a point in common.
    #[inline]
    pub fn collides(&self, other: &Placed) -> bool {
        if let (Some(own), Some(other)) = (self.as_capsule(), other.as_capsule()) {
            return own.gap(other) <= TOUCH;
        } else if !self.place.bounds.meets(&other.place.bounds) {
            return false;
        }
        let (own_mesh, other_mesh) = (self.mesh(), other.mesh());
        let meets_other = |own: Capsule| {
            own.bounds().meets(&other.place.bounds)
                && (other.capsules().any(|theirs| own.gap(&theirs) <= TOUCH)
                    || other_mesh.is_some_and(|mesh| mesh.meets_capsule(&own)))
        };
        self.capsules().any(meets_other)
            || own_mesh.is_some_and(|own| {
                other.capsules().any(|theirs| own.meets_capsule(&theirs))
                    || other_mesh.is_some_and(|other| own.meshes_collide(&other))
            })
    }

    #[inline]
    fn meets_capsule(&self, capsule: &Capsule) -> bool {
        self.box_verdict(capsule).unwrap_or_else(|| {
            self.try_triangles_near(capsule, |_, _| Break(())).is_break() || self.encloses(round_3d(capsule.ends[0]))
        })
    }

    /// Calls `visit` with each triangle that a capsule meets, and the nearest points of its core and that.
    pub(crate) fn try_triangles_near<B>(
        &self,
        capsule: &Capsule,
        mut visit: impl FnMut(u32, [DVec3; 2]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let per_step = column_lengths(&self.place.to_local.transpose());
        let region =
            Aabb3::around(capsule.ends.map(|end| self.place.local(end))).grown(per_step * (capsule.radius + 2.0));
        let test = |index| {
            let triangle = self.triangle(index);
            if capsule.clears_plane(&triangle) {
                return Continue(());
            }
            let points = closest_to_segment(capsule.ends, &triangle);
            if points[0].distance(points[1]) <= capsule.radius + TOUCH { visit(index, points) } else { Continue(()) }
        };
        self.form().wide().search_box(|_| true, &region.to_f32(), test)
    }

    /// About a point that they have in common, if there is one.
    pub fn common_point(&self, other: &Placed) -> Option<DVec3> {
        let of_rounds = |own: Capsule| {
            let theirs = other.capsules().find(|theirs| own.gap(theirs) <= TOUCH)?;
            Some(between(own.nearest_cores(&theirs), [own.radius, theirs.radius]).points[0])
        };
        let in_mesh =
            |round: &Placed, mesh: &Placed| round.capsules().find_map(|capsule| mesh.mesh()?.point_within(&capsule));
        (self.capsules().find_map(of_rounds).or_else(|| in_mesh(self, other)).or_else(|| in_mesh(other, self)))
            .or_else(|| self.mesh()?.common_point_of_meshes(&other.mesh()?))
    }

    /// A point near the middle of the overlap of the mesh and a capsule, if they meet.
    fn point_within(&self, capsule: &Capsule) -> Option<DVec3> {
        if !self.meets_capsule(capsule) {
            return None;
        }
        let middle = round_3d(capsule.ends[0].midpoint(capsule.ends[1]));
        let Some([on_core, on_mesh]) =
            self.nearest_to_segment(capsule.ends, &mut (capsule.radius + 1.0), |distance| distance)
        else {
            return Some(middle);
        };
        let sunk = round_3d(
            on_mesh + (on_mesh - on_core).normalize_or_zero() * (capsule.radius - on_core.distance(on_mesh)) / 2.0,
        );
        Some([middle, sunk].into_iter().find(|&point| self.mesh_holds(point)).unwrap_or(on_mesh))
    }

    /// As [`Self::nearest_of_meshes`]. A round part has no gap to what lies within it.
    pub fn nearest(&self, other: &Placed, limit: &mut f64, cutoff: impl Fn(f64) -> f64) -> Option<Nearest> {
        let mut nearest = None;
        for own in self.capsules() {
            for theirs in other.capsules() {
                let cores = own.nearest_cores(&theirs);
                let furthest = *limit + own.radius + theirs.radius;
                if *limit >= 0.0 && cores[0].distance_squared(cores[1]) <= furthest * furthest {
                    *limit = cutoff(nearest.insert(between(cores, [own.radius, theirs.radius])).distance);
                }
            }
        }
        for (round, mesh, is_reversed) in [(self, other.mesh(), false), (other, self.mesh(), true)] {
            let Some(mesh) = mesh else { continue };
            for Capsule { ends, radius } in round.capsules() {
                let of_cores = |distance: f64| cutoff((distance - radius).max(0.0)) + radius;
                if *limit >= 0.0
                    && let Some(cores) = mesh.nearest_to_segment(ends, &mut (*limit + radius), of_cores)
                {
                    let found = nearest.insert(between(cores, [radius, 0.0]));
                    if is_reversed {
                        found.points.reverse();
                    }
                    *limit = cutoff(found.distance);
                }
            }
        }
        self.mesh().zip(other.mesh()).and_then(|(own, other)| own.nearest_of_meshes(&other, limit, cutoff)).or(nearest)
    }

    /// The point of the surface that is nearest to `point`, if it is within `limit`, which is then
    /// lowered to its distance.
    pub fn nearest_to(&self, point: DVec3, limit: &mut f64) -> Option<DVec3> {
        let mut nearest = None;
        for capsule in self.capsules() {
            let on_surface = closest_on_segment(capsule.ends, point) + capsule.outward(point) * capsule.radius;
            if on_surface.distance(point) <= *limit {
                (nearest, *limit) = (Some(on_surface), on_surface.distance(point));
            }
        }
        let on_mesh = self.mesh().and_then(|mesh| mesh.nearest_to_segment([point; 2], limit, |distance| distance));
        on_mesh.map(|pair| pair[1]).or(nearest)
    }
}
