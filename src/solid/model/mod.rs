//! The 3D model: solids known by the user's keys, and the searches of the BVH over them.

mod edits;

use std::ops::ControlFlow;

use glam::Affine3A;
use rustc_hash::FxHashSet;

use super::collide::{Placed, Placement};
use super::kd_tree::KdTree;
use super::shape::Solid;
use crate::bvh::{Aabb3, AabbF32};
use crate::exact::Grid3d;
use crate::model::{ContactChange, Key, Layers, PathIndex, Registry, ShapeError};

/// The grid and the limits of a [`SolidModel`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolidSettings {
    /// What coordinates are snapped to.
    pub grid: Grid3d,
    /// A question that needs more cells than this is refused. Their number can grow with the square
    /// of the number of faces. The default is 4,000,000, which take about a gigabyte.
    pub max_cells: usize,
}

impl Default for SolidSettings {
    fn default() -> Self {
        Self { grid: Grid3d::default(), max_cells: 4_000_000 }
    }
}

/// The size of a [`SolidModel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SolidStats {
    /// The number of shapes.
    pub shapes: usize,
    /// The number of cells that questions have needed, and that no edit has undone since.
    pub cells: usize,
    /// The memory of those cells, in bytes.
    pub cell_bytes: usize,
}

/// A solid at a pose: the geometry of one shape.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub solid: Solid,
    pub pose: Affine3A,
    pub place: Placement,
}

pub(crate) type Row<K> = crate::model::Row<K, Body>;
pub(crate) type Scope<'a, K> = crate::model::Scope<'a, K, Body>;

impl Body {
    #[inline(always)]
    pub fn placed(&self) -> Placed<'_> {
        Placed { solid: &self.solid.0, place: &self.place }
    }
}

/// The 3D space model: solids and sheets, the pairs of them that collide, and all of space cut
/// into linked cells that know what covers them.
///
/// Every edit keeps the colliding pairs up to date. Shapes are closed sets, so touching is
/// colliding, and so is lying wholly inside. Collisions come from BVHs and tests of triangles, not from the
/// cells; the [module](crate::solid) says what answers which question. The cells are worked out where a
/// question needs them, and kept until a shape there changes. Whether meshes collide, how they lie to each
/// other, and their cells and regions are exact for the shapes as snapped to the [`Grid3d`].
///
/// ```
/// use bevy_space_model::mesh::TriangleMesh;
/// use bevy_space_model::{RegionOp, Relation};
/// use bevy_space_model::solid::{Solid, SolidModel};
/// use glam::{Affine3A, Vec3};
///
/// let cube = Solid::new(&TriangleMesh::cuboid(Vec3::ZERO, Vec3::splat(2.0))?);
/// let mut model = SolidModel::default();
/// model.insert("a", cube.clone(), Affine3A::IDENTITY)?;
/// model.insert("b", cube, Affine3A::from_translation(Vec3::X * 2.0))?;
/// assert_eq!(model.relation("a", "b")?, Relation::Touching);
///
/// model.set_pose("b", Affine3A::from_translation(Vec3::ONE))?;
/// assert_eq!(model.region(RegionOp::Union, &["a", "b"])?.volume(), 15.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SolidModel<K: Key> {
    pub(crate) grid: Grid3d,
    pub(super) max_cells: usize,
    pub(crate) shapes: Registry<K, Body, 3>,
    pub(super) kd_tree: KdTree,
    pub(super) paths: PathIndex<3>,
}

impl<K: Key> Default for SolidModel<K> {
    fn default() -> Self {
        Self::new(SolidSettings::default())
    }
}

impl<K: Key> SolidModel<K> {
    /// An empty model.
    pub fn new(settings: SolidSettings) -> Self {
        let (shapes, kd_tree, paths) = Default::default();
        Self { grid: settings.grid, max_cells: settings.max_cells, shapes, kd_tree, paths }
    }

    /// The pairs that began or ceased to collide since the last call, in order of key. A contact
    /// that was made and broken in between is left out, so shapes can be moved one after another.
    pub fn take_contact_changes(&mut self) -> Vec<ContactChange<K>> {
        self.shapes.log.take()
    }

    /// Whether there is a shape with this key.
    pub fn contains(&self, key: K) -> bool {
        self.shapes.id(key).is_ok()
    }

    /// The keys of all shapes, in an order that depends on past edits.
    pub fn shapes(&self) -> impl Iterator<Item = K> + '_ {
        self.rows().map(|row| row.key)
    }

    /// A shape's solid, in its own coordinates.
    pub fn solid(&self, key: K) -> Option<&Solid> {
        Some(&self.row(key).ok()?.solid)
    }

    /// A shape's pose.
    pub fn pose(&self, key: K) -> Option<Affine3A> {
        Some(self.row(key).ok()?.pose)
    }

    /// A shape's layers.
    pub fn layers(&self, key: K) -> Option<Layers> {
        Some(self.row(key).ok()?.layers)
    }

    /// Whether two shapes have a point in common, their layers interact, neither ignores the other, and they are
    /// not of one body.
    pub fn collides(&self, a: K, b: K) -> bool {
        self.shapes.collides(a, b)
    }

    /// The shapes that collide with one, in order of key. Empty for an unknown key.
    pub fn colliding_with(&self, key: K) -> impl Iterator<Item = K> + '_ {
        self.shapes.colliding_with(key)
    }

    /// Every colliding pair, once, with the lesser key first, in order of key.
    pub fn colliding_pairs(&self) -> impl Iterator<Item = [K; 2]> + '_ {
        self.shapes.colliding_pairs()
    }

    /// The grid that coordinates are snapped to.
    pub fn grid(&self) -> Grid3d {
        self.grid
    }

    /// The model's size. This visits all cells that there are.
    pub fn stats(&self) -> SolidStats {
        let [cells, cell_bytes] = self.kd_tree.size();
        SolidStats { shapes: self.shapes.len(), cells, cell_bytes }
    }

    /// The bytes of all tables, with each solid counted once. This visits every shape.
    pub fn memory_bytes(&self) -> usize {
        let mut counted = FxHashSet::default();
        let forms = self.rows().filter(|row| counted.insert(std::sync::Arc::as_ptr(&row.solid.0)));
        let forms: usize = forms.map(|row| row.solid.0.bytes()).sum();
        forms + self.shapes.bytes() + self.kd_tree.size()[1]
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row<K>> {
        self.shapes.rows()
    }

    pub(crate) fn row(&self, key: K) -> Result<&Row<K>, ShapeError> {
        self.shapes.row(key)
    }

    /// Calls `visit` with each shape whose box has a finite `key` of at most `limit`, which it may lower.
    pub(crate) fn search<'a>(
        &'a self,
        scope: &Scope<K>,
        key: impl Fn(&Aabb3) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(&'a Row<K>, &mut f64),
    ) {
        let key_of_leaf = |aabb: &AabbF32<3>| key(&aabb.to_f64());
        self.shapes.search_by_key(scope, key_of_leaf, limit, |row, limit| {
            if key(&row.place.bounds) <= *limit {
                visit(row, limit);
            }
        });
    }

    /// Calls `visit` with each shape whose box meets `region`, until it returns true.
    pub(super) fn any_shape_in(&self, region: &Aabb3, visit: impl FnMut(&Row<K>) -> bool) -> bool {
        self.any_in_scope(&Scope::ALL, region, visit)
    }

    /// The same for the shapes in a scope.
    #[inline]
    pub(crate) fn any_in_scope(
        &self,
        scope: &Scope<K>,
        region: &Aabb3,
        mut visit: impl FnMut(&Row<K>) -> bool,
    ) -> bool {
        let search = self.shapes.search_box(scope, &region.to_f32(), |row| {
            if row.place.bounds.meets(region) && visit(row) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        search.is_break()
    }
}
