//! Read-only walks: along a segment, and over a convex window.
//!
//! - **Needs:** grid points within range, and the [`Place`] where the walk starts.
//! - **Works** by [`super::trace`], from one vertex or edge to the next. A window's border is walked
//!   so, and its inside is then searched from left to right.
//! - **Keeps** no marks in the map, so any number of threads can walk it at once.

use std::ops::ControlFlow;

use glam::DVec2;
use smallvec::SmallVec;

use super::locate::Place;
use super::patches::ring_sides;
use super::rows::{Slot, SlotOwner};
use super::side::{Side, for_heading};
use super::trace::{Departure, Stop};
use super::{EdgeId, Labels, TrapezoidalMap, VertexId};
use crate::base::scratch::Stack;
use crate::bvh::{Aabb, Aabb2};
use crate::exact::{ExactPoint, Line, MAX_STEPS, Point, round};

/// What a walk along a segment meets next.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Passage {
    /// It enters this cell.
    Cell(Slot),
    Vertex(VertexId),
    /// It crosses, starts on or ends on this edge, at about this point.
    Edge(EdgeId, DVec2),
    /// It runs along this edge.
    Along(EdgeId),
}

/// A closed convex polygon of grid points, anticlockwise. It may have shrunk to a segment or point.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    corners: SmallVec<[DVec2; 8]>,
    bounds: Aabb2,
    is_box: bool,
}

/// The nearest grid point that is in range.
pub(crate) fn into_range(point: DVec2) -> DVec2 {
    round(point.max(DVec2::splat(-MAX_STEPS)).min(DVec2::splat(MAX_STEPS)))
}

impl Window {
    pub fn convex(corners: &[DVec2]) -> Self {
        let bounds @ Aabb { low, high } = Aabb::around(corners.iter().copied());
        let is_box = corners.len() == 4 && corners.iter().all(|corner| (corner.cmpeq(low) | corner.cmpeq(high)).all());
        Self { corners: SmallVec::from_slice(corners), bounds, is_box }
    }

    pub fn rectangle(low: DVec2, high: DVec2) -> Self {
        Self::convex(&Aabb { low, high }.corners())
    }

    /// A box that holds all points between `low` and `high` that are in range.
    pub fn around(low: DVec2, high: DVec2) -> Self {
        Self::rectangle(into_range(low - 1.0), into_range(high + 1.0))
    }

    /// A window that holds all that a box of `half_size` passes as it moves between two centres.
    pub fn swept(from: DVec2, to: DVec2, half_size: DVec2) -> Self {
        let Aabb { low, high } = Aabb::between([from, to]).grown(half_size);
        let (from, to) = if from.x <= to.x { (round(from), round(to)) } else { (round(to), round(from)) };
        if low.min_element() < 4.0 - MAX_STEPS
            || high.max_element() > MAX_STEPS - 4.0
            // A hexagon would then save too little area to be worth two more sides to walk along.
            || (to - from).abs().element_product() <= 4.0 * half_size.element_product()
        {
            return Self::around(low, high);
        }
        let (rising, falling) = (round(half_size + 2.0), round(half_size + 2.0) * DVec2::new(1.0, -1.0));
        Self::convex(&if from.y < to.y {
            [from - rising, from + falling, to + falling, to + rising, to - falling, from - falling]
        } else {
            [from - rising, to - rising, to + falling, to + rising, from + rising, from - falling]
        })
    }

    pub fn bounds(&self) -> Aabb2 {
        self.bounds
    }

    /// The corner where a walk over the window starts.
    pub fn start(&self) -> DVec2 {
        self.corners[0]
    }

    pub fn sides(&self) -> impl Iterator<Item = Line> + '_ {
        ring_sides(&self.corners).map(|[from, to]| Line { from, to }).filter(|side| side.from != side.to)
    }

    /// A quick filter: true only if the window is a box, and `at` is more than a step inside it.
    #[inline(always)]
    pub fn clearly_contains(&self, at: DVec2) -> bool {
        self.is_box & (at - self.bounds.low).min(self.bounds.high - at).cmpgt(DVec2::ONE).all()
    }

    /// Whether `point` is in the window or on its border. The box decides all but the points within
    /// 0.01 steps of its own border, which is well over the error of a crossing. A window with no
    /// area has no sides across its ends, so it also accepts a crossing that close to one.
    #[inline]
    pub fn contains(&self, point: &impl ExactPoint) -> bool {
        let at = point.approximate();
        let inset = (at - self.bounds.low).min(self.bounds.high - at);
        let inset = if inset.x < inset.y { inset.x } else { inset.y };
        inset >= -0.01 && (self.is_box && inset > 0.01 || self.sides().all(|side| side.side(point).is_ge()))
    }
}

impl<L: Labels> TrapezoidalMap<L> {
    /// Tells `visit` what the segment between two grid points meets, in order. It starts at
    /// `start`, and the place where it ends is returned.
    #[inline]
    pub fn walk_segment<B>(
        &self,
        start: Place,
        from: DVec2,
        to: DVec2,
        mut visit: impl FnMut(Passage) -> ControlFlow<B>,
    ) -> ControlFlow<B, Place> {
        let mut place = start;
        visit(match place {
            Place::Vertex(vertex) => Passage::Vertex(vertex),
            Place::Edge(edge) => Passage::Edge(edge, from),
            Place::Cell(cell) => Passage::Cell(cell),
        })?;
        let Some(heading) = Side::towards(&from, &to) else {
            return ControlFlow::Continue(place);
        };
        let (line, target) = (Line::rightward(from, to), Point::from(to));
        let mut here = Point::from(from);
        // The walk has come to `place`, which `visit` has been told. If that is an edge, it is at `here`.
        loop {
            let departure = match place {
                Place::Cell(cell) => Departure::Into(self.entry(cell, heading)),
                Place::Vertex(vertex) => self.depart(vertex, &line, heading),
                Place::Edge(edge) => match self.line(edge).side(&to) {
                    std::cmp::Ordering::Equal => Departure::Along(edge),
                    side => Departure::Into(self.cell_along(edge, side.is_gt(), heading, &here)),
                },
            };
            let (next, arrived) = match departure {
                Departure::Along(edge) => {
                    visit(Passage::Along(edge))?;
                    let end = self[edge].ends[heading];
                    match heading.order(&to, &self.point(end)) {
                        std::cmp::Ordering::Less => return ControlFlow::Continue(Place::Edge(edge)),
                        order => (Place::Vertex(end), order.is_eq()),
                    }
                }
                Departure::Into(slot) => {
                    if !matches!(place, Place::Cell(_)) {
                        visit(Passage::Cell(self.cell(slot, heading)))?;
                    }
                    let enter = |_, _, slot| visit(Passage::Cell(self.cell(slot, heading)));
                    match for_heading!(heading, self.trace(slot, &line, heading, &target, enter))? {
                        (last, Stop::Target { .. }) => {
                            return ControlFlow::Continue(Place::Cell(self.cell(last, heading)));
                        }
                        (_, Stop::Vertex { vertex, arrived }) => (Place::Vertex(vertex), arrived),
                        (_, Stop::Edge { edge, .. }) => {
                            here = line.crossing(&self.line(edge));
                            visit(Passage::Edge(edge, here.approximate()))?;
                            (Place::Edge(edge), heading.order(&here, &to).is_eq())
                        }
                    }
                }
            };
            place = next;
            if let Place::Vertex(vertex) = place {
                visit(Passage::Vertex(vertex))?;
            }
            if arrived {
                return ControlFlow::Continue(place);
            }
        }
    }

    /// Tells `visit` all that `window` meets: first what its border passes, some of it twice,
    /// then each vertex that it holds, followed by the cells to the right of that vertex.
    ///
    /// `start` is the place of the window's first corner. Nothing is marked, as each vertex is
    /// reached from just one cell, the one left of its upper wall.
    pub fn walk_window<B>(
        &self,
        start: Place,
        window: &Window,
        mut visit: impl FnMut(Passage) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let inner_end = |cell: Slot| match self.link(cell, Side::Right).owner() {
            SlotOwner::Vertex(vertex) if window.contains(&self.point(vertex)) => Some(vertex),
            _ => None,
        };
        let from_outside = |cell: Slot| !window.contains(&self.point(self.vertex_at(cell, Side::Left)));
        let mut open = Stack::default();
        let mut place = start;
        // A vertex inside is found from the cell left of its upper wall. If that cell starts outside,
        // the border meets it, and the vertex is noted here. Otherwise the search below finds it.
        for [from, to] in ring_sides(&window.corners) {
            place = self.walk_segment(place, from, to, |passage| {
                let cell = match passage {
                    Passage::Cell(cell) => Some(cell),
                    Passage::Vertex(vertex) => Some(self.cell(vertex.into(), Side::Left)),
                    Passage::Edge(..) | Passage::Along(_) => None,
                };
                visit(passage)?;
                if let Some(cell) = cell
                    && let Some(vertex) = inner_end(cell)
                    && from_outside(cell)
                {
                    open.push(vertex);
                }
                ControlFlow::Continue(())
            })?;
        }
        open.dedup();
        while let Some(vertex) = open.pop() {
            visit(Passage::Vertex(vertex))?;
            for cell in self.slots_at(vertex, Side::Right) {
                visit(Passage::Cell(cell))?;
                open.extend(inner_end(cell));
            }
        }
        ControlFlow::Continue(())
    }
}
