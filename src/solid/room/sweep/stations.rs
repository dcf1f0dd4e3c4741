//! What the upright line of an event meets, in order of height.
//!
//! A *station* is a corner on the line, or an edge that passes through it. Faces are ranked among those: 2i is
//! just under station i, and 2i + 1 is at it.

use std::cmp::Ordering;
use std::ops::Range;

use super::super::skeleton::{CornerId, EdgeId, FaceId, Skeleton};
use super::super::tables::VertexId;
use super::{Event, Layer, Spot, Track};
use crate::base::arena::Table;
use crate::exact::space::{POINT_ERROR, Plane, ROUNDING, RationalPoint};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Corner(CornerId),
    /// The index of its track among those of the event, and of its strand in that.
    Passing {
        edge: EdgeId,
        track: u32,
        strand: u32,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Station {
    pub source: Source,
    /// About its z, and by how much that may be off.
    pub height: f64,
    error: f64,
    /// The first station that makes a run from this one hold a corner, or edges of two tracks.
    conflict: u32,
    /// How many spokes it has as a vertex, or 0 if it is none. Later, which of those is written next.
    pub spokes: u32,
    pub vertex: VertexId,
}

pub(super) struct Stations {
    pub list: Vec<Station>,
    /// The stations of the event's corners, in order.
    of_corners: Vec<u32>,
    /// For each face, the number of the last event at which it was ranked, and its rank then.
    ranks: Table<FaceId, [u32; 2]>,
    events: u32,
}

impl Station {
    fn new(source: Source, height: f64, error: f64) -> Self {
        Self { source, height, error, conflict: 0, spokes: 0, vertex: VertexId::NONE }
    }

    #[inline]
    fn passing(skeleton: &Skeleton, spot: &Spot, edge: EdgeId, track: u32, strand: u32) -> Self {
        let [from, to] = skeleton.ends(edge).map(|end| end.at);
        let (along, gap) = (to - from, spot.at - from.truncate());
        let (run, part) = if along.x.abs() > along.y.abs() { (along.x, gap.x) } else { (along.y, gap.y) };
        // The share is at most 1, and each of its two lengths is off by the errors of its ends.
        let share = (part / run).clamp(0.0, 1.0);
        let share_error = if run.abs() > 1.0 { 2.0 * (spot.error + 3.0 * POINT_ERROR) / run.abs() } else { 1.0 };
        let height = from.z + along.z * if share.is_nan() { 0.5 } else { share };
        Self::new(Source::Passing { edge, track, strand }, height, along.z.abs() * share_error + 3.0 * POINT_ERROR)
    }

    #[inline(never)]
    fn exact(&self, skeleton: &Skeleton, spot: &Spot) -> RationalPoint {
        match self.source {
            Source::Corner(corner) => skeleton.corners[corner].clone(),
            Source::Passing { edge, .. } => {
                let ends = skeleton.ends(edge);
                let axis = usize::from(ends[0].compare_along(0, ends[1]).is_eq());
                Plane::across(axis, &spot.exact(skeleton).coordinate(axis)).cut(ends)
            }
        }
    }

    #[inline]
    fn compare(&self, other: &Self, skeleton: &Skeleton, spot: &Spot) -> Ordering {
        match (self.source, other.source) {
            (Source::Corner(a), Source::Corner(b)) => a.cmp(&b),
            (Source::Passing { track, strand, .. }, Source::Passing { track: same, strand: next, .. })
                if track == same =>
            {
                strand.cmp(&next)
            }
            _ if (self.height - other.height).abs() > self.error + other.error => self.height.total_cmp(&other.height),
            _ => self.exact(skeleton, spot).compare_along(2, &other.exact(skeleton, spot)),
        }
    }

    /// Whether it is under, on or over a plane whose front is upward.
    #[inline]
    fn side_of(&self, plane: &Plane, skeleton: &Skeleton, spot: &Spot) -> Ordering {
        let terms = plane.normal * spot.at.extend(self.height);
        let error = plane.normal.abs().dot(glam::dvec3(spot.error, spot.error, self.error))
            + (terms.abs().element_sum() + plane.offset.abs()) * ROUNDING;
        let height = terms.element_sum() + plane.offset;
        if height.abs() > error { height.total_cmp(&0.0) } else { plane.side(&self.exact(skeleton, spot)).cmp(&0) }
    }
}

impl Stations {
    pub fn new(skeleton: &Skeleton) -> Self {
        Self {
            list: Vec::new(),
            of_corners: Vec::new(),
            ranks: skeleton.faces.ids().map(|_| [0; 2]).collect(),
            events: 0,
        }
    }

    /// Lists the stations of an event, tells each strand of its `tracks` which is its own, and ranks the faces.
    /// `stack` is that of a gap beside it.
    pub fn survey(&mut self, skeleton: &Skeleton, event: &Event, tracks: &mut [Track], stack: &[Layer]) {
        self.sort(skeleton, event, tracks);
        self.events += 1;
        for strand in tracks.iter_mut().flat_map(|track| &mut track.strands) {
            let last = skeleton.edges[strand.edge].ends[1];
            if event.corners.contains(&last.0) {
                strand.station = self.of_corner(event, last);
            }
            self.rank_wings(skeleton, strand.edge, strand.station);
        }
        for edge in event.edges.clone().map(EdgeId) {
            self.rank_wings(skeleton, edge, self.of_corner(event, skeleton.edges[edge].ends[0]));
        }
        // Any other face passes over the line, or is touched by a corner, so it is in every gap round it.
        let mut rank = 0;
        for &Layer { face, .. } in stack {
            if self.ranks[face][0] != self.events {
                let side = |station: &Station| station.side_of(&skeleton.faces[face].plane, skeleton, &event.spot);
                let mut above = self.list.iter().zip(0..).skip(rank as usize / 2).map(|(at, index)| (side(at), index));
                let found = above.find(|(side, _)| side.is_ge());
                let rank =
                    found.map_or(2 * self.list.len() as u32, |(side, index)| 2 * index + u32::from(side.is_eq()));
                self.ranks[face] = [self.events, rank];
            }
            rank = self.ranks[face][1];
        }
    }

    fn sort(&mut self, skeleton: &Skeleton, event: &Event, tracks: &mut [Track]) {
        self.list.clear();
        for (track, Track { strands }) in (0..).zip(tracks.iter()) {
            let edges = (0..).zip(strands).map(|(index, strand)| (index, strand.edge));
            let passing = edges.filter(|&(_, edge)| !event.corners.contains(&skeleton.edges[edge].ends[1].0));
            self.list
                .extend(passing.map(|(strand, edge)| Station::passing(skeleton, &event.spot, edge, track, strand)));
        }
        let corners = event.corners.clone().map(CornerId);
        self.list.extend(corners.map(|at| Station::new(Source::Corner(at), skeleton.corners[at].at.z, POINT_ERROR)));
        self.list.sort_by(|a, b| a.compare(b, skeleton, &event.spot));

        self.of_corners.clear();
        for (index, station) in (0..).zip(&self.list) {
            match station.source {
                Source::Corner(_) => self.of_corners.push(index),
                Source::Passing { track, strand, .. } => {
                    tracks[track as usize].strands[strand as usize].station = index
                }
            }
        }
        let (mut conflict, mut track_above) = (self.list.len() as u32, None);
        for (index, station) in self.list.iter_mut().enumerate().rev() {
            match station.source {
                Source::Corner(_) => (conflict, track_above) = (index as u32, None),
                Source::Passing { track, .. } if track_above.replace(track).is_some_and(|above| above != track) => {
                    conflict = index as u32 + 1;
                }
                Source::Passing { .. } => {}
            }
            station.conflict = conflict;
        }
    }

    #[inline]
    fn rank_wings(&mut self, skeleton: &Skeleton, edge: EdgeId, station: u32) {
        for wing in skeleton.wings(edge, 0).iter().chain(skeleton.wings(edge, 1)) {
            self.ranks[wing.face] = [self.events, 2 * station + 1];
        }
    }

    /// The station of one of the event's corners.
    #[inline]
    pub fn of_corner(&self, event: &Event, corner: CornerId) -> u32 {
        self.of_corners[(corner.0 - event.corners.start) as usize]
    }

    /// Whether a face is under, at or over a station.
    #[inline]
    pub fn place_of(&self, face: FaceId, station: u32) -> Ordering {
        self.ranks[face][1].cmp(&(2 * station + 1))
    }

    /// The stations from a floor to a ceiling, if a cell between those is cut here: if there is a corner among
    /// them, or two edges whose shadows cross.
    #[inline]
    pub fn cut_between(&self, floor: FaceId, ceiling: FaceId) -> Option<Range<usize>> {
        let (first, end) = (self.ranks[floor][1] / 2, self.ranks[ceiling][1].div_ceil(2));
        (first < end && self.list[first as usize].conflict < end).then_some(first as usize..end as usize)
    }
}
