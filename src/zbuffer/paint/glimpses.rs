//! What shows of the props that hide nothing.
//!
//! Only their borders are kept, in lists that are used again. They are traced when someone asks.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::screen::{Screen, SeenId};
use crate::base::memory::{bytes_of, bytes_of_table};
use crate::bvh::Aabb2;
use crate::exact::{Line, Point};
use crate::model::Key;
use crate::trapezoids::{Border, Patch, trace_patches};
use crate::zbuffer::scene::HALF_SCREEN;

/// A [`Border`] without its map.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    line: Line,
    ends: [Point; 2],
    inside_under: bool,
}

#[derive(Clone, Debug)]
struct Glimpse {
    area: Aabb2,
    share: f32,
    stretches: Vec<Stretch>,
    patches: OnceLock<Vec<Patch>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Glimpses<K> {
    by_key: FxHashMap<K, Glimpse>,
    spare: Vec<Vec<Stretch>>,
}

impl<K> Default for Glimpses<K> {
    fn default() -> Self {
        Self { by_key: FxHashMap::default(), spare: Vec::new() }
    }
}

impl<K: Key> Glimpses<K> {
    /// Keeps what `screen` shows of the prop in `row`, which lies within `area`.
    pub fn insert(&mut self, key: K, area: Aabb2, share: f32, screen: &Screen<K>, row: SeenId) {
        let (map, mut stretches) = (&screen.map, self.spare.pop().unwrap_or_default());
        stretches.clear();
        stretches.extend(screen.borders_of(row).map(|Border { edge, inside_under }| Stretch {
            line: map.line(edge),
            ends: map[edge].ends.map(|end| Point::of(&map.point(end))),
            inside_under,
        }));
        let old = self.by_key.insert(key, Glimpse { area, share, stretches, patches: OnceLock::new() });
        self.spare.extend(old.map(|old| old.stretches));
    }

    /// Drops those whose area `is_stale`.
    pub fn forget(&mut self, is_stale: impl Fn(&Aabb2) -> bool) {
        self.spare.extend(self.by_key.extract_if(|_, glimpse| is_stale(&glimpse.area)).map(|entry| entry.1.stretches));
    }

    /// Each prop with its share of the screen, in any order.
    pub fn shares(&self) -> impl Iterator<Item = (K, f32)> + '_ {
        self.by_key.iter().map(|(&key, glimpse)| (key, glimpse.share))
    }

    pub fn share_of(&self, key: K) -> f32 {
        self.by_key.get(&key).map_or(0.0, |glimpse| glimpse.share)
    }

    pub fn patches_of(&self, key: K) -> &[Patch] {
        self.by_key.get(&key).map_or(&[], |glimpse| glimpse.patches.get_or_init(|| trace::<K>(&glimpse.stretches)))
    }

    pub fn bytes(&self) -> usize {
        let lists = self.by_key.values().map(|glimpse| &glimpse.stretches).chain(&self.spare);
        bytes_of_table(&self.by_key) + bytes_of(&self.spare) + lists.map(bytes_of).sum::<usize>()
    }
}

/// The stretches were edges of one map, so each is one edge of a new one.
fn trace<K: Key>(stretches: &[Stretch]) -> Vec<Patch> {
    let (mut map, mut pieces, mut borders) = (Screen::<K>::default().map, Vec::new(), Vec::new());
    for &Stretch { line, ends: [from, to], inside_under } in stretches {
        let start = map.vertex_for(&from, map.locate(&from));
        map.lay_segment(start, &line, &to, &mut pieces);
        borders.extend(pieces.drain(..).map(|piece| Border { edge: piece.edge, inside_under }));
    }
    trace_patches(&map, &borders, 1.0 / HALF_SCREEN)
}
