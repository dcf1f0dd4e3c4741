//! Which shapes take notice of each other.

/// The layers that a shape is on, and the layers that it collides with, as bit masks.
///
/// Two shapes collide only if each accepts a layer of the other. By default a shape is on the
/// first layer and accepts all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Layers {
    /// The layers that it is on.
    pub memberships: u32,
    /// The layers that it collides with.
    pub filters: u32,
}

impl Default for Layers {
    fn default() -> Self {
        Self::new(1, u32::MAX)
    }
}

impl Layers {
    /// On the layers in `memberships`, and colliding with those in `filters`.
    pub const fn new(memberships: u32, filters: u32) -> Self {
        Self { memberships, filters }
    }

    /// Layers that interact with all that either does.
    pub(crate) const fn union(self, other: Self) -> Self {
        Self::new(self.memberships | other.memberships, self.filters | other.filters)
    }

    /// Whether a filter's `mask` lets it through. A full mask also takes what is on no layer.
    #[inline]
    pub(crate) const fn is_in(self, mask: u32) -> bool {
        mask == u32::MAX || self.memberships & mask != 0
    }

    /// Whether each accepts the other.
    pub const fn interacts_with(self, other: Self) -> bool {
        self.memberships & other.filters != 0 && other.memberships & self.filters != 0
    }
}
