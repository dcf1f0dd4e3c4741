//! From the world to clip space, and from there to the screen's grid, whose unit is a step.

use glam::{DMat4, DVec2, DVec3, DVec4, Vec3Swizzles, Vec4Swizzles};
use wide::f64x4;

use super::error::ViewError;
use super::lens::Lens;
use super::scenery::widen;
use crate::bvh::{Aabb2, Aabb3};
use crate::exact::round;

/// Steps from the middle of the screen to its border.
pub(crate) const HALF_SCREEN: f64 = (1 << 26) as f64;

/// Faces are clipped in floating point only this many half screens from the middle. The rest of
/// their clipping, to a window, is exact.
const GUARD_BAND: f64 = 15.0;

/// What is thinner than this many steps is taken for rounding noise: 2⁻¹⁹ of the screen.
pub(crate) const SLIVER: f64 = 256.0;

/// The whole screen, in steps.
pub(crate) const SCREEN: Aabb2 = Aabb2 { low: DVec2::splat(-HALF_SCREEN), high: DVec2::splat(HALF_SCREEN) };

/// Where a box in space may show.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Footprint {
    pub area: Aabb2,
    /// The greatest depth, which is the nearest.
    pub nearest: f64,
    /// Whether all of the box is beyond the near plane.
    pub is_ahead: bool,
}

/// A viewpoint's matrices. Depth is z over w in clip space: linear over a face on the screen,
/// greater for what is nearer, and 1 at the near plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Projection {
    pub clip_from_world: DMat4,
    pub world_from_clip: DMat4,
    /// In clip space, positive on the side that is kept: near, far, and the four of the guard band.
    pub clip_planes: [DVec4; 6],
}

impl Projection {
    pub fn new(lens: &Lens, pose: &glam::Affine3A) -> Result<Self, ViewError> {
        let (clip_from_view, farthest_depth) = lens.matrix()?;
        let pose = widen(pose)?;
        if pose.matrix3.determinant() == 0.0 {
            return Err(ViewError::ZeroScale);
        }
        let clip_planes = [
            DVec4::new(0.0, 0.0, -1.0, 1.0),
            DVec4::new(0.0, 0.0, 1.0, -farthest_depth),
            DVec4::new(1.0, 0.0, 0.0, GUARD_BAND),
            DVec4::new(-1.0, 0.0, 0.0, GUARD_BAND),
            DVec4::new(0.0, 1.0, 0.0, GUARD_BAND),
            DVec4::new(0.0, -1.0, 0.0, GUARD_BAND),
        ];
        let (clip_from_world, world_from_clip) = (clip_from_view * pose.inverse(), pose * clip_from_view.inverse());
        Ok(Self { clip_from_world, world_from_clip, clip_planes })
    }

    /// One bit for each of [`Self::clip_planes`] that `point` is outside.
    #[inline(always)]
    pub fn outside(&self, point: DVec4) -> u8 {
        let limit = GUARD_BAND * point.w;
        let flags = [
            point.z > point.w,
            point.z < -self.clip_planes[1].w * point.w,
            point.x < -limit,
            point.x > limit,
            point.y < -limit,
            point.y > limit,
        ];
        flags.into_iter().enumerate().map(|(bit, is_outside)| u8::from(is_outside) << bit).sum()
    }

    /// The part of `window` where `bounds` may show, if any.
    #[inline]
    pub fn footprint(&self, clip_from_local: &DMat4, bounds: &Aabb3, window: &Aabb2) -> Option<Footprint> {
        let (origin, size) = (*clip_from_local * bounds.low.extend(1.0), bounds.size());
        let edges = [clip_from_local.x_axis * size.x, clip_from_local.y_axis * size.y, clip_from_local.z_axis * size.z];
        let ahead = project_box(origin, edges);
        let (Aabb3 { low, high }, is_ahead) =
            (ahead.unwrap_or_else(|| self.project_cut_box(origin, edges)), ahead.is_some());
        if high.z < -self.clip_planes[1].w {
            return None;
        }
        let to_steps = |point: DVec3| round(point.xy().clamp(DVec2::splat(-2.0), DVec2::splat(2.0)) * HALF_SCREEN);
        // The margin covers the snapping of the faces' corners.
        let area = Aabb2 { low: to_steps(low), high: to_steps(high) }.grown(3.0).overlap(window)?;
        Some(Footprint { area, nearest: high.z, is_ahead })
    }

    /// The part of the screen where a box of the world may show, if any.
    #[inline]
    pub fn footprint_in_world(&self, bounds: &Aabb3) -> Option<Footprint> {
        self.footprint(&self.clip_from_world, bounds, &SCREEN)
    }

    /// As [`project_box`], for the part of a box that is beyond the near plane.
    #[inline(never)]
    fn project_cut_box(&self, origin: DVec4, edges: [DVec4; 3]) -> Aabb3 {
        let mut corners = [origin; 8];
        for (axis, edge) in edges.into_iter().enumerate() {
            for index in 0..1 << axis {
                corners[index | 1 << axis] = corners[index] + edge;
            }
        }
        let mut projected = Aabb3::EMPTY;
        let mut include = |point: DVec4| projected = projected.union(&Aabb3::around([point.xyz() * point.w.recip()]));
        for (index, &corner) in corners.iter().enumerate() {
            if corner.z < corner.w {
                include(corner);
                continue;
            }
            for ahead in [1, 2, 4].map(|bit| corners[index ^ bit]).into_iter().filter(|other| other.z < other.w) {
                include(cut(ahead, corner, self.clip_planes[0]));
            }
        }
        projected
    }

    /// The point of the world at a point of the screen, in steps, and a depth.
    pub fn unproject(&self, at: DVec2, depth: f64) -> DVec3 {
        self.world_from_clip.project_point3((at / HALF_SCREEN).extend(depth))
    }
}

/// The box round the projection of a box of clip space, given as a corner and its three edges.
/// `None` unless all of it is beyond the near plane. Four corners go at a time.
#[inline(always)]
fn project_box(origin: DVec4, edges: [DVec4; 3]) -> Option<Aabb3> {
    let halves = |axis: usize| {
        let (start, [x, y, z]) = (origin[axis], [edges[0][axis], edges[1][axis], edges[2][axis]]);
        let lower = f64x4::from([start, start + x, start, start + x]) + f64x4::from([0.0, 0.0, y, y]);
        [lower, lower + z]
    };
    let (z, w) = (halves(2), halves(3));
    if !(z[0].simd_lt(w[0]) & z[1].simd_lt(w[1])).all() {
        return None;
    }
    let scales = [f64x4::ONE / w[0], f64x4::ONE / w[1]];
    let range = |values: [f64x4; 2]| {
        let (lower, upper) = (values[0] * scales[0], values[1] * scales[1]);
        let ([a, b, c, d], [e, f, g, h]) = (lower.fast_min(upper).to_array(), lower.fast_max(upper).to_array());
        (DVec2::new(a, b).min(DVec2::new(c, d)).min_element(), DVec2::new(e, f).max(DVec2::new(g, h)).max_element())
    };
    let (x, y, z) = (range(halves(0)), range(halves(1)), range(z));
    Some(Aabb3 { low: DVec3::new(x.0, y.0, z.0), high: DVec3::new(x.1, y.1, z.1) })
}

/// Where the segment from `inside` to `outside` meets `plane`. Two faces that share the segment
/// get the very same point.
#[inline]
pub(crate) fn cut(inside: DVec4, outside: DVec4, plane: DVec4) -> DVec4 {
    let (above, below) = (plane.dot(inside), plane.dot(outside));
    inside + (outside - inside) * (above / (above - below))
}

/// The grid point of the screen for a point of clip space within the guard band.
#[inline(always)]
pub(crate) fn to_screen(point: DVec4) -> DVec2 {
    to_screen_by(point, point.w.recip())
}

/// As [`to_screen`], given 1/w.
#[inline(always)]
pub(crate) fn to_screen_by(point: DVec4, inverse_w: f64) -> DVec2 {
    let limit = DVec2::splat(GUARD_BAND * HALF_SCREEN);
    round((point.xy() * (HALF_SCREEN * inverse_w)).max(-limit).min(limit))
}
