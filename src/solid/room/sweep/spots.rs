//! Where the sweep stops: at corners, and where two shadows cross.

use std::cell::OnceCell;
use std::cmp::Ordering;

use glam::DVec2;

use super::super::skeleton::{CornerId, EdgeId, Skeleton};
use super::super::tables::Site;
use super::{Event, Sweep};
use crate::exact::space::{POINT_ERROR, RationalPoint};

/// The place of an upright line.
pub(super) struct Spot {
    pub site: Site,
    pub at: DVec2,
    /// By how much each coordinate may be off.
    pub error: f64,
    /// A crossing's point, once floating point has failed to decide something.
    exact: OnceCell<Box<RationalPoint>>,
}

impl Spot {
    pub fn of_corner(skeleton: &Skeleton, corner: CornerId) -> Self {
        let at = skeleton.corners[corner].at.truncate();
        Self { site: Site::Corner(corner), at, error: POINT_ERROR, exact: OnceCell::new() }
    }

    /// Where the shadow of one edge crosses that of another on its high side, if it does before either ends.
    pub fn of_crossing(skeleton: &Skeleton, edges: [EdgeId; 2]) -> Option<Self> {
        let [low, high] = edges.map(|edge| skeleton.ends(edge));
        let crosses = match skeleton.edges[edges[0]].ends[1].cmp(&skeleton.edges[edges[1]].ends[1]) {
            Ordering::Less => RationalPoint::orient_2d(2, [high[0], high[1], low[1]]) > 0,
            Ordering::Greater => RationalPoint::orient_2d(2, [low[0], low[1], high[1]]) < 0,
            Ordering::Equal => false,
        };
        crosses.then(|| {
            // The crossing divides the first edge as its ends' areas with the second do. Each of those is off
            // by less than `slack`, as in `orient_2d`, so their share is off by `slack` over their true sum.
            let ([a, b], [c, d]) = (low.map(|end| end.at.truncate()), high.map(|end| end.at.truncate()));
            let [first, second] = [a, b].map(|end| (d - c).perp_dot(end - c).abs());
            let slack = 2.0 * POINT_ERROR * (((d - c).abs() + (a - c).abs().max((b - c).abs())).element_sum() + 1.0);
            let site = Site::Crossing(edges);
            if first + second <= 4.0 * slack {
                let exact = Box::new(skeleton.shadow_crossing(edges));
                return Self { site, at: exact.at.truncate(), error: POINT_ERROR, exact: exact.into() };
            }
            let error = (b - a).abs().max_element() * 2.0 * slack / (first + second) + 2.0 * POINT_ERROR;
            Self { site, at: a + (b - a) * (first / (first + second)), error, exact: OnceCell::new() }
        })
    }

    /// Some point on its line.
    pub fn exact<'a>(&'a self, skeleton: &'a Skeleton) -> &'a RationalPoint {
        match self.site {
            Site::Corner(corner) => &skeleton.corners[corner],
            Site::Crossing(edges) => self.exact.get_or_init(|| Box::new(skeleton.shadow_crossing(edges))),
        }
    }

    #[inline]
    pub fn compare_along(&self, axis: usize, other: &Self, skeleton: &Skeleton) -> Ordering {
        if (self.at[axis] - other.at[axis]).abs() > self.error + other.error {
            self.at[axis].total_cmp(&other.at[axis])
        } else {
            self.exact(skeleton).compare_along(axis, other.exact(skeleton))
        }
    }

    #[inline]
    fn compare(&self, other: &Self, skeleton: &Skeleton) -> Ordering {
        self.compare_along(0, other, skeleton).then_with(|| self.compare_along(1, other, skeleton))
    }
}

impl Sweep<'_> {
    /// The first crossing of shadows, if it comes before `corner`.
    pub(super) fn next_crossing(&mut self, corner: &Spot) -> Option<Event> {
        let (mut first, mut least) = (None, corner);
        for (index, gap) in self.gaps.iter().enumerate() {
            if let Some(spot) = gap.crossing.as_ref().filter(|spot| spot.compare(least, self.skeleton).is_lt()) {
                (first, least) = (Some(index), spot);
            }
        }
        let first = first?;
        // More tracks may go through the same point.
        let closes_there = |spot: &Spot| spot.compare(least, self.skeleton).is_eq();
        let more = self.gaps[first + 1..].iter().take_while(|gap| gap.crossing.as_ref().is_some_and(closes_there));
        let tracks = first - 1..first + 1 + more.count();
        Some(Event { spot: self.gaps[first].crossing.take()?, corners: 0..0, edges: 0..0, tracks })
    }
}
