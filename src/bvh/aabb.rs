//! Axis-aligned bounding boxes (AABBs). One type serves every dimension and precision.

use std::array::from_fn;
use std::ops::{Add, Sub};

use glam::{DAffine3, DVec2, DVec3, Vec3, Vec3A};

/// Rounding to `f32` changes a number by at most half of this share of it.
pub(super) const ROUNDING: f64 = f32::EPSILON as f64;

/// A closed box between two corners. It is empty if `low` is past `high` along any axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Aabb<P> {
    pub low: P,
    pub high: P,
}

pub(crate) type Aabb2 = Aabb<DVec2>;
pub(crate) type Aabb3 = Aabb<DVec3>;
/// The form that the dynamic BVH stores, of which eight fit in its vector registers.
pub(crate) type AabbF32<const D: usize> = Aabb<[f32; D]>;

/// A corner of a box. No coordinate is NaN.
pub(crate) trait Coordinates: Copy {
    const INFINITY: Self;
    const NEG_INFINITY: Self;

    fn least(self, other: Self) -> Self;
    fn greatest(self, other: Self) -> Self;
    /// Whether no coordinate is greater than the other's.
    fn is_at_most(self, other: Self) -> bool;
}

/// A corner that has arithmetic.
pub(crate) trait Vector: Coordinates + Add<Output = Self> + Sub<Output = Self> {
    fn halved(self) -> Self;
}

macro_rules! impl_vectors {
    ($($vector:ty),*) => {$(
        impl Coordinates for $vector {
            const INFINITY: Self = Self::INFINITY;
            const NEG_INFINITY: Self = Self::NEG_INFINITY;

            #[inline]
            fn least(self, other: Self) -> Self {
                self.min(other)
            }

            #[inline]
            fn greatest(self, other: Self) -> Self {
                self.max(other)
            }

            #[inline]
            fn is_at_most(self, other: Self) -> bool {
                self.cmple(other).all()
            }
        }

        impl Vector for $vector {
            #[inline]
            fn halved(self) -> Self {
                self * 0.5
            }
        }
    )*};
}
impl_vectors!(DVec2, DVec3, Vec3, Vec3A);

/// The lesser of two numbers that are not NaN. `f32::min` spends three more instructions on NaN.
#[inline]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

impl<const D: usize> Coordinates for [f32; D] {
    const INFINITY: Self = [f32::INFINITY; D];
    const NEG_INFINITY: Self = [f32::NEG_INFINITY; D];

    fn least(self, other: Self) -> Self {
        from_fn(|axis| lesser(self[axis], other[axis]))
    }

    fn greatest(self, other: Self) -> Self {
        from_fn(|axis| greater(self[axis], other[axis]))
    }

    fn is_at_most(self, other: Self) -> bool {
        (0..D).all(|axis| self[axis] <= other[axis])
    }
}

impl<P: Coordinates> Aabb<P> {
    /// The box whose union with any other is that other.
    pub const EMPTY: Self = Self { low: P::INFINITY, high: P::NEG_INFINITY };

    pub fn at(point: P) -> Self {
        Self { low: point, high: point }
    }

    /// The box that has two points as opposite corners.
    pub fn between([a, b]: [P; 2]) -> Self {
        Self { low: a.least(b), high: a.greatest(b) }
    }

    pub fn around(points: impl IntoIterator<Item = P>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, point| all.union(&Self::at(point)))
    }

    pub fn union(&self, other: &Self) -> Self {
        Self { low: self.low.least(other.low), high: self.high.greatest(other.high) }
    }

    /// The part that both have, which may be empty.
    pub fn intersection(&self, other: &Self) -> Self {
        Self { low: self.low.greatest(other.low), high: self.high.least(other.high) }
    }

    pub fn is_empty(&self) -> bool {
        !self.low.is_at_most(self.high)
    }

    /// Whether the two have a point in common.
    pub fn meets(&self, other: &Self) -> bool {
        self.low.is_at_most(other.high) & other.low.is_at_most(self.high)
    }

    pub fn contains(&self, other: &Self) -> bool {
        self.low.is_at_most(other.low) && other.high.is_at_most(self.high)
    }

    pub fn map<Q>(&self, change: impl Fn(P) -> Q) -> Aabb<Q> {
        Aabb { low: change(self.low), high: change(self.high) }
    }
}

impl<P: Vector> Aabb<P> {
    pub fn centre(&self) -> P {
        self.low.halved() + self.high.halved()
    }

    pub fn size(&self) -> P {
        self.high - self.low
    }

    pub fn half_size(&self) -> P {
        self.size().halved()
    }

    /// How far from the origin it extends along each axis.
    pub fn magnitude(&self) -> P
    where
        P: std::ops::Neg<Output = P>,
    {
        self.high.greatest(-self.low)
    }

    /// Larger on every side by `margin`, which is a number or has one for each axis.
    pub fn grown<M: Copy>(&self, margin: M) -> Self
    where
        P: Add<M, Output = P> + Sub<M, Output = P>,
    {
        Self { low: <P as Sub<M>>::sub(self.low, margin), high: <P as Add<M>>::add(self.high, margin) }
    }

    /// A box in single precision that holds this one.
    pub fn to_f32<const D: usize>(self) -> AabbF32<D>
    where
        P: Into<[f64; D]>,
    {
        let (low, high): ([f64; D], [f64; D]) = (self.low.into(), self.high.into());
        Aabb {
            low: from_fn(|axis| (low[axis] * (1.0 - ROUNDING.copysign(low[axis]))) as f32),
            high: from_fn(|axis| (high[axis] * (1.0 + ROUNDING.copysign(high[axis]))) as f32),
        }
    }
}

impl Aabb2 {
    /// The common part, if it has an area.
    #[inline]
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        let common = self.intersection(other);
        common.low.cmplt(common.high).all().then_some(common)
    }

    pub fn area(&self) -> f64 {
        self.size().element_product()
    }

    /// Anticlockwise from the lower left.
    #[inline]
    pub fn corners(&self) -> [DVec2; 4] {
        [self.low, DVec2::new(self.high.x, self.low.y), self.high, DVec2::new(self.low.x, self.high.y)]
    }
}

impl Aabb3 {
    /// The box round this one at `pose`.
    #[inline]
    pub fn transformed(&self, pose: &DAffine3) -> Self {
        Self::at(pose.transform_point3(self.centre())).grown(pose.matrix3.abs() * self.half_size())
    }
}

impl<const D: usize> AabbF32<D> {
    pub fn to_f64<P: From<[f64; D]>>(self) -> Aabb<P> {
        self.map(|corner| corner.map(f64::from).into())
    }

    /// The sum of its sides, to which the chance that a search meets it is about proportional.
    pub(super) fn half_perimeter(&self) -> f32 {
        (0..D).map(|axis| self.high[axis] - self.low[axis]).sum()
    }

    pub(super) fn centre_along(&self, axis: usize) -> f32 {
        0.5 * self.low[axis] + 0.5 * self.high[axis]
    }
}
