//! Noticing that a shape has fallen apart, and taking the pieces out, without reading the rest.

use std::ops::ControlFlow;

use glam::DVec2;
use rustc_hash::{FxHashMap, FxHashSet};

use super::carver::Carver;
use crate::bvh::Aabb;
use crate::plane::shape::{Corner, FillRule, Outline2d};
use crate::trapezoids::{Passage, Window, ring_area, ring_sides, winding};

/// A ring that was followed all the way round.
struct Ring {
    corners: Vec<u32>,
    points: Vec<DVec2>,
    /// Positive for an outer ring, and negative for a hole.
    area: f64,
}

/// A point of the ring through `corner` that is on no other ring.
fn point_on(corners: &[Corner], corner: u32) -> DVec2 {
    corners[corner as usize].at.midpoint(corners[corners[corner as usize].next as usize].at)
}

impl Ring {
    /// The ring through `start`, unless it has a corner that does not pass `test`.
    fn through(corners: &[Corner], start: u32, sense: f64, test: impl Fn(DVec2) -> bool) -> Option<Self> {
        let next = |&corner: &u32| Some(corners[corner as usize].next).filter(|&next| next != start);
        let indices =
            std::iter::successors(Some(start), next).map(|corner| test(corners[corner as usize].at).then_some(corner));
        let indices: Vec<u32> = indices.collect::<Option<_>>()?;
        let points: Vec<_> = indices.iter().map(|&corner| corners[corner as usize].at).collect();
        Some(Self { area: sense * ring_area(&points), corners: indices, points })
    }

    fn encloses(&self, point: DVec2) -> bool {
        winding(ring_sides(&self.points), point) != 0
    }
}

/// The rings through `marks` but for the one with the longest run between two marks, and a corner
/// of that one. All runs are followed in step, so the longest is never followed to its end.
fn rings_through(corners: &[Corner], mut marks: Vec<u32>, sense: f64) -> (Vec<Ring>, Option<u32>) {
    marks.retain(|&mark| corners.get(mark as usize).is_some_and(|corner| !corner.is_vacant()));
    marks.sort_unstable();
    marks.dedup();
    let mut walkers: Vec<(u32, u32)> = marks.iter().map(|&mark| (mark, mark)).collect();
    let mut next_mark = FxHashMap::default();
    while walkers.len() > 1 {
        walkers.retain_mut(|(start, at)| {
            *at = corners[*at as usize].next;
            let has_arrived = marks.binary_search(at).is_ok();
            if has_arrived {
                next_mark.insert(*start, *at);
            }
            !has_arrived
        });
    }
    let mut rings = Vec::new();
    for &mark in &marks {
        let mut at = mark;
        while let Some(next) = next_mark.remove(&at) {
            at = next;
            if at == mark {
                rings.extend(Ring::through(corners, mark, sense, |_| true));
            }
        }
    }
    (rings, walkers.first().map(|walker| walker.0))
}

impl Carver<'_> {
    /// Whether the rings through `marks` bound separate pieces. If so, they are remembered.
    pub(super) fn note_pieces(&mut self, marks: Vec<u32>) -> bool {
        let (corners, Some(carving)) = (self.row().outline(), self.carving()) else {
            return false;
        };
        let (rings, long) = rings_through(corners, marks, carving.sense);
        let marks: Vec<u32> = rings.iter().map(|ring| ring.corners[0]).chain(long).collect();
        // Two rings of one piece each lie on the filled side of the other.
        let is_apart = |ring: &Ring, mark: u32| {
            mark != ring.corners[0] && ring.encloses(point_on(corners, mark)) != (ring.area > 0.0)
        };
        let fell_apart = rings.iter().any(|ring| marks.iter().any(|&mark| is_apart(ring, mark)));
        if let Some(carving) = self.carving_mut()
            && (fell_apart || !carving.marks.is_empty())
        {
            carving.marks.extend(marks);
            // Keeps the list from growing for a user who never takes the pieces.
            if carving.marks.len() == carving.marks.capacity() {
                carving.marks.sort_unstable();
                carving.marks.dedup();
            }
        }
        fell_apart
    }

    pub(super) fn take_loose_pieces(&mut self) -> Vec<Outline2d> {
        let (corners, Some(carving)) =
            (self.row().outline(), self.carving().filter(|carving| !carving.marks.is_empty()))
        else {
            return Vec::new();
        };
        let (rings, long) = rings_through(corners, carving.marks.clone(), carving.sense);
        let (mut outers, holes): (Vec<_>, Vec<_>) = rings.into_iter().partition(|ring| ring.area > 0.0);
        // The ring with the most corners is loose too if it is an island or has the lesser area.
        let rest = |outers: &[Ring]| carving.area - outers.iter().map(|ring| ring.area).sum::<f64>();
        if let Some(long) = long
            && (holes.iter().any(|hole| hole.encloses(point_on(corners, long)))
                || outers.iter().any(|ring| ring.area > rest(&outers)))
        {
            outers.extend(Ring::through(corners, long, carving.sense, |_| true).filter(|ring| ring.area > 0.0));
        }
        outers.sort_by(|a, b| a.area.total_cmp(&b.area));
        if outers.last().is_some_and(|largest| largest.area > rest(&outers)) {
            outers.pop();
        }

        // Smaller ones go first, so an island in a piece's hole is a piece of its own.
        let (mut taken, mut pieces) = (FxHashSet::default(), Vec::new());
        for outer in outers {
            taken.extend(outer.corners.iter().copied());
            let inner = self.rings_inside(&outer, carving.sense, &mut taken);
            pieces
                .extend(Outline2d::rings([outer].into_iter().chain(inner).map(|ring| ring.points), FillRule::NonZero));
        }
        let mut segments: Vec<u32> = taken.into_iter().collect();
        segments.sort_unstable();
        self.rewire(&segments, &[], |corner| corner.at);
        if let Some(carving) = self.carving_mut() {
            carving.marks.clear();
        }
        pieces
    }

    /// The rings within `outer` that are not yet `taken`, which they then are.
    fn rings_inside(&self, outer: &Ring, sense: f64, taken: &mut FxHashSet<u32>) -> Vec<Ring> {
        let (corners, laid) = (self.row().outline(), &self.row().corners);
        let cells = self.editor.cells();
        let Aabb { low, high } =
            Aabb::around(outer.corners.iter().map(|&corner| cells.map[laid[corner as usize].vertex()].at));
        let local_box = Aabb::around(outer.points.iter().copied());
        let mut rings = Vec::new();
        let _ = cells.map.walk_window::<()>(cells.map.locate(&low), &Window::rectangle(low, high), |passage| {
            let Passage::Vertex(vertex) = passage else {
                return ControlFlow::Continue(());
            };
            for stroke in cells
                .map
                .edges_at(vertex)
                .flat_map(|edge| cells.strokes(edge))
                .filter(|stroke| stroke.shape == self.shape)
            {
                if !taken.contains(&stroke.segment())
                    && outer.encloses(point_on(corners, stroke.segment()))
                    && let Some(ring) =
                        Ring::through(corners, stroke.segment(), sense, |at| local_box.meets(&Aabb::at(at)))
                {
                    taken.extend(ring.corners.iter().copied());
                    rings.push(ring);
                }
            }
            ControlFlow::Continue(())
        });
        rings
    }
}
