//! The cells as a question sees them: with only some of the shapes, and no fences.

use std::cell::Cell;
use std::ops::ControlFlow::{self, Break, Continue};

use glam::DVec2;
use smallvec::SmallVec;

use crate::bvh::Aabb;
use crate::plane::laid::{Arrangement, Cover, ShapeId, Stroke};
use crate::plane::shape::Capsule;
use crate::trapezoids::{EdgeId, Passage, Place, Side, VertexId, Window};

/// `test`, with its latest answers kept. A walk asks about the same few shapes over and over.
#[inline]
pub(crate) fn remembered(test: impl Fn(ShapeId) -> bool) -> impl Fn(ShapeId) -> bool {
    let answers = [const { Cell::new((ShapeId::NONE, false)) }; 64];
    move |shape| {
        let answer = &answers[shape.0 as usize % answers.len()];
        if answer.get().0 != shape {
            answer.set((shape, test(shape)));
        }
        answer.get().1
    }
}

/// The cells, with only the shapes that it `accepts`.
#[derive(Clone, Copy)]
pub(crate) struct Obstacles<'a> {
    pub cells: &'a Arrangement,
    pub accepts: &'a dyn Fn(ShapeId) -> bool,
}

impl Obstacles<'_> {
    /// The shapes whose outlines run along `edge`.
    #[inline(always)]
    pub fn along(&self, edge: EdgeId) -> impl Iterator<Item = ShapeId> + '_ {
        self.strokes(edge).map(|stroke| stroke.shape)
    }

    #[inline(always)]
    fn strokes(&self, edge: EdgeId) -> impl Iterator<Item = &Stroke> {
        self.cells.strokes(edge).iter().filter(|stroke| !stroke.is_fence() && (self.accepts)(stroke.shape))
    }

    #[inline(always)]
    pub fn blocks(&self, edge: EdgeId) -> bool {
        self.along(edge).next().is_some()
    }

    #[inline(always)]
    pub fn dots_at(&self, vertex: VertexId) -> impl Iterator<Item = ShapeId> + '_ {
        self.cells.dots_at(vertex).iter().copied().filter(|&shape| (self.accepts)(shape))
    }

    /// A shape of `cover`, if there is one.
    #[inline]
    pub fn one_of(&self, cover: Cover) -> Option<ShapeId> {
        let mut found = None;
        self.cells.map.labels.covers.for_each(cover, &mut |shape| {
            if found.is_none() && (self.accepts)(shape) {
                found = Some(shape);
            }
        });
        found
    }

    /// The shapes that hold the points of `place`, some perhaps twice.
    #[inline]
    pub fn at(&self, place: Place) -> SmallVec<[ShapeId; 4]> {
        let mut shapes = SmallVec::new();
        self.cells.for_each_shape_at(place, &mut |shape| {
            if (self.accepts)(shape) {
                shapes.push(shape);
            }
        });
        shapes
    }

    /// Calls `visit` with each side that runs along `edge`: the whole of it, as its outline has it.
    #[inline(always)]
    pub fn sides_along(&self, edge: EdgeId, mut visit: impl FnMut(ShapeId, [DVec2; 2])) {
        for stroke in self.strokes(edge) {
            let [left, right] = stroke.ends.map(|end| self.cells.map[end].at);
            visit(stroke.shape, if stroke.runs_right() { [left, right] } else { [right, left] });
        }
    }

    /// Calls `visit` with each side that meets `window`, some perhaps twice.
    pub fn for_each_side(&self, window: &Window, visit: impl FnMut(ShapeId, [DVec2; 2])) {
        self.for_each_side_within(self.cells.map.locate(&window.start()), window, &mut { usize::MAX }, visit);
    }

    /// The same from `start`, the place of the window's first corner. The walk counts against `budget`.
    /// False if that ran out.
    pub fn for_each_side_within(
        &self,
        start: Place,
        window: &Window,
        budget: &mut usize,
        mut visit: impl FnMut(ShapeId, [DVec2; 2]),
    ) -> bool {
        let walk = self.walk(start, window, |met| {
            self.sides_at(met, &mut visit);
            *budget = budget.saturating_sub(1);
            if *budget == 0 { Break(()) } else { Continue(()) }
        });
        walk.is_continue()
    }

    /// Whether a capsule on the grid meets `shape`, which is the only one that is accepted.
    pub fn walk_for_capsule(&self, shape: ShapeId, capsule: &Capsule) -> bool {
        let (map, Aabb { low, high }) = (&self.cells.map, capsule.bounds());
        let window = Window::around(low, high);
        let (start, mut is_met, mut has_side) = (map.locate(&window.start()), false, false);
        let _ = self.walk(start, &window, |met| {
            self.sides_at(met, |_, side| {
                has_side = true;
                is_met = is_met || capsule.compare(&Capsule::segment(side)).is_le();
            });
            if is_met { Break(()) } else { Continue(()) }
        });
        // With no side in it, all of the window is inside the shape, or outside.
        is_met || self.cells.holds(shape, if has_side { map.locate(&capsule.ends[0]) } else { start })
    }

    #[inline(always)]
    fn sides_at(&self, place: Place, mut visit: impl FnMut(ShapeId, [DVec2; 2])) {
        match place {
            Place::Edge(edge) => self.sides_along(edge, visit),
            Place::Vertex(vertex) => {
                self.dots_at(vertex).for_each(|shape| visit(shape, [self.cells.map[vertex].at; 2]))
            }
            Place::Cell(_) => {}
        }
    }

    /// Calls `visit` with each edge of an outline that meets `window`, some perhaps twice.
    pub fn for_each_edge(&self, window: &Window, mut visit: impl FnMut(EdgeId)) {
        let _ = self.walk(self.cells.map.locate(&window.start()), window, |met| {
            if let Place::Edge(edge) = met
                && self.blocks(edge)
            {
                visit(edge);
            }
            Continue(())
        });
    }

    /// Tells `visit` of the cells, edges and vertices in `window`, whose first corner is at `start`.
    #[inline]
    fn walk(&self, start: Place, window: &Window, mut visit: impl FnMut(Place) -> ControlFlow<()>) -> ControlFlow<()> {
        let (map, mut recent) = (&self.cells.map, [EdgeId::NONE; 32]);
        map.walk_window(start, window, |passage| {
            let mut add = |edge: EdgeId| match std::mem::replace(&mut recent[edge.0 as usize % 32], edge) == edge {
                true => Continue(()),
                false => visit(Place::Edge(edge)),
            };
            match passage {
                Passage::Cell(cell) => visit(Place::Cell(cell)),
                Passage::Edge(edge, _) | Passage::Along(edge) => add(edge),
                Passage::Vertex(vertex) => {
                    // An edge that reaches well into the window is met at its left end, or at the border.
                    if !window.clearly_contains(map[vertex].at) {
                        map.fan(vertex, Side::Left).try_for_each(&mut add)?;
                    }
                    map.fan(vertex, Side::Right).try_for_each(add)?;
                    visit(Place::Vertex(vertex))
                }
            }
        })
    }
}
