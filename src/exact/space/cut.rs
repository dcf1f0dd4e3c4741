//! Where a line meets a plane, kept as the points that give them.
//!
//! Most constructed points are of this kind, such as where an edge pierces a face. Floating point nearly always
//! finds their approximation, and two that are the same are made of the same points, so few ever need integers.

use dashu_int::IBig;
use glam::{DVec3, Vec3Swizzles};

use super::ROUNDING;
use super::triangle::{Triangle, whole_normal};

/// All five points are in whole or half steps. The line does not run along the plane.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cut {
    /// The lesser point first, so that both faces of an edge make the same cut.
    pub line: [DVec3; 2],
    plane: Triangle,
}

impl Cut {
    #[inline]
    pub fn new([from, to]: [DVec3; 2], plane: &Triangle) -> Self {
        Self { line: if from.to_array() < to.to_array() { [from, to] } else { [to, from] }, plane: *plane }
    }

    /// Each coordinate rounded down to a multiple of `1 / scale`, and whether that is exact. `None` if floating
    /// point cannot tell.
    #[inline]
    pub fn rounded_down(&self, scale: f64) -> Option<(DVec3, [bool; 3])> {
        // As in `orient`, differences are exact, and each dot product is off by less than its `ROUNDING`.
        let ([from, to], [origin, b, c]) = (self.line, self.plane);
        let (u, v, gap, along) = (b - origin, c - origin, origin - from, to - from);
        let (first, second) = (u.yzx() * v.zxy(), u.zxy() * v.yzx());
        let (normal, error) = (first - second, (first.abs() + second.abs()) * ROUNDING);
        let (height, rise) = (normal.dot(gap), normal.dot(along));
        let (share, least_rise) = (height / rise, rise.abs() - error.dot(along.abs()));
        let share_error =
            (error.dot(gap.abs()) + share.abs() * error.dot(along.abs())) / least_rise + share.abs() * ROUNDING;

        let (mut at, mut is_exact) = (from, [true; 3]);
        for axis in (0..3).filter(|&axis| along[axis] != 0.0) {
            if u[axis] == 0.0 && v[axis] == 0.0 {
                at[axis] = origin[axis];
                continue;
            }
            let (offset, slack) = (along[axis] * scale * share, along[axis].abs() * scale * share_error);
            let floor = offset.floor();
            if !(least_rise > 0.0 && offset - floor > slack && floor + 1.0 - offset > slack) {
                return None;
            }
            (at[axis], is_exact[axis]) = (from[axis] + floor / scale, false);
        }
        Some((at + 0.0, is_exact))
    }

    /// Homogeneous coordinates, of which the last may be negative.
    pub fn homogeneous(&self) -> [IBig; 4] {
        let doubled = |point: DVec3| (point * 2.0).to_array().map(|part| part as i64);
        let normal = whole_normal(&self.plane.map(|corner| corner * 2.0));
        let zeros = (normal[0] | normal[1] | normal[2]).trailing_zeros().min(127);
        let [first, second] = self.line.map(|end| {
            let gap = doubled(end - self.plane[0]);
            (0..3).map(|axis| IBig::from(normal[axis] >> zeros) * gap[axis]).sum::<IBig>()
        });
        let [from, to] = self.line.map(doubled);
        let [x, y, z] = [0, 1, 2].map(|axis| &first * to[axis] - &second * from[axis]);
        [x, y, z, (first - second) * 2]
    }
}
