//! Rays and lines of sight.

use glam::{DVec3, Vec3};

use crate::bvh::{Aabb3, BoxPath, STOP};
use crate::exact::round_3d;
use crate::exact::space::{MAX_STEPS_3D, Triangle, edges_of, normal_of, orient, triangles_meet};
use crate::model::{Key, RayHit, SpaceFilter};
use crate::solid::collide::{Capsule, Placed, TOUCH, closest_of_segments, flush_tolerance, time_within};
use crate::solid::model::{Scope, SolidModel};

/// The share of the segment between two grid points at which it first meets `triangle`.
#[inline]
fn first_share([from, to]: [DVec3; 2], triangle: &Triangle) -> Option<f64> {
    let (shift, sides) = (to - from, orient(triangle, &[from, to]));
    let through_plane = || {
        let normal = normal_of(triangle);
        ((triangle[0] - from).dot(normal) / shift.dot(normal)).clamp(0.0, 1.0)
    };
    if sides[0] * sides[1] == 1 {
        return None;
    } else if sides[0] * sides[1] == -1 {
        // It goes through the plane, and so through the triangle if it passes all edges on the same hand.
        let [first, third] = orient(&[from, to, triangle[0]], &[triangle[1], triangle[2]]);
        let second = || orient(&[from, to, triangle[1]], &[triangle[2]])[0];
        return (first * third <= 0 && first * second() >= 0 && second() * third <= 0).then(through_plane);
    } else if !triangles_meet(&[from, to, to], triangle) {
        return None;
    } else if from == to || triangles_meet(&[from; 3], triangle) {
        return Some(0.0);
    } else if sides != [0; 2] {
        return Some(through_plane());
    }
    // It runs in the triangle's plane, and enters by an edge.
    let edges = edges_of(*triangle).into_iter();
    let met = edges.filter(|&[a, b]| triangles_meet(&[from, to, to], &[a, b, b]));
    met.map(|edge| (closest_of_segments([from, to], edge)[0] - from).dot(shift) / shift.length_squared())
        .reduce(f64::min)
}

impl Capsule {
    /// As [`Placed::first_on_segment`].
    #[inline]
    fn first_on_segment(&self, [from, to]: [DVec3; 2], is_solid: bool) -> Option<(f64, DVec3)> {
        let ((direction, length), gap) = ((to - from).normalize_and_length(), self.gap(&Self::point(from)));
        let facing = |at: DVec3| self.outward(at) * -self.outward(at).dot(direction).signum();
        if gap <= TOUCH && (is_solid || gap >= -TOUCH) {
            return Some((0.0, if is_solid { DVec3::ZERO } else { facing(from) }));
        }
        let along =
            self.span(from, direction).filter(|span| length > 0.0 && span[1] >= 0.0)?[usize::from(gap < 0.0)].max(0.0);
        (along <= length + TOUCH)
            .then(|| ((along / length).min(1.0), self.outward(from + direction * along) * gap.signum()))
    }
}

impl Placed<'_> {
    /// The share of a segment at which it first meets the surface by `latest`, and the normal.
    /// One that `is_solid` hits at once, with no normal, if it starts within.
    #[inline]
    fn first_on_segment(&self, ends: [DVec3; 2], is_solid: bool, latest: f64) -> Option<(f64, DVec3)> {
        let on_mesh = self.mesh().and_then(|mesh| match is_solid && mesh.encloses(ends[0]) {
            true => Some((0.0, DVec3::ZERO)),
            false => mesh
                .first_on_mesh(ends, latest)
                .map(|hit| if is_solid && hit.0 == 0.0 { (0.0, DVec3::ZERO) } else { hit }),
        });
        let on_rounds = self.capsules().filter_map(|capsule| capsule.first_on_segment(ends, is_solid));
        on_rounds.chain(on_mesh).filter(|hit| hit.0 <= latest).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn first_on_mesh(&self, ends: [DVec3; 2], mut latest: f64) -> Option<(f64, DVec3)> {
        let shift = ends[1] - ends[0];
        let path = BoxPath::new(self.place.local(ends[0]), self.place.local_step(), self.place.to_local * shift);
        let mut first: Option<(f64, DVec3)> = None;
        let test = |index, _, latest: &mut f64| {
            let triangle = self.triangle(index);
            if let Some(share) = first_share(ends, &triangle).filter(|share| share <= latest) {
                let normal = normal_of(&triangle).normalize_or_zero();
                let normal = if normal.dot(shift) > 0.0 { -normal } else { normal };
                // At an edge, the face that meets the ray most squarely gives the normal.
                if first.is_none_or(|(known, rival)| known != share || normal.dot(shift) < rival.dot(shift)) {
                    first = Some((share, normal));
                }
                *latest = share;
            }
        };
        self.form().wide().search_path(|_| true, &path, &mut latest, test);
        first
    }
}

/// The part of a ray that is in range.
struct Ray {
    ends: [DVec3; 2],
    /// How far along the whole ray those are, in world units.
    distances: [f64; 2],
}

/// A share of the segment, the key of a shape, and a normal.
type Hit<K> = (f64, K, DVec3);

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
        let ray = self.ray(origin, direction.into(), max_distance)?;
        self.first_on_segment(ray.ends, solid, &Scope::of(filter)).map(|hit| self.ray_hit(&ray, hit))
    }

    /// As [`Self::cast_ray`], among the shapes that also pass a [predicate](SpaceFilter#predicates).
    pub fn cast_ray_predicate(
        &self,
        origin: Vec3,
        direction: impl Into<Vec3>,
        max_distance: f32,
        solid: bool,
        filter: &SpaceFilter<K>,
        predicate: &dyn Fn(K) -> bool,
    ) -> Option<RayHit<K, Vec3>> {
        let ray = self.ray(origin, direction.into(), max_distance)?;
        self.first_on_segment(ray.ends, solid, &Scope::of(filter).passing(predicate)).map(|hit| self.ray_hit(&ray, hit))
    }

    /// The first hit between two grid points.
    #[inline]
    pub(crate) fn first_on_segment(&self, ends: [DVec3; 2], solid: bool, scope: &Scope<K>) -> Option<Hit<K>> {
        let mut first = None::<Hit<K>>;
        self.follow(ends, solid, scope, |hit| {
            first.insert(first.filter(|first| (first.0, first.1) < (hit.0, hit.1)).unwrap_or(hit)).0
        });
        first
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
        let (Some(ray), 1..) = (self.ray(origin, direction.into(), max_distance), max_hits) else {
            return Vec::new();
        };
        let (mut hits, max_hits) = (Vec::<Hit<K>>::new(), max_hits as usize);
        self.follow(ray.ends, solid, &Scope::of(filter), |hit| {
            hits.insert(hits.partition_point(|known| (known.0, known.1) < (hit.0, hit.1)), hit);
            hits.truncate(max_hits);
            hits.get(max_hits - 1).map_or(1.0, |last| last.0)
        });
        hits.into_iter().map(|hit| self.ray_hit(&ray, hit)).collect()
    }

    fn ray(&self, origin: Vec3, direction: Vec3, max_distance: f32) -> Option<Ray> {
        if !(origin.is_finite() && max_distance >= 0.0) {
            return None;
        }
        let unit = direction.as_dvec3().try_normalize()?;
        let (start, range) = (origin.as_dvec3() / self.grid.step(), DVec3::splat(MAX_STEPS_3D));
        let length = (f64::from(max_distance) / self.grid.step()).min(start.length() + 2.0 * MAX_STEPS_3D);
        let shares = time_within(start, unit * length, range)?;
        let ends = shares.map(|share| round_3d((start + unit * length * share).clamp(-range, range)));
        Some(Ray { ends, distances: shares.map(|share| share * length * self.grid.step()) })
    }

    fn ray_hit(&self, Ray { ends, distances }: &Ray, (share, entity, normal): Hit<K>) -> RayHit<K, Vec3> {
        RayHit {
            entity,
            distance: (distances[0] + (distances[1] - distances[0]) * share) as f32,
            point: self.grid.to_world(ends[0].lerp(ends[1], share)),
            normal: normal.as_vec3() + 0.0,
        }
    }

    /// Offers the first hit of each shape on a segment. `offer` returns the share past which no more are wanted.
    fn follow(&self, ends: [DVec3; 2], solid: bool, scope: &Scope<K>, mut offer: impl FnMut(Hit<K>) -> f64) {
        let path = BoxPath::new(ends[0], DVec3::ZERO, ends[1] - ends[0]);
        self.shapes.search_path(scope, &path, &mut 1.0, |row, enters, latest| {
            if let Some((share, normal)) = row.placed().first_on_segment(ends, solid && enters == 0.0, *latest) {
                *latest = offer((share, row.key, normal));
            }
        });
    }

    /// Whether no shape meets the segment between two points, other than within rounding of its
    /// ends. False if a point is NaN or out of range.
    pub fn line_of_sight(&self, from: Vec3, to: Vec3, filter: &SpaceFilter<K>) -> bool {
        let (Some(from), Some(to)) = (self.grid.snap(from.into()), self.grid.snap(to.into())) else { return false };
        let inset = (to - from).clamp_length_max(2.0 * flush_tolerance(&Aabb3::around([from, to])));
        let mut is_clear = true;
        if inset.length() * 2.0 < from.distance(to) {
            self.follow([from + inset, to - inset].map(round_3d), true, &Scope::of(filter), |_| {
                is_clear = false;
                STOP
            });
        }
        is_clear
    }
}
