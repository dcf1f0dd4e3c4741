//! Landing on one-way shapes.
//!
//! A shape may be halfway through one shelf while it lands on another of the same shape. So each side or
//! triangle is swept by itself, and no state is kept of what is being passed.

use std::cell::LazyCell;

use glam::DVec3;

use super::blockers::Choice;
use super::probe::Probe;
use super::slider::{Slider, Swept, Touch};
use crate::model::registry::RowId;

/// The cosine of the widest angle between a one-way shape's side and a normal that stops something.
const LEAST_FACING: f64 = 0.5;

impl<S: Slider> Probe<'_, S> {
    /// The unit direction of the side from which a one-way shape stops others. It turns with the shape.
    pub fn side_of(&self, shape: RowId) -> Option<DVec3> {
        let row = self.slider.row(shape);
        let side = row.rules()?.one_way?;
        (S::pose(row).matrix3.as_dmat3().inverse().transpose() * side).try_normalize()
    }

    /// The first one-way shape that stops a move by `shift`.
    pub fn cast_at_one_ways(&self, origin: DVec3, shift: DVec3) -> Option<Touch> {
        let is_passing = LazyCell::new(|| matches!(self.slider.sweep(origin, DVec3::ZERO, 0.0), Swept::Stuck(_)));
        let counts = |touch: &Touch, is_on_face: bool| {
            let height = (origin + shift * touch.time - touch.point).dot(touch.normal);
            self.side_of(touch.shape).is_some_and(|side| side.dot(touch.normal) > LEAST_FACING)
                // All of the shape must have cleared the surface.
                && height >= self.slider.reach(-touch.normal) - self.skin / 2.0
                // The underside of a thick shelf is met from above too.
                && !self.slider.holds(touch.shape, touch.point + touch.normal * self.skin / 2.0)
                // Within a shelf, the seams of its faces would be ledges.
                && (is_on_face || !*is_passing)
        };
        self.blockers.choosing(Choice::OneWay, || {
            // A face that is within the skin from the start is met only by the flush sweep.
            let flush = self.slider.sweep_faces(origin, shift, 0.0, &counts);
            let flush = flush.map(|touch| Touch { lack: touch.lack + self.skin, ..touch });
            let kept = self.slider.sweep_faces(origin, shift, self.skin, &counts);
            kept.filter(|kept| flush.is_none_or(|flush| kept.time <= flush.time)).or(flush)
        })
    }
}
