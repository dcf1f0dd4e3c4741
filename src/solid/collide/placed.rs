//! A solid at a pose, with its vertices snapped to the grid as they are needed.

use glam::{Affine3A, DAffine3, DMat3, DVec3, Vec3};

use super::round::Capsule;
use crate::bvh::STOP;
use crate::bvh::{Aabb3, FixedNode, wanted};
use crate::exact::space::{MAX_STEPS_3D, Probe, Triangle, triangles_meet};
use crate::exact::{Grid3d, round_3d};
use crate::model::{ShapeError, UNEVENNESS};
use crate::solid::shape::{Form, Geometry, Kind, uniform_scale};

impl Grid3d {
    /// Snaps a world point, or says why it cannot be.
    pub(crate) fn snap_or_refuse(self, point: DVec3) -> Result<DVec3, ShapeError> {
        self.snap(point).ok_or_else(|| match point.is_finite() {
            true => ShapeError::OutOfRange { coordinate: point[point.abs().max_position()], range: self.range() },
            false => ShapeError::NotFinite,
        })
    }
}

/// A pose that has been checked. All of it is in steps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub to_steps: DAffine3,
    pub to_local: DMat3,
    /// Holds all snapped vertices.
    pub bounds: Aabb3,
    pub is_mirrored: bool,
    /// The steps to a unit of a radius. It is 0 if there are no round parts, or they go as their stand-ins.
    pub round_scale: f64,
    /// The first round part, if there is one.
    pub capsule: Capsule,
}

impl Placement {
    #[inline]
    pub fn new(grid: Grid3d, solid: &Geometry, pose: DAffine3) -> Result<Self, ShapeError> {
        let determinant = pose.matrix3.determinant();
        if !pose.is_finite() {
            return Err(ShapeError::PoseNotFinite);
        } else if determinant == 0.0 {
            return Err(ShapeError::ZeroScale);
        }
        let per_unit = grid.step().recip();
        let to_steps = DAffine3 { matrix3: pose.matrix3 * per_unit, translation: pose.translation * per_unit };
        let round_scale =
            solid.rounds.first().and_then(|_| uniform_scale(&pose.matrix3)).map_or(0.0, |scale| scale * per_unit);
        let capsule = solid.rounds.first().map_or(Capsule::default(), |part| Capsule::of(part, &to_steps, round_scale));
        let bounds = match solid.bounds {
            Some(_) if round_scale > 0.0 && solid.rounds.len() == 1 && solid.rest.is_none() => capsule.bounds(),
            local => local.unwrap_or(Aabb3::at(DVec3::ZERO)).transformed(&to_steps),
        };
        // Round parts may be a little larger than their stand-ins, or smaller.
        let margin = if round_scale > 0.0 { bounds.half_size() * 2.0 * UNEVENNESS + 1.0 } else { DVec3::ZERO };
        let bounds = bounds.grown(margin + 1.0);

        // A mesh may be in range though its box is not, so its corners are then checked one by one.
        let is_past_range = bounds.magnitude().max_element() > MAX_STEPS_3D;
        if is_past_range && round_scale > 0.0 {
            grid.snap_or_refuse(bounds.low * grid.step())?;
            grid.snap_or_refuse(bounds.high * grid.step())?;
        } else if is_past_range {
            let form = solid.form();
            let corners =
                form.living().flat_map(|index| form.corners(index)).map(|at| to_steps.transform_point3(at.into()));
            let farthest = corners.fold(to_steps.translation * f64::from(form.boxes.root().is_none()), |far, at| {
                if at.abs().max_element() > far.abs().max_element() { at } else { far }
            });
            grid.snap_or_refuse(farthest * grid.step())?;
        }
        let (to_local, is_mirrored) = (to_steps.matrix3.inverse(), determinant < 0.0);
        Ok(Self { to_steps, to_local, bounds, is_mirrored, round_scale, capsule })
    }

    #[inline]
    pub fn of_f32(grid: Grid3d, solid: &Geometry, pose: Affine3A) -> Result<Self, ShapeError> {
        Self::new(grid, solid, pose.as_daffine3())
    }

    /// The same pose, `shift` steps on. The range is not checked.
    pub fn shifted(&self, shift: DVec3) -> Self {
        let to_steps = DAffine3 { translation: self.to_steps.translation + shift, ..self.to_steps };
        let bounds = self.bounds.map(|corner| corner + shift);
        Self { to_steps, bounds, capsule: self.capsule.shifted(shift), ..*self }
    }

    #[inline(always)]
    pub fn local(&self, steps: DVec3) -> DVec3 {
        self.to_local * (steps - self.to_steps.translation)
    }

    /// How far snapping can move a vertex, in the solid's own coordinates.
    #[inline(always)]
    pub fn local_step(&self) -> DVec3 {
        self.to_local.abs() * DVec3::ONE
    }
}

/// A solid at a placement. The methods here and in `interference` read its triangles, with stand-ins for
/// the round parts. Those in `round` read the true form.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a> {
    pub solid: &'a Geometry,
    pub place: &'a Placement,
}

impl<'a> Placed<'a> {
    #[inline(always)]
    pub fn form(&self) -> &'a Form {
        self.solid.form()
    }

    #[inline(always)]
    pub fn snap(&self, local: Vec3) -> DVec3 {
        round_3d(self.place.to_steps.transform_point3(local.into()))
    }

    /// A triangle's corners in its own coordinates, in the order of [`Self::triangle`].
    #[inline(always)]
    pub fn local_triangle(&self, index: u32) -> [Vec3; 3] {
        let [a, b, c] = self.form().corners(index);
        if self.place.is_mirrored { [a, c, b] } else { [a, b, c] }
    }

    /// A triangle on the grid. One that is closed runs anticlockwise from outside.
    #[inline(always)]
    pub fn triangle(&self, index: u32) -> Triangle {
        let [a, b, c] = self.local_triangle(index);
        [self.snap(a), self.snap(b), self.snap(c)]
    }

    /// The key for a search of the nodes that may meet `region`. It compares boxes along the solid's axes
    /// and along the world's.
    #[inline(always)]
    pub(crate) fn key_within(&self, region: &Aabb3) -> impl Fn(&FixedNode) -> f64 + use<> {
        let region = region.intersection(&self.place.bounds);
        let (centre, half, is_empty) = (region.centre(), region.half_size() + 1.0, region.is_empty());
        let (local_centre, local_half) = (self.place.local(centre), self.place.to_local.abs() * half);
        let (matrix, sizes) = (self.place.to_steps.matrix3, self.place.to_steps.matrix3.abs());
        move |node| {
            let [node_centre, node_half] = node.wide();
            let gap = node_centre - local_centre;
            let meets_locally = gap.abs().cmple(node_half + local_half).all();
            wanted(!is_empty && meets_locally && (matrix * gap).abs().cmple(sizes * node_half + half).all())
        }
    }

    /// Calls `visit` with each triangle whose box meets `region`, until it returns true.
    pub fn any_triangle_in(&self, region: &Aabb3, mut visit: impl FnMut(u32, Triangle) -> bool) -> bool {
        let mut limit = 0.0;
        self.form().boxes.search(self.key_within(region), &mut limit, |index, limit| {
            let triangle = self.triangle(index);
            if Aabb3::around(triangle).meets(region) && visit(index, triangle) {
                *limit = STOP;
            }
        });
        limit == STOP
    }

    /// Calls `visit` with each triangle whose box meets `region`.
    pub fn for_each_triangle_in(&self, region: &Aabb3, mut visit: impl FnMut(u32, Triangle)) {
        self.any_triangle_in(region, |index, triangle| {
            visit(index, triangle);
            false
        });
    }

    /// The winding number of the closed parts round a probe: the signed count of the faces on a ray along
    /// +X.
    pub fn winding(&self, probe: &Probe) -> i32 {
        let (at, mut winding) = (Aabb3::at(probe.point.at).grown(0.01), 0);
        if self.form().has_inside && at.meets(&self.place.bounds) {
            let ray = Aabb3 { high: at.high.with_x(self.place.bounds.high.x), ..at };
            self.for_each_triangle_in(&ray, |index, triangle| {
                if self.form().kind(index) == Kind::Closed {
                    winding += i32::from(probe.ray_through(&triangle));
                }
            });
        }
        winding
    }

    /// Whether a grid point that is not on the surface is inside.
    pub fn encloses(&self, point: DVec3) -> bool {
        self.winding(&Probe { point: point.into(), perturbation: 1 }) != 0
    }

    /// Whether a grid point is inside, or on the surface.
    pub fn mesh_holds(&self, point: DVec3) -> bool {
        self.encloses(point)
            || self.any_triangle_in(&Aabb3::at(point), |_, triangle| triangles_meet(&[point; 3], &triangle))
    }

    /// The first answer of `test`, which gets a seed of each part that may lie within `other`, and its first vertex.
    pub fn find_seed(&self, other: &Placed, test: impl Fn(u32, DVec3) -> Option<DVec3>) -> Option<DVec3> {
        if !other.form().has_inside {
            return None;
        }
        let (local, mut found) = (other.form().boxes.bounds()?.grown(other.place.local_step()), None);
        self.form().seeds.search(self.key_within(&other.place.bounds), &mut 0.0, |index, limit| {
            let point = self.snap(self.form().corners(index)[0]);
            if local.meets(&Aabb3::at(other.place.local(point)))
                && let Some(answer) = test(index, point)
            {
                (found, *limit) = (Some(answer), STOP);
            }
        });
        found
    }
}

/// How far apart, in steps, two surfaces within `bounds` may be and still be meant as flush: the snapping
/// of both, and the rounding of their `f32` transforms.
pub(crate) fn flush_tolerance(bounds: &Aabb3) -> f64 {
    2.0 + 2.0 * bounds.magnitude().max_element() * f64::from(f32::EPSILON)
}
