//! Lending the strip between two seams to a map that has no rows of its own.

use glam::DVec2;

use super::{CellMap, Edge, EdgeId, Labels, Seam, Side, TOP, Vertex, VertexId};
use crate::exact::LinePair;

/// Laying one edge, and the vertex that it starts at, takes fewer rows of each table than this.
const ROWS_PER_STEP: usize = 4;

impl<L: Labels> CellMap<L> {
    /// Makes sure of freed rows for so many new crossings.
    pub fn stock(&mut self, spare: usize) {
        let edge = Edge { ends: [VertexId::NONE; 2], ..self[TOP] };
        self.vertices.stock(spare, || Vertex::new(DVec2::ZERO, TOP.into(), EdgeId::NONE, EdgeId::NONE));
        self.edges.stock(2 * spare, || edge);
        self.crossings.stock(spare, LinePair::default);
    }

    /// Lends the strip between two seams that are cut, with rows from the stock for `spare` new crossings.
    ///
    /// # Safety
    /// Until [`Self::take_back`], this map only lends other strips, and `borrower` is given no
    /// handle from outside its own. No link leads out of a strip but to the frame, which is only read.
    #[expect(unsafe_code, reason = "see `Rows`")]
    pub unsafe fn lend(&mut self, borrower: &mut Self, [left, right]: [&Seam; 2], spare: usize) {
        unsafe {
            self.vertices.lend(&mut borrower.vertices, spare);
            self.edges.lend(&mut borrower.edges, 2 * spare);
            self.crossings.lend(&mut borrower.crossings, spare);
            self.posts.lend(&mut borrower.posts, [left.x(), right.x()]);
        }
        (borrower.border, borrower.is_stuck) = (Some(left.borders[Side::Right]), false);
    }

    /// Ends a loan.
    pub fn take_back(&mut self, borrower: &mut Self) {
        self.vertices.take_back(&mut borrower.vertices);
        self.edges.take_back(&mut borrower.edges);
        self.crossings.take_back(&mut borrower.crossings);
        self.posts.take_back(&mut borrower.posts);
    }

    /// Whether one more edge can be laid, and so many `labels` be changed. Borrowed tables cannot grow.
    #[inline(always)]
    pub fn has_room(&self, labels: usize) -> bool {
        let rows = || self.vertices.spare().min(self.edges.spare()).min(self.crossings.spare());
        !L::LOGS || self.border.is_none() || rows() >= ROWS_PER_STEP && self.labels.spare() >= ROWS_PER_STEP + labels
    }
}
