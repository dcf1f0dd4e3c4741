//! A region as a mesh of `f32`, without the vertices and the films that only its cuts and rounding made.

use glam::{DAffine3, DVec3, Vec3};

use super::films::{Shifts, film_between};
use super::overlay::Overlay;
use super::region::SolidRegion;
use super::simplify::simplify;
use crate::bvh::{Aabb3, FixedBvh, FixedNode, wanted};
use crate::mesh::{MeshError, TriangleMesh};
use crate::solid::collide::{Placed, Placement, flush_tolerance};
use crate::solid::shape::Solid;

impl<K> SolidRegion<K> {
    /// The same points as a shape. See [`Self::to_triangle_mesh`].
    pub fn to_solid(&self) -> Solid {
        let (positions, triangles) = self.exported();
        Solid::closed(triangles.into_iter().map(|triangle| triangle.map(|vertex| positions[vertex as usize])))
    }

    /// The surface with its corners rounded to `f32`, and without those that cuts left within flat sides and
    /// straight creases. A wall or a gap between two shapes' faces that is no thicker than the rounding of their
    /// coordinates goes too. It is still closed. An empty region gives [`MeshError::Empty`].
    pub fn to_triangle_mesh(&self) -> Result<TriangleMesh, MeshError> {
        let (positions, triangles) = self.exported();
        let mesh = TriangleMesh::new(&positions, &triangles)?;
        // Rounding can press a tiny part flat, and that would go back in as a sheet.
        let solid = Solid::new(&mesh);
        if solid.is_solid() {
            return Ok(mesh);
        }
        let closed = solid.form().closed();
        TriangleMesh::new(mesh.positions(), &closed.map(|index| mesh.triangles()[index as usize]).collect::<Vec<_>>())
    }

    fn exported(&self) -> (Vec<Vec3>, Vec<[u32; 3]>) {
        let (step, shifts) = (self.grid.step(), self.shifts_through_films());
        let positions: Vec<_> = self.positions().iter().map(|&at| at / step).collect();
        let triangles = simplified(&positions, self.triangles().to_vec(), &self.loose);
        let moved: Vec<_> =
            (0..).zip(&positions).map(|(vertex, &at)| ((at + shifts.of(&vertex)) * step).as_vec3()).collect();
        if shifts.is_empty() {
            return (moved, triangles);
        }
        // Where a face has gone through a wall the winding is negative, and where it has gone through a gap it is 2.
        let solid = Solid::closed(triangles.iter().map(|triangle| triangle.map(|vertex| moved[vertex as usize])));
        let mended = Placement::new(self.grid, &solid.0, DAffine3::IDENTITY).and_then(|place| {
            let is_filled = |windings: &[(u32, i32)]| windings.iter().any(|entry| entry.1 > 0);
            Overlay::new(&[Placed { solid: &solid.0, place: &place }], &place.bounds, self.limit, is_filled)
        });
        // Past the grid's range or the limit on cells, the films stay.
        let (positions, triangles) = match mended {
            Ok(Overlay { positions, triangles, loose, .. }) => {
                let triangles = simplified(&positions, triangles, &loose);
                (positions, triangles)
            }
            Err(_) => (positions, triangles),
        };
        (positions.iter().map(|&at| (at * step).as_vec3()).collect(), triangles)
    }

    /// For each film, a shift of the later shape's face through the other.
    fn shifts_through_films(&self) -> Shifts<u32> {
        let (mut shifts, step) = (Shifts::new(), self.grid.step());
        let corners = |index: usize| self.triangles()[index].map(|vertex| self.positions()[vertex as usize] / step);
        let first = self.operands.first().map_or(0, |&first| self.operands.partition_point(|&other| other == first));
        let last = self.operands.last().map_or(0, |&last| self.operands.partition_point(|&other| other < last));
        let boxes = (0..last).map(|index| (index as u32, Aabb3::around(corners(index)).to_f32().map(Into::into)));
        let earlier = FixedBvh::new(boxes.collect());
        for index in first..self.operands.len() {
            let own = corners(index);
            let tolerance = flush_tolerance(&Aabb3::around(own));
            let near = Aabb3::around(own).grown(tolerance).to_f32().map(Into::into);
            earlier.search(
                |node: &FixedNode| wanted(node.aabb().meets(&near)),
                &mut 0.0,
                |other, _| {
                    if self.operands[other as usize] < self.operands[index]
                        && let Some(height) = film_between(&own, &corners(other as usize), -1.0, tolerance)
                    {
                        shifts.add(self.triangles()[index], &own, height.signum(), tolerance);
                    }
                },
            );
        }
        shifts
    }
}

/// `triangles` without those of the `loose` vertices that shape nothing. All is in steps.
fn simplified(positions: &[DVec3], mut triangles: Vec<[u32; 3]>, loose: &[u32]) -> Vec<[u32; 3]> {
    let point = |vertex: u32| positions[vertex as usize];
    if !loose.is_empty() {
        simplify(&mut triangles, point, loose, flush_tolerance(&Aabb3::around(loose.iter().copied().map(point))));
    }
    triangles
}
