//! The order of points, and the side of a line that a point is on.

use std::cmp::Ordering;

use ethnum::I256;
use glam::DVec2;

use super::grid::MAX_STEPS;
use super::line_pair::LinePair;
use super::point::{APPROXIMATION, ExactPoint, Line, cross, whole};

/// Floating point decides whatever is further than this many steps from a tie: 2⁻⁹. That is twice the
/// error of [`compare_along`] and of [`Line::estimate`], which are derived there.
pub(crate) const MARGIN: f64 = 4.0 * APPROXIMATION;

/// A point as fractions with one positive denominator.
///
/// The denominator and `share` are cross products, of at most 2⁷⁹. So a numerator is at most
/// 2³⁸ · 2⁷⁹ + 2³⁹ · 2⁷⁹ < 2¹¹⁹, which fits in `i128`.
struct Fractions {
    x: i128,
    y: i128,
    denominator: i128,
}

impl Fractions {
    fn of(at: DVec2, lines: Option<&[Line; 2]>) -> Self {
        let Some([a, b]) = lines else {
            return Self { x: whole(at.x), y: whole(at.y), denominator: 1 };
        };
        let denominator = cross(a.direction(), b.direction());
        let share = cross(b.from - a.from, b.direction()) * denominator.signum();
        let denominator = denominator.abs();
        Self {
            x: whole(a.from.x) * denominator + whole(a.direction().x) * share,
            y: whole(a.from.y) * denominator + whole(a.direction().y) * share,
            denominator,
        }
    }
}

/// The product of two 128-bit numbers always fits in 256 bits, so this never wraps.
fn product(a: i128, b: i128) -> I256 {
    I256::new(a).wrapping_mul(I256::new(b))
}

/// Orders points by x, then by y. This tilts every vertical line a little to the right, so that
/// no two points share a wall.
#[inline(always)]
pub(crate) fn compare(a: &impl ExactPoint, b: &impl ExactPoint) -> Ordering {
    compare_along(1.0, a, b)
}

/// Whether [`compare`] puts one grid point before another, with no branch.
#[inline(always)]
pub(crate) fn is_before(a: DVec2, b: DVec2) -> bool {
    // The differences are exact, and so is scaling by 2⁴⁰. One step along x then outweighs any
    // difference along y, which is at most 2³⁹. Rounding the sum keeps its sign.
    (b.x - a.x) * (8.0 * MAX_STEPS) + (b.y - a.y) > 0.0
}

/// As [`compare`] if `sign` is 1, and the reverse if it is -1.
///
/// Each x is off by at most 2⁻¹¹, so their difference is off by 2⁻¹⁰, which is half of [`MARGIN`].
/// Rounding it cannot take it past the margin, as rounding keeps order.
#[inline(always)]
pub(crate) fn compare_along(sign: f64, a: &impl ExactPoint, b: &impl ExactPoint) -> Ordering {
    let gap = (a.approximate().x - b.approximate().x) * sign;
    if gap < -MARGIN {
        Ordering::Less
    } else if gap > MARGIN {
        Ordering::Greater
    } else {
        let order = compare_exactly(a.approximate(), a.lines(), b.approximate(), b.lines());
        if sign < 0.0 { order.reverse() } else { order }
    }
}

#[cold]
#[inline(never)]
fn compare_exactly(a: DVec2, a_lines: Option<&LinePair>, b: DVec2, b_lines: Option<&LinePair>) -> Ordering {
    if a_lines.is_none() && b_lines.is_none() {
        return (a.x as i64, a.y as i64).cmp(&(b.x as i64, b.y as i64));
    }
    let [a_lines, b_lines] = [a_lines.map(LinePair::unpack), b_lines.map(LinePair::unpack)];
    let [a_lines, b_lines] = [a_lines.as_ref(), b_lines.as_ref()];
    // Two common ties need no wide arithmetic: points on one upright line, which have their x
    // exactly, and two crossings of the same lines.
    let has_x = |lines: Option<&[Line; 2]>| lines.is_none_or(|lines| lines.iter().any(|line| line.from.x == line.to.x));
    if a.x == b.x && (a.y - b.y).abs() > MARGIN && has_x(a_lines) && has_x(b_lines) {
        return a.y.total_cmp(&b.y);
    } else if a_lines.zip(b_lines).is_some_and(|(a, b)| a == b || a[0] == b[1] && a[1] == b[0]) {
        return Ordering::Equal;
    }
    let (a, b) = (Fractions::of(a, a_lines), Fractions::of(b, b_lines));
    let order = |first: i128, second: i128| product(first, b.denominator).cmp(&product(second, a.denominator));
    order(a.x, b.x).then_with(|| order(a.y, b.y))
}

impl Line {
    /// `Greater` if `point` is to the left of the line, which is above a rightward line.
    #[inline(always)]
    pub fn side(&self, point: &impl ExactPoint) -> Ordering {
        let (height, margin) = self.estimate(point.approximate());
        if height > margin {
            Ordering::Greater
        } else if height < -margin {
            Ordering::Less
        } else {
            self.side_exactly(point.approximate(), point.lines())
        }
    }

    /// A cross product and its error bound. It has the sign of [`Self::side`] if it is further from 0
    /// than that.
    ///
    /// The direction d is exact. Each coordinate of `at` is off by at most 2⁻¹¹, and rounding `at - from`,
    /// of at most 2³⁹, adds 2⁻¹⁴. Rounding the products adds 2⁻¹⁴ |d|₁, and so does rounding their
    /// difference. In all that is (2⁻¹¹ + 3 · 2⁻¹⁴) |d|₁ < 2⁻¹⁰ |d|₁, which is half of the bound.
    #[inline(always)]
    pub fn estimate(&self, at: DVec2) -> (f64, f64) {
        let direction = self.direction();
        (direction.perp_dot(at - self.from), (direction.x.abs() + direction.y.abs()) * MARGIN)
    }

    /// True only if both are one line: they have the same points, or the same fixed x or y.
    fn is_plainly(&self, other: &Self) -> bool {
        let is_shared = self.from.cmpeq(self.to) & other.from.cmpeq(other.to) & self.from.cmpeq(other.from);
        self == other || self.from == other.to && self.to == other.from || is_shared.any()
    }

    #[cold]
    #[inline(never)]
    fn side_exactly(self, at: DVec2, lines: Option<&LinePair>) -> Ordering {
        let direction = self.direction();
        match &lines.map(LinePair::unpack) {
            None if at == self.to || at == self.from => Ordering::Equal,
            None => orientation(direction, at - self.from),
            Some(pair) if pair.iter().any(|line| line.is_plainly(&self)) => Ordering::Equal,
            Some(pair) => {
                let point = Fractions::of(at, Some(pair));
                // The point less `from`, times the denominator: under 2¹¹⁹ + 2³⁸ · 2⁷⁹ < 2¹²⁰.
                let x = point.x - whole(self.from.x) * point.denominator;
                let y = point.y - whole(self.from.y) * point.denominator;
                product(whole(direction.x), y).cmp(&product(whole(direction.y), x))
            }
        }
    }
}

/// The orientation of two directions: `Greater` if `b` points to the left of `a`.
/// Both are differences of grid points.
#[inline]
pub(crate) fn orientation(a: DVec2, b: DVec2) -> Ordering {
    cross(a, b).cmp(&0)
}

/// True only if each point is strictly to the left of its line, with no branch. For the right, reverse the line.
#[inline(always)]
pub(crate) fn are_clearly_left(lines: [Line; 2], points: [DVec2; 2]) -> bool {
    let ((first, first_bound), (second, second_bound)) = (lines[0].estimate(points[0]), lines[1].estimate(points[1]));
    (first > first_bound) & (second > second_bound)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(x0: f64, y0: f64, x1: f64, y1: f64) -> Line {
        Line { from: DVec2::new(x0, y0), to: DVec2::new(x1, y1) }
    }

    #[test]
    fn three_lines_through_one_point_give_one_crossing() {
        let [a, b, c] = [line(0., 0., 1., 1.), line(0., 1., 1., -1.), line(-1., 1., 1., 0.)];
        assert_eq!(compare(&a.crossing(&b), &c.crossing(&b)), Ordering::Equal);
        assert_eq!(c.side(&a.crossing(&b)), Ordering::Equal);
    }

    #[test]
    fn a_crossing_on_the_grid_is_a_grid_point() {
        let point = line(0., 0., 6., 3.).crossing(&line(1., 5., 3., -3.));
        assert_eq!((point.approximate(), point.lines().is_none()), (DVec2::new(2.0, 1.0), true));
    }

    #[test]
    fn nearly_parallel_crossings_keep_their_error_bound() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut crossings = 0;
        for _ in 0..20_000 {
            let (size, spread) = (1i64 << rng.u32(2..37), 1i64 << rng.u32(0..36));
            let mut near = |reach: i64| DVec2::new(rng.i64(-reach..=reach) as f64, rng.i64(-reach..=reach) as f64);
            let centre = near(MAX_STEPS as i64 / 4);
            let a = Line { from: centre + near(size), to: centre + near(size) };
            let b = Line { from: a.from + near(spread), to: a.to + near(spread) };
            if b.side(&a.from) as i8 * b.side(&a.to) as i8 != -1 {
                continue;
            }
            crossings += 1;
            let at = a.crossing(&b).approximate();
            let exact = Fractions::of(at, Some(&[a, b]));
            for (got, numerator) in [(at.x, exact.x), (at.y, exact.y)] {
                let rest = numerator - whole(got.floor()) * exact.denominator;
                let error = rest as f64 / exact.denominator as f64 - (got - got.floor());
                assert!(error.abs() <= APPROXIMATION, "{a:?} and {b:?} are off by {error}");
            }
        }
        assert!(crossings > 2_000);
    }
}
