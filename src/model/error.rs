//! Why an edit or a question was refused.

/// Why a shape, an edit or a question was refused. A refused edit leaves the model as it was.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// There is no ring, line or point at all.
    #[error("the shape has no points")]
    Empty,
    /// The ring or line with this index has no points.
    #[error("ring {0} has no points")]
    EmptyRing(usize),
    /// A coordinate is NaN or infinite.
    #[error("a coordinate is NaN or infinite")]
    NotFinite,
    /// The pose holds NaN or infinity.
    #[error("the transform is NaN or infinite")]
    PoseNotFinite,
    /// The pose flattens the shape.
    #[error("the transform has zero scale")]
    ZeroScale,
    /// A point would lie outside the grid.
    #[error("the coordinate {coordinate} is outside the range of ±{range}")]
    #[non_exhaustive]
    OutOfRange {
        /// The coordinate, in world units.
        coordinate: f64,
        /// The grid's range.
        range: f64,
    },
    /// The shape or the model would have more corners than this.
    #[error("there would be more than {0} corners")]
    TooManyCorners(usize),
    /// The model would have more crossings than this, its set limit.
    #[error("there would be more than {0} crossings")]
    TooManyCrossings(usize),
    /// Only filled shapes can be carved, added to, or used as the tool.
    #[error("the shape has no inside")]
    NotFilled,
    /// A question needs more cells than this, the model's set limit.
    #[error("it would take more than {0} cells")]
    TooManyCells(usize),
    /// A solid is needed, but the mesh is open.
    #[error("the mesh is open at {edges} edges, such as the one from {from} to {to}")]
    #[non_exhaustive]
    Open {
        /// One end of an open edge, in the shape's own coordinates.
        from: glam::Vec3,
        /// The other end.
        to: glam::Vec3,
        /// How many edges are open.
        edges: usize,
    },
    /// A mesh was refused.
    #[error(transparent)]
    Mesh(#[from] crate::mesh::MeshError),
    /// An argument is unusable, for the reason given.
    #[error("{0}")]
    BadArgument(&'static str),
    /// The model has no shape with that key.
    #[error("there is no such shape in the model")]
    UnknownShape,
    /// The model has a shape with that key already.
    #[error("the model already has a shape with that key")]
    DuplicateShape,
}
