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

/// What shows of one prop.
#[derive(Clone, Debug)]
struct VisiblePart {
    /// The window that the prop was drawn in.
    area: Aabb2,
    share: f32,
    stretches: Vec<Stretch>,
    patches: OnceLock<Vec<Patch>>,
}

#[derive(Clone, Debug)]
pub(crate) struct SeeThrough<K> {
    by_key: FxHashMap<K, VisiblePart>,
    /// Lists to use again.
    spare: Vec<Vec<Stretch>>,
}

impl<K> Default for SeeThrough<K> {
    fn default() -> Self {
        Self { by_key: FxHashMap::default(), spare: Vec::new() }
    }
}

impl<K: Key> SeeThrough<K> {
    /// Keeps what `screen` shows of the prop in `row`, which lies within `area`.
    pub fn insert(&mut self, key: K, area: Aabb2, share: f32, screen: &Screen<K>, row: SeenId) {
        let (map, mut stretches) = (&screen.map, self.spare.pop().unwrap_or_default());
        stretches.clear();
        stretches.extend(screen.borders_of(row).map(|Border { edge, inside_under }| Stretch {
            line: map.line(edge),
            ends: map[edge].ends.map(|end| Point::of(&map.point(end))),
            inside_under,
        }));
        let old = self.by_key.insert(key, VisiblePart { area, share, stretches, patches: OnceLock::new() });
        self.spare.extend(old.map(|old| old.stretches));
    }

    /// Drops those whose area `is_stale`.
    pub fn forget(&mut self, is_stale: impl Fn(&Aabb2) -> bool) {
        self.spare.extend(self.by_key.extract_if(|_, part| is_stale(&part.area)).map(|(_, part)| part.stretches));
    }

    /// Each prop with its share of the screen, in any order.
    pub fn shares(&self) -> impl Iterator<Item = (K, f32)> + '_ {
        self.by_key.iter().map(|(&key, part)| (key, part.share))
    }

    pub fn share_of(&self, key: K) -> f32 {
        self.by_key.get(&key).map_or(0.0, |part| part.share)
    }

    pub fn patches_of(&self, key: K) -> &[Patch] {
        self.by_key.get(&key).map_or(&[], |part| part.patches.get_or_init(|| trace::<K>(&part.stretches)))
    }

    pub fn bytes(&self) -> usize {
        let lists = self.by_key.values().map(|part| &part.stretches).chain(&self.spare);
        bytes_of_table(&self.by_key) + bytes_of(&self.spare) + lists.map(bytes_of).sum::<usize>()
    }
}

/// Lays the stretches in a new map, and traces the patches there. They were edges of one map, so none
/// splits another.
fn trace<K: Key>(stretches: &[Stretch]) -> Vec<Patch> {
    let (mut map, mut laid_edges, mut borders) = (Screen::<K>::default().map, Vec::new(), Vec::new());
    for &Stretch { line, ends: [from, to], inside_under } in stretches {
        let start = map.vertex_for(&from, map.locate(&from));
        map.lay_segment(start, &line, &to, &mut laid_edges);
        borders.extend(laid_edges.drain(..).map(|laid| Border { edge: laid.edge, inside_under }));
    }
    trace_patches(&map, &borders, 1.0 / HALF_SCREEN)
}
