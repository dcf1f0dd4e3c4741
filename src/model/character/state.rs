//! What a character's move leaves for the user and for the next move.

use glam::{DVec3, Vec2};

use super::carry::Anchor;

/// A surface that a character stands on or has run into.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurfaceContact<K, V = Vec2> {
    /// The key of the shape.
    pub entity: K,
    /// The point of contact.
    pub point: V,
    /// The unit normal there, towards the character. On a ledge it is that of the ledge's top.
    pub normal: V,
}

/// What came of a character's last move. Start from the default, and hand the same one to each move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CharacterState<K, V = Vec2> {
    /// Where the last move left it. If the next starts elsewhere, something else has moved it.
    pub(crate) position: Option<V>,
    pub(super) ground: Option<SurfaceContact<K, V>>,
    pub(super) wall: Option<SurfaceContact<K, V>>,
    pub(super) ceiling: Option<SurfaceContact<K, V>>,
    pub(super) carried: V,
    pub(super) pusher: Option<K>,
    /// Its ground, and the one-way shape beneath it.
    pub(super) anchors: [Option<Anchor<K>>; 2],
    /// The unit direction in which it is pressed, while it is crushed.
    pub(super) crush: Option<DVec3>,
    pub(super) is_dropping: bool,
}

impl<K, V: Default> Default for CharacterState<K, V> {
    fn default() -> Self {
        let (position, ground, wall, ceiling, carried, pusher, anchors, crush, is_dropping) = Default::default();
        Self { position, ground, wall, ceiling, carried, pusher, anchors, crush, is_dropping }
    }
}

impl<K: Copy, V: Copy> CharacterState<K, V> {
    /// Whether it stands on ground that it can walk on. It does not in a move that goes up.
    pub fn is_grounded(&self) -> bool {
        self.ground.is_some()
    }

    /// What it stands on.
    pub fn ground(&self) -> Option<SurfaceContact<K, V>> {
        self.ground
    }

    /// The last wall or steep slope that was in its way.
    pub fn wall(&self) -> Option<SurfaceContact<K, V>> {
        self.wall
    }

    /// What it hit its head on.
    pub fn ceiling(&self) -> Option<SurfaceContact<K, V>> {
        self.ceiling
    }

    /// How far a platform carried it. Add that to a jump, to keep the platform's speed.
    pub fn carried(&self) -> V {
        self.carried
    }

    /// The shape that had moved into it, and pushed or crushed it. Of several, it is the least.
    pub fn pushed_by(&self) -> Option<K> {
        self.pusher
    }

    /// Whether a shape has moved into it, and it has no room to give way. It then stays where it is.
    pub fn is_crushed(&self) -> bool {
        self.crush.is_some()
    }

    /// Lets it fall, in its next move, through the one-way shape that it stands on.
    pub fn drop_through(&mut self) {
        self.is_dropping = true;
    }

    /// Replaces each key that it holds.
    #[cfg(feature = "plugin-base")]
    pub(crate) fn map_keys(&mut self, mut map: impl FnMut(K) -> K) {
        let surfaces = [&mut self.ground, &mut self.wall, &mut self.ceiling].into_iter().flatten();
        surfaces.for_each(|surface| surface.entity = map(surface.entity));
        self.pusher = self.pusher.map(&mut map);
        self.anchors.iter_mut().flatten().for_each(|anchor| anchor.key = map(anchor.key));
    }
}
