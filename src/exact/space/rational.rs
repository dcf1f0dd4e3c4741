//! Rational numbers and points, each with an approximation that decides most questions, and points that are
//! symbolically perturbed.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::DivRemEuclid;
use glam::DVec3;

use super::plane::Plane;
use super::triangle::{Triangle, orient, orient_2d};
use super::{Sign, other_axes, sign_of};

/// An approximation is rounded down to this many bits after the point, and then to the nearest `f64`. Both
/// roundings are monotonic and depend on the value alone. So equal numbers have equal approximations, and a
/// greater number never has a lesser one.
const FRACTION_BITS: usize = 12;

/// A bound on how far an approximation is off, in steps.
///
/// Rounding down loses less than 2⁻¹². Below 2⁴¹ the result is an `f64`, and below 2⁴² it is within 2⁻¹² of
/// one. The points that predicates get are in the root box of the k-d tree, which ends before 2⁴². So they
/// are off by less than 2⁻¹¹, a quarter of this bound.
pub(crate) const POINT_ERROR: f64 = 1.0 / 512.0;

pub(super) fn big(steps: f64) -> IBig {
    IBig::from(steps as i64)
}

pub(super) fn sign_of_big(value: &IBig) -> Sign {
    value.cmp(&IBig::ZERO) as Sign
}

/// The approximation of a fraction, and whether the fraction is a whole number.
fn approximate(numerator: &IBig, denominator: &IBig) -> (f64, bool) {
    let (quotient, rest) = (numerator << FRACTION_BITS).div_rem_euclid(denominator);
    let is_whole = rest.is_zero() && quotient.trailing_zeros().is_none_or(|zeros| zeros >= FRACTION_BITS);
    let scaled = i64::try_from(&quotient).map_or_else(|_| quotient.to_f64().value(), |small| small as f64);
    (scaled / f64::from(1 << FRACTION_BITS), is_whole)
}

/// A rational number of steps.
#[derive(Clone, Debug)]
pub(crate) struct Ratio {
    /// The approximation.
    pub at: f64,
    pub numerator: IBig,
    /// It is positive.
    pub denominator: IBig,
}

impl Ratio {
    pub fn new(numerator: IBig, denominator: IBig) -> Self {
        let (numerator, denominator) =
            if denominator < IBig::ZERO { (-numerator, -denominator) } else { (numerator, denominator) };
        Self { at: approximate(&numerator, &denominator).0, numerator, denominator }
    }

    /// Half a step past a whole number.
    pub fn half_past(steps: i64) -> Self {
        Self { at: steps as f64 + 0.5, numerator: (2 * steps + 1).into(), denominator: 2.into() }
    }

    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        self.at.total_cmp(&other.at).then_with(|| match self.denominator == other.denominator {
            true => self.numerator.cmp(&other.numerator),
            false => (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator)),
        })
    }
}

/// A point with rational coordinates.
#[derive(Clone, Debug)]
pub(crate) struct RationalPoint {
    /// The approximation. It is exact for a grid point.
    pub at: DVec3,
    /// Homogeneous coordinates whose last is positive, unless it is a grid point.
    exact: Option<Arc<[IBig; 4]>>,
}

impl From<DVec3> for RationalPoint {
    #[inline]
    fn from(grid_point: DVec3) -> Self {
        Self { at: grid_point + 0.0, exact: None }
    }
}

impl RationalPoint {
    /// The last coordinate must not be zero.
    pub fn from_homogeneous(parts: [IBig; 4]) -> Self {
        let parts = if parts[3] < IBig::ZERO { parts.map(|part| -part) } else { parts };
        let [x, y, z] = [0, 1, 2].map(|axis| approximate(&parts[axis], &parts[3]));
        Self { at: DVec3::new(x.0, y.0, z.0), exact: (!(x.1 && y.1 && z.1)).then(|| Arc::new(parts)) }
    }

    /// The mean of some points.
    pub fn mean<'a>(points: impl ExactSizeIterator<Item = &'a Self>) -> Self {
        let count = points.len();
        let [x, y, z, w] = points.fold([IBig::ZERO, IBig::ZERO, IBig::ZERO, IBig::ONE], |sum, point| {
            let next = point.homogeneous();
            let part = |axis: usize| &sum[axis] * &next[3] + &next[axis] * &sum[3];
            [part(0), part(1), part(2), &sum[3] * &next[3]]
        });
        Self::from_homogeneous([x, y, z, w * count])
    }

    pub fn is_grid_point(&self) -> bool {
        self.exact.is_none()
    }

    pub fn homogeneous(&self) -> Cow<'_, [IBig; 4]> {
        match &self.exact {
            Some(parts) => Cow::Borrowed(parts),
            None => Cow::Owned([big(self.at.x), big(self.at.y), big(self.at.z), IBig::ONE]),
        }
    }

    pub fn coordinate(&self, axis: usize) -> Ratio {
        let (numerator, denominator) = match &self.exact {
            Some(parts) => (parts[axis].clone(), parts[3].clone()),
            None => (big(self.at[axis]), IBig::ONE),
        };
        Ratio { at: self.at[axis], numerator, denominator }
    }

    /// The approximation as a key. Points less than a 4,096th of a step apart may share one.
    #[inline]
    pub fn key(&self) -> [u64; 3] {
        // The low bits of a round number are all zero, and hash badly.
        self.at.to_array().map(|steps| steps.to_bits().swap_bytes())
    }

    /// Orders points by x, then y, then z. Along a line, that is their order on it.
    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        let along = |axis: usize| match self.at[axis].total_cmp(&other.at[axis]) {
            Ordering::Equal if self.exact.is_some() || other.exact.is_some() => {
                self.coordinate(axis).compare(&other.coordinate(axis))
            }
            order => order,
        };
        along(0).then_with(|| along(1)).then_with(|| along(2))
    }

    /// 1 if three points run anticlockwise as seen from the positive end of `axis`.
    #[inline]
    pub fn orient_2d(axis: usize, [a, b, c]: [&Self; 3]) -> Sign {
        // Let S be the sum of the magnitudes of the four differences. Coordinates are below 2⁴² and off by
        // less than 2⁻¹¹, and their difference is rounded by at most 2⁻¹¹, so it is off by d < 1.5·2⁻¹⁰.
        // That moves `area` by at most d·S + 2d². The two products are together at most 2⁴³·S/2 and are
        // rounded twice, which adds 2⁻¹⁰·S. The total is below 2.5·2⁻¹⁰·(S + 1), and the bound is 4·2⁻¹⁰·(S
        // + 1).
        let ([u, v], first, second) = (other_axes(axis), b.at - a.at, c.at - a.at);
        let area = first[u] * second[v] - first[v] * second[u];
        let error_bound =
            2.0 * POINT_ERROR * (first[u].abs() + first[v].abs() + second[u].abs() + second[v].abs() + 1.0);
        if area.abs() > error_bound { sign_of(area) } else { Self::orient_2d_exactly(axis, [a, b, c]) }
    }

    #[inline(never)]
    fn orient_2d_exactly(axis: usize, points: [&Self; 3]) -> Sign {
        if points.iter().all(|point| point.is_grid_point()) {
            return orient_2d(axis, points.map(|point| point.at));
        }
        let ([u, v], [a, b, c]) = (other_axes(axis), points.map(Self::homogeneous));
        let minor = |i: usize, j: usize| &b[i] * &c[j] - &b[j] * &c[i];
        sign_of_big(&(&a[u] * minor(v, 3) - &a[v] * minor(u, 3) + &a[3] * minor(u, v)))
    }
}

/// A point that is symbolically perturbed: moved by `perturbation` times (ε, ε², ε³), for an infinitesimal
/// ε > 0. It is on no plane, so predicates on it have no ties.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub point: RationalPoint,
    /// 1 or -1.
    pub perturbation: Sign,
}

impl Probe {
    /// Whether the ray from here along +X goes through `triangle`: 1 if from its back, -1 if from its
    /// front, and else 0. The perturbation keeps the ray off all edges, as Furukawa's count of crossings
    /// requires.
    #[inline]
    pub fn ray_through(&self, triangle: &Triangle) -> Sign {
        // On the line of an edge, the perturbation adds ε²·(from.z - to.z) + ε³·(to.y - from.y) to the
        // area.
        let side = |from: DVec3, to: DVec3| match RationalPoint::orient_2d(0, [&from.into(), &to.into(), &self.point]) {
            0 if from.z != to.z => self.perturbation * sign_of(from.z - to.z),
            0 => self.perturbation * sign_of(to.y - from.y),
            side => side,
        };
        let facing = side(triangle[0], triangle[1]);
        if facing == 0 || side(triangle[1], triangle[2]) != facing || side(triangle[2], triangle[0]) != facing {
            return 0;
        }
        let height = match self.point.is_grid_point() {
            true => orient(triangle, &[self.point.at])[0],
            false => Plane::of(triangle).side(&self.point),
        };
        // `facing` is the sign of the normal's x. From a point in the plane, the ray crosses it only if the
        // perturbation goes back along x.
        if height == -facing || height == 0 && self.perturbation < 0 { facing } else { 0 }
    }
}
