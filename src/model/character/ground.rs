//! What a character can stand on.

use glam::DVec3;

use super::Walker;
use crate::model::sliding::{Choice, Slider, Touch};

impl<S: Slider> Walker<'_, S> {
    pub(super) fn is_walkable(&self, normal: DVec3) -> bool {
        normal.dot(self.up) >= self.least_cosine
    }

    /// The ground that a character at `origin` has at a contact, if that is walkable or is a ledge.
    ///
    /// A round foot meets the edge of a stair at a steep normal, though the stair is flat. So a ray looks
    /// at what lies just beyond the contact, and then further, past a bevel.
    pub(super) fn ground_at(&self, origin: DVec3, touch: &Touch) -> Option<Touch> {
        if self.is_walkable(touch.normal) {
            return Some(*touch);
        }
        let (skin, cosine) = (self.probe.skin, touch.normal.dot(self.up));
        // How far the contact is below the highest step that it could take from here.
        let headroom = (origin - touch.point).dot(self.up) - self.foot + self.step_height + skin;
        if headroom <= 0.0 || cosine <= 0.0 {
            return None;
        }
        let look = |beyond: f64| self.surface_beyond(touch, beyond, headroom, headroom + skin);
        let near = look(2.0 * skin).or_else(|| {
            // A surface that went on as steep as the contact would have been met. So this is a tip.
            (2.0 * skin / cosine < headroom).then_some(Touch { normal: self.up, ..*touch })
        });
        let far =
            [self.step_height / 3.0, self.step_height].into_iter().filter(|&far| far > 2.0 * skin).filter_map(look);
        near.into_iter().chain(far).find(|ledge| self.is_walkable(ledge.normal))
    }

    /// What a ray meets that goes down by `length`, from `above` a contact and `beyond` it.
    pub(super) fn surface_beyond(&self, touch: &Touch, beyond: f64, above: f64, length: f64) -> Option<Touch> {
        let from = touch.point - self.level(touch.normal).normalize_or_zero() * beyond + self.up * above;
        let choice = if self.probe.side_of(touch.shape).is_some() { Choice::Only(touch.shape) } else { Choice::Solid };
        let [point, normal] =
            self.probe.blockers.choosing(choice, || self.probe.slider.cast_ray(from, -self.up, length))?;
        Some(Touch { point, normal, ..*touch })
    }
}
