//! Projecting a run of a mesh's faces, and sorting out those that are drawn.
//!
//! Each stage is a pass of its own with few branches, as a face's winding cannot be predicted.

use std::hint::select_unpredictable;
use std::ops::Range;

use glam::{DMat4, DVec2, DVec3};

use super::facet::{ClipCorner, Facet, facing};
use super::screen::SeenId;
use crate::base::memory::bytes_of;
use crate::base::scratch::Sieve;
use crate::bvh::{Aabb2, Aabb3};
use crate::mesh::{Cluster, Face, MeshData};
use crate::trapezoids::VertexId;
use crate::zbuffer::scene::{Projection, Sides};

/// The size of the cache that finds the corners which faces share.
const SLOTS: usize = 4096;

/// What the faces of one prop share.
pub(crate) struct Instance<'a> {
    pub mesh: &'a MeshData,
    pub sides: Sides,
    /// How far off its points may be along each axis of the world.
    pub error: DVec3,
    pub projection: &'a Projection,
    pub clip_from_local: DMat4,
    /// The sign of [`Face::outward`] times [`facing`] on the far side of a closed surface, which its near
    /// side hides. 0 if the viewer may be inside.
    pub far_side: f64,
    pub seen: SeenId,
}

impl Instance<'_> {
    /// The sign of the [`facing`] of a face that is not drawn, or 0 if both of its sides are.
    #[inline(always)]
    fn undrawn(&self, outward: i8) -> f64 {
        match self.sides {
            Sides::Both => f64::from(outward) * self.far_side,
            Sides::Front => -1.0,
            Sides::Back => 1.0,
        }
    }

    /// A box of vectors, one for each point of a cluster. A face there is not drawn if its normal points
    /// along that vector. The second argument is the [`facing_field`](super::facet::facing_field).
    #[inline]
    pub fn directions_away(&self, cluster: &Cluster, (scale, shift): (f64, DVec3)) -> Aabb3 {
        let undrawn = self.undrawn(cluster.normals.outward);
        Aabb3::around([cluster.bounds.low, cluster.bounds.high].map(|corner| (corner * scale + shift) * undrawn))
    }
}

/// A face that may show in the window.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Candidate {
    pub face: u32,
    /// Indices into the batch's corners. A triangle has its first again.
    pub corners: [u16; 4],
    facing: f64,
    /// If it is whole in the window and strictly convex there, 1 for anticlockwise and -1 for clockwise. Else 0.
    pub winding: i8,
}

/// The projection of a run of faces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    pub faces: Range<u32>,
    /// In order of face.
    pub candidates: Vec<Candidate>,
    /// The mesh's index of each corner. One may come twice.
    indices: Vec<u32>,
    corners: Vec<ClipCorner>,
    /// Where each corner was last put in the map. That row may hold another vertex by now.
    hints: Vec<VertexId>,
    /// By the low bits of an index, where it may be among the corners.
    slots: Vec<u16>,
}

/// Above 0 only if a path of grid points in the screen bends left, and below only if it bends right.
#[inline(always)]
fn bend([a, b, c]: [DVec2; 3]) -> f64 {
    // The differences are exact, and rounding the two products cannot reverse their order.
    (b - a).perp_dot(c - b)
}

impl Batch {
    pub fn has(&self, faces: &Range<u32>) -> bool {
        self.faces.start <= faces.start && faces.end <= self.faces.end
    }

    /// Projects a run of fewer than 2¹⁴ faces.
    pub fn project(&mut self, instance: &Instance, run: Range<u32>, window: &Aabb2) {
        let faces = &instance.mesh.faces[run.start as usize..run.end as usize];
        self.faces = run.clone();
        self.list_corners(faces, run);

        self.corners.clear();
        self.corners.extend(self.indices.iter().map(|&index| {
            let clip = instance.clip_from_local * instance.mesh.positions[index as usize].as_dvec3().extend(1.0);
            ClipCorner::new(clip, instance.projection, window)
        }));
        self.hints.clear();
        self.hints.resize(self.corners.len(), VertexId::NONE);

        // The first `kept` candidates are those before `index` that may show.
        let mut kept = 0;
        for (index, face) in faces.iter().enumerate() {
            let mut candidate = self.candidates[index];
            let [a, b, c, d] = self.corners_of(&candidate);
            candidate.facing = facing([a.clip, b.clip, c.clip]);
            let sign = 1f64.copysign(candidate.facing);
            let is_convex_at =
                |path: [&ClipCorner; 3]| bend([path[0].screen, path[1].screen, path[2].screen]) * sign > 0.0;
            let is_convex = is_convex_at([a, b, c])
                & (face.corners().len() == 3
                    || is_convex_at([b, c, d]) & is_convex_at([c, d, a]) & is_convex_at([d, a, b]));
            candidate.winding = sign as i8 * i8::from(is_convex & (a.outside | b.outside | c.outside | d.outside == 0));
            let is_there = (candidate.facing.abs() > 0.0) & (sign * instance.undrawn(face.outward) <= 0.0);
            let is_kept = is_there & (a.outside & b.outside & c.outside & d.outside == 0);
            self.candidates[kept] = candidate;
            kept += usize::from(is_kept);
        }
        self.candidates.truncate(kept);
    }

    /// Lists the vertices of `faces`, and makes each face a candidate.
    #[inline(always)]
    fn list_corners(&mut self, faces: &[Face], run: Range<u32>) {
        self.slots.resize(SLOTS, 0);
        let (slots, mut indices) = (&mut self.slots[..SLOTS], Sieve::new(&mut self.indices, 4 * faces.len(), 0));
        let mut place = |index: u32| {
            let slot = &mut slots[index as usize % SLOTS];
            let is_known = indices.has_at(usize::from(*slot), index);
            *slot = select_unpredictable(is_known, *slot, indices.len() as u16);
            indices.push_if(index, !is_known);
            *slot
        };
        self.candidates.clear();
        self.candidates.extend(run.zip(faces).map(|(index, face)| {
            let vertices = face.corners();
            let [a, b, c] = [place(vertices[0]), place(vertices[1]), place(vertices[2])];
            let corners = [a, b, c, vertices.get(3).map_or(a, |&last| place(last))];
            Candidate { face: index, corners, facing: 0.0, winding: 0 }
        }));
    }

    /// Which candidates are of a `run` of the faces.
    pub fn candidates_of(&self, run: &Range<u32>) -> Range<usize> {
        let place = |face: u32| self.candidates.partition_point(|candidate| candidate.face < face);
        place(run.start)..place(run.end)
    }

    #[inline(always)]
    pub fn corners_of(&self, candidate: &Candidate) -> [&ClipCorner; 4] {
        let [a, b, c, d] = candidate.corners;
        let corner = |place: u16| &self.corners[usize::from(place)];
        [corner(a), corner(b), corner(c), corner(d)]
    }

    pub fn corner_count(&self) -> usize {
        self.corners.len()
    }

    #[inline(always)]
    pub fn screen_point(&self, corner: usize) -> DVec2 {
        self.corners[corner].screen
    }

    /// `None` if nothing is left of the face.
    #[inline(always)]
    pub fn facet(&self, instance: &Instance, candidate: &Candidate) -> Option<Facet> {
        let (face, corners) = (&instance.mesh.faces[candidate.face as usize], self.corners_of(candidate));

        match candidate.winding {
            0 => Facet::cut(corners, face, candidate.facing, instance),
            _ => Facet::whole(corners, face, candidate.facing, instance),
        }
    }

    /// The vertices that the corners of a face have had.
    #[inline(always)]
    pub fn hints(&self, candidate: &Candidate) -> [VertexId; 4] {
        candidate.corners.map(|place| self.hints[usize::from(place)])
    }

    /// Notes the vertex that `find` gives for each corner of a face.
    #[inline(always)]
    pub fn set_hints(&mut self, candidate: &Candidate, find: impl Fn(DVec2) -> Option<VertexId>) {
        for place in candidate.corners.map(usize::from) {
            self.hints[place] = find(self.corners[place].screen).unwrap_or(VertexId::NONE);
        }
    }

    pub fn bytes(&self) -> usize {
        let corners = bytes_of(&self.indices) + bytes_of(&self.corners) + bytes_of(&self.hints);
        corners + bytes_of(&self.candidates) + bytes_of(&self.slots)
    }
}
