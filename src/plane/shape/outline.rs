//! A shape's geometry in its own coordinates.

use std::sync::{Arc, OnceLock};

use glam::DVec2;

use super::kind::Kind;
use crate::base::memory::bytes_of;
use crate::bvh::{Aabb, Aabb2};
use crate::model::{Round, ShapeError};

/// The most corners of one model, and so of one outline. Handles have 31 bits.
pub(crate) const MAX_CORNERS: usize = 1 << 28;

/// Stands for the missing neighbour at the end of a polyline.
pub(crate) const NO_CORNER: u32 = u32::MAX;

/// Which points the rings of an [`Outline2d`] hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "these are the two rules of SVG")]
pub enum FillRule {
    /// Those that an odd number of rings go round. The rings' directions do not matter.
    #[default]
    EvenOdd,
    /// Those that the rings go round more often one way than the other.
    NonZero,
}

/// A corner, and the segment from it to the next. A lone point is its own next corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Corner {
    pub at: DVec2,
    pub next: u32,
    pub previous: u32,
}

/// The data of an [`Outline2d`].
#[derive(Clone, Debug)]
pub(crate) struct Corners {
    pub list: Vec<Corner>,
    /// `None` for polylines and points.
    pub fill: Option<FillRule>,
    pub bounds: Aabb2,
    /// Whether the rings run mostly anticlockwise. It orients a convex ring's separating axes, and
    /// gives the first guess of the covers.
    pub is_anticlockwise: bool,
    pub kind: Kind,
    /// No corner is further than this from the middle of `bounds`.
    pub radius: f64,
    /// The true form of a circle or capsule, for which the corners stand in.
    pub round: Option<Round>,
    /// Worked out when the shape is first swept.
    pub boundary: OnceLock<Box<Boundary>>,
    /// Set up when the shape is first carved.
    pub carving: Option<Box<Carving>>,
}

/// An outline sorted into what bounds its inside, and what does not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Boundary {
    /// With the inside on their left.
    pub rings: Vec<Vec<DVec2>>,
    /// Lines and points with no inside beside them.
    pub loose: Vec<[DVec2; 2]>,
}

/// The state of an outline that is edited in place. Its rings all have the inside on one side.
#[derive(Clone, Debug)]
pub(crate) struct Carving {
    /// 1 if the inside is on the left in the outline's own coordinates, and else -1.
    pub sense: f64,
    /// The area, in the outline's own coordinates.
    pub area: f64,
    /// The corners that were cut out, whose indices are used again.
    pub vacant: Vec<u32>,
    /// Corners on the rings that were edited since the shape fell apart.
    pub marks: Vec<u32>,
}

impl PartialEq for Corners {
    fn eq(&self, other: &Self) -> bool {
        self.fill == other.fill && self.round == other.round && self.list == other.list
    }
}

/// A 2D shape in its own coordinates: filled rings, a circle or capsule, or polylines and points.
///
/// Rings may be concave, nested, apart or self-crossing, and run either way. The shape is closed:
/// every ring belongs to it, even where it encloses nothing. Clones share their data.
#[derive(Clone, Debug, PartialEq)]
pub struct Outline2d(pub(crate) Arc<Corners>);

impl Outline2d {
    /// One ring, filled even-odd. The last point is joined to the first.
    pub fn polygon(points: impl IntoIterator<Item = impl Into<DVec2>>) -> Result<Self, ShapeError> {
        Self::rings([points], FillRule::EvenOdd)
    }

    /// Any number of rings, filled by `fill`.
    pub fn rings(
        rings: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<DVec2>>>,
        fill: FillRule,
    ) -> Result<Self, ShapeError> {
        Self::new(rings, Some(fill))
    }

    /// A circle round the origin. See [`Self::capsule`].
    pub fn circle(radius: f32) -> Result<Self, ShapeError> {
        Self::capsule(radius, 0.0)
    }

    /// All points within `radius` of a segment of `length` along y, whose middle is the origin.
    ///
    /// It is truly round. A polygon with 52 corners on the curve stands in for it where the answer is a
    /// polygon, as for cells, regions and [`Self::paths`], and under a scale that is not uniform.
    pub fn capsule(radius: f32, length: f32) -> Result<Self, ShapeError> {
        let round = Round::new(radius, length)?;
        let mut outline = Self::polygon(round.stand_in())?;
        let corners = Arc::make_mut(&mut outline.0);
        (corners.kind, corners.round) = (Kind::Convex, (radius > 0.0).then_some(round));
        Ok(outline)
    }

    /// An open line, with no inside.
    pub fn polyline(points: impl IntoIterator<Item = impl Into<DVec2>>) -> Result<Self, ShapeError> {
        Self::polylines([points])
    }

    /// Any number of open lines. A line of one point is that point.
    pub fn polylines(
        lines: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<DVec2>>>,
    ) -> Result<Self, ShapeError> {
        Self::new(lines, None)
    }

    /// Separate points.
    pub fn points(points: impl IntoIterator<Item = impl Into<DVec2>>) -> Result<Self, ShapeError> {
        Self::polylines(points.into_iter().map(|point| [point]))
    }

    fn new(
        paths: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<DVec2>>>,
        fill: Option<FillRule>,
    ) -> Result<Self, ShapeError> {
        let mut list: Vec<Corner> = Vec::new();
        for (index, path) in paths.into_iter().enumerate() {
            let first = list.len();
            for at in path.into_iter().map(Into::into) {
                if !at.is_finite() {
                    return Err(ShapeError::NotFinite);
                } else if list.len() == MAX_CORNERS {
                    return Err(ShapeError::TooManyCorners(MAX_CORNERS));
                } else if list[first..].last().is_none_or(|last| last.at != at) {
                    let this = list.len() as u32;
                    list.push(Corner { at, next: this + 1, previous: this.wrapping_sub(1) });
                }
            }
            match list[first..] {
                [] => return Err(ShapeError::EmptyRing(index)),
                [start, .., end] if fill.is_some() && start.at == end.at => drop(list.pop()),
                _ => {}
            }
            let last = list.len() - 1;
            let is_closed = fill.is_some() || first == last;
            (list[last].next, list[first].previous) =
                if is_closed { (first as u32, last as u32) } else { (NO_CORNER, NO_CORNER) };
        }
        let start = list.first().ok_or(ShapeError::Empty)?.at;
        let bounds = Aabb::around(list.iter().map(|corner| corner.at));
        let twice_area =
            |corner: &Corner| Some((corner.at - start).perp_dot(list.get(corner.next as usize)?.at - start));
        let is_anticlockwise = list.iter().filter_map(twice_area).sum::<f64>() > 0.0;
        list.shrink_to_fit();
        let (kind, middle) = (Kind::of(&list, fill), bounds.centre());
        let radius = list.iter().fold(0.0f64, |most, corner| most.max(corner.at.distance_squared(middle))).sqrt();
        let (round, boundary, carving) = (None, OnceLock::new(), None);
        Ok(Self(Arc::new(Corners { list, fill, bounds, is_anticlockwise, kind, radius, round, boundary, carving })))
    }

    /// The fill rule, or `None` for polylines and points.
    pub fn fill(&self) -> Option<FillRule> {
        self.0.fill
    }

    /// The points of each ring or line. A ring does not repeat its first point.
    pub fn paths(&self) -> Vec<Vec<DVec2>> {
        let corners = &self.0.list;
        let mut seen = vec![false; corners.len()];
        let mut paths = Vec::new();
        for start in (0..corners.len()).filter(|&index| !corners[index].is_vacant()) {
            let (mut path, mut index) = (Vec::new(), start);
            while seen.get(index) == Some(&false) {
                seen[index] = true;
                path.push(corners[index].at);
                index = corners[index].next as usize;
            }
            if !path.is_empty() {
                paths.push(path);
            }
        }
        paths
    }

    #[inline]
    pub(crate) fn corner_count(&self) -> usize {
        self.0.list.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        2 * size_of::<usize>() + size_of::<Corners>() + bytes_of(&self.0.list)
    }
}

impl Corner {
    /// Whether the corner was cut out of its outline, and only keeps the others' indices steady.
    #[inline]
    pub fn is_vacant(&self) -> bool {
        self.next == NO_CORNER && self.previous == NO_CORNER
    }
}
