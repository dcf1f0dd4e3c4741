//! Cutting the solids with a plane.

use std::collections::BTreeMap;

use glam::{Affine2, DVec2, DVec3, Quat, Vec3};

use crate::bvh::{Aabb3, FixedNode, wanted};
use crate::exact::Grid;
use crate::exact::space::edges_of;
use crate::model::{Key, RegionOp, ShapeError, SpaceFilter};
use crate::plane::{FillRule, Outline2d, PlaneModel, PlaneSettings, Region};
use crate::solid::collide::Placed;
use crate::solid::model::{Scope, SolidModel};
use crate::solid::shape::Kind;

/// What a plane cuts from one shape.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Section<K> {
    /// The key of the shape.
    pub entity: K,
    /// The polygons, in the plane's own x and y.
    pub region: Region,
}

/// A plane's origin and axes, in steps.
struct Cutter {
    origin: DVec3,
    axes: [DVec3; 3],
}

impl Cutter {
    /// The rings that it cuts from the closed parts, anticlockwise round what is inside.
    fn rings(&self, placed: &Placed) -> Vec<Vec<DVec2>> {
        let (local_origin, local_normal) =
            (placed.place.local(self.origin), placed.place.to_steps.matrix3.transpose() * self.axes[2]);
        let is_cut = |node: &FixedNode| {
            let [centre, half] = node.wide();
            wanted((centre - local_origin).dot(local_normal).abs() <= half.dot(local_normal.abs()) + 2.0)
        };
        // Each triangle that is cut gives one segment, kept under the bits of its start.
        let mut next: BTreeMap<[u64; 2], Vec<DVec2>> = BTreeMap::new();
        placed.form().boxes.search(is_cut, &mut 0.0, |index, _| {
            let corners =
                placed.triangle(index).map(|corner| DVec3::from(self.axes.map(|axis| axis.dot(corner - self.origin))));
            // Both triangles of an edge get the very same point, so the rings close.
            let cut = |is_rising: bool| {
                let mut edges = edges_of(corners).into_iter().map(|[a, b]| if is_rising { [a, b] } else { [b, a] });
                let [low, high] = edges.find(|[low, high]| low.z <= 0.0 && high.z > 0.0)?;
                Some((low + (high - low) * (low.z / (low.z - high.z))).truncate() + 0.0)
            };
            if let (Some(from), Some(to), Kind::Closed) = (cut(false), cut(true), placed.form().kind(index)) {
                next.entry(from.to_array().map(f64::to_bits)).or_default().push(to);
            }
        });
        let mut rings = Vec::new();
        for start in next.keys().copied().collect::<Vec<_>>() {
            let mut at = start;
            let ring =
                std::iter::from_fn(|| next.get_mut(&at)?.pop().inspect(|to| at = to.to_array().map(f64::to_bits)));
            rings.push(ring.collect::<Vec<_>>());
        }
        rings.retain(|ring| !ring.is_empty());
        rings
    }
}

impl<K: Key> SolidModel<K> {
    /// What the plane through `origin` cuts from each solid, in order of key. The plane's x and y
    /// are those of the world turned by `rotation`.
    ///
    /// A face that lies in the plane counts if the solid is on the side of the plane's +Z. Sheets
    /// have no area in a section.
    pub fn cross_section(
        &self,
        origin: Vec3,
        rotation: Quat,
        filter: &SpaceFilter<K>,
    ) -> Result<Vec<Section<K>>, ShapeError> {
        let axes = [DVec3::X, DVec3::Y, DVec3::Z].map(|axis| rotation.as_dquat().normalize() * axis);
        if !axes[2].is_finite() {
            return Err(ShapeError::PoseNotFinite);
        }
        // A quarter turn in `f32` must still cut along the faces of a box.
        let axes = axes.map(|axis| if axis.abs().max_element() > 1.0 - 1e-13 { axis.round() } else { axis });
        let cutter = Cutter { origin: self.grid.snap_or_refuse(origin.into())?, axes };
        let mut rows = Vec::new();
        let is_cut = |bounds: &Aabb3| {
            wanted((bounds.centre() - cutter.origin).dot(axes[2]).abs() <= bounds.half_size().dot(axes[2].abs()))
        };
        self.search(&Scope::of(filter), is_cut, &mut 0.0, |row, _| rows.push(row));
        rows.sort_unstable_by_key(|row| row.key);

        let mut sections = Vec::new();
        for row in rows {
            let (rings, step) = (cutter.rings(&row.placed()), self.grid.step());
            let Some(extent) = rings.iter().flatten().map(|point| point.abs().max_element()).reduce(f64::max) else {
                continue;
            };
            // A 2D model unites the rings, on a grid that is fitted to their size.
            let grid = Grid::with_step_exponent((libm::log2((extent + 1.0) * step).ceil() as i32 - 36).clamp(-64, 64))
                .unwrap_or_default();
            let mut plane = PlaneModel::new(PlaneSettings { grid, ..PlaneSettings::default() });
            let rings = rings.into_iter().map(|ring| ring.into_iter().map(|point| point * step));
            plane.insert((), Outline2d::rings(rings, FillRule::NonZero)?, Affine2::IDENTITY)?;
            let region = plane.region(RegionOp::Union, &[()])?;
            if !region.is_empty() {
                sections.push(Section { entity: row.key, region });
            }
        }
        Ok(sections)
    }
}
