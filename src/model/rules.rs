//! What a shape collides with and stops, beyond what its layers say.

use glam::DVec3;

use super::error::ShapeError;
use super::registry::Key;

/// Most shapes have none of these, so a row keeps them in a box of their own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rules<K> {
    /// The shapes that it never collides with, in order.
    pub ignored: Vec<K>,
    /// Shapes of one body never collide with each other.
    pub body: Option<K>,
    /// The shapes that it moves along with, and so never stops.
    pub ancestors: Vec<K>,
    pub is_sensor: bool,
    /// The unit direction of the only side from which it stops a character.
    pub one_way: Option<DVec3>,
}

impl<K> Default for Rules<K> {
    fn default() -> Self {
        Self { ignored: Vec::new(), body: None, ancestors: Vec::new(), is_sensor: false, one_way: None }
    }
}

impl<K: Key> Rules<K> {
    pub fn with_ignored(self, ignored: impl IntoIterator<Item = K>) -> Self {
        let mut ignored = Vec::from_iter(ignored);
        ignored.sort_unstable();
        Self { ignored, ..self }
    }

    pub fn with_one_way(self, side: Option<DVec3>) -> Result<Self, ShapeError> {
        let error = ShapeError::BadArgument("the side of a one-way shape must be finite and not zero");
        Ok(Self { one_way: side.map(|side| side.try_normalize().ok_or(error)).transpose()?, ..self })
    }

    /// Whether they keep their shape from colliding with the shape `key`, which has the `other` rules.
    #[inline]
    pub fn exempt(&self, key: K, other: Option<&Self>) -> bool {
        self.body.is_some() && self.body == other.and_then(|other| other.body)
            || self.ignored.binary_search(&key).is_ok()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + (self.ignored.capacity() + self.ancestors.capacity()) * size_of::<K>()
    }
}
