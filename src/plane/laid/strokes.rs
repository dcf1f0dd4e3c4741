//! What the 2D space model keeps on each edge: whose outline runs there, and what lies under it.

use smallvec::{SmallVec, smallvec};

use super::arrangement::ShapeId;
use super::cover_sets::{Cover, Covers};
use crate::base::arena::{Arena, handle};
use crate::exact::Line;
use crate::trapezoids::{Labels, VertexId, Vertices};

handle!(BundleId);

/// Marks a label whose strokes are in a bundle.
const BUNDLED: ShapeId = ShapeId(u32::MAX - 1);

/// One segment of one outline, as laid in the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stroke {
    /// `NONE` for a fence.
    pub shape: ShapeId,
    /// The index of the segment's first corner, then one bit: whether it runs to the right.
    course: u32,
    /// The left and right end of the whole segment.
    pub ends: [VertexId; 2],
}

impl Stroke {
    #[inline(always)]
    pub fn new(shape: ShapeId, segment: u32, rightward: bool, ends: [VertexId; 2]) -> Self {
        Self { shape, course: segment << 1 | u32::from(rightward), ends }
    }

    #[inline(always)]
    pub fn segment(&self) -> u32 {
        self.course >> 1
    }

    #[inline(always)]
    pub fn runs_right(&self) -> bool {
        self.course & 1 == 1
    }

    #[inline(always)]
    pub fn is(&self, shape: ShapeId, segment: u32) -> bool {
        self.shape == shape && self.segment() == segment
    }

    #[inline(always)]
    pub fn is_fence(&self) -> bool {
        self.shape == ShapeId::NONE
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct EdgeLabel {
    /// The edge's one stroke. With several, this names their bundle and has the ends of one.
    pub stroke: Stroke,
    /// What covers the cells under the edge.
    pub cover: Cover,
}

impl EdgeLabel {
    #[inline(always)]
    fn bundle(&self) -> Option<BundleId> {
        (self.stroke.shape == BUNDLED).then_some(BundleId(self.stroke.course))
    }
}

/// The tables that [`EdgeLabel`]s point into.
#[derive(Clone, Debug, Default)]
pub(crate) struct Strokes {
    pub bundles: Arena<BundleId, SmallVec<[Stroke; 2]>>,
    pub covers: Covers,
}

impl Strokes {
    #[inline(always)]
    pub fn of<'a>(&'a self, label: &'a EdgeLabel) -> &'a [Stroke] {
        label.bundle().map_or(std::slice::from_ref(&label.stroke), |bundle| &self.bundles[bundle])
    }

    /// `label` with one more stroke.
    pub fn with(&mut self, mut label: EdgeLabel, stroke: Stroke) -> EdgeLabel {
        match label.bundle() {
            Some(bundle) => self.bundles[bundle].push(stroke),
            None => {
                label.stroke.course = self.bundles.add(smallvec![label.stroke, stroke]).0;
                label.stroke.shape = BUNDLED;
            }
        }
        label
    }

    /// `label` less a stroke that it has, or `None` if that was its only one.
    #[inline(always)]
    pub fn without(&mut self, mut label: EdgeLabel, shape: ShapeId, segment: u32) -> Option<EdgeLabel> {
        let bundle = label.bundle()?;
        let strokes = &mut self.bundles[bundle];
        strokes.retain(|stroke| !stroke.is(shape, segment));
        label.stroke.ends = strokes[0].ends;
        if strokes.len() == 1 {
            label.stroke = std::mem::take(strokes)[0];
            self.bundles.free(bundle);
        }
        Some(label)
    }

    /// Copies in the tables of another map, whose shapes and vertices get indices that are higher by
    /// so much. Returns what makes its labels fit.
    pub fn append(&mut self, other: &Self, shapes: u32, vertices: u32) -> impl Fn(&mut EdgeLabel) + use<> {
        let (bundles, nodes) = (self.bundles.row_count() as u32, self.covers.append(&other.covers, shapes));
        let shifted = move |mut stroke: Stroke| {
            stroke.ends = stroke.ends.map(|end| VertexId(end.0.wrapping_add(vertices)));
            match stroke.shape {
                BUNDLED => stroke.course += bundles,
                shape => stroke.shape = ShapeId(shape.0.wrapping_add(shapes)),
            }
            stroke
        };
        self.bundles.append(&other.bundles, 0, |strokes| strokes.iter().copied().map(shifted).collect());
        move |label| *label = EdgeLabel { stroke: shifted(label.stroke), cover: label.cover.shifted(shapes, nodes) }
    }

    pub fn bytes(&self) -> usize {
        let spilled =
            self.bundles.rows().filter(|(_, strokes)| strokes.spilled()).map(|(_, strokes)| strokes.capacity());
        self.bundles.bytes() + spilled.sum::<usize>() * size_of::<Stroke>() + self.covers.bytes()
    }
}

impl Labels for Strokes {
    type Label = EdgeLabel;

    const LISTS_TOUCHED: bool = true;

    #[inline(always)]
    fn line(label: &EdgeLabel, vertices: &Vertices) -> Line {
        let [left, right] = label.stroke.ends;
        Line { from: vertices[left].at, to: vertices[right].at }
    }

    fn sentinel(_: Line, ends: [VertexId; 2]) -> EdgeLabel {
        EdgeLabel { stroke: Stroke::new(ShapeId::NONE, 0, true, ends), cover: Cover::EMPTY }
    }

    /// The stroke is filled in once the segment's far end exists.
    #[inline(always)]
    fn inherit(&mut self, ceiling: &EdgeLabel, _: &Line) -> EdgeLabel {
        self.covers.hold(ceiling.cover);
        EdgeLabel { stroke: Stroke::new(ShapeId::NONE, 0, true, [VertexId::NONE; 2]), cover: ceiling.cover }
    }

    #[inline]
    fn duplicate(&mut self, label: &EdgeLabel) -> EdgeLabel {
        let mut copy = *label;
        self.covers.hold(label.cover);
        if let Some(bundle) = label.bundle() {
            copy.stroke.course = self.bundles.add(self.bundles[bundle].clone()).0;
        }
        copy
    }

    #[inline(always)]
    fn have_same_under(a: &EdgeLabel, b: &EdgeLabel) -> bool {
        a.cover == b.cover
    }

    #[inline(always)]
    fn discard(&mut self, label: &EdgeLabel) {
        self.covers.release(label.cover);
        if let Some(bundle) = label.bundle() {
            self.bundles[bundle] = SmallVec::new();
            self.bundles.free(bundle);
        }
    }
}
