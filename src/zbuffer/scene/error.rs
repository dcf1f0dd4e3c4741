//! Why a prop, a viewpoint or a question was refused.

use crate::model::ShapeError;

/// Why a prop, a viewpoint or a question was refused. What was there stays as it was.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ViewError {
    /// A pose holds NaN or infinity.
    #[error("the transform is NaN or infinite")]
    PoseNotFinite,
    /// A pose flattens its mesh to a line or a point, or a viewer's pose has no inverse.
    #[error("the transform has zero scale")]
    ZeroScale,
    /// A lens cannot project, for the reason given.
    #[error("the lens is unusable: {0}")]
    BadLens(&'static str),
    /// A view has more vertices than this, its set limit.
    #[error("the view would have more than {0} vertices")]
    TooComplex(usize),
    /// A selection's outline is unusable.
    #[error("the selection is unusable: {0}")]
    BadSelection(#[from] ShapeError),
}
