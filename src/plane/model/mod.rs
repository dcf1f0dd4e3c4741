//! The public face of the 2D space model: shapes known by the user's keys.

mod cells;
mod edits;
mod moves;

use glam::{Affine2, Vec2};

use super::laid::{DEFAULT_MAX_CROSSINGS, Editor};
use super::shape::{Figure, Kind, MAX_CORNERS, Outline2d, Shapes};
use super::visitors::{LaidLock, Surroundings};
use crate::base::invariant::{InvariantError, ensure};
use crate::exact::Grid;
#[cfg(feature = "plugin-base")]
use crate::model::ShapeError;
use crate::model::{ContactChange, Key, Layers, PathIndex, Scope, SpaceFilter};
use moves::Visitors;

/// Under this limit on crossings, no polygon is a visitor.
const TIGHT_LIMIT: usize = 10_000;

/// The grid and the limits of a [`PlaneModel`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlaneSettings {
    /// What coordinates are snapped to.
    pub grid: Grid,
    /// An edit of a laid shape, or a question about the cells, that would leave more crossings of
    /// outlines than this is refused. A crossing takes up to 300 bytes. The default is 4,000,000, and
    /// values past 2²⁷ count as that. With a limit under 10,000 every polygon is laid, as visitors
    /// might not fit when a question needs them.
    pub max_crossings: usize,
    /// Keeps every shape in the cells, with no visitors, and reads every polygon from there. The
    /// answers are the same, and small movers cost far more. Off by default.
    pub lay_all: bool,
}

impl Default for PlaneSettings {
    fn default() -> Self {
        Self { grid: Grid::default(), max_crossings: DEFAULT_MAX_CROSSINGS, lay_all: false }
    }
}

/// The size of a [`PlaneModel`], and the work that it has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaneStats {
    /// The number of shapes.
    pub shapes: usize,
    /// How many of them are visitors.
    pub visitors: usize,
    /// The number of corners and crossings that are in the cells now.
    pub vertices: usize,
    /// The number of cells.
    pub cells: usize,
    /// The number of invisible edges that keep distant walls off moving shapes.
    pub fences: usize,
    /// The number of moves in the cells so far that left at least one segment in place.
    pub relinks: u64,
    /// The number of moves in the cells so far that lifted the whole shape.
    pub reinsertions: u64,
    /// The number of segments that moves of either kind have lifted and laid again.
    pub lifted_segments: u64,
    /// The number of moves so far that visitors made.
    pub visitor_moves: u64,
    /// Always 0: crowds move as visitors.
    pub moves_in_strips: u64,
}

/// The 2D space model: the plane cut into linked cells, each knowing the shapes that cover it.
///
/// Every edit is local, and keeps the colliding pairs up to date. Shapes are closed sets, so
/// touching is colliding, and so is lying wholly inside. All answers are exact for the shapes as
/// snapped to the [`Grid`].
///
/// A shape is either *laid* in the cells and relinked there as it moves, or is a *visitor*, which is
/// laid only when a question about the cells needs it. The model chooses, and no answer depends on that,
/// though only a laid shape's edit can be refused for too many crossings.
///
/// ```
/// use bevy_space_model::plane::{Outline2d, PlaneModel};
/// use bevy_space_model::Relation;
/// use glam::{Affine2, Vec2, vec2};
///
/// let wedge = Outline2d::polygon([vec2(0.0, 0.0), vec2(2.0, 0.0), vec2(0.0, 2.0)])?;
/// let mut model = PlaneModel::default();
/// model.insert("a", wedge.clone(), Affine2::IDENTITY)?;
/// model.insert("b", wedge, Affine2::from_translation(vec2(5.0, 0.0)))?;
/// assert_eq!(model.relation("a", "b")?, Relation::Apart);
///
/// model.set_pose("b", Affine2::from_translation(Vec2::ONE))?;
/// assert_eq!(model.relation("a", "b")?, Relation::Touching);
/// assert_eq!(model.shapes_at(Vec2::ONE), ["a", "b"]);
/// # Ok::<(), bevy_space_model::ShapeError>(())
/// ```
#[derive(Clone, Debug)]
pub struct PlaneModel<K: Key> {
    pub(crate) grid: Grid,
    pub(crate) lays_all: bool,
    /// Whether the limit on crossings is under [`TIGHT_LIMIT`].
    is_tight: bool,
    pub(crate) shapes: Shapes<K>,
    pub(crate) laid: LaidLock,
    pub(crate) visitors: Visitors,
    pub(crate) paths: PathIndex<2>,
}

impl<K: Key> Default for PlaneModel<K> {
    fn default() -> Self {
        Self::new(PlaneSettings::default())
    }
}

impl<K: Key> PlaneModel<K> {
    /// An empty model.
    pub fn new(settings: PlaneSettings) -> Self {
        let mut laid = LaidLock::default();
        laid.edit().editor = Editor::new(settings.grid, settings.max_crossings.min(MAX_CORNERS / 2));
        let (shapes, visitors, paths) = Default::default();
        let (grid, lays_all, is_tight) = (settings.grid, settings.lay_all, settings.max_crossings < TIGHT_LIMIT);
        Self { grid, lays_all, is_tight, shapes, laid, visitors, paths }
    }

    /// A new grid makes the model afresh. If a shape does not fit, nothing changes.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn set_settings(&mut self, settings: PlaneSettings) -> Result<(), ShapeError> {
        let (mut fresh, editor) = (Self::new(settings), &mut self.laid.edit().editor);
        let max_crossings = fresh.laid.edit().editor.max_crossings;
        let is_alike = (fresh.grid, fresh.lays_all, fresh.is_tight) == (self.grid, self.lays_all, self.is_tight);
        if is_alike && editor.cells().crossing_count() <= max_crossings {
            editor.max_crossings = max_crossings;
            return Ok(());
        }
        let shapes = self.shapes.rows().map(|row| (row.key, row.outline.clone(), row.pose(), row.layers));
        fresh.insert_on_layers(shapes).pop().map_or(Ok(()), |refused| Err(refused.1))?;
        self.shapes.rows().try_for_each(|row| fresh.set_rules(row.key, self.shapes.rules(row.key)?))?;
        fresh.shapes.log = self.shapes.log.between(self.colliding_pairs(), fresh.colliding_pairs());
        *self = fresh;
        Ok(())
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
        self.shapes.rows().map(|row| row.key)
    }

    /// A shape's outline, in its own coordinates.
    pub fn outline(&self, key: K) -> Option<&Outline2d> {
        Some(&self.shapes.row(key).ok()?.outline)
    }

    /// A shape's pose.
    pub fn pose(&self, key: K) -> Option<Affine2> {
        Some(self.shapes.row(key).ok()?.pose())
    }

    /// A shape's layers.
    pub fn layers(&self, key: K) -> Option<Layers> {
        Some(self.shapes.row(key).ok()?.layers)
    }

    /// The shapes that hold `point`, their outlines included, in order of key. Empty if the point
    /// is NaN or out of range.
    pub fn shapes_at(&self, point: Vec2) -> Vec<K> {
        self.point_intersections(point, &SpaceFilter::default())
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
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Whether a shape is there, and is a visitor.
    #[cfg(feature = "gizmos-base")]
    pub(crate) fn is_visitor(&self, key: K) -> bool {
        self.shapes.row(key).is_ok_and(|row| !row.is_laid)
    }

    /// The model's size, and counts of its moves.
    pub fn stats(&self) -> PlaneStats {
        let laid = self.laid.read();
        let (cells, counts) = (laid.cells(), laid.editor.move_counts());
        PlaneStats {
            shapes: self.shapes.len(),
            visitors: self.visitors.count,
            vertices: cells.map.vertex_count(),
            cells: cells.map.vertex_count() + cells.map.edge_count() + 1,
            fences: cells.fence_count(),
            relinks: counts.relinks,
            reinsertions: counts.reinsertions,
            lifted_segments: counts.lifted_segments,
            visitor_moves: self.visitors.moves,
            moves_in_strips: 0,
        }
    }

    /// The bytes of all tables, spare capacity and outlines included. This visits every shape.
    pub fn memory_bytes(&self) -> usize {
        let mut seen = rustc_hash::FxHashSet::default();
        let outlines = self
            .shapes
            .rows()
            .map(|row| &row.outline)
            .filter(|outline| seen.insert(std::sync::Arc::as_ptr(&outline.0)));
        outlines.map(Outline2d::bytes).sum::<usize>()
            + self.shapes.bytes()
            + self.laid.read().bytes()
            + self.visitors.bytes()
    }

    /// Checks every invariant of the model. This visits all of it, and is meant for tests.
    pub fn validate(&self) -> Result<(), InvariantError> {
        self.shapes.validate(|figure| figure.bounds(&self.grid).to_f32())?;
        self.laid.read().validate(&self.shapes)?;
        let visitors = self.shapes.rows().filter(|row| !row.is_laid).count();
        ensure!(visitors == self.visitors.count && (visitors == 0 || !self.lays_all), "the visitors are miscounted");
        let all = self.surroundings(Scope::ALL);
        for row in self.shapes.rows() {
            let mut met = Vec::new();
            self.shapes.for_each_in(&Scope::ALL.stopping(row), &row.bounds(&self.grid).to_f32(), |other| {
                if all.meet(row, other) {
                    met.push(other.id);
                }
            });
            met.sort_unstable_by_key(|&other| self.shapes.key(other));
            ensure!(met == row.contacts(), "the contacts of {:?} are not those of its outline", row.key);
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn surroundings<'a>(&'a self, scope: Scope<'a, K, Figure>) -> Surroundings<'a, K> {
        Surroundings::new(self.grid, self.lays_all, &self.shapes, &self.laid, scope)
    }

    /// Whether a shape with this outline is never a visitor.
    #[inline]
    pub(crate) fn must_lay(&self, outline: &Outline2d) -> bool {
        self.lays_all || outline.0.kind == Kind::Intricate || self.is_tight && outline.0.round.is_none()
    }

    pub(crate) fn laid_count(&self) -> usize {
        self.shapes.len() - self.visitors.count
    }
}
