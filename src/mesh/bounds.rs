//! Axis-aligned boxes in space.

use glam::{DAffine3, DVec3};

use crate::bvh::Aabb;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub low: DVec3,
    pub high: DVec3,
}

impl From<&Aabb<3>> for Bounds {
    #[inline]
    fn from(aabb: &Aabb<3>) -> Self {
        Self { low: aabb.low.map(f64::from).into(), high: aabb.high.map(f64::from).into() }
    }
}

impl Bounds {
    pub const EMPTY: Self = Self { low: DVec3::INFINITY, high: DVec3::NEG_INFINITY };

    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(&Self { low: point, high: point }))
    }

    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The part that both have, which may be empty.
    #[inline]
    pub fn common(&self, other: &Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.low.cmple(self.high).all()
    }

    #[inline(always)]
    pub fn meets(&self, other: &Self) -> bool {
        (self.low.cmple(other.high) & other.low.cmple(self.high)).all()
    }

    #[inline]
    pub fn centre(&self) -> DVec3 {
        (self.low + self.high) / 2.0
    }

    #[inline]
    pub fn half_size(&self) -> DVec3 {
        (self.high - self.low) / 2.0
    }

    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        self.low.cmple(other.low).all() && self.high.cmpge(other.high).all()
    }

    #[inline]
    pub fn grown(&self, margin: DVec3) -> Self {
        Self { low: self.low - margin, high: self.high + margin }
    }

    #[inline]
    pub fn aabb(&self) -> Aabb<3> {
        Aabb::around(self.low, self.high)
    }

    #[inline]
    pub fn transformed(&self, pose: &DAffine3) -> Self {
        let centre = pose.transform_point3(self.centre());
        Self { low: centre, high: centre }.grown(pose.matrix3.abs() * self.half_size())
    }
}

/// Moves the half of `items` with the lesser centres, along their widest axis, to the front.
/// Returns how many those are.
pub(super) fn split_at_median<T>(items: &mut [T], centre: impl Fn(&T) -> DVec3) -> usize {
    let axis = Bounds::around(items.iter().map(&centre)).half_size().max_position();
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
    middle
}
