//! Rays and lines of sight.

use glam::{DVec3, Vec3};

use crate::exact::round_3d;
use crate::exact::space::{MAX_STEPS_3D, Triangle, orient, triangles_meet};
use crate::mesh::Bounds;
use crate::plane::{Key, RayHit, SpaceFilter};
use crate::solid::form::Node;
use crate::solid::motion::closest::{closest_of_segments, normal_of};
use crate::solid::motion::mover::time_within;
use crate::solid::{Placed, SolidModel};

/// The share of the way between two grid points at which it first meets `triangle`.
fn first_share([from, to]: [DVec3; 2], triangle: &Triangle) -> Option<f64> {
    if !triangles_meet(&[from, to, to], triangle) {
        return None;
    } else if from == to || triangles_meet(&[from; 3], triangle) {
        return Some(0.0);
    }
    let (way, normal) = (to - from, normal_of(triangle));
    if orient(triangle, &[from, to]) != [0; 2] {
        return Some(((triangle[0] - from).dot(normal) / way.dot(normal)).clamp(0.0, 1.0));
    }
    // It runs in the triangle's plane, and enters by an edge.
    let edges = (0..3).map(|side| [triangle[side], triangle[(side + 1) % 3]]);
    let met = edges.filter(|&[a, b]| triangles_meet(&[from, to, to], &[a, b, b]));
    met.map(|edge| (closest_of_segments([from, to], edge)[0] - from).dot(way) / way.length_squared()).reduce(f64::min)
}

impl Placed<'_> {
    /// The share of the way at which a segment first meets the surface by `latest`, and the normal.
    pub(in crate::solid) fn first_on_segment(&self, ends: [DVec3; 2], mut latest: f64) -> Option<(f64, DVec3)> {
        let way = ends[1] - ends[0];
        let (start, local_way, margin) =
            (self.place.local(ends[0]), self.place.to_local * way, self.place.local_step());
        let enters = |node: &Node| {
            let [centre, half] = node.wide();
            time_within(start - centre, local_way, half + margin).map_or(f64::INFINITY, |times| times[0])
        };
        let mut first: Option<(f64, DVec3)> = None;
        self.form.boxes.search(enters, &mut latest, |index, latest| {
            let triangle = self.triangle(index);
            if let Some(share) = first_share(ends, &triangle).filter(|share| share <= latest) {
                let normal = normal_of(&triangle).normalize_or_zero();
                let normal = if normal.dot(way) > 0.0 { -normal } else { normal };
                // At an edge, the face that meets the ray most squarely gives the normal.
                first = first
                    .filter(|first| first.0 == share && first.1.dot(way) <= normal.dot(way))
                    .or(Some((share, normal)));
                *latest = share;
            }
        });
        first
    }
}

impl<K: Key> SolidModel<K> {
    /// The first shape that a ray meets within `max_distance`, which may be infinite.
    ///
    /// Grazing a shape is meeting it. A `solid` ray that starts inside a shape hits it at once;
    /// another hits its surface. Of shapes met at one point, the one with the least key is given.
    /// There is no hit for NaN, a zero direction or a negative distance.
    pub fn cast_ray(
        &self,
        origin: Vec3,
        direction: impl Into<Vec3>,
        max_distance: f32,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Option<RayHit<K, Vec3>> {
        self.ray_hits(origin, direction, max_distance, 1, solid, filter).pop()
    }

    /// The first `max_hits` shapes that a ray meets, nearest first and each once. Otherwise as
    /// [`Self::cast_ray`].
    pub fn ray_hits(
        &self,
        origin: Vec3,
        direction: impl Into<Vec3>,
        max_distance: f32,
        max_hits: u32,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Vec<RayHit<K, Vec3>> {
        let way = direction
            .into()
            .as_dvec3()
            .try_normalize()
            .filter(|_| origin.is_finite() && max_distance >= 0.0 && max_hits > 0);
        let (Some(way), step) = (way, self.grid.step()) else { return Vec::new() };
        let start = origin.as_dvec3() / step;
        let length = (f64::from(max_distance) / step).min(start.length() + 2.0 * MAX_STEPS_3D);
        let Some(shares) = time_within(start, way * length, DVec3::splat(MAX_STEPS_3D)) else { return Vec::new() };
        let ends = shares.map(|share| {
            round_3d((start + way * length * share).clamp(DVec3::splat(-MAX_STEPS_3D), DVec3::splat(MAX_STEPS_3D)))
        });
        let hit = |(share, entity, normal): (f64, K, DVec3)| RayHit {
            entity,
            distance: ((shares[0] + (shares[1] - shares[0]) * share) * length * step) as f32,
            point: self.grid.to_world(ends[0].lerp(ends[1], share)),
            normal: normal.as_vec3() + 0.0,
        };
        self.hits_on_segment(ends, max_hits as usize, solid, filter).into_iter().map(hit).collect()
    }

    pub(in crate::solid) fn hits_on_segment(
        &self,
        ends: [DVec3; 2],
        max_hits: usize,
        solid: bool,
        filter: &SpaceFilter<K>,
    ) -> Vec<(f64, K, DVec3)> {
        let enters = |bounds: &Bounds| time_within(ends[0] - bounds.centre(), ends[1] - ends[0], bounds.half_size());
        let mut hits: Vec<(f64, K, DVec3)> = Vec::new();
        self.search(
            |bounds| enters(bounds).map_or(f64::INFINITY, |times| times[0]),
            &mut 1.0,
            |row, enters, latest| {
                if !filter.accepts(row.key, row.layers) {
                    return;
                }
                let is_inside = solid && enters == 0.0 && row.placed().holds(ends[0]);
                if let Some((share, normal)) =
                    is_inside.then_some((0.0, DVec3::ZERO)).or_else(|| row.placed().first_on_segment(ends, *latest))
                {
                    hits.insert(
                        hits.partition_point(|hit| (hit.0, hit.1) < (share, row.key)),
                        (share, row.key, normal),
                    );
                    hits.truncate(max_hits);
                    *latest = hits.get(max_hits - 1).map_or(1.0, |last| last.0);
                }
            },
        );
        hits
    }

    /// Whether no shape meets the segment between two points, other than within rounding of its
    /// ends. False if a point is NaN or out of range.
    pub fn line_of_sight(&self, from: Vec3, to: Vec3, filter: &SpaceFilter<K>) -> bool {
        let (Some(from), Some(to)) = (self.grid.snap(from.into()), self.grid.snap(to.into())) else { return false };
        let inset = (to - from).clamp_length_max(2.0 * crate::solid::motion::hair(&Bounds::around([from, to])));
        inset.length() * 2.0 >= from.distance(to)
            || self.hits_on_segment([from + inset, to - inset].map(round_3d), 1, true, filter).is_empty()
    }
}
