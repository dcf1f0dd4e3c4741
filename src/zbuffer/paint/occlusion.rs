//! Whether what is on the screen hides a box or a facet, found without changing the picture.

use std::ops::ControlFlow;

use glam::DVec2;

use super::depth::{DepthOrder, compare_depths};
use super::facet::Facet;
use super::screen::{FacetId, Screen};
use crate::bvh::Aabb2;
use crate::exact::ExactPoint;
use crate::model::Key;
use crate::trapezoids::{Passage, Place, Side, Slot, TOP, Window};
use crate::zbuffer::scene::Footprint;

impl<K: Key> Screen<K> {
    /// Finds a point that is likely to be near the last painting.
    pub fn locate(&self, point: &impl ExactPoint) -> Place {
        match self.scratch.recent.filter(|&vertex| self.map.has_vertex(vertex)) {
            Some(recent) => self.map.locate_from(Some(recent), point),
            None => self.map.locate(point),
        }
    }

    /// As [`Self::locate`], and the next search starts from there.
    #[inline]
    pub fn go_to(&mut self, point: &impl ExactPoint) -> Place {
        let place = self.locate(point);
        if let Place::Cell(cell) = place {
            self.note_nearby(cell);
        }
        place
    }

    /// Makes the next search start at the left end of `cell`, unless that is a sentinel.
    #[inline(always)]
    pub fn note_nearby(&mut self, cell: Slot) {
        if cell != TOP.into() {
            self.scratch.recent = Some(self.map.vertex_at(cell, Side::Left));
        }
    }

    /// Whether every cell that `window` meets passes `test`.
    fn all_cells(&self, start: Place, window: &Window, mut test: impl FnMut(Slot) -> bool) -> bool {
        let visit = |passage| match passage {
            Passage::Cell(cell) if !test(cell) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        };
        self.map.walk_window(start, window, visit).is_continue()
    }

    /// Whether all that shows in `footprint` is nearer than anything in its box.
    pub fn hides_box(&mut self, footprint: &Footprint) -> bool {
        // The cells along the screen's border, outside it, show nothing.
        let inner = self.extent.grown(-1.0);
        let Some(area) = footprint.area.overlap(&inner).filter(|_| footprint.is_ahead) else { return false };
        // Things stand on the ground, so their tops are the likeliest to show. The walk starts there.
        let [lower_left, lower_right, upper_right, upper_left] = area.corners();
        let corners = [upper_left, lower_left, lower_right, upper_right];
        let start = self.go_to(&upper_left);
        if matches!(start, Place::Cell(cell) if self.facet_in(cell) == FacetId::NONE) {
            return false;
        }
        self.all_cells(start, &Window::convex(&corners), |cell| {
            let Some(facet) = self.facet(self.facet_in(cell)) else { return false };
            let is_nearer_at = |corner: DVec2| facet.farthest_depth(corner) > footprint.nearest;
            facet.range[0] > footprint.nearest
                || facet.range[1] > footprint.nearest && self.corners_within(cell, &area).into_iter().all(is_nearer_at)
        })
    }

    /// Whether nearer facets cover `facet`, or all of its `shown` part. Its first corner is at `start`.
    pub fn hides_facet(&mut self, facet: &Facet, start: Place, shown: Option<&Aabb2>) -> bool {
        if let Some(&area) = shown {
            return self.hides_box(&Footprint { area, nearest: facet.range[1], is_ahead: true });
        }
        // The facet of the last cell, which need not be compared again.
        let mut last = None;
        self.all_cells(start, &Window::convex(&facet.corners), |cell| {
            let old = self.facet_in(cell);
            let is_repeat = last == Some(old);
            last = Some(old);
            is_repeat || self.facet(old).is_some_and(|old| compare_depths(facet, old) == DepthOrder::Behind)
        })
    }

    /// The corners of a box round the part of `cell` within `area`.
    fn corners_within(&self, cell: Slot, area: &Aabb2) -> [DVec2; 4] {
        Aabb2::around(self.map.corners(cell)).map(|corner| corner.clamp(area.low, area.high)).corners()
    }
}
