//! Point location, by a walk from a nearby vertex.
//!
//! - **Needs:** a point within the grid's range. Any start gives the same answer.
//! - **Works** first along x, passing each wall on the point's side of its vertex, to a cell that
//!   spans the point's x. Then it goes up or down, edge by edge. No link crosses an edge, so it goes
//!   round the nearer end and walks back along the other side: the papers' rotary search.
//! - **Keeps:** after the first stage, each cell that it stops in spans the point's x, and is
//!   nearer to the point than the last.

use std::cmp::Ordering;

use glam::DVec2;

use super::rows::Slot;
use super::side::Side;
use super::{EdgeId, Labels, TOP, TrapezoidalMap, VertexId};
use crate::base::arena::{Arena, Handle};
use crate::exact::ExactPoint;

/// How many walls a walk passes before it looks for a better guide post.
const PATIENCE: u32 = 24;

/// What a point lies on or in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Vertex(VertexId),
    Edge(EdgeId),
    Cell(Slot),
}

/// A walk gave up at the wall of this vertex.
struct GaveUp(VertexId);

/// Starts loading the rows round `row`, which are likely to be its neighbours along an outline.
#[inline(always)]
fn prefetch_beside<H: Handle, T>(table: &Arena<H, T>, row: H) {
    table.prefetch(row.index().saturating_sub(6), 12);
}

impl<L: Labels> TrapezoidalMap<L> {
    /// Finds `point`, starting at the nearest guide post.
    pub fn locate(&self, point: &impl ExactPoint) -> Place {
        let post = self.posts.near(point.approximate()).inspect(|&post| prefetch_beside(&self.vertices, post));
        self.locate_from(post, point)
    }

    /// Finds `point`, starting at `start`.
    ///
    /// A long walk means that many walls lie between, perhaps from far above or below. The
    /// walk then starts again from a post at the height that those walls come from, with twice
    /// the patience, so that all attempts together cost a small multiple of the last.
    pub fn locate_from(&self, mut start: Option<VertexId>, point: &impl ExactPoint) -> Place {
        let at = point.approximate();
        let mut patience = PATIENCE;
        loop {
            match self.walk_to(start, point, patience) {
                Ok(place) => return place,
                Err(GaveUp(wall)) => {
                    let height = if patience == PATIENCE { at.y } else { self[wall].at.y };
                    let post = self.posts.near(DVec2::new(at.x, height));
                    start = if post == start { self.posts.near(DVec2::new(at.x, self[wall].at.y)) } else { post };
                }
            }
            patience = patience.saturating_mul(2);
        }
    }

    #[inline(always)]
    fn walk_to(&self, start: Option<VertexId>, point: &impl ExactPoint, mut patience: u32) -> Result<Place, GaveUp> {
        let height = point.approximate().y;
        let beyond = |vertex: VertexId, heading: Side| {
            if height > self[vertex].at.y { vertex.into() } else { self.lower_slot(vertex, heading) }
        };
        let (mut slot, mut heading) = match start {
            None => (TOP.into(), Side::Right),
            Some(start) => match Side::towards(&self.point(start), point) {
                None => return Ok(Place::Vertex(start)),
                Some(heading) => (beyond(start, heading), heading),
            },
        };
        if let Some(vertex) = self.advance(&mut slot, heading, point, &mut patience, beyond)? {
            return Ok(Place::Vertex(vertex));
        }

        let mut edge = self.ceiling(slot);
        let mut side = self.line(edge).side(point);
        let upwards = side.is_ge();
        if !upwards {
            edge = self.floor(slot, heading);
            side = self.line(edge).side(point);
        }
        // The cell at `slot` spans the point's x. `edge` bounds it in the direction of the climb, and
        // `side` says where the point is from that edge.
        loop {
            match side {
                Ordering::Equal => return Ok(Place::Edge(edge)),
                side if side.is_gt() != upwards => return Ok(Place::Cell(self.cell(slot, heading))),
                _ => {}
            }
            heading = !self.nearer_end(edge, point);
            slot = if upwards { self.slot_over(edge, heading) } else { edge.into() };
            let along = |vertex: VertexId, heading: Side| self.slot_along(vertex, upwards, heading);
            if let Some(vertex) = self.advance(&mut slot, heading, point, &mut patience, along)? {
                return Ok(Place::Vertex(vertex));
            }
            edge = if upwards { self.ceiling(slot) } else { self.floor(slot, heading) };
            side = self.line(edge).side(point);
        }
    }

    /// Passes walls until the cell spans `point` along x. Returns the vertex at `point`, if met.
    #[inline(always)]
    fn advance(
        &self,
        slot: &mut Slot,
        heading: Side,
        point: &impl ExactPoint,
        patience: &mut u32,
        beyond: impl Fn(VertexId, Side) -> Slot,
    ) -> Result<Option<VertexId>, GaveUp> {
        loop {
            let vertex = self.far_vertex(*slot, heading);
            match heading.order(&self.point(vertex), point) {
                Ordering::Greater => return Ok(None),
                Ordering::Equal => return Ok(Some(vertex)),
                Ordering::Less => *slot = beyond(vertex, heading),
            }
            *patience = patience.checked_sub(1).ok_or(GaveUp(vertex))?;
        }
    }

    /// The next slot past the wall of `vertex`, on a walk just `over` or under an edge.
    #[inline(always)]
    pub(super) fn slot_along(&self, vertex: VertexId, over: bool, heading: Side) -> Slot {
        if over { self.lower_slot(vertex, heading) } else { vertex.into() }
    }

    /// The end of `edge` that is nearer to `point` along x.
    #[inline(always)]
    pub(super) fn nearer_end(&self, edge: EdgeId, point: &impl ExactPoint) -> Side {
        let [left, right] = self.ends(edge);
        if 2.0 * point.approximate().x < left.x + right.x { Side::Left } else { Side::Right }
    }

    /// The cell `over` or under `edge` that spans the x just to `heading` of `point`, as the slot from
    /// which it lies to `heading`. It walks from the nearer end, or from a guide post if that takes long.
    pub fn cell_along(&self, edge: EdgeId, over: bool, heading: Side, point: &impl ExactPoint) -> Slot {
        let mut walking = !self.nearer_end(edge, point);
        let mut slot = if over { self.slot_over(edge, walking) } else { edge.into() };
        for passed in 0u32.. {
            let vertex = self.far_vertex(slot, walking);
            let order = walking.order(&self.point(vertex), point);
            if order.is_gt() || order.is_eq() && walking != heading {
                break;
            }
            slot = self.slot_along(vertex, over, walking);
            if passed == PATIENCE
                && let Some(cell) = self.cell_near(edge, over, point.approximate().x)
            {
                let left = self.point(self.vertex_at(cell, Side::Left));
                walking = Side::towards(&left, point).unwrap_or(heading);
                slot = self.entry(cell, walking);
            }
        }
        if walking == heading { slot } else { self.link(slot, walking) }
    }

    /// A cell `over` or under `edge` near `x`, if a guide post leads to one.
    #[cold]
    fn cell_near(&self, edge: EdgeId, over: bool, x: f64) -> Option<Slot> {
        let height = self.line(edge).height_at(x.round());
        let beside = DVec2::new(x.round(), if over { height.floor() + 2.0 } else { height.ceil() - 2.0 });
        if !beside.abs().cmple(DVec2::splat(crate::exact::MAX_STEPS)).all() {
            return None;
        }
        let Place::Cell(cell) = self.locate(&beside) else {
            return None;
        };
        let bound = if over { self.floor(cell, Side::Right) } else { self.ceiling(cell) };
        (bound == edge).then_some(cell)
    }
}
