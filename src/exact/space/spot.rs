//! Numbers and points that are exact, with an approximation that decides most questions.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::DivRemEuclid;
use glam::DVec3;

use super::corners::{Triangle, orient, turn_about};
use super::plane::Plane;
use super::{Sign, other_axes, sign_of};

/// An approximation is rounded down to this many bits after the point. So equal numbers have equal
/// approximations, however they came about, and a greater number never has a lesser one.
const FRACTION_BITS: usize = 12;

/// A safe bound on how far an approximation is off, in steps.
pub(crate) const SPOT_ERROR: f64 = 1.0 / 512.0;

pub(super) fn big(steps: f64) -> IBig {
    IBig::from(steps as i64)
}

pub(super) fn sign_of_big(value: &IBig) -> Sign {
    value.cmp(&IBig::ZERO) as Sign
}

/// The approximation of a fraction, and whether that is a whole number.
fn approximate(numerator: &IBig, denominator: &IBig) -> (f64, bool) {
    let (quotient, rest) = (numerator << FRACTION_BITS).div_rem_euclid(denominator);
    let is_whole = rest.is_zero() && quotient.trailing_zeros().is_none_or(|zeros| zeros >= FRACTION_BITS);
    let scaled = i64::try_from(&quotient).map_or_else(|_| quotient.to_f64().value(), |small| small as f64);
    (scaled / f64::from(1 << FRACTION_BITS), is_whole)
}

/// A rational number of steps.
#[derive(Clone, Debug)]
pub(crate) struct Ratio {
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
pub(crate) struct Spot {
    pub at: DVec3,
    /// Homogeneous coordinates whose last is positive, unless it is a grid point.
    exact: Option<Arc<[IBig; 4]>>,
}

impl From<DVec3> for Spot {
    #[inline]
    fn from(grid_point: DVec3) -> Self {
        Self { at: grid_point + 0.0, exact: None }
    }
}

impl Spot {
    /// The last coordinate must not be zero.
    pub fn from_homogeneous(parts: [IBig; 4]) -> Self {
        let parts = if parts[3] < IBig::ZERO { parts.map(|part| -part) } else { parts };
        let [x, y, z] = [0, 1, 2].map(|axis| approximate(&parts[axis], &parts[3]));
        Self { at: DVec3::new(x.0, y.0, z.0), exact: (!(x.1 && y.1 && z.1)).then(|| Arc::new(parts)) }
    }

    /// The mean of some points.
    pub fn mean<'a>(spots: impl ExactSizeIterator<Item = &'a Self>) -> Self {
        let count = spots.len();
        let [x, y, z, w] = spots.fold([IBig::ZERO, IBig::ZERO, IBig::ZERO, IBig::ONE], |sum, spot| {
            let own = spot.homogeneous();
            let part = |axis: usize| &sum[axis] * &own[3] + &own[axis] * &sum[3];
            [part(0), part(1), part(2), &sum[3] * &own[3]]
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
    pub fn turn_about(axis: usize, [a, b, c]: [&Self; 3]) -> Sign {
        let ([u, v], first, second) = (other_axes(axis), b.at - a.at, c.at - a.at);
        let area = first[u] * second[v] - first[v] * second[u];
        let doubt = 2.0 * SPOT_ERROR * (first[u].abs() + first[v].abs() + second[u].abs() + second[v].abs() + 1.0);
        if area.abs() > doubt { sign_of(area) } else { Self::turn_exactly(axis, [a, b, c]) }
    }

    #[inline(never)]
    fn turn_exactly(axis: usize, spots: [&Self; 3]) -> Sign {
        if spots.iter().all(|spot| spot.is_grid_point()) {
            return turn_about(axis, spots.map(|spot| spot.at));
        }
        let ([u, v], [a, b, c]) = (other_axes(axis), spots.map(Self::homogeneous));
        let minor = |i: usize, j: usize| &b[i] * &c[j] - &b[j] * &c[i];
        sign_of_big(&(&a[u] * minor(v, 3) - &a[v] * minor(u, 3) + &a[3] * minor(u, v)))
    }
}

/// A point that has been pushed off every plane and line: by `lean` times (ε, ε², ε³).
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub spot: Spot,
    pub lean: Sign,
}

impl Probe {
    /// If the ray from here along +X goes through `triangle`: 1 if from its back, and -1 if from its
    /// front. The ray meets no edge, as Furukawa asks of it.
    #[inline]
    pub fn ray_through(&self, triangle: &Triangle) -> Sign {
        let side = |from: DVec3, to: DVec3| match Spot::turn_about(0, [&from.into(), &to.into(), &self.spot]) {
            0 if from.z != to.z => self.lean * sign_of(from.z - to.z),
            0 => self.lean * sign_of(to.y - from.y),
            side => side,
        };
        let facing = side(triangle[0], triangle[1]);
        if facing == 0 || side(triangle[1], triangle[2]) != facing || side(triangle[2], triangle[0]) != facing {
            return 0;
        }
        let height = match self.spot.is_grid_point() {
            true => orient(triangle, &[self.spot.at])[0],
            false => Plane::of(triangle).side(&self.spot),
        };
        if height == -facing || height == 0 && self.lean < 0 { facing } else { 0 }
    }
}
