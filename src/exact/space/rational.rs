//! Rational numbers and points, each with an approximation that decides most questions, and points that are
//! symbolically perturbed.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use dashu_int::IBig;
use dashu_int::ops::DivRemEuclid;
use glam::DVec3;

use super::cut::Cut;
use super::plane::Plane;
use super::triangle::{Triangle, orient, orient_2d};
use super::{Sign, other_axes, sign_of};

/// An approximation is rounded down to this many bits after the point, and then to the nearest `f64`. Both
/// roundings are monotonic and depend on the value alone. So equal numbers have equal approximations, and a
/// greater number never has a lesser one.
const FRACTION_BITS: usize = 12;
const FRACTIONS: f64 = (1 << FRACTION_BITS) as f64;

/// A bound on how far an approximation is off, in steps.
///
/// Rounding down loses less than 2⁻¹². Below 2⁴¹ the result is an `f64`, and below 2⁴² it is within 2⁻¹² of
/// one. The points that predicates get are in the root box of the k-d tree, which ends before 2⁴². So they
/// are off by less than 2⁻¹¹, a quarter of this bound.
pub(crate) const POINT_ERROR: f64 = 1.0 / 512.0;

fn big(steps: f64) -> IBig {
    IBig::from(steps as i64)
}

pub(super) fn sign_of_big(value: &IBig) -> Sign {
    value.cmp(&IBig::ZERO) as Sign
}

/// The approximation of a fraction, and whether that is exact.
fn approximate(numerator: &IBig, denominator: &IBig) -> (f64, bool) {
    let (quotient, rest) = (numerator << FRACTION_BITS).div_rem_euclid(denominator);
    match i64::try_from(&quotient) {
        Ok(small) => (small as f64 / FRACTIONS, rest.is_zero() && small as f64 as i128 == i128::from(small)),
        Err(_) => (quotient.to_f64().value() / FRACTIONS, false),
    }
}

/// A rational number of steps.
#[derive(Clone, Debug)]
pub(crate) struct Ratio {
    pub numerator: IBig,
    /// It is positive.
    pub denominator: IBig,
}

/// A point with rational coordinates.
#[derive(Clone, Debug)]
pub(crate) struct RationalPoint {
    /// The approximation.
    pub at: DVec3,
    /// Along which axes that is exact.
    is_exact: [bool; 3],
    /// `None` if it is exact along all three.
    source: Option<Arc<Source>>,
}

/// It has a cut, or its coordinates, or both.
#[derive(Debug)]
struct Source {
    cut: Option<Cut>,
    /// Homogeneous coordinates whose last is positive.
    parts: OnceLock<[IBig; 4]>,
}

/// The point must be in whole or half steps.
impl From<DVec3> for RationalPoint {
    #[inline]
    fn from(point: DVec3) -> Self {
        Self { at: point + 0.0, is_exact: [true; 3], source: None }
    }
}

fn with_positive_weight(parts: [IBig; 4]) -> [IBig; 4] {
    if parts[3] < IBig::ZERO { parts.map(|part| -part) } else { parts }
}

impl RationalPoint {
    /// The last coordinate must not be zero.
    pub fn from_homogeneous(parts: [IBig; 4]) -> Self {
        Self::of_parts(parts, None)
    }

    fn of_parts(parts: [IBig; 4], cut: Option<Cut>) -> Self {
        let parts = with_positive_weight(parts);
        let [x, y, z] = [0, 1, 2].map(|axis| approximate(&parts[axis], &parts[3]));
        Self::new(DVec3::new(x.0, y.0, z.0), [x.1, y.1, z.1], Source { cut, parts: parts.into() })
    }

    #[inline]
    fn new(at: DVec3, is_exact: [bool; 3], source: Source) -> Self {
        Self { at, is_exact, source: (is_exact != [true; 3]).then(|| Arc::new(source)) }
    }

    /// Where the line through two points meets the plane of a triangle, which it must not run along. All are
    /// in whole or half steps.
    pub fn cut(line: [DVec3; 2], plane: &Triangle) -> Self {
        let cut = Cut::new(line, plane);
        match cut.rounded_down(FRACTIONS) {
            Some((at, is_exact)) => Self::new(at, is_exact, Source { cut: Some(cut), parts: OnceLock::new() }),
            None => Self::of_parts(cut.homogeneous(), Some(cut)),
        }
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

    #[inline]
    pub fn is_grid_point(&self) -> bool {
        self.source.is_none() && self.at.as_i64vec3().as_dvec3() == self.at
    }

    /// Whether its coordinate along `axis` is exactly `steps`, which is in whole or half steps.
    #[inline]
    pub fn is_at(&self, axis: usize, steps: f64) -> bool {
        self.at[axis] == steps && self.is_exact[axis]
    }

    pub fn homogeneous(&self) -> Cow<'_, [IBig; 4]> {
        let Some(Source { cut, parts }) = self.source.as_deref() else {
            let weight = if self.is_grid_point() { 1.0 } else { FRACTIONS };
            return Cow::Owned(self.at.extend(1.0).to_array().map(|part| big(part * weight)));
        };
        Cow::Borrowed(
            parts.get_or_init(|| with_positive_weight(cut.as_ref().map(Cut::homogeneous).unwrap_or_default())),
        )
    }

    pub fn coordinate(&self, axis: usize) -> Ratio {
        if self.is_exact[axis] {
            let (scaled, weight) = ((self.at[axis] * FRACTIONS) as i64, FRACTIONS as i64);
            let zeros = (scaled | weight).trailing_zeros();
            return Ratio { numerator: (scaled >> zeros).into(), denominator: (weight >> zeros).into() };
        }
        let parts = self.homogeneous();
        Ratio { numerator: parts[axis].clone(), denominator: parts[3].clone() }
    }

    /// The approximation as a key. Points less than a 4,096th of a step apart may share one.
    #[inline]
    pub fn key(&self) -> [u64; 3] {
        // The low bits of a round number are all zero, and hash badly.
        self.at.to_array().map(|steps| steps.to_bits().swap_bytes())
    }

    fn as_cut(&self) -> Option<&Cut> {
        self.source.as_ref()?.cut.as_ref()
    }

    /// True only if they are the same point. It is for two that were made in the same way.
    #[inline]
    fn is_made_as(&self, other: &Self) -> bool {
        self.at == other.at
            && match (&self.source, &other.source) {
                (Some(own), Some(theirs)) => Arc::ptr_eq(own, theirs) || own.cut.is_some() && own.cut == theirs.cut,
                (own, theirs) => own.is_none() && theirs.is_none(),
            }
    }

    #[inline]
    pub fn compare_along(&self, axis: usize, other: &Self) -> Ordering {
        match self.at[axis].total_cmp(&other.at[axis]) {
            Ordering::Equal if !(self.is_exact[axis] && other.is_exact[axis]) => self.compare_closely(axis, other),
            order => order,
        }
    }

    #[inline(never)]
    fn compare_closely(&self, axis: usize, other: &Self) -> Ordering {
        if self.is_made_as(other) {
            return Ordering::Equal;
        }
        let (own, theirs) = (self.homogeneous(), other.homogeneous());
        (&own[axis] * &theirs[3]).cmp(&(&theirs[axis] * &own[3]))
    }

    /// Orders points by x, then y, then z. Along a line, that is their order on it.
    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        let along = |axis: usize| self.compare_along(axis, other);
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
        let ([u, v], [a, b, c]) = (other_axes(axis), points);
        let share = |axis: usize| points.iter().all(|point| point.is_at(axis, a.at[axis]));
        let is_on = |line: &[DVec3; 2], point: &Self| match point.as_cut() {
            Some(cut) => cut.line == *line,
            None => point.source.is_none() && line.contains(&point.at),
        };
        let on_one_line = || {
            points
                .iter()
                .find_map(|point| point.as_cut())
                .is_some_and(|cut| points.iter().all(|at| is_on(&cut.line, at)))
        };
        if share(u) || share(v) || a.is_made_as(b) || b.is_made_as(c) || c.is_made_as(a) || on_one_line() {
            return 0;
        } else if points.iter().all(|point| point.is_grid_point()) {
            return orient_2d(axis, points.map(|point| point.at));
        }
        let [a, b, c] = points.map(Self::homogeneous);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_has_the_approximation_that_integers_give() {
        let (mut rng, mut quick) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..20_000 {
            let reach = 1i64 << [2, 12, 24, 40][round % 4];
            let mut point = || DVec3::from([(); 3].map(|()| rng.i64(-reach..reach) as f64 / 2.0));
            let (line, plane) = ([point(), point()], [point(), point(), point()]);
            let parts = Cut::new(line, &plane).homogeneous();
            if !parts[3].is_zero() {
                let (got, want) = (RationalPoint::cut(line, &plane), RationalPoint::from_homogeneous(parts));
                quick += usize::from(got.source.as_ref().is_some_and(|source| source.parts.get().is_none()));
                assert_eq!((got.at, got.is_exact), (want.at, want.is_exact), "{line:?} and {plane:?}");
                assert!(got.compare(&want).is_eq());
            }
        }
        assert!(quick > 10_000);
    }
}
