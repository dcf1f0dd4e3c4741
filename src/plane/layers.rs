//! Which shapes take notice of each other.

/// The layers that a shape is on, and the layers that it collides with, as bit masks.
///
/// Two shapes collide only if each accepts a layer of the other. By default a shape is on the
/// first layer and accepts all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layers {
    memberships: u32,
    filters: u32,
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

    /// The layers that the shape is on.
    pub const fn memberships(self) -> u32 {
        self.memberships
    }

    /// The layers that the shape collides with.
    pub const fn filters(self) -> u32 {
        self.filters
    }

    /// Whether each accepts the other.
    pub const fn interacts_with(self, other: Self) -> bool {
        self.memberships & other.filters != 0 && other.memberships & self.filters != 0
    }
}
