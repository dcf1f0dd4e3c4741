//! How far points and segments are from the shapes that a sphere must avoid. All is in steps.

use glam::DVec3;

use crate::bvh::{Aabb3, BoxPath, STOP};
use crate::exact::round_3d;
use crate::exact::space::MAX_STEPS_3D;
use crate::model::Key;
use crate::solid::collide::{Capsule, Placed, closest_to_segment, flush_tolerance};
use crate::solid::model::{Scope, SolidModel};
use crate::solid::shape::column_lengths;

/// How often a point is pushed off the nearest shape before it is given up.
const MAX_PUSHES: usize = 5;

/// The shapes of one question, and the sphere.
pub(super) struct Clearance<'a, K: Key> {
    model: &'a SolidModel<K>,
    scope: &'a Scope<'a, K>,
    pub ends: [DVec3; 2],
    /// What a segment from each end must keep. It is less than the radius for an end that touches a shape.
    end_radii: [f64; 2],
    /// The sphere's radius, and enough more that the route is still clear when it is rounded.
    pub radius: f64,
    pub tolerance: f64,
    /// Holds the ends, and the shapes with room to go round them.
    pub bounds: Aabb3,
}

/// What is nearest to a point.
#[derive(Clone, Copy)]
pub(super) struct Nearby {
    /// Negative within a solid.
    pub distance: f64,
    /// The unit direction in which that grows.
    pub away: DVec3,
}

impl<'a, K: Key> Clearance<'a, K> {
    /// `None` if the sphere overlaps a shape at an end.
    pub fn new(model: &'a SolidModel<K>, scope: &'a Scope<'a, K>, radius: f64, ends: [DVec3; 2]) -> Option<Self> {
        let mut bounds = Aabb3::around(ends);
        if model.shapes.len() > 0 {
            bounds = bounds.union(&model.shapes.bounds().to_f64());
        }
        let tolerance = flush_tolerance(&bounds.grown(radius));
        let kept = radius + 2.0 * tolerance;
        let bounds = bounds.grown(2.0 * kept + bounds.half_size().max_element() / 8.0);
        let mut clearance = Self { model, scope, ends, end_radii: [kept; 2], radius: kept, tolerance, bounds };
        let distances = ends.map(|end| clearance.nearby(end, 2.0 * kept).distance);
        clearance.end_radii = distances.map(|distance| kept.min(distance - 0.25));
        distances.iter().all(|&distance| distance >= (radius - tolerance).max(0.5)).then_some(clearance)
    }

    /// The nearest surface to a grid point, or of the solids that hold it the deepest. Its distance is `limit` if
    /// nothing is within that.
    pub fn nearby(&self, point: DVec3, limit: f64) -> Nearby {
        let mut nearby = Nearby { distance: limit, away: DVec3::ZERO };
        let distance_to = |bounds: &Aabb3| point.clamp(bounds.low, bounds.high).distance(point);
        self.model.search(self.scope, distance_to, &mut { limit }, |row, limit| {
            let is_inside = distance_to(&row.place.bounds) == 0.0 && row.placed().holds(point);
            let (sign, mut distance) = if is_inside { (-1.0, f64::INFINITY) } else { (1.0, *limit) };
            if let Some(on_surface) = row.placed().nearest_to(point, &mut distance)
                && sign * distance < nearby.distance
            {
                nearby = Nearby { distance: sign * distance, away: (point - on_surface).normalize_or(DVec3::Y) * sign };
                *limit = nearby.distance.max(0.0);
            }
        });
        nearby
    }

    /// A place for the sphere within `reach` of a point, with up to `spare` more room than it needs.
    pub fn place_near(&self, start: DVec3, first: Nearby, spare: f64, reach: f64) -> Option<DVec3> {
        let (mut point, mut nearby, wanted) = (start, first, self.radius + spare);
        let mut best = (first.distance, start);
        for _ in 0..MAX_PUSHES {
            if nearby.distance >= wanted {
                break;
            }
            point = round_3d(point + nearby.away * (wanted + 2.0 - nearby.distance));
            if point.distance(start) > reach || point.abs().max_element() > MAX_STEPS_3D {
                break;
            }
            nearby = self.nearby(point, wanted);
            if nearby.distance > best.0 {
                best = (nearby.distance, point);
            }
        }
        (best.0 > self.radius).then_some(best.1)
    }

    /// Whether the sphere can go along a segment that starts outside all solids.
    pub fn is_clear(&self, ends: [DVec3; 2]) -> bool {
        let own = (0..2).filter(|&end| ends.contains(&self.ends[end]));
        let radius = own.fold(self.radius, |radius, end| radius.min(self.end_radii[end]));
        let mut is_clear = true;
        self.for_each_near(Capsule { ends, radius }, |_| {
            is_clear = false;
            false
        });
        is_clear
    }

    /// The direction from the nearest shape to a segment, if the sphere passes close to one.
    pub fn contact_normal(&self, ends: [DVec3; 2]) -> Option<DVec3> {
        let mut nearest = None::<DVec3>;
        self.for_each_near(Capsule { ends, radius: 1.25 * self.radius + ends[0].distance(ends[1]) / 256.0 }, |gap| {
            nearest = nearest.filter(|known| known.length_squared() <= gap.length_squared()).or(Some(gap));
            true
        });
        nearest?.try_normalize()
    }

    /// Calls `visit` with the shortest vector to a capsule's core from each triangle and round part that reaches
    /// into the capsule, while it returns true.
    fn for_each_near(&self, capsule: Capsule, mut visit: impl FnMut(DVec3) -> bool) {
        let [from, to] = capsule.ends;
        let path = BoxPath::new(from, DVec3::splat(capsule.radius + 1.0), to - from);
        self.model.shapes.search_path(self.scope, &path, &mut 1.0, |row, _, latest| {
            let placed = row.placed();
            let mut rounds = placed.capsules().filter(|round| round.gap(&capsule) < 0.0).map(|round| {
                let [own, theirs] = capsule.nearest_cores(&round);
                (own - theirs).normalize_or_zero() * (own.distance(theirs) - round.radius)
            });
            if !(rounds.all(&mut visit) && placed.mesh().is_none_or(|mesh| all_near(&mesh, &capsule, &mut visit))) {
                *latest = STOP;
            }
        });
    }
}

/// Whether `visit` is true for the shortest vector to a capsule's core from each triangle that reaches into it.
fn all_near(mesh: &Placed, capsule: &Capsule, visit: &mut impl FnMut(DVec3) -> bool) -> bool {
    let ([from, to], place, mut latest) = (capsule.ends, mesh.place, 1.0);
    let half = column_lengths(&place.to_local.transpose()) * (capsule.radius + 2.0);
    let path = BoxPath::new(place.local(from), half, place.to_local * (to - from));
    let test = |index, _, latest: &mut f64| {
        let triangle = mesh.triangle(index);
        if !capsule.clears_plane(&triangle) {
            let [own, theirs] = closest_to_segment(capsule.ends, &triangle);
            if own.distance(theirs) < capsule.radius && !visit(own - theirs) {
                *latest = STOP;
            }
        }
    };
    mesh.form().wide().search_path(|_| true, &path, &mut latest, test);
    latest != STOP
}
