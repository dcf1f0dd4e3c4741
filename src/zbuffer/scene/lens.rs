//! Where a view is seen from, and through what.

use glam::{Affine3A, DMat4, DVec4, Mat4};
use smallvec::SmallVec;

use super::error::ViewError;

/// A projection. It looks down -Z, with +Y up, as Bevy's cameras do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub(crate) kind: LensKind,
    pub(crate) far: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LensKind {
    Perspective { fov: f32, aspect: f32, near: f32 },
    Orthographic { width: f32, height: f32 },
    Matrix(Mat4),
}

impl Default for Lens {
    /// A square view of 90°, from 0.1 on.
    fn default() -> Self {
        Self::perspective(std::f32::consts::FRAC_PI_2, 1.0, 0.1)
    }
}

impl Lens {
    /// A perspective with a vertical field of view in radians, a width over height, and the
    /// distance of the near plane.
    pub fn perspective(fov: f32, aspect: f32, near: f32) -> Self {
        Self { kind: LensKind::Perspective { fov, aspect, near }, far: None }
    }

    /// A parallel projection of this size, which sees all that is in front of the viewer.
    pub fn orthographic(width: f32, height: f32) -> Self {
        Self { kind: LensKind::Orthographic { width, height }, far: None }
    }

    /// Any projection in Bevy's convention: depth is 1 at the near plane and 0 at the far one.
    pub fn from_clip_matrix(clip_from_view: Mat4) -> Self {
        Self { kind: LensKind::Matrix(clip_from_view), far: None }
    }

    /// The same lens, blind to all that is further along its axis than `far`.
    pub fn with_far(self, far: f32) -> Self {
        Self { far: Some(far), ..self }
    }

    /// The view's width over its height.
    pub fn aspect(&self) -> f32 {
        match self.kind {
            LensKind::Perspective { aspect, .. } => aspect,
            LensKind::Orthographic { width, height } => width / height,
            LensKind::Matrix(matrix) => (matrix.y_axis.y / matrix.x_axis.x).abs(),
        }
    }

    /// The matrix to clip space, and the least depth that is seen.
    pub(crate) fn matrix(&self) -> Result<(DMat4, f64), ViewError> {
        let require = |holds: bool, fault: &'static str| if holds { Ok(()) } else { Err(ViewError::BadLens(fault)) };
        let (matrix, farthest_depth) = match self.kind {
            LensKind::Perspective { fov, aspect, near } => {
                require(fov > 0.0 && fov < std::f32::consts::PI, "the field of view must be between 0 and π")?;
                require(aspect > 0.0 && near > 0.0, "the aspect and the near distance must be positive")?;
                // Depth is `near` over the distance: 1 at the near plane, and 0 at infinity.
                let zoom = libm::tan(f64::from(fov) / 2.0).recip();
                let (across, upward) = (DVec4::X * (zoom / f64::from(aspect)), DVec4::Y * zoom);
                (DMat4::from_cols(across, upward, DVec4::NEG_W, DVec4::Z * f64::from(near)), 0.0)
            }
            LensKind::Orthographic { width, height } => {
                require(width > 0.0 && height > 0.0, "the width and the height must be positive")?;
                let [width, height] = [width, height].map(f64::from);
                let scale = DMat4::from_scale([2.0 / width, 2.0 / height, 1.0 / width.max(height)].into());
                (DMat4 { w_axis: DVec4::new(0.0, 0.0, 1.0, 1.0), ..scale }, -1e100)
            }
            LensKind::Matrix(matrix) => (matrix.as_dmat4(), 0.0),
        };
        require(matrix.is_finite() && matrix.inverse().is_finite(), "its matrix has no inverse")?;
        let Some(far) = self.far.filter(|&far| far != f32::INFINITY) else { return Ok((matrix, farthest_depth)) };
        let limit = matrix * DVec4::new(0.0, 0.0, -f64::from(far), 1.0);
        require(limit.w > 0.0 && limit.z < limit.w, "the far plane must lie beyond the near one")?;
        Ok((matrix, farthest_depth.max(limit.z / limit.w)))
    }
}

/// A set of layers. A viewpoint sees the props that share a layer with it. The default is layer 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ViewLayers(SmallVec<[u64; 2]>);

impl Default for ViewLayers {
    fn default() -> Self {
        Self::from_bits(&[1])
    }
}

impl ViewLayers {
    /// One bit for each layer, from the lowest bit of the first word on.
    pub fn from_bits(words: &[u64]) -> Self {
        Self(SmallVec::from_slice(words))
    }

    pub(crate) fn intersects(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(own, other)| own & other != 0)
    }
}

/// All that decides what a viewer sees of a [`Scenery`](super::Scenery).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewpoint<K> {
    /// The projection.
    pub lens: Lens,
    /// From the viewer's space to the world.
    pub pose: Affine3A,
    /// The layers that are seen.
    pub layers: ViewLayers,
    /// Props that are neither seen nor hide anything, such as the viewer's own body.
    pub ignored: Vec<K>,
    /// A view that needs more vertices on its screen is refused. A vertex takes about 300 bytes.
    /// The default is 8,000,000, and values past 2²⁸ count as that.
    pub max_vertices: usize,
}

impl<K> Viewpoint<K> {
    /// A viewpoint that sees layer 0.
    pub fn new(lens: Lens, pose: Affine3A) -> Self {
        Self { lens, pose, layers: ViewLayers::default(), ignored: Vec::new(), max_vertices: 8_000_000 }
    }
}
