//! A face as it lies on the screen.

use glam::{DMat4, DVec2, DVec3, DVec4, Vec4Swizzles};
use smallvec::SmallVec;

use super::batch::Instance;
use crate::bvh::Aabb2;
use crate::exact::Line;
use crate::mesh::Face;
use crate::zbuffer::scene::{HALF_SCREEN, Projection, cut, to_screen, to_screen_by};

/// A linear function of the screen's steps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Linear(pub DVec3);

impl Linear {
    #[inline(always)]
    pub fn at(self, point: DVec2) -> f64 {
        self.0.x * point.x + self.0.y * point.y + self.0.z
    }

    /// How much it can change within one step along each axis.
    #[inline(always)]
    pub fn per_step(self) -> f64 {
        self.0.x.abs() + self.0.y.abs()
    }
}

/// A corner of a face in clip space.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ClipCorner {
    pub clip: DVec4,
    inverse_w: f64,
    /// Meaningless if it is outside a clip plane.
    pub screen: DVec2,
    /// The low byte has a bit for each clip plane that it is outside. If that is none, the high byte has
    /// one for each side of the window.
    pub outside: u16,
}

impl ClipCorner {
    #[inline(always)]
    pub fn new(clip: DVec4, projection: &Projection, window: &Aabb2) -> Self {
        let (inverse_w, planes) = (clip.w.recip(), u16::from(projection.outside(clip)));
        let screen = to_screen_by(clip, inverse_w);
        let sides = (screen.cmplt(window.low).bitmask() | screen.cmpgt(window.high).bitmask() << 2) as u16;
        Self { clip, inverse_w, screen, outside: if planes == 0 { sides << u8::BITS } else { planes } }
    }

    #[inline(always)]
    pub fn depth(&self) -> f64 {
        self.clip.z * self.inverse_w
    }
}

/// A strictly convex polygon of grid points, anticlockwise, with its depth.
#[derive(Clone, Debug, Default)]
pub(crate) struct Facet {
    pub corners: SmallVec<[DVec2; 4]>,
    /// One bit for each side where the surface ends: an open side of the mesh, or a cut.
    pub open_sides: u16,
    /// The greater the depth, the nearer the point.
    pub depth: Linear,
    /// How far off the depth may be from the rounding of the input.
    pub error_bound: Linear,
    /// The least and the greatest depth, with the error bound.
    pub range: [f64; 2],
    /// In the world, of length 1, towards the viewer.
    pub normal: glam::Vec3,
}

/// Twice the signed area of the first three corners, were they at w = 1: positive if they run
/// anticlockwise on the screen.
#[inline(always)]
pub(crate) fn facing([a, b, c]: [DVec4; 3]) -> f64 {
    a.xyw().dot((b - a).xyw().cross((c - a).xyw()))
}

/// The [`facing`] of a face is its normal times `scale * point + shift`, for any point on it.
pub(crate) fn facing_field(clip_from_local: &DMat4) -> (f64, DVec3) {
    let [x, y, z, origin] = [0, 1, 2, 3].map(|column| clip_from_local.col(column).xyw());
    (x.dot(y.cross(z)), DVec3::new(origin.dot(y.cross(z)), origin.dot(z.cross(x)), origin.dot(x.cross(y))))
}

impl Facet {
    /// A facet with no corners yet, in the plane of three, and how far off its z in clip space may be.
    #[inline(always)]
    fn in_plane([a, b, c, _]: [&ClipCorner; 4], facing: f64, instance: &Instance) -> Option<(Self, f64)> {
        let (origin, u, v) = (a.clip, b.clip - a.clip, c.clip - a.clip);
        // Both 1/w and z/w are linear on the screen.
        let scale = facing.recip();
        let inverse_w = u.xyw().cross(v.xyw()) * scale;
        let depth =
            inverse_w * origin.z + (v.xyw().cross(origin.xyw()) * u.z + origin.xyw().cross(u.xyw()) * v.z) * scale;
        // The face's plane is z = depth · (x, y, w) in clip space. This is its normal in the world.
        let in_clip_space = DVec4::new(-depth.x, -depth.y, 1.0, -depth.z);
        let plane = instance.projection.clip_from_world.mul_transpose_vec4(in_clip_space).xyz();
        let in_steps = DVec3::new(1.0 / HALF_SCREEN, 1.0 / HALF_SCREEN, 1.0);
        let z_error = plane.abs().dot(instance.error);
        let facet = Self {
            corners: SmallVec::new(),
            open_sides: 0,
            depth: Linear(depth * in_steps),
            error_bound: Linear(inverse_w * in_steps * z_error + DVec3::Z * 1e-14 * depth.abs().element_sum()),
            range: [f64::INFINITY, f64::NEG_INFINITY],
            normal: plane.try_normalize()?.as_vec3(),
        };
        Some((facet, z_error))
    }

    /// Projects a face that is within the clip planes, and strictly convex on the screen. A
    /// triangle has its first corner again.
    #[inline(always)]
    pub fn whole(corners: [&ClipCorner; 4], face: &Face, facing: f64, instance: &Instance) -> Option<Self> {
        let (plane, z_error) = Self::in_plane(corners, facing, instance)?;
        let [a, b, c, d] = corners;
        // The least depth and minus the greatest, so that one vector `min` finds both.
        let range = |corner: &ClipCorner| (DVec2::new(corner.clip.z, -corner.clip.z) - z_error) * corner.inverse_w;
        let least = range(a).min(range(b)).min(range(c).min(range(d)));
        let count = face.corners().len();
        let open_sides = u16::from(face.open_sides) & ((1 << count) - 1);
        // A clockwise face is reversed, and so are the bits of its sides.
        let (screen, open_sides) = match (facing < 0.0, count) {
            (false, _) => ([a.screen, b.screen, c.screen, d.screen], open_sides),
            (true, 3) => ([a.screen, c.screen, b.screen, d.screen], open_sides.reverse_bits() >> 13),
            (true, _) => ([a.screen, d.screen, c.screen, b.screen], open_sides.reverse_bits() >> 12),
        };
        let corners = SmallVec::from_buf_and_len(screen, count);
        Some(Self { corners, open_sides, range: [least.x, -least.y], ..plane })
    }

    /// Projects any face. `None` if nothing is left of it.
    pub fn cut(corners: [&ClipCorner; 4], face: &Face, facing: f64, instance: &Instance) -> Option<Self> {
        let (mut facet, z_error) = Self::in_plane(corners, facing, instance)?;
        let mut add = |clip: DVec4, screen: DVec2, is_open: bool| {
            let scale = clip.w.recip();
            let [least, greatest] = facet.range;
            facet.range = [least.min((clip.z - z_error) * scale), greatest.max((clip.z + z_error) * scale)];
            facet.open_sides |= u16::from(is_open) << facet.corners.len();
            facet.corners.push(screen);
        };
        let sides = (0..face.corners().len()).map(|side| (corners[side], face.open_sides >> side & 1 == 1));
        if corners.iter().all(|corner| corner.outside as u8 == 0) {
            sides.for_each(|(corner, is_open)| add(corner.clip, corner.screen, is_open));
        } else {
            let polygon = sides.map(|(corner, is_open)| (corner.clip, is_open)).collect();
            for (clip, is_open) in clip(polygon, instance.projection).into_iter().take(u16::BITS as usize) {
                add(clip, to_screen(clip), is_open);
            }
        }
        if facing < 0.0 {
            facet.reverse();
        }
        facet.make_convex().then_some(facet)
    }

    /// Makes the highest corner the first. It is the likeliest to show, as things stand on the ground.
    #[inline]
    pub fn start_at_top(&mut self) {
        let count = self.corners.len();
        let top =
            (1..count).fold(0, |top, index| if self.corners[index].y > self.corners[top].y { index } else { top });
        self.corners.rotate_left(top);
        let sides = u32::from(self.open_sides) & ((1 << count) - 1);
        self.open_sides = ((sides | sides << count) >> top & ((1 << count) - 1)) as u16;
    }

    fn reverse(&mut self) {
        let count = self.corners.len() as u32;
        if count > 0 {
            self.corners[1..].reverse();
            self.open_sides = self.open_sides.reverse_bits() >> (u16::BITS - count);
        }
    }

    /// Drops the corners that snapping made straight or hollow. False if too few are left.
    #[inline(always)]
    fn make_convex(&mut self) -> bool {
        loop {
            let count = self.corners.len();
            if count < 3 {
                return false;
            }
            let is_bad = |index: usize| {
                let [from, to] =
                    [if index == 0 { count - 1 } else { index - 1 }, index].map(|index| self.corners[index]);
                Line { from, to }.side(self.corners.get(index + 1).unwrap_or(&self.corners[0])).is_le()
            };
            let Some(bad) = (0..if count == 3 { 1 } else { count }).find(|&index| is_bad(index)) else {
                return true;
            };
            self.corners.remove(bad);
            let kept = (1 << bad) - 1;
            self.open_sides = self.open_sides & kept | self.open_sides >> 1 & !kept;
        }
    }

    /// Each side, directed with the facet on its left.
    #[inline]
    pub fn sides(&self) -> impl Iterator<Item = Line> + '_ {
        sides_of(&self.corners)
    }

    /// The depth at a point, kept within the facet's range, as a steep one changes fast.
    #[inline]
    pub fn depth_at(&self, point: DVec2) -> f64 {
        self.depth.at(point).max(self.range[0]).min(self.range[1])
    }

    /// The least depth that the facet can have at a point, given the error bound and the snapping.
    #[inline]
    pub fn farthest_depth(&self, point: DVec2) -> f64 {
        self.depth.at(point) - self.error_bound.at(point).abs() - self.depth.per_step()
    }

    /// Whether the facet has a side on `line`, and if so, whether the surface ends there.
    #[inline(always)]
    pub fn side_on(&self, line: &Line) -> Option<bool> {
        // Mostly the line's two points are neighbouring corners. Those are found with no branch, as a
        // bit for each corner that is one of the points, and then a bit for a side between two such.
        let (mut ends, last) = (0u32, self.corners.len() - 1);
        for (index, &corner) in self.corners.iter().enumerate() {
            ends |= u32::from(corner.cmpeq(line.from).all() | corner.cmpeq(line.to).all()) << index;
        }
        match ends & (ends >> 1 | ends << last) {
            0 => self.side_along(line),
            side => Some(u32::from(self.open_sides) & side != 0),
        }
    }

    #[inline(never)]
    fn side_along(&self, line: &Line) -> Option<bool> {
        let index = self.sides().position(|side| line.side(&side.from).is_eq() && line.side(&side.to).is_eq())?;
        Some(self.open_sides >> index & 1 == 1)
    }
}

/// The sides of a polygon, in order.
#[inline(always)]
pub(crate) fn sides_of(corners: &[DVec2]) -> impl Iterator<Item = Line> + '_ {
    (0..corners.len()).map(|index| Line { from: corners[index], to: *corners.get(index + 1).unwrap_or(&corners[0]) })
}

/// Cuts a polygon to the clip planes. Each corner says whether the side from it is open.
#[inline(never)]
fn clip(mut corners: SmallVec<[(DVec4, bool); 10]>, projection: &Projection) -> SmallVec<[(DVec4, bool); 10]> {
    for plane in projection.clip_planes {
        let whole = std::mem::take(&mut corners);
        for (index, &(from, is_open)) in whole.iter().enumerate() {
            let to = whole[(index + 1) % whole.len()].0;
            match (plane.dot(from) >= 0.0, plane.dot(to) >= 0.0) {
                (true, true) => corners.push((from, is_open)),
                (true, false) => corners.extend([(from, is_open), (cut(from, to, plane), true)]),
                (false, true) => corners.push((cut(to, from, plane), is_open)),
                (false, false) => {}
            }
        }
    }
    corners
}
