//! Which shapes a question takes notice of.

use std::ops::ControlFlow;

use glam::DVec2;
use smallvec::SmallVec;

use crate::plane::arrangement::{Arrangement, ShapeId};
use crate::plane::cover::Cover;
use crate::plane::map::{EdgeId, Passage, Place, Side, VertexId, Window, into_range};
use crate::plane::{Key, Layers, PlaneModel};

/// Which shapes a question takes notice of. By default, all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpaceFilter<K> {
    mask: u32,
    excluded: SmallVec<[K; 2]>,
}

impl<K> Default for SpaceFilter<K> {
    fn default() -> Self {
        Self { mask: u32::MAX, excluded: SmallVec::new() }
    }
}

impl<K: Key> SpaceFilter<K> {
    /// Only shapes on one of the layers in `mask`.
    pub fn from_mask(mask: u32) -> Self {
        Self::default().with_mask(mask)
    }

    /// All shapes but these.
    pub fn from_excluded_entities(entities: impl IntoIterator<Item = K>) -> Self {
        Self::default().with_excluded_entities(entities)
    }

    /// The same, but only for shapes on one of the layers in `mask`.
    pub fn with_mask(self, mask: u32) -> Self {
        Self { mask, ..self }
    }

    /// The same, less these shapes too.
    pub fn with_excluded_entities(mut self, entities: impl IntoIterator<Item = K>) -> Self {
        self.excluded.extend(entities);
        self.excluded.sort_unstable();
        self
    }

    #[inline]
    pub(crate) fn accepts(&self, key: K, layers: Layers) -> bool {
        (self.mask == u32::MAX || layers.memberships & self.mask != 0) && self.excluded.binary_search(&key).is_err()
    }
}

impl<K: Key> PlaneModel<K> {
    /// The test that `filter` stands for. It reads no row that it does not need.
    #[inline]
    pub(in crate::plane) fn accepts<'a>(&'a self, filter: &'a SpaceFilter<K>) -> impl Fn(ShapeId) -> bool + 'a {
        move |shape| {
            (filter.mask == u32::MAX || self.core.shapes[shape].layers.memberships & filter.mask != 0)
                && (filter.excluded.is_empty() || filter.excluded.binary_search(&self.key(shape)).is_err())
        }
    }

    pub(in crate::plane) fn sorted_keys(&self, shapes: impl IntoIterator<Item = ShapeId>) -> Vec<K> {
        let mut keys: Vec<K> = shapes.into_iter().map(|shape| self.key(shape)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

/// A stretch of an outline, in steps. Both ends are one point for a dot.
#[derive(Clone, Copy, Debug)]
pub(in crate::plane) struct Obstacle {
    pub shape: ShapeId,
    pub ends: [DVec2; 2],
}

/// The model as a question sees it: with only the shapes that it `accepts`.
#[derive(Clone, Copy)]
pub(in crate::plane) struct Obstacles<'a> {
    pub core: &'a Arrangement,
    pub accepts: &'a dyn Fn(ShapeId) -> bool,
}

impl Obstacles<'_> {
    /// The shapes whose outlines run along `edge`.
    #[inline(always)]
    pub fn along(&self, edge: EdgeId) -> impl Iterator<Item = ShapeId> + '_ {
        self.core
            .strokes(edge)
            .iter()
            .filter(|stroke| !stroke.is_fence() && (self.accepts)(stroke.shape))
            .map(|stroke| stroke.shape)
    }

    #[inline(always)]
    pub fn blocks(&self, edge: EdgeId) -> bool {
        self.along(edge).next().is_some()
    }

    #[inline(always)]
    pub fn dots_at(&self, vertex: VertexId) -> impl Iterator<Item = ShapeId> + '_ {
        self.core.dots_at(vertex).iter().copied().filter(|&shape| (self.accepts)(shape))
    }

    /// A shape of `cover`, if there is one.
    #[inline]
    pub fn one_of(&self, cover: Cover) -> Option<ShapeId> {
        let mut found = None;
        self.core
            .map
            .labels
            .covers
            .for_each(cover, &mut |shape| found = found.or_else(|| (self.accepts)(shape).then_some(shape)));
        found
    }

    /// The shapes that hold the points of `place`, some perhaps twice.
    #[inline]
    pub fn at(&self, place: Place) -> SmallVec<[ShapeId; 4]> {
        let mut shapes = SmallVec::new();
        self.core.for_each_shape_at(place, &mut |shape| shapes.extend((self.accepts)(shape).then_some(shape)));
        shapes
    }

    /// Calls `visit` with each stretch of outline that meets `window`, some perhaps twice, and
    /// counts the walk against `budget`. False if that ran out.
    pub fn visit(&self, start: Place, window: &Window, budget: &mut usize, mut visit: impl FnMut(Obstacle)) -> bool {
        let map = &self.core.map;
        let mut recent = [EdgeId::NONE; 32];
        let walk = map.walk_window(start, window, |passage| {
            let mut add = |edge: EdgeId| {
                if std::mem::replace(&mut recent[edge.0 as usize % 32], edge) != edge {
                    self.along(edge).for_each(|shape| visit(Obstacle { shape, ends: map.ends(edge) }));
                }
            };
            match passage {
                Passage::Cell(_) => {}
                Passage::Edge(edge, _) | Passage::Along(edge) => add(edge),
                Passage::Vertex(vertex) => {
                    // An edge that reaches well into the window is met at its left end, or at the border.
                    if !window.is_well_round(map[vertex].at) {
                        map.fan(vertex, Side::Left).for_each(&mut add);
                    }
                    map.fan(vertex, Side::Right).for_each(add);
                    self.dots_at(vertex).for_each(|shape| visit(Obstacle { shape, ends: [map[vertex].at; 2] }));
                }
            }
            *budget = budget.saturating_sub(1);
            if *budget == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        walk.is_continue()
    }

    /// Lists the stretches of outline that can be reached from `seed` within a small box, and gives
    /// the place of `seed`. `None` if the box is crowded, or `seed` is not well in the clear.
    pub fn reachable(&self, seed: DVec2, window: &Window, found: &mut Vec<Obstacle>) -> Option<Place> {
        let (map, corners, seed) = (&self.core.map, window.as_box()?, into_range(seed));
        let Place::Cell(start) = map.locate(&seed) else { return None };
        if self.one_of(self.core.cover_of(start)).is_some() {
            return None;
        }
        let (mut recent, mut dots) = ([EdgeId::NONE; 32], Vec::new());
        let blocks = |edge: EdgeId| {
            let before = found.len();
            if recent[edge.0 as usize % 32] != edge {
                found.extend(self.along(edge).map(|shape| Obstacle { shape, ends: map.ends(edge) }));
            }
            if found.len() > before {
                recent[edge.0 as usize % 32] = edge;
            }
            recent[edge.0 as usize % 32] == edge
        };
        map.flood(start, corners, blocks, |vertex| {
            dots.extend(self.dots_at(vertex).map(|shape| Obstacle { shape, ends: [map[vertex].at; 2] }));
        })?;
        found.append(&mut dots);
        // Rounding may have put the seed on the wrong side of a line.
        let is_close = |&Obstacle { ends: [from, to], .. }: &Obstacle| {
            (to - from).perp_dot(seed - from).abs() < (to - from).abs().element_sum()
        };
        (!found.iter().any(is_close)).then_some(Place::Cell(start))
    }

    /// The stretches of outline that meet `window`, some perhaps twice.
    pub fn within(&self, window: &Window) -> Vec<Obstacle> {
        let mut found = Vec::with_capacity(32);
        self.visit(self.core.map.locate(&window.start()), window, &mut { usize::MAX }, |obstacle| found.push(obstacle));
        found
    }
}
