//! Taking the sweep past one event.

use std::cmp::Ordering;

use super::super::covers::CoverId;
use super::super::skeleton::{CornerId, EdgeId, FaceId, Skeleton, UPRIGHT};
use super::super::tables::{CellId, Column, ColumnId, Slot, SlotPair, Spoke, SpokeId, Vertex, VertexId};
use super::stations::Source;
use super::{Event, Gap, Layer, Spot, Strand, Sweep, Track};
use crate::exact::space::{RationalPoint, Sign};

/// The cell of a layer that is beside a new track, until it is known.
const UNKNOWN: CellId = CellId(u32::MAX - 1);
/// The far slot of a cell that has not ended.
const OPEN: Slot = Slot { vertex: VertexId::NONE, links: [CellId::NONE; 2] };

impl Sweep<'_> {
    /// Returns how many faces and edges it looked at.
    pub(super) fn advance(&mut self, event: Event) -> usize {
        let (low, high) = (event.tracks.start, event.tracks.end);
        self.stations.survey(self.skeleton, &event, &mut self.tracks[low..high], &self.gaps[low].stack);
        let (first_cell, first_ended, first_spoke) = (self.cells.len(), self.ended.len(), self.spokes.len());
        self.end_cells(&event);

        let mut tracks = self.leaving_tracks(&event);
        let mut gaps = std::mem::take(&mut self.spare_gaps);
        let floor_cover = self.low_floor_cover(&event, &tracks);
        gaps.push(self.continue_low_gap(low, floor_cover));
        for (old, track) in &mut tracks {
            let gap = self.cross(&gaps[gaps.len() - 1], track, old.map(|old| old + 1));
            for strand in &mut track.strands {
                self.add_spoke(strand, [&gaps[gaps.len() - 1], &gap].map(|gap| &gap.stack[..]));
            }
            gaps.push(gap);
        }
        self.link_high_gap(high, &gaps[gaps.len() - 1]);
        let work = self.stations.list.len() + gaps.iter().map(|gap| gap.stack.len()).sum::<usize>();

        let last = low + tracks.len();
        self.tracks.splice(low..high, tracks.drain(..).map(|entry| entry.1));
        self.spare_stacks.extend(self.gaps.splice(low..=high, gaps.drain(..)).map(|gap| gap.stack));
        (self.spare_tracks, self.spare_gaps) = (tracks, gaps);
        // Tracks that leave one point do not meet again.
        for gap in [low, last].into_iter().take(1 + usize::from(last > low)).filter(|&gap| gap > 0) {
            if let [below, above, ..] = &self.tracks[gap - 1..] {
                self.gaps[gap].crossing = Spot::of_crossing(self.skeleton, [below, above].map(|at| at.strands[0].edge));
            }
        }
        if self.vertices.last().is_some_and(|vertex| vertex.column.0 as usize == self.columns.len()) {
            self.add_column(event.spot, [first_spoke, first_cell, first_ended].map(|first| first as u32));
        }
        work
    }

    fn add_column(&mut self, spot: Spot, [first_spoke, first_cell, first_ended]: [u32; 3]) {
        let is_further = self.last.as_ref().is_some_and(|last| last.compare_along(0, &spot, self.skeleton).is_ne());
        self.columns.push(Column {
            site: spot.site,
            at: spot.at,
            error: spot.error,
            rank: self.columns.last().map_or(0, |last| last.rank) + u32::from(is_further),
            spokes: first_spoke..self.spokes.len() as u32,
            started: first_cell..self.cells.len() as u32,
            ended: first_ended..self.ended.len() as u32,
        });
        self.last = Some(spot);
    }

    /// Makes a vertex of each corner, and of each passing edge that touches a cell that is cut. Then ends those
    /// cells, and writes the spokes that arrive.
    fn end_cells(&mut self, event: &Event) {
        let first_ended = self.ended.len();
        for gap in &self.gaps[event.tracks.start..=event.tracks.end] {
            for pair in gap.stack.windows(2).filter(|pair| pair[0].cell != CellId::NONE) {
                let slot = &mut self.cells[pair[0].cell].slots[1];
                if slot.vertex == VertexId::NONE
                    && let Some(cut) = self.stations.cut_between(pair[0].face, pair[1].face)
                {
                    // For now it holds the station.
                    slot.vertex = VertexId(cut.start as u32);
                    self.ended.push(pair[0].cell);
                    let passing =
                        self.stations.list[cut].iter_mut().filter(|at| !matches!(at.source, Source::Corner(_)));
                    passing.for_each(|station| station.spokes = 2);
                }
            }
        }
        self.add_vertices(event);
        for &cell in &self.ended[first_ended..] {
            let slot = &mut self.cells[cell].slots[1];
            slot.vertex = self.stations.list[slot.vertex.0 as usize].vertex;
        }
        let (mut tracks, gaps) = (std::mem::take(&mut self.tracks), std::mem::take(&mut self.gaps));
        for index in event.tracks.clone() {
            for strand in &mut tracks[index].strands {
                let twin = strand.spoke;
                if self.add_spoke(strand, [&gaps[index].stack, &gaps[index + 1].stack]) {
                    (self.spokes[twin].twin, self.spokes[strand.spoke].twin) = (strand.spoke, twin);
                }
            }
        }
        (self.tracks, self.gaps) = (tracks, gaps);
    }

    fn add_vertices(&mut self, event: &Event) {
        if !event.corners.is_empty() {
            let arriving = self.tracks[event.tracks.clone()].iter().flat_map(|track| &track.strands);
            let ends = arriving.map(|strand| self.skeleton.edges[strand.edge].ends[1]);
            let starts = event.edges.clone().map(|edge| self.skeleton.edges[EdgeId(edge)].ends[0]);
            for corner in ends.filter(|end| event.corners.contains(&end.0)).chain(starts) {
                let station = self.stations.of_corner(event, corner);
                self.stations.list[station as usize].spokes += 1;
            }
        }
        let column = ColumnId(self.columns.len() as u32);
        for station in &mut self.stations.list {
            let corner = match station.source {
                Source::Corner(corner) => corner,
                Source::Passing { .. } if station.spokes > 0 => CornerId::NONE,
                Source::Passing { .. } => continue,
            };
            let spokes = self.spokes.len() as u32..self.spokes.len() as u32 + station.spokes;
            station.spokes = spokes.start;
            station.vertex =
                self.vertices.push(Vertex { column, corner, height: station.height, spokes: spokes.clone() });
            for _ in spokes {
                self.spokes.push(Spoke { vertex: station.vertex, edge: EdgeId::NONE, twin: SpokeId::NONE, layers: 0 });
            }
        }
    }

    /// If a strand's station is a vertex, writes its next spoke there, from the stacks on its two sides.
    #[inline]
    fn add_spoke(&mut self, strand: &mut Strand, stacks: [&[Layer]; 2]) -> bool {
        let station = &mut self.stations.list[strand.station as usize];
        if station.vertex == VertexId::NONE {
            return false;
        }
        strand.spoke = SpokeId(station.spokes);
        station.spokes += 1;
        let spoke = &mut self.spokes[strand.spoke];
        (spoke.edge, spoke.layers) = (strand.edge, self.layers.len() as u32);
        for (side, stack) in stacks.into_iter().enumerate() {
            let (under, rest) = stack.split_at(strand.depths[side] as usize);
            self.layers.push(under.last().map_or(CellId::NONE, |layer| layer.cell));
            self.layers.extend(rest[..self.skeleton.wings(strand.edge, side).len()].iter().map(|layer| layer.cell));
        }
        true
    }

    /// The tracks after the event in order of y, each with its index before if it passes through.
    fn leaving_tracks(&mut self, event: &Event) -> Vec<(Option<usize>, Track)> {
        let (skeleton, mut tracks) = (self.skeleton, std::mem::take(&mut self.spare_tracks));
        for index in event.tracks.clone().rev() {
            let mut track = std::mem::take(&mut self.tracks[index]);
            track.strands.retain(|strand| !event.corners.contains(&skeleton.edges[strand.edge].ends[1].0));
            tracks.extend((!track.strands.is_empty()).then_some((Some(index), track)));
        }
        for edge in event.edges.clone().map(EdgeId) {
            let ([from, to], start) = (skeleton.ends(edge), skeleton.edges[edge].ends[0]);
            let station = self.stations.of_corner(event, start);
            let strand = Strand { edge, spoke: SpokeId::NONE, depths: [0; 2], station };
            let turn =
                |axis: usize, other: &Strand| RationalPoint::orient_2d(axis, [from, to, skeleton.ends(other.edge)[1]]);
            match tracks.binary_search_by(|(_, track)| turn(2, &track.strands[0]).cmp(&0)) {
                Err(index) => tracks.insert(index, (None, Track { strands: smallvec::smallvec![strand] })),
                Ok(index) => {
                    // Of two from one corner the steeper is higher, as seen along Y or else against X.
                    let is_under = |other: &Strand| match other.station.cmp(&station) {
                        Ordering::Equal if from.compare_along(0, to).is_eq() => turn(0, other) < 0,
                        Ordering::Equal => turn(1, other) > 0,
                        order => order.is_lt(),
                    };
                    let strands = &mut tracks[index].1.strands;
                    strands.insert(strands.partition_point(is_under), strand);
                }
            }
        }
        tracks
    }

    /// What covers the floor of the gap under the event. Outside the room that means nothing, so there it is made
    /// such that crossing the `tracks` leads to the cover of the gap over the event.
    fn low_floor_cover(&mut self, event: &Event, tracks: &[(Option<usize>, Track)]) -> CoverId {
        let [low, high] = [event.tracks.start, event.tracks.end].map(|gap| &self.gaps[gap]);
        if !low.stack.is_empty() || high.stack.is_empty() {
            return low.floor_cover;
        }
        let edges = tracks.iter().map(|entry| entry.1.strands[0].edge);
        edges.fold(high.floor_cover, |cover, edge| self.floor_cover_past(cover, edge, -1))
    }

    /// What covers the room's floor after going over an edge: to its high side if `way` is 1, or back if it is -1.
    fn floor_cover_past(&mut self, mut cover: CoverId, edge: EdgeId, way: Sign) -> CoverId {
        let skeleton = self.skeleton;
        if (0..2).all(|side| skeleton.wings(edge, side).first().is_some_and(|wing| wing.face == FaceId::FLOOR)) {
            for face in (0..=UPRIGHT).flat_map(|side| skeleton.wings(edge, side)).map(|wing| &skeleton.faces[wing.face])
            {
                let outward = if face.signs[1] != 0 { face.signs[1] } else { -face.signs[0] };
                cover = face.solid().map_or(cover, |solid| self.covers.wound(cover, solid, -outward * way));
            }
        }
        cover
    }

    fn new_stack(&mut self) -> Vec<Layer> {
        let mut stack = self.spare_stacks.pop().unwrap_or_default();
        stack.clear();
        stack
    }

    /// A new cell that starts at a station.
    #[inline]
    fn start_cell(&mut self, station: usize, cover: CoverId) -> CellId {
        self.cells.push(SlotPair { slots: [Slot { vertex: self.stations.list[station].vertex, ..OPEN }, OPEN], cover })
    }

    /// The gap on the low side of the event, with a new cell for each that has ended.
    fn continue_low_gap(&mut self, index: usize, floor_cover: CoverId) -> Gap {
        let (mut stack, mut is_cut) = (self.new_stack(), false);
        stack.extend_from_slice(&self.gaps[index].stack);
        for upper in 1..stack.len() {
            let Layer { face, cell } = stack[upper - 1];
            if let Some(cut) = cell.get().and_then(|_| self.stations.cut_between(face, stack[upper].face)) {
                stack[upper - 1].cell = self.start_cell(cut.end - 1, self.cells[cell].cover);
                self.link([cell, stack[upper - 1].cell], 0);
                is_cut = true;
            }
        }
        if is_cut {
            self.follow_links((0..index).rev(), 0);
        }
        Gap { stack, floor_cover, crossing: None }
    }

    /// Links the cells that have ended on the high side of the event to those that take their place.
    fn link_high_gap(&mut self, index: usize, new: &Gap) {
        let mut is_cut = false;
        for (layer, after) in new.stack.iter().enumerate() {
            let before = self.gaps[index].stack[layer].cell;
            if before != after.cell {
                self.link([before, after.cell], 1);
                is_cut = true;
            }
        }
        if is_cut {
            self.follow_links(index + 1..self.gaps.len(), 1);
        }
    }

    fn link(&mut self, [before, after]: [CellId; 2], side: usize) {
        (self.cells[before].slots[1].links[side], self.cells[after].slots[0].links[side]) = (after, before);
    }

    /// Puts the new cells into further `gaps` on one side of the event, as far as the old ones reached.
    fn follow_links(&mut self, gaps: impl Iterator<Item = usize>, side: usize) {
        for gap in gaps {
            let mut is_reached = false;
            for layer in &mut self.gaps[gap].stack {
                if let Some(next) = layer.cell.get().and_then(|cell| self.cells[cell].slots[1].links[side].get()) {
                    (layer.cell, is_reached) = (next, true);
                }
            }
            if !is_reached {
                break;
            }
        }
    }

    /// The gap on the high side of a track that leaves the event. `old` is that gap before, if the track passes.
    fn cross(&mut self, low: &Gap, track: &mut Track, old: Option<usize>) -> Gap {
        let (skeleton, mut stack, mut passed) = (self.skeleton, self.new_stack(), 0);
        for strand in &mut track.strands {
            let (ending, rest) = (skeleton.wings(strand.edge, 0), &low.stack[passed..]);
            let under = match ending.first() {
                Some(wing) => rest.iter().take_while(|layer| layer.face != wing.face).count(),
                None => rest.iter().take_while(|layer| self.is_under(skeleton, layer.face, strand)).count(),
            };
            stack.extend_from_slice(&rest[..under]);
            strand.depths = [(passed + under) as u32, stack.len() as u32];
            passed += under + ending.len();
            if let Some(beneath) = stack.last_mut() {
                beneath.cell = UNKNOWN;
            }
            let starting = skeleton.wings(strand.edge, 1).iter();
            stack.extend(
                starting
                    .map(|wing| Layer { face: wing.face, cell: if wing.is_flush { CellId::NONE } else { UNKNOWN } }),
            );
        }
        stack.extend_from_slice(&low.stack[passed..]);
        if let Some(lid) = stack.last_mut() {
            lid.cell = CellId::NONE;
        }
        let floor_cover = self.floor_cover_past(low.floor_cover, track.strands[0].edge, 1);
        self.fill(&mut stack, floor_cover, old);
        Gap { stack, floor_cover, crossing: None }
    }

    /// Whether a face that an edge does not lie in is under it, just after the event.
    #[inline]
    fn is_under(&self, skeleton: &Skeleton, face: FaceId, strand: &Strand) -> bool {
        match self.stations.place_of(face, strand.station) {
            Ordering::Equal => skeleton.faces[face].plane.side(skeleton.ends(strand.edge)[1]) > 0,
            order => order.is_lt(),
        }
    }

    /// Gives each layer beside a track its cell: a new one if it is cut, and else the one that it had in the `old` gap.
    fn fill(&mut self, stack: &mut [Layer], floor_cover: CoverId, old: Option<usize>) {
        let mut searched = 0;
        for index in 0..stack.len() {
            let Layer { face, cell: UNKNOWN } = stack[index] else { continue };
            stack[index].cell = match self.stations.cut_between(face, stack[index + 1].face) {
                Some(cut) => {
                    let beneath = stack[..index].iter().rposition(|layer| layer.cell != CellId::NONE);
                    let mut cover = beneath.map_or(floor_cover, |layer| self.cells[stack[layer].cell].cover);
                    for layer in &stack[beneath.map_or(0, |layer| layer + 1)..=index] {
                        let face = &self.skeleton.faces[layer.face];
                        cover = face.solid().map_or(cover, |solid| self.covers.wound(cover, solid, -face.signs[2]));
                    }
                    self.start_cell(cut.end - 1, cover)
                }
                None => {
                    // Only an edge that passes can leave a cell uncut, and both stacks are in order of height.
                    let before = old.map_or(&[][..], |old| &self.gaps[old].stack);
                    searched += before[searched..].iter().take_while(|layer| layer.face != face).count();
                    before[searched].cell
                }
            };
        }
    }
}
