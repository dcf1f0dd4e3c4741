//! The screen's map: each edge names the facet that is seen under it.
//!
//! Edges hold facets, and facets hold props, by reference counts. A prop's tally is the area and the
//! perimeter of what shows of it, summed over the edges round that.

use std::ops::Range;

use glam::IVec2;
use rustc_hash::FxHashMap;

use super::depth::DepthOrder;
use super::facet::Facet;
use super::painter::Scratch;
use crate::base::arena::{Arena, handle};
use crate::base::invariant::{InvariantError, ensure};
use crate::base::memory::bytes_of_table;
use crate::base::scratch::List;
use crate::bvh::{Aabb2, Aabb3};
use crate::exact::Line;
use crate::model::Key;
use crate::trapezoids::{Border, EdgeId, Labels, Side, Slot, TrapezoidalMap, VertexId, Vertices};
use crate::zbuffer::scene::{PlacedProp, Prop, Role, SCREEN, SLIVER};

handle!(
    /// `NONE` is the background.
    FacetId
);
handle!(SeenId);

/// A pass over the screen takes this many vertices at a time.
pub(crate) const ROWS_PER_RUN: usize = 512;

/// Marks a fence: an edge that may have one face on both sides, and is kept to stop walls.
pub(crate) const FENCE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ScreenLabel {
    /// Two grid points of the line that the edge lies on.
    line: [IVec2; 2],
    /// The facet that is seen just under the edge.
    pub under: FacetId,
    /// The number of the last painting that marked this edge as part of its outline, or [`FENCE`].
    pub mark: u32,
}

impl ScreenLabel {
    #[inline(always)]
    pub fn line(&self) -> Line {
        Line { from: self.line[0].as_dvec2(), to: self.line[1].as_dvec2() }
    }

    #[inline(always)]
    pub fn set_line(&mut self, line: &Line) {
        self.line = [line.from.as_ivec2(), line.to.as_ivec2()];
    }
}

#[derive(Clone, Debug)]
pub(crate) struct FacetRow {
    pub facet: Facet,
    /// `NONE` in a freed row.
    pub seen: SeenId,
    /// Which face of the mesh it is. Redrawing part of the screen can give a face a second row.
    pub face: u32,
    /// The edges that name it, and one more while it is being painted.
    pub ref_count: u32,
    /// The number of the last painting whose facet was compared with it, and how that facet lay.
    pub compared_in: u32,
    pub order: DepthOrder,
}

/// A prop with a facet on the screen.
#[derive(Clone, Debug)]
pub(crate) struct Seen<K> {
    pub key: K,
    pub prop: Prop,
    /// See [`PlacedProp::stamp`].
    pub stamp: u64,
    /// In the world.
    pub bounds: Aabb3,
    /// Its facets, and one more while it is being drawn.
    pub ref_count: u32,
    /// The area and the outline's length of what is seen of it, in steps.
    pub area: f64,
    pub perimeter: f64,
}

impl<K> Seen<K> {
    /// Whether more of it shows than through a crack left by rounding.
    pub fn is_visible(&self) -> bool {
        self.prop.role != Role::OnlyHides && self.area > (SLIVER / 2.0) * self.perimeter.max(2.0 * SLIVER) / 2.0
    }
}

/// The facets and props that edges name. Each is freed when the last edge lets go of it, so
/// memory follows what is visible.
#[derive(Clone, Debug)]
pub(crate) struct Painted<K> {
    pub facets: Arena<FacetId, FacetRow>,
    pub seen: Arena<SeenId, Option<Seen<K>>>,
    /// While parts of the screen are redrawn, this has the newest row of a prop that changed.
    pub by_key: FxHashMap<K, SeenId>,
}

impl<K> Default for Painted<K> {
    fn default() -> Self {
        Self { facets: Arena::default(), seen: Arena::default(), by_key: FxHashMap::default() }
    }
}

impl<K: Key> Painted<K> {
    /// The row for a prop as it is now, if there is one. If only part of its mesh has changed, the row
    /// takes the new mesh, which has all the faces of the old, so that the old can be used again.
    pub fn follow(&mut self, placed: &PlacedProp<K>) -> Option<(SeenId, &mut Seen<K>)> {
        let row = *self.by_key.get(&placed.key)?;
        let seen = self.seen[row].as_mut().filter(|seen| seen.stamp == placed.stamp)?;
        if !seen.prop.mesh.is(&placed.prop.mesh) {
            seen.prop.mesh = placed.prop.mesh.clone();
        }
        Some((row, seen))
    }

    /// The row for a prop, held once.
    pub fn hold_prop(&mut self, placed: &PlacedProp<K>) -> SeenId {
        if let Some((row, seen)) = self.follow(placed) {
            seen.ref_count += 1;
            return row;
        }
        let (key, prop, stamp) = (placed.key, placed.prop.clone(), placed.stamp);
        let row = self.seen.add(Some(Seen {
            key,
            prop,
            stamp,
            bounds: placed.bounds,
            ref_count: 1,
            area: 0.0,
            perimeter: 0.0,
        }));
        self.by_key.insert(key, row);
        row
    }

    pub fn release_prop(&mut self, row: SeenId) {
        let Some(seen) = &mut self.seen[row] else { return };
        seen.ref_count -= 1;
        if seen.ref_count == 0 {
            if self.by_key.get(&seen.key) == Some(&row) {
                self.by_key.remove(&seen.key);
            }
            self.seen[row] = None;
            self.seen.free(row);
        }
    }

    /// A row for a facet, held once.
    pub fn add_facet(&mut self, facet: Facet, seen: SeenId, face: u32) -> FacetId {
        if let Some(seen) = &mut self.seen[seen] {
            seen.ref_count += 1;
        }
        self.facets.add(FacetRow { facet, seen, face, ref_count: 1, compared_in: 0, order: DepthOrder::Behind })
    }

    /// The label of a new edge on `line`, with a facet under it.
    #[inline(always)]
    pub fn label(&mut self, line: &Line, under: FacetId) -> ScreenLabel {
        self.hold(under);
        ScreenLabel { line: [line.from.as_ivec2(), line.to.as_ivec2()], under, mark: 0 }
    }

    #[inline(always)]
    pub fn hold(&mut self, facet: FacetId) {
        if facet != FacetId::NONE {
            self.facets[facet].ref_count += 1;
        }
    }

    #[inline(always)]
    pub fn release(&mut self, facet: FacetId) {
        if facet != FacetId::NONE {
            let row = &mut self.facets[facet];
            row.ref_count -= 1;
            if row.ref_count == 0 {
                let seen = std::mem::replace(&mut row.seen, SeenId::NONE);
                self.facets.free(facet);
                self.release_prop(seen);
            }
        }
    }

    /// The prop and the face that a facet shows; `None` for the background.
    #[inline(always)]
    pub fn face(&self, facet: FacetId) -> Option<(SeenId, u32)> {
        facet.get().map(|facet| (self.facets[facet].seen, self.facets[facet].face))
    }

    #[inline(always)]
    pub fn seen_row(&self, facet: FacetId) -> Option<SeenId> {
        facet.get().map(|facet| self.facets[facet].seen)
    }

    pub fn seen(&self, facet: FacetId) -> Option<&Seen<K>> {
        self.seen[self.seen_row(facet)?].as_ref()
    }
}

impl<K: Key> Labels for Painted<K> {
    type Label = ScreenLabel;

    const LISTS_TOUCHED: bool = false;

    #[inline(always)]
    fn line(label: &ScreenLabel, _: &Vertices) -> Line {
        label.line()
    }

    /// The ends saturate to the range of `i32`, which is still beyond the guard band.
    fn sentinel(line: Line, _: [VertexId; 2]) -> ScreenLabel {
        ScreenLabel { line: [line.from.as_ivec2(), line.to.as_ivec2()], under: FacetId::NONE, mark: 0 }
    }

    #[inline(always)]
    fn inherit(&mut self, ceiling: &ScreenLabel, line: &Line) -> ScreenLabel {
        self.label(line, ceiling.under)
    }

    #[inline(always)]
    fn duplicate(&mut self, label: &ScreenLabel) -> ScreenLabel {
        self.hold(label.under);
        *label
    }

    #[inline(always)]
    fn discard(&mut self, label: &ScreenLabel) {
        self.release(label.under);
    }
}

/// The visible facets, as a trapezoidal map.
#[derive(Clone, Debug)]
pub(crate) struct Screen<K: Key> {
    pub map: TrapezoidalMap<Painted<K>>,
    pub scratch: Scratch,
    /// Outside this there is only background.
    pub extent: Aabb2,
}

impl<K: Key> Default for Screen<K> {
    fn default() -> Self {
        Self { map: TrapezoidalMap::default(), scratch: Scratch::default(), extent: SCREEN }
    }
}

impl<K: Key> Screen<K> {
    pub fn clear(&mut self) {
        self.map.clear();
        let Painted { facets, seen, by_key } = &mut self.map.labels;
        facets.clear();
        seen.clear();
        by_key.clear();
        (self.scratch.painting, self.scratch.recent) = (0, None);
    }

    #[inline(always)]
    pub fn facet_in(&self, cell: Slot) -> FacetId {
        self.map[self.map.ceiling(cell)].label.under
    }

    /// What is seen under and over `edge`.
    #[inline(always)]
    pub fn facets_beside(&self, edge: EdgeId) -> [FacetId; 2] {
        [self.map[edge].label.under, self.facet_in(self.map.either_slot_over(edge, Side::Right).0)]
    }

    #[inline(always)]
    pub fn facet(&self, facet: FacetId) -> Option<&Facet> {
        facet.get().map(|facet| &self.map.labels.facets[facet].facet)
    }

    /// Whether `edge` has two faces beside it, and so is no fence.
    #[inline(always)]
    pub fn divides(&self, edge: EdgeId) -> bool {
        let [under, over] = self.facets_beside(edge);
        self.map.labels.face(under) != self.map.labels.face(over)
    }

    /// The row and the area of a prop, if it is visible.
    pub fn visible_row(&self, key: K) -> Option<(SeenId, f64)> {
        let row = *self.map.labels.by_key.get(&key)?;
        self.map.labels.seen[row].as_ref().filter(|seen| seen.is_visible()).map(|seen| (row, seen.area))
    }

    /// The edges round what shows of the prop in `row`.
    pub fn borders_of(&self, row: SeenId) -> impl Iterator<Item = Border> + '_ {
        self.map.edge_ids().filter_map(move |edge| {
            let [under, over] = self.facets_beside(edge).map(|facet| self.map.labels.seen_row(facet) == Some(row));
            (under != over).then_some(Border { edge, inside_under: under })
        })
    }

    /// Adds `sign` times an edge's part to the area and perimeter of the props on both sides.
    #[inline(always)]
    pub fn tally(&mut self, edge: EdgeId, facets: [FacetId; 2], sign: f64) {
        let rows = [self.map.labels.seen_row(facets[0]), self.map.labels.seen_row(facets[1])];
        if rows[0] == rows[1] {
            return;
        }
        let [left, right] = self.map.ends(edge);
        // The signed area under the edge, as in the shoelace formula.
        let area = (right.x - left.x) * (left.y + right.y) / 2.0;
        for (row, area) in rows.into_iter().zip([area, -area]) {
            if let Some(seen) = row.and_then(|row| self.map.labels.seen[row].as_mut()) {
                seen.area += sign * area;
                seen.perimeter += sign * left.distance(right);
            }
        }
    }

    /// Tallies every edge of a screen that was drawn afresh.
    pub fn tally_all(&mut self) {
        let mut edges = List::default();
        for first in (0..self.map.row_counts()[0]).step_by(ROWS_PER_RUN) {
            self.list_edges(first..self.map.row_counts()[0].min(first + ROWS_PER_RUN), &mut edges);
            edges.iter().for_each(|&(edge, facets)| self.tally(edge, facets, 1.0));
        }
    }

    /// Lists the edges that leave a run of the vertices to the right, each with what is seen under
    /// and over it. That is quicker than asking for each edge.
    pub fn list_edges(&self, rows: Range<usize>, edges: &mut Vec<(EdgeId, [FacetId; 2])>) {
        edges.clear();
        for vertex in self.map.vertex_ids_in(rows) {
            let mut over = self.facet_in(vertex.into());
            for edge in self.map.fan(vertex, Side::Right) {
                let under = self.map[edge].label.under;
                edges.push((edge, [under, std::mem::replace(&mut over, under)]));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let Painted { facets, seen, by_key } = &self.map.labels;
        self.map.bytes() + facets.bytes() + seen.bytes() + bytes_of_table(by_key) + self.scratch.bytes()
    }

    pub fn validate(&self) -> Result<(), InvariantError> {
        self.map.validate()?;
        let painted = &self.map.labels;
        let is_fence = |edge: EdgeId| self.map[edge].label.mark == FENCE;
        let mut ref_count: FxHashMap<FacetId, u32> = FxHashMap::default();
        for edge in self.map.edge_ids() {
            let [under, over] = self.facets_beside(edge);
            ensure!(painted.face(under) != painted.face(over) || is_fence(edge), "{edge:?} has one face on both sides");
            *ref_count.entry(under).or_default() += 1;
            for facet in [under, over].into_iter().filter_map(|facet| self.facet(facet)) {
                let holds = |end: VertexId| facet.sides().all(|side| side.side(&self.map.point(end)).is_ge());
                ensure!(self.map[edge].ends.into_iter().all(holds), "a facet is seen outside its outline, at {edge:?}");
            }
        }
        for vertex in self.map.vertex_ids() {
            let [left, right] = Side::BOTH.map(|side| painted.face(self.facet_in(self.map.lower_slot(vertex, side))));
            ensure!(left == right, "the face changes at the wall under {vertex:?}");
            let edges = || self.map.edges_at(vertex);
            ensure!(edges().count() >= 2 || edges().any(is_fence), "{vertex:?} is a loose end");
        }
        for (facet, row) in painted.facets.rows() {
            ensure!(row.ref_count == ref_count.get(&facet).copied().unwrap_or(0), "{facet:?} miscounts its edges");
        }
        Ok(())
    }
}
