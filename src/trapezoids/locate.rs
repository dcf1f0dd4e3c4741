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
    pub fn locate_from(&self, start: Option<VertexId>, point: &impl ExactPoint) -> Place {
        loop {
            // No map has so many walls or edges, so this is one round.
            if let Some(place) = self.locate_within(start, point, u32::MAX) {
                return place;
            }
        }
    }

    /// Finds a `point` that is close to `edge`, by crossing only the edges between the two. Among long edges side by
    /// side, the nearest vertex may be beyond all of them.
    pub fn locate_beside(&self, mut edge: EdgeId, point: &impl ExactPoint) -> Place {
        for end in Side::BOTH {
            if Side::towards(&self.point(self[edge].ends[end]), point) != Some(!end) {
                return self.locate_from(Some(self[edge].ends[end]), point);
            }
        }
        let first = self.line(edge).side(point);
        let (upwards, mut side) = (first.is_gt(), first);
        // `edge` spans the point's x, and the point is beyond it or on it.
        while side.is_ne() {
            let cell = self.cell_along(edge, upwards, Side::Right, point);
            let left = self.vertex_at(cell, Side::Left);
            if Side::towards(&self.point(left), point).is_none() {
                return Place::Vertex(left);
            }
            edge = if upwards { self.ceiling(cell) } else { self.floor(cell, Side::Right) };
            side = self.line(edge).side(point);
            if side == first.reverse() {
                return Place::Cell(cell);
            }
        }
        Place::Edge(edge)
    }

    /// As [`Self::locate_from`], but gives up once an attempt has passed `limit` walls or edges.
    #[inline(always)]
    fn locate_within(&self, mut start: Option<VertexId>, point: &impl ExactPoint, limit: u32) -> Option<Place> {
        let at = point.approximate();
        let mut patience = PATIENCE;
        loop {
            match self.walk_to(start, point, patience, limit) {
                Ok(place) => return Some(place),
                Err(_) if patience >= limit => return None,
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
    fn walk_to(
        &self,
        start: Option<VertexId>,
        point: &impl ExactPoint,
        mut patience: u32,
        mut climbs: u32,
    ) -> Result<Place, GaveUp> {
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
            climbs = climbs.checked_sub(1).ok_or(GaveUp(self[edge].ends[heading]))?;
            (slot, heading) = if upwards { self.either_slot_over(edge, heading) } else { (edge.into(), heading) };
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
    /// which it lies to `heading`.
    ///
    /// It can be reached from either end of the edge, or from a guide post. Any of those may take long: an end may have a
    /// large fan or many walls before it, and many edges may lie between a post and this one. So they take turns, with
    /// ever more patience, and the search costs a small multiple of the best.
    pub fn cell_along(&self, edge: EdgeId, over: bool, heading: Side, point: &impl ExactPoint) -> Slot {
        let from_end = |walking: Side, patience: u32| {
            let slot = if over { self.slot_over_within(edge, walking, patience)? } else { edge.into() };
            self.walk_along((slot, walking), over, heading, point, patience)
        };
        let from_post = |patience: u32| {
            let cell = self.cell_near(edge, over, point.approximate().x, patience)?;
            let walking = Side::towards(&self.point(self.vertex_at(cell, Side::Left)), point).unwrap_or(heading);
            self.walk_along((self.entry(cell, walking), walking), over, heading, point, patience)
        };
        let (inward, mut patience) = (!self.nearer_end(edge, point), PATIENCE);
        loop {
            let found =
                from_end(inward, patience).or_else(|| from_end(!inward, patience)).or_else(|| from_post(patience));
            if let Some(slot) = found {
                return slot;
            }
            patience = patience.saturating_mul(4);
        }
    }

    /// Goes on from the cell to `walking` of `slot` to the answer of [`Self::cell_along`], past at most `patience` walls.
    #[inline(always)]
    fn walk_along(
        &self,
        (mut slot, walking): (Slot, Side),
        over: bool,
        heading: Side,
        point: &impl ExactPoint,
        patience: u32,
    ) -> Option<Slot> {
        for _ in 0..patience {
            let vertex = self.far_vertex(slot, walking);
            let order = walking.order(&self.point(vertex), point);
            if order.is_gt() || order.is_eq() && walking != heading {
                return Some(if walking == heading { slot } else { self.link(slot, walking) });
            }
            slot = self.slot_along(vertex, over, walking);
        }
        None
    }

    /// A cell `over` or under `edge` near `x`, if a guide post leads to one.
    #[cold]
    fn cell_near(&self, edge: EdgeId, over: bool, x: f64, patience: u32) -> Option<Slot> {
        let height = self.line(edge).height_at(x.round());
        let beside = DVec2::new(x.round(), if over { height.floor() + 2.0 } else { height.ceil() - 2.0 });
        if !beside.abs().cmple(DVec2::splat(crate::exact::MAX_STEPS)).all() {
            return None;
        }
        let Place::Cell(cell) = self.locate_within(self.posts.near(beside), &beside, patience)? else {
            return None;
        };
        let bound = if over { self.floor(cell, Side::Right) } else { self.ceiling(cell) };
        (bound == edge).then_some(cell)
    }
}
