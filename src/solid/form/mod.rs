//! A mesh as a set of points: which of its parts enclose something, and boxes round its triangles.

mod hierarchy;
mod inward;
mod shells;

use std::sync::{Arc, OnceLock};

use glam::{Affine3A, Vec3, Vec3A};
use rustc_hash::FxHashMap;

use crate::mesh::{MAX_TRIANGLES, MeshError, TriangleMesh};
use crate::plane::ShapeError;
use crate::plane::pool::bytes_of;
pub(super) use hierarchy::{BoxId, Corners, Hierarchy, Node};
pub(super) use shells::Groups;

/// What a triangle is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A closed surface. It runs anticlockwise from outside.
    Closed,
    Sheet,
    /// It names a vertex twice, or was carved away.
    Gone,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub positions: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
    pub kinds: Vec<Kind>,
    pub(super) boxes: Hierarchy,
    /// At least one triangle of each connected part.
    pub(super) seeds: Hierarchy,
    pub open_edges: Vec<[Vec3; 2]>,
    pub has_sheet: bool,
    pub has_inside: bool,
    pub is_edited: bool,
    gone: usize,
    inward: OnceLock<Vec<Vec3>>,
}

/// A triangle mesh, concave or hollow as it may be, as the set of points that it stands for.
/// Clones share their data.
///
/// Each part that is closed is solid, whichever way it is wound, and parts may overlap. A closed
/// part that lies within another and is wound against it is a cavity. What is not closed is a
/// sheet, with no inside. Seams are closed as [`TriangleMesh`] describes.
///
/// ```
/// use bevy_space_model::mesh::TriangleMesh;
/// use bevy_space_model::solid::Solid;
/// use glam::Vec3;
///
/// let cube = TriangleMesh::cuboid(Vec3::ZERO, Vec3::ONE)?;
/// assert!(Solid::new(&cube).is_solid());
///
/// let without_lid = TriangleMesh::new(cube.positions(), &cube.triangles()[2..])?;
/// assert_eq!(Solid::new(&without_lid).open_edges().len(), 4);
/// # Ok::<(), bevy_space_model::mesh::MeshError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Solid(pub(crate) Arc<Form>);

impl Solid {
    /// Finds the mesh's closed parts and cavities. The default solid is empty.
    pub fn new(mesh: &TriangleMesh) -> Self {
        let mut form =
            Form { positions: mesh.positions().to_vec(), triangles: mesh.triangles().to_vec(), ..Form::default() };
        shells::classify(&mut form);
        Self(Arc::new(form))
    }

    /// Several solids, each at a pose, as one. Sheets that close each other become a solid.
    pub fn merge<'a>(parts: impl IntoIterator<Item = (&'a Solid, Affine3A)>) -> Result<Self, MeshError> {
        let (mut positions, mut triangles) = (Vec::new(), Vec::new());
        for (Solid(form), pose) in parts {
            if positions.len() + form.positions.len() > MAX_TRIANGLES {
                return Err(MeshError::TooLarge);
            }
            let (first, is_mirrored) = (positions.len() as u32, pose.as_daffine3().matrix3.determinant() < 0.0);
            let own = form.living().map(|index| form.triangles[index as usize].map(|vertex| first + vertex));
            triangles.extend(own.map(|[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] }));
            positions.extend(form.positions.iter().map(|&at| pose.as_daffine3().transform_point3(at.into()).as_vec3()));
        }
        Ok(Self::new(&TriangleMesh::new(&positions, &triangles)?))
    }

    /// A solid of triangles that are known to be closed, and to face outward.
    pub(crate) fn closed(triangles: impl IntoIterator<Item = [Vec3; 3]>) -> Self {
        let mut form = Form::default();
        form.replace(&[], triangles.into_iter().collect());
        form.is_edited = false;
        Self(Arc::new(form))
    }

    /// Whether all of it was taken as solid, and no part as a sheet.
    pub fn is_solid(&self) -> bool {
        !self.0.has_sheet
    }

    /// Whether it has no points, as when all of it was carved away.
    pub fn is_empty(&self) -> bool {
        self.0.boxes.root().is_none()
    }

    /// The edges where its sheets end, or where their two sides cannot be told apart.
    pub fn open_edges(&self) -> &[[Vec3; 2]] {
        &self.0.open_edges
    }

    /// Each triangle with the index that answers know it by. That is its index in the mesh, until
    /// the solid is carved. Those of closed parts run anticlockwise from outside.
    pub fn triangles(&self) -> impl Iterator<Item = (usize, [Vec3; 3])> + '_ {
        self.0.living().map(|index| (index as usize, self.0.corners(index)))
    }

    /// The least and the greatest corner of a box round it, unless it is empty.
    pub fn bounds(&self) -> Option<[Vec3; 2]> {
        self.0.boxes.bounds().map(|bounds| [bounds.low.as_vec3(), bounds.high.as_vec3()])
    }

    /// Its triangles as a mesh. An empty solid gives [`MeshError::Empty`].
    pub fn to_triangle_mesh(&self) -> Result<TriangleMesh, MeshError> {
        let triangles: Vec<_> = self.0.living().map(|index| self.0.triangles[index as usize]).collect();
        TriangleMesh::new(&self.0.positions, &triangles)
    }

    /// Whether both are clones of one solid.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn check_closed(&self) -> Result<(), ShapeError> {
        let [from, to] = match self.open_edges().first() {
            _ if self.is_solid() => return Ok(()),
            Some(edge) => *edge,
            None => return Err(ShapeError::NotFilled),
        };
        Err(ShapeError::Open { from, to, edges: self.open_edges().len() })
    }
}

/// A point as a key. The low bits of a round number are all zero, and hash badly.
#[inline]
pub(crate) fn point_key(point: Vec3) -> [u32; 3] {
    (point + 0.0).to_array().map(|part| part.to_bits().swap_bytes())
}

impl Form {
    #[inline(always)]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle as usize];
        [self.positions[a as usize], self.positions[b as usize], self.positions[c as usize]]
    }

    #[inline(always)]
    pub fn kind(&self, triangle: u32) -> Kind {
        self.kinds[triangle as usize]
    }

    pub fn living(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.triangles.len() as u32).filter(|&index| self.kind(index) != Kind::Gone)
    }

    fn boxed(&self, triangle: u32) -> (u32, Corners) {
        let [a, b, c] = self.corners(triangle).map(Vec3A::from);
        (triangle, [a.min(b).min(c), a.max(b).max(c)])
    }

    /// Swaps some closed triangles for others with the same rim, at a cost that follows those.
    pub fn replace(&mut self, removed: &[u32], added: Vec<[Vec3; 3]>) {
        let (first_vertex, first) = (self.positions.len(), self.triangles.len() as u32);
        let mut vertices: FxHashMap<[u32; 3], u32> = FxHashMap::default();
        for corners in added {
            let [a, b, c] = corners.map(|corner| {
                *vertices.entry(point_key(corner)).or_insert_with(|| {
                    self.positions.push(corner);
                    self.positions.len() as u32 - 1
                })
            });
            if a != b && b != c && c != a {
                self.triangles.push([a, b, c]);
                self.kinds.push(Kind::Closed);
            }
        }
        removed.iter().for_each(|&index| self.kinds[index as usize] = Kind::Gone);
        self.gone += removed.len();
        let span =
            |[low, high]: Corners, &index: &u32| [low.min(self.boxed(index).1[0]), high.max(self.boxed(index).1[1])];
        let region = removed.first().map_or([Vec3A::ZERO; 2], |&index| removed.iter().fold(self.boxed(index).1, span));

        // A part that lost its seed borders on the new triangles, or is gone.
        let added = first..self.triangles.len() as u32;
        let mut parts = Groups::new(vertices.len());
        let vertex = |index: u32, corner: usize| self.triangles[index as usize][corner] - first_vertex as u32;
        added.clone().for_each(|index| (1..3).for_each(|corner| parts.join(vertex(index, 0), vertex(index, corner))));
        let mut is_seeded = vec![false; vertices.len()];
        let seeds = added
            .clone()
            .filter(|&index| !std::mem::replace(&mut is_seeded[parts.find(vertex(index, 0)) as usize], true));
        let seeds = seeds.map(|index| self.boxed(index)).collect();
        let added = added.map(|index| self.boxed(index)).collect();
        let is_gone = |index: u32| self.kinds[index as usize] == Kind::Gone;
        self.seeds.edit(region, &is_gone, seeds);
        self.boxes.edit(region, &is_gone, added);
        (self.has_inside, self.is_edited, self.inward) = (self.boxes.root().is_some(), true, OnceLock::new());

        if !removed.is_empty() && (2 * self.gone > self.triangles.len() || self.boxes.is_worn() || self.seeds.is_worn())
        {
            let old = std::mem::take(self);
            self.replace(&[], old.living().map(|index| old.corners(index)).collect());
        }
    }

    /// Whether no triangle is gone, as after they were numbered afresh.
    pub fn is_compact(&self) -> bool {
        self.gone == 0
    }

    pub fn bytes(&self) -> usize {
        let lists = bytes_of(&self.positions) + bytes_of(&self.triangles) + bytes_of(&self.kinds);
        lists + self.boxes.bytes() + self.seeds.bytes() + bytes_of(&self.open_edges)
    }
}
