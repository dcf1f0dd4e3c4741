//! Set operations on solids.
//!
//! - **Needs:** closed solids, and the model's cells round their faces.
//! - **Works** by corefining the faces, and asking the cells on the two sides of each component which
//!   solids are there. A component with the region on just one side is part of its surface.
//! - **Keeps:** of flush faces only the first is used, so the surface is closed and has no part twice.

use glam::{DVec3, Vec3};
use rustc_hash::FxHashSet;

use super::simplify::simplify;
use crate::bvh::Aabb3;
use crate::mesh::{MeshError, TriangleMesh};
use crate::model::{Key, RegionOp, ShapeError, SpaceFilter};
use crate::solid::budget::Budget;
use crate::solid::cells::Face;
use crate::solid::collide::flush_tolerance;
use crate::solid::corefine::{Corefinement, InputFace};
use crate::solid::model::{Row, SolidModel};
use crate::solid::shape::{Kind, Solid};

/// A set of points of space that has a volume, as a closed surface that faces outward.
///
/// Corners are exact to a 4,096th of a step of the grid. Each edge has as many triangles in one direction
/// as in the other: one each, but where parts touch along it.
#[derive(Clone, Debug, PartialEq)]
pub struct SolidRegion<K> {
    positions: Vec<DVec3>,
    triangles: Vec<[u32; 3]>,
    sources: Vec<Face<K>>,
    /// The vertices of the faces that were cut, which `simplify` may remove.
    loose: Vec<u32>,
    /// How far rounding moves a vertex.
    rounding: f64,
}

impl<K> SolidRegion<K> {
    /// The corners of the surface, each point once.
    pub fn positions(&self) -> &[DVec3] {
        &self.positions
    }

    /// The triangles of the surface, anticlockwise from outside.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// For each triangle, the face that it is part of. Of flush faces, that of the shape listed first.
    pub fn sources(&self) -> &[Face<K>] {
        &self.sources
    }

    /// Whether there is nothing in it.
    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    /// The volume.
    pub fn volume(&self) -> f64 {
        let origin = self.positions.first().copied().unwrap_or_default();
        self.corners().fold(0.0, |sum, [a, b, c]| sum + (a - origin).dot((b - a).cross(c - a))) / 6.0
    }

    /// The area of the surface.
    pub fn area(&self) -> f64 {
        self.corners().fold(0.0, |sum, [a, b, c]| sum + (b - a).cross(c - a).length()) / 2.0
    }

    /// The same points as a shape. See [`Self::to_triangle_mesh`].
    pub fn to_solid(&self) -> Solid {
        let corner = |vertex: u32| self.positions[vertex as usize].as_vec3();
        Solid::closed(self.simplify().into_iter().map(|triangle| triangle.map(corner)))
    }

    /// The surface with its corners rounded to `f32`, and without those that cuts left within flat
    /// sides and straight creases. It is still closed. An empty region gives [`MeshError::Empty`].
    pub fn to_triangle_mesh(&self) -> Result<TriangleMesh, MeshError> {
        let mesh =
            TriangleMesh::new(&self.positions.iter().map(|at| at.as_vec3()).collect::<Vec<Vec3>>(), &self.simplify())?;
        // Rounding can press a tiny part flat, and that would go back in as a sheet.
        let solid = Solid::new(&mesh);
        if solid.is_solid() {
            return Ok(mesh);
        }
        let closed = solid.form().closed();
        TriangleMesh::new(mesh.positions(), &closed.map(|index| mesh.triangles()[index as usize]).collect::<Vec<_>>())
    }

    fn simplify(&self) -> Vec<[u32; 3]> {
        let mut triangles = self.triangles.clone();
        simplify(&mut triangles, |vertex| self.positions[vertex as usize], &self.loose, self.rounding);
        triangles
    }

    fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> + '_ {
        self.triangles.iter().map(|triangle| triangle.map(|corner| self.positions[corner as usize]))
    }
}

impl<K: Key> SolidModel<K> {
    /// A set operation on some solids. A shape that is listed twice counts once. The overlap of a
    /// colliding pair is their [`RegionOp::Intersection`].
    ///
    /// A shape with a sheet in it is refused with [`ShapeError::Open`].
    pub fn region(&self, op: RegionOp, shapes: &[K]) -> Result<SolidRegion<K>, ShapeError> {
        let rows = shapes.iter().map(|&key| self.row(key)).collect::<Result<Vec<_>, _>>()?;
        rows.iter().try_for_each(|row| row.solid.check_closed())?;
        self.region_of(op, rows)
    }

    /// The region that at least `depth` solids cover. Sheets cover nothing. This reads the whole model.
    pub fn covered(&self, depth: usize, filter: &SpaceFilter<K>) -> Result<SolidRegion<K>, ShapeError> {
        let mut rows: Vec<_> = self.rows().filter(|row| filter.accepts(row.key, row.layers)).collect();
        rows.sort_unstable_by_key(|row| row.key);
        self.region_of(RegionOp::Covered(depth), rows)
    }

    /// The volume that a solid fills, with parts that overlap counted once.
    pub fn volume(&self, key: K) -> Result<f64, ShapeError> {
        Ok(self.region(RegionOp::Union, &[key])?.volume())
    }

    fn region_of(&self, op: RegionOp, mut rows: Vec<&Row<K>>) -> Result<SolidRegion<K>, ShapeError> {
        if op == RegionOp::Covered(0) {
            return Err(ShapeError::BadArgument("a depth must be one or more"));
        } else if op == RegionOp::Difference && rows.iter().skip(1).any(|row| row.id == rows[0].id) {
            rows.clear();
        }
        let mut owners = FxHashSet::default();
        rows.retain(|row| owners.insert(row.id));
        let boxes = rows.iter().map(|row| row.place.bounds);
        let window = match op {
            RegionOp::Intersection => boxes.reduce(|a, b| a.intersection(&b)),
            RegionOp::Difference => boxes.take(1).next(),
            _ => boxes.reduce(|a, b| a.union(&b)),
        };
        let mut faces = Vec::new();
        for (owner, row) in (0..).zip(&rows) {
            row.placed().for_each_triangle_in(&window.unwrap_or(Aabb3::EMPTY), |triangle, corners| {
                if row.solid.form().kind(triangle) == Kind::Closed {
                    faces.extend(InputFace::new(corners, owner, triangle));
                }
            });
        }

        let refined = Corefinement::new(faces, &Budget::new(self.max_cells))?;

        let search = self.cell_search();
        let facings = refined.classify(|sample| {
            if !sample.is_first() {
                return Ok(0);
            }
            // 1 if the region is only behind the component, and -1 if it is only in front.
            let mut facing = 0i8;
            for (probe, outward) in sample.probes().iter().zip([-1, 1]) {
                let cover = search.cover(probe)?;
                let count = cover.iter().filter(|(shape, _)| owners.contains(shape)).count();
                let is_in = match op {
                    RegionOp::Union => count > 0,
                    RegionOp::Intersection => count == rows.len(),
                    RegionOp::Difference => count == 1 && cover.iter().any(|(shape, _)| *shape == rows[0].id),
                    RegionOp::Xor => count % 2 == 1,
                    RegionOp::Covered(depth) => count >= depth,
                };
                facing += outward * i8::from(is_in);
            }
            Ok(facing)
        })?;

        let (mut positions, mut triangles, mut sources) = (Vec::new(), Vec::new(), Vec::new());
        let mut vertices = vec![None; refined.points.len()];
        for (subface, facing) in refined.subfaces.iter().zip(facings) {
            let [a, b, c] = subface.corners.map(|corner| refined.firsts[corner as usize] as usize);
            if facing != 0 && a != b && b != c && c != a {
                triangles.push((if facing > 0 { [a, b, c] } else { [a, c, b] }).map(|point| {
                    *vertices[point].get_or_insert_with(|| {
                        positions.push(refined.points[point].at * self.grid.step());
                        positions.len() as u32 - 1
                    })
                }));
                let face = &refined.faces[subface.face as usize];
                sources.push(Face { entity: rows[face.owner as usize].key, triangle: face.triangle as usize });
            }
        }
        let loose: Vec<_> =
            refined.vertices_of_cut_faces().into_iter().filter_map(|point| vertices[point as usize]).collect();
        let points = loose.iter().map(|&vertex| positions[vertex as usize] / self.grid.step());
        let rounding = if loose.is_empty() { 0.0 } else { flush_tolerance(&Aabb3::around(points)) * self.grid.step() };
        Ok(SolidRegion { positions, triangles, sources, loose, rounding })
    }
}
