//! Planes with whole coefficients.

use std::cmp::Ordering;

use dashu_int::IBig;
use glam::DVec3;

use super::rational::{POINT_ERROR, Probe, Ratio, RationalPoint, sign_of_big};
use super::triangle::{Triangle, whole_normal};
use super::{ROUNDING, Sign, other_axes, sign_of};

/// The points where `normal · point + offset` is zero. The front is where it is positive.
#[derive(Clone, Debug)]
pub(crate) struct Plane {
    /// The normal, then the offset.
    pub exact: [IBig; 4],
    /// The nearest `f64` to the exact coefficients.
    pub normal: DVec3,
    pub offset: f64,
}

impl Plane {
    fn new(exact: [IBig; 4]) -> Self {
        let rounded = |part: &IBig| i128::try_from(part).map_or_else(|_| part.to_f64().value(), |small| small as f64);
        let [x, y, z, offset] = exact.each_ref().map(rounded);
        Self { exact, normal: DVec3::new(x, y, z), offset }
    }

    fn through(normal: [i128; 3], point: DVec3) -> Self {
        // Dividing out the common power of two keeps the coefficients small for planes along the axes.
        let zeros = (normal[0] | normal[1] | normal[2]).trailing_zeros().min(127);
        let [x, y, z] = normal.map(|part| part >> zeros);
        let offset =
            -(x * i128::from(point.x as i64) + y * i128::from(point.y as i64) + z * i128::from(point.z as i64));
        Self::new([x, y, z, offset].map(IBig::from))
    }

    /// The plane of a triangle that has an area. It runs anticlockwise from the front.
    pub fn of(triangle: &Triangle) -> Self {
        Self::through(whole_normal(triangle), triangle[0])
    }

    /// The plane through two grid points that runs along `axis`. Seen from that axis's positive
    /// end, its front is to the left of the line from the first to the second.
    pub fn along(axis: usize, from: DVec3, to: DVec3) -> Self {
        let (mut normal, [u, v], direction) = ([0; 3], other_axes(axis), to - from);
        (normal[u], normal[v]) = (i128::from(-direction[v] as i64), i128::from(direction[u] as i64));
        Self::through(normal, from)
    }

    /// The plane across `axis` at `position`, with its front to the positive side.
    pub fn across(axis: usize, position: &Ratio) -> Self {
        let mut exact = [IBig::ZERO, IBig::ZERO, IBig::ZERO, -&position.numerator];
        exact[axis] = position.denominator.clone();
        Self::new(exact)
    }

    /// The plane along Z through the line where two planes cross. They must not both run along Z.
    pub fn wall_through(a: &Self, b: &Self) -> Self {
        Self::new([0, 1, 2, 3].map(|part| &a.exact[part] * &b.exact[2] - &b.exact[part] * &a.exact[2]))
    }

    /// The same plane with its sides swapped if `sign` is negative.
    pub fn times(self, sign: Sign) -> Self {
        if sign >= 0 {
            self
        } else {
            Self { exact: self.exact.map(|part| -part), normal: -self.normal, offset: -self.offset }
        }
    }

    /// The same plane with its front to the positive end of `axis`, which it must not run along.
    pub fn facing(self, axis: usize) -> Self {
        let sign = sign_of(self.normal[axis]);
        self.times(sign)
    }

    /// The value of the plane's equation at a point of four homogeneous coordinates.
    pub fn value(&self, point: &[IBig; 4]) -> IBig {
        self.exact
            .iter()
            .zip(point)
            .filter(|(part, _)| !part.is_zero())
            .map(|(part, coordinate)| part * coordinate)
            .sum()
    }

    /// 1 if `point` is in front, -1 if it is behind, and 0 if it is on the plane.
    #[inline]
    pub fn side(&self, point: &RationalPoint) -> Sign {
        // Each coordinate of `at` is off by less than `POINT_ERROR`, which moves `height` by less than
        // `size` times that. Each term is also rounded at most five times: in its coefficient, in the
        // product, and in three sums. That adds 5u·(Σ |terms| + |offset|), for which the bound allows 16u.
        let (terms, size) = (self.normal * point.at, self.normal.abs().element_sum());
        let height = terms.element_sum() + self.offset;
        let error_bound = size * POINT_ERROR + (terms.abs().element_sum() + self.offset.abs()) * ROUNDING;
        if height.abs() > error_bound { sign_of(height) } else { sign_of_big(&self.value(&point.homogeneous())) }
    }

    /// As [`Self::side`], but never 0.
    #[inline]
    pub fn side_of_probe(&self, probe: &Probe) -> Sign {
        match self.side(&probe.point) {
            0 => probe.perturbation * self.perturbation_to_front(),
            side => side,
        }
    }

    /// The perturbation that takes a point on the plane to its front. As ε is infinitesimal, the sign of
    /// `normal · (ε, ε², ε³)` is that of the first part of the normal that is not 0.
    pub fn perturbation_to_front(&self) -> Sign {
        self.normal.to_array().map(sign_of).into_iter().find(|&sign| sign != 0).unwrap_or(1)
    }

    /// The point where three planes meet. They must meet in just one.
    pub fn meet([a, b, c]: [&Self; 3]) -> RationalPoint {
        // Cramer's rule, in homogeneous coordinates.
        let minor = |i: usize, j: usize| &b.exact[i] * &c.exact[j] - &b.exact[j] * &c.exact[i];
        let [xy, xz, xw, yz, yw, zw] = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)].map(|(i, j)| minor(i, j));
        let [x, y, z, w] = &a.exact;
        RationalPoint::from_homogeneous([
            z * &yw - y * &zw - w * &yz,
            x * &zw - z * &xw + w * &xz,
            y * &xw - x * &yw - w * &xy,
            x * &yz - y * &xz + z * &xy,
        ])
    }

    /// Where the line through two points meets the plane, which it must not run along.
    pub fn cut(&self, ends: [&RationalPoint; 2]) -> RationalPoint {
        let [from, to] = ends.map(RationalPoint::homogeneous);
        let (first, second) = (self.value(&from), self.value(&to));
        RationalPoint::from_homogeneous([0, 1, 2, 3].map(|part| &to[part] * &first - &from[part] * &second))
    }

    /// Orders two planes by how steeply they rise along y, and then against x. Neither runs along Z.
    pub fn compare_slopes(&self, other: &Self) -> Ordering {
        let along = |axis: usize| {
            let (own, theirs) = (self.normal[axis] * other.normal.z, other.normal[axis] * self.normal.z);
            let sign = if (own - theirs).abs() >= (own.abs() + theirs.abs()) * ROUNDING {
                sign_of(own - theirs)
            } else {
                sign_of_big(&(&self.exact[axis] * &other.exact[2] - &other.exact[axis] * &self.exact[2]))
            };
            (sign * sign_of(self.normal.z) * sign_of(other.normal.z)).cmp(&0)
        };
        along(1).reverse().then_with(|| along(0))
    }
}
