//! What sliding needs of a model.

use glam::{Affine3A, DVec3};

use crate::model::registry::{Key, Row, RowId};

/// The first contact of a sweep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub shape: RowId,
    /// The share of the shift that is free.
    pub time: f64,
    pub point: DVec3,
    /// Of length 1, towards the shape that moves.
    pub normal: DVec3,
    /// How much nearer the two are than the sweep was to leave them. Rounding to `f32` wears a gap down.
    pub lack: f64,
}

/// What one sweep comes to.
pub(crate) enum Swept {
    Free,
    Hit(Touch),
    /// It overlaps this shape from the start, or lacks its skin to it.
    Stuck(RowId),
}

/// One shape, turned and scaled, that can be tried at any `origin` among the shapes in its scope.
pub(crate) trait Slider {
    type Key: Key;
    type Geometry;
    /// A vector as the model's users have it.
    type Vector: Copy + Default + PartialEq;
    /// Whether it moves in the plane z = 0.
    const IS_PLANAR: bool;

    fn widen(vector: Self::Vector) -> DVec3;
    fn narrow(vector: DVec3) -> Self::Vector;
    /// A shape's pose, in world units.
    fn pose(geometry: &Self::Geometry) -> Affine3A;

    fn row(&self, shape: RowId) -> &Row<Self::Key, Self::Geometry>;
    fn find(&self, key: Self::Key) -> Option<RowId>;
    /// Whether the model has any one-way shape.
    fn has_one_ways(&self) -> bool;
    fn is_round(&self) -> bool;
    /// How far it reaches from its origin along a unit `direction`.
    fn reach(&self, direction: DVec3) -> f64;

    /// What it would meet if it moved by `shift` and kept `skin`, which may be 0, to every surface.
    fn sweep(&self, origin: DVec3, shift: DVec3, skin: f64) -> Swept;
    /// As [`Self::sweep`], for each side or triangle by itself, and passing over those that it starts in.
    /// `counts` gets each contact, and whether that is on the face and not on its rim.
    fn sweep_faces(
        &self,
        origin: DVec3,
        shift: DVec3,
        skin: f64,
        counts: &dyn Fn(&Touch, bool) -> bool,
    ) -> Option<Touch>;
    /// A short shift, up to `limit`, that leaves it `clearance` from all shapes.
    fn way_out(&self, origin: DVec3, clearance: f64, limit: f64) -> Option<DVec3>;
    /// The first point that a ray meets, and the normal there. That is zero if it starts inside a shape.
    fn cast_ray(&self, from: DVec3, direction: DVec3, length: f64) -> Option<[DVec3; 2]>;
    fn holds(&self, shape: RowId, point: DVec3) -> bool;
}
