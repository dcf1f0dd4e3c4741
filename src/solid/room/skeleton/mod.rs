//! A room's skeleton: its faces, and the edges and corners where they end or meet.
//!
//! - **Needs:** triangles on the grid, and a box whose sides are half a step off it, so that no face lies in one.
//! - **Works** in three passes. `clip` cuts each face to the box. `crossings` adds the segments that two faces
//!   share, whose ends are the paper's piercing points, and the triple crossings of those. Last, equal points
//!   are made one, and each segment is split at the points on it.
//! - **Keeps:** edges meet only at their ends, and each lists all the faces that it lies in.

mod clip;
mod crossings;

use std::ops::Range;

use glam::DVec3;

use crate::base::arena::{Table, handle};
use crate::base::memory::bytes_of;
use crate::bvh::Aabb3;
use crate::exact::space::{Plane, RationalPoint, Sign, Triangle, normal_signs, other_axes};
use crate::model::{RowId, ShapeError};
use crate::solid::budget::Budget;

handle!(
    /// A face of a room. The first six are its own sides, each at twice its axis plus its end.
    FaceId
);
handle!(
    /// A point where faces end or meet. They are numbered in order of x, then y, then z.
    CornerId
);
handle!(
    /// An edge between two corners. They are numbered in order of their first.
    EdgeId
);

impl FaceId {
    pub const FLOOR: Self = Self::side(2, 0);

    pub const fn side(axis: usize, end: usize) -> Self {
        Self((2 * axis + end) as u32)
    }

    pub fn is_side(self) -> bool {
        self.0 < 6
    }
}

/// A triangle in a room, or one of its sides.
#[derive(Clone, Debug)]
pub(crate) struct RoomFace {
    pub corners: Triangle,
    /// Its front is upward, unless it is upright.
    pub plane: Plane,
    /// The signs of its outward normal.
    pub signs: [Sign; 3],
    /// Its shape and triangle.
    pub source: Option<(RowId, u32)>,
    pub is_sheet: bool,
}

impl RoomFace {
    /// `None` for a triangle of no area, which lies along the edges of others.
    pub fn new(corners: Triangle, source: (RowId, u32), is_sheet: bool) -> Option<Self> {
        let (signs, source) = (normal_signs(&corners), Some(source));
        (signs != [0; 3]).then(|| Self { corners, plane: Plane::of(&corners).facing(2), signs, source, is_sheet })
    }

    fn side(bounds: &Aabb3, axis: usize, end: usize) -> Self {
        let (corner, [u, v]) = ([bounds.low, bounds.high][end], other_axes(axis));
        let corners = [corner, corner + DVec3::AXES[u], corner + DVec3::AXES[v]];
        let plane = Plane::across(axis, &RationalPoint::from(corner).coordinate(axis));
        Self { corners, plane, signs: [0, 1, 2].map(|other| Sign::from(other == axis)), source: None, is_sheet: true }
    }

    pub fn is_upright(&self) -> bool {
        self.signs[2] == 0
    }

    /// The solid that it bounds.
    pub fn solid(&self) -> Option<RowId> {
        self.source.filter(|_| !self.is_sheet).map(|source| source.0)
    }
}

/// The whole line that a segment lies on.
#[derive(Clone, Copy, Debug)]
enum Carrier {
    /// That of a triangle's edge, through two grid points.
    Edge([DVec3; 2]),
    /// Where two faces cross. If one is a side of the room, it is the second.
    Crossing([FaceId; 2]),
}

/// One of the faces round an edge.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wing {
    pub face: FaceId,
    /// Whether it lies in one plane with the next over it, so that there is no cell between them.
    pub is_flush: bool,
}

/// An edge that is not upright. Seen from above, its *low* side is to its right, and its *high* side to its left.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    /// In order.
    pub ends: [CornerId; 2],
    carrier: Carrier,
    /// Where its wings start that are on its low side, on its high side and upright, and where those end.
    wings: [u32; 4],
}

/// The index of an edge's upright wings, after those of its two sides.
pub(super) const UPRIGHT: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Skeleton {
    pub bounds: Aabb3,
    pub faces: Table<FaceId, RoomFace>,
    pub corners: Table<CornerId, RationalPoint>,
    pub edges: Table<EdgeId, Edge>,
    wings: Vec<Wing>,
    /// The lower corner of each upright edge, in order. Its upper one is the next corner. It makes no wall.
    pub upright_edges: Vec<CornerId>,
}

/// A part of a face's border, or a line across it.
struct Segment {
    /// Indices into the draft's points. Along a border, the face is to the left as seen from its front.
    ends: [u32; 2],
    carrier: Carrier,
    face: FaceId,
    is_border: bool,
}

/// A skeleton whose points are not in order yet, and whose segments may overlap.
struct Draft {
    bounds: Aabb3,
    faces: Table<FaceId, RoomFace>,
    points: Vec<RationalPoint>,
    segments: Vec<Segment>,
    /// For each face, whether a point may lie within one of its segments.
    is_touched: Table<FaceId, bool>,
}

/// A part of a segment between two corners that follow each other on it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Piece {
    ends: [CornerId; 2],
    face: FaceId,
    /// The one side that its face is on, or else both. A border sorts first, and so wins.
    sides: Sides,
    segment: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sides {
    Only(u8),
    Both,
}

impl Skeleton {
    /// Of flush faces, the first in `faces` stands for all. `may_cut` says whether two faces need to be tested.
    pub fn new(
        bounds: Aabb3,
        faces: impl Iterator<Item = RoomFace>,
        may_cut: impl Fn([&RoomFace; 2]) -> bool,
        budget: &Budget,
    ) -> Result<Self, ShapeError> {
        let faces: Table<_, _> = (0..6).map(|side| RoomFace::side(&bounds, side / 2, side % 2)).chain(faces).collect();
        let (points, segments) = (Vec::with_capacity(4 * faces.len()), Vec::with_capacity(4 * faces.len()));
        let is_touched = faces.ids().map(FaceId::is_side).collect();
        let mut draft = Draft { bounds, faces, points, segments, is_touched };
        let boxes = draft.add_borders();
        draft.add_crossings(boxes, may_cut, budget)?;
        draft.finish(budget)
    }

    /// The faces on one side of an edge from the lowest up, or its [`UPRIGHT`] ones.
    #[inline]
    pub fn wings(&self, edge: EdgeId, side: usize) -> &[Wing] {
        let starts = &self.edges[edge].wings;
        &self.wings[starts[side] as usize..starts[side + 1] as usize]
    }

    #[inline]
    pub fn ends(&self, edge: EdgeId) -> [&RationalPoint; 2] {
        self.edges[edge].ends.map(|end| &self.corners[end])
    }

    /// The plane along Z through an edge, with its front to +Y if it has a width along x.
    pub fn wall_plane(&self, edge: EdgeId) -> Plane {
        let plane = match self.edges[edge].carrier {
            Carrier::Edge([from, to]) => Plane::along(2, from, to),
            Carrier::Crossing(faces) => match faces.map(|face| &self.faces[face]) {
                [upright, _] | [_, upright] if upright.is_upright() => upright.plane.clone(),
                [a, b] => Plane::wall_through(&a.plane, &b.plane),
            },
        };
        plane.facing(1)
    }

    /// The point of the room's floor under which the shadows of two edges cross.
    pub fn shadow_crossing(&self, edges: [EdgeId; 2]) -> RationalPoint {
        let [a, b] = edges.map(|edge| self.wall_plane(edge));
        Plane::meet([&a, &b, &self.faces[FaceId::FLOOR].plane])
    }

    pub fn bytes(&self) -> usize {
        self.faces.bytes() + self.corners.bytes() + self.edges.bytes() + bytes_of(&self.wings)
    }

    /// Adds the edge that some `pieces` with the same ends make.
    fn add_edge(&mut self, pieces: &[Piece], carrier: Carrier) {
        let mut wings = [self.wings.len() as u32; 4];
        for side in 0..=UPRIGHT {
            let is_on_side = |piece: &&Piece| match self.faces[piece.face].is_upright() {
                true => side == UPRIGHT,
                false => side != UPRIGHT && [Sides::Both, Sides::Only(side as u8)].contains(&piece.sides),
            };
            self.wings.extend(pieces.iter().filter(is_on_side).map(|piece| Wing { face: piece.face, is_flush: false }));
            wings[side + 1] = self.wings.len() as u32;
            let list = &mut self.wings[wings[side] as usize..];
            if side != UPRIGHT && list.len() > 1 {
                let steeper = |a: &Wing, b: &Wing| self.faces[a.face].plane.compare_slopes(&self.faces[b.face].plane);
                list.sort_by(|a, b| if side == 1 { steeper(a, b) } else { steeper(b, a) });
                (1..list.len())
                    .for_each(|upper| list[upper - 1].is_flush = steeper(&list[upper - 1], &list[upper]).is_eq());
            }
        }
        self.edges.push(Edge { ends: pieces[0].ends, carrier, wings });
    }
}

impl Draft {
    fn add_point(&mut self, point: RationalPoint) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    /// The distinct points in order, and which of those each point is.
    fn sort_points(&mut self) -> (Table<CornerId, RationalPoint>, Vec<CornerId>) {
        let mut order: Vec<_> = std::mem::take(&mut self.points).into_iter().zip(0u32..).collect();
        order.sort_unstable_by(|a, b| a.0.compare(&b.0));
        let (mut corners, mut ids) = (Vec::<RationalPoint>::new(), vec![CornerId::NONE; order.len()]);
        for (point, index) in order {
            if corners.last().is_none_or(|last| last.compare(&point).is_ne()) {
                corners.push(point);
            }
            ids[index as usize] = CornerId(corners.len() as u32 - 1);
        }
        (corners.into_iter().collect(), ids)
    }

    fn finish(mut self, budget: &Budget) -> Result<Skeleton, ShapeError> {
        let ((corners, ids), mut pieces) = (self.sort_points(), Vec::with_capacity(2 * self.segments.len()));
        for (index, segment) in (0..).zip(&self.segments) {
            let ([from, to], face) = (segment.ends.map(|end| ids[end as usize]), segment.face);
            let is_high = (from < to) == (self.faces[face].signs[2] > 0);
            let sides = if segment.is_border { Sides::Only(is_high.into()) } else { Sides::Both };
            // A face that goes through the floor or the lid has its border on that.
            let level = match segment.carrier {
                Carrier::Crossing([_, side]) if side.is_side() && !self.faces[side].is_upright() => Some(side),
                _ => None,
            };
            let (mut start, last) = (from.min(to), from.max(to));
            let within = if self.is_touched[face] { start.0 + 1..last.0 } else { 0..0 };
            budget.work(within.len() / 16)?;
            for end in corners_on(&corners, [start, last], within).chain((start != last).then_some(last)) {
                let piece = Piece { ends: [std::mem::replace(&mut start, end), end], face, sides, segment: index };
                pieces.push(piece);
                pieces.extend(level.map(|face| Piece { face, sides: Sides::Both, ..piece }));
            }
        }
        pieces.sort_unstable();
        pieces.dedup_by_key(|piece| (piece.ends, piece.face));

        let (edges, wings) = (Table::with_capacity(pieces.len() * 3 / 4), Vec::with_capacity(pieces.len() * 5 / 4));
        let mut skeleton =
            Skeleton { bounds: self.bounds, faces: self.faces, corners, edges, wings, upright_edges: Vec::new() };
        for shared in pieces.chunk_by(|a, b| a.ends == b.ends) {
            let [from, to] = shared[0].ends.map(|end| &skeleton.corners[end]);
            if is_in_column(from, to) {
                skeleton.upright_edges.push(shared[0].ends[0]);
            } else {
                skeleton.add_edge(shared, self.segments[shared[0].segment as usize].carrier);
            }
        }
        Ok(skeleton)
    }
}

/// Whether two points are on one upright line.
#[inline]
pub(super) fn is_in_column(a: &RationalPoint, b: &RationalPoint) -> bool {
    a.compare_along(0, b).is_eq() && a.compare_along(1, b).is_eq()
}

/// Those of the corners `within` that lie on the line between two others.
fn corners_on(
    corners: &Table<CornerId, RationalPoint>,
    ends: [CornerId; 2],
    within: Range<u32>,
) -> impl Iterator<Item = CornerId> {
    let [from, to] = ends.map(|end| &corners[end]);
    // A greater number never has a lesser approximation, so this box holds all that are on it.
    let bounds = Aabb3::between([from.at, to.at]);
    within.map(CornerId).filter(move |&corner| {
        let point = &corners[corner];
        bounds.contains(&Aabb3::at(point.at))
            && (0..3).all(|axis| RationalPoint::orient_2d(axis, [from, to, point]) == 0)
    })
}
