//! The papers' space attribute: which shapes cover a cell, and how often their rings go round it.
//!
//! No shape or one shape fits in the handle itself. Larger sets are binary (Patricia) tries over the
//! shapes' indices, which are hash-consed: equal tries are one trie. So covers are equal when their handles are, and in a
//! pile of k shapes a cell costs O(log k) more than its neighbour, not O(k).

use rustc_hash::FxHashMap;

use super::arrangement::ShapeId;
use crate::base::arena::{Arena, handle};
use crate::base::memory::{bytes_of, bytes_of_table};

handle!(NodeId);

/// A set of shapes, each with a winding number that is not zero.
///
/// The low two bits say what the rest is: nothing (0), one shape with winding 1 (1) or -1 (2), or a
/// node of a trie (3). Most cells have one of the first three, and so need no load from the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cover(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Content {
    Empty,
    Leaf(ShapeId, i32),
    /// `split` is the indices' common high bits, then a one at the bit that tells the halves apart.
    Branch {
        split: u32,
        halves: [Cover; 2],
    },
}

impl Cover {
    pub const EMPTY: Self = Self(0);

    /// A quick test that no other shape is in it. It may say no where that is so.
    #[inline(always)]
    pub fn is_empty_but_for(self, shape: ShapeId) -> bool {
        (self == Self::EMPTY) | (self.0 & 3 != 3) & (self.0 >> 2 == shape.0)
    }

    /// The same cover after [`Covers::append`].
    #[inline(always)]
    pub fn shifted(self, shapes: u32, nodes: u32) -> Self {
        Self(self.0 + ([0, shapes, shapes, nodes][self.0 as usize & 3] << 2))
    }

    #[inline(always)]
    fn node(self) -> Option<NodeId> {
        (self.0 & 3 == 3).then_some(NodeId(self.0 >> 2))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Covers {
    /// Each node with its reference count: the number of edges and nodes that hold it.
    nodes: Arena<NodeId, (Content, u32)>,
    by_content: FxHashMap<Content, NodeId>,
    /// Nodes whose count was zero at some time since the last [`Self::collect_garbage`].
    unheld: Vec<NodeId>,
}

fn lowest_bit(split: u32) -> u32 {
    split & split.wrapping_neg()
}

impl Covers {
    #[inline(always)]
    fn content(&self, cover: Cover) -> Content {
        match cover.0 & 3 {
            0 => Content::Empty,
            1 => Content::Leaf(ShapeId(cover.0 >> 2), 1),
            2 => Content::Leaf(ShapeId(cover.0 >> 2), -1),
            _ => self.nodes[NodeId(cover.0 >> 2)].0,
        }
    }

    /// How often the rings of `shape` go round the cell; zero if it does not cover it.
    #[inline(always)]
    pub fn winding(&self, cover: Cover, shape: ShapeId) -> i32 {
        if cover.node().is_some() {
            self.winding_in_trie(cover, shape)
        } else {
            [0, 1, -1, 0][cover.0 as usize & 3] * i32::from(cover.0 >> 2 == shape.0)
        }
    }

    fn winding_in_trie(&self, mut cover: Cover, shape: ShapeId) -> i32 {
        loop {
            match self.content(cover) {
                Content::Leaf(listed, winding) if listed == shape => return winding,
                Content::Empty | Content::Leaf(..) => return 0,
                Content::Branch { split, halves } => cover = halves[usize::from(shape.0 & lowest_bit(split) != 0)],
            }
        }
    }

    #[inline(always)]
    pub fn contains(&self, cover: Cover, shape: ShapeId) -> bool {
        self.winding(cover, shape) != 0
    }

    /// Calls `visit` with each shape, in order of index.
    #[inline]
    pub fn for_each(&self, cover: Cover, visit: &mut impl FnMut(ShapeId)) {
        match self.content(cover) {
            Content::Empty => {}
            Content::Leaf(shape, _) => visit(shape),
            Content::Branch { halves, .. } => halves.into_iter().for_each(|half| self.for_each(half, visit)),
        }
    }

    /// Calls `visit` with each shape that is in just one of two covers.
    pub fn for_each_difference(&self, a: Cover, b: Cover, visit: &mut impl FnMut(ShapeId)) {
        match (self.content(a), self.content(b)) {
            _ if a == b => {}
            (Content::Branch { split, halves }, Content::Branch { split: other_split, halves: others })
                if split == other_split =>
            {
                (0..2).for_each(|half| self.for_each_difference(halves[half], others[half], visit));
            }
            _ => {
                for (cover, other) in [(a, b), (b, a)] {
                    self.for_each(cover, &mut |shape| {
                        if !self.contains(other, shape) {
                            visit(shape);
                        }
                    });
                }
            }
        }
    }

    /// `cover` with a new winding for `shape`. The result lives until the next
    /// [`Self::collect_garbage`], unless it is held.
    #[inline(always)]
    pub fn with_winding(&mut self, cover: Cover, shape: ShapeId, winding: i32) -> Cover {
        if cover.is_empty_but_for(shape) {
            self.leaf(shape, winding)
        } else {
            self.with_winding_among(cover, shape, winding)
        }
    }

    fn with_winding_among(&mut self, cover: Cover, shape: ShapeId, winding: i32) -> Cover {
        let known_bits = match self.content(cover) {
            Content::Leaf(listed, _) if listed != shape => listed.0,
            Content::Empty | Content::Leaf(..) => return self.leaf(shape, winding),
            Content::Branch { split, .. } if (split ^ shape.0) >= 2 * lowest_bit(split) => split,
            Content::Branch { split, mut halves } => {
                let index = usize::from(shape.0 & lowest_bit(split) != 0);
                halves[index] = self.with_winding(halves[index], shape, winding);
                return if halves[index] == Cover::EMPTY {
                    halves[1 - index]
                } else {
                    self.intern(Content::Branch { split, halves })
                };
            }
        };
        if winding == 0 {
            return cover;
        }
        let (bit, leaf) = (1 << (known_bits ^ shape.0).ilog2(), self.leaf(shape, winding));
        let halves = if shape.0 & bit == 0 { [leaf, cover] } else { [cover, leaf] };
        self.intern(Content::Branch { split: shape.0 & !(bit - 1) | bit, halves })
    }

    #[inline]
    fn leaf(&mut self, shape: ShapeId, winding: i32) -> Cover {
        match winding {
            0 => Cover::EMPTY,
            1 => Cover(shape.0 << 2 | 1),
            -1 => Cover(shape.0 << 2 | 2),
            _ => self.intern(Content::Leaf(shape, winding)),
        }
    }

    fn intern(&mut self, content: Content) -> Cover {
        let mut is_new = false;
        let node = *self.by_content.entry(content).or_insert_with(|| {
            is_new = true;
            self.nodes.add((content, 0))
        });
        if is_new {
            self.unheld.push(node);
            if let Content::Branch { halves, .. } = content {
                halves.into_iter().for_each(|half| self.hold(half));
            }
        }
        Cover(node.0 << 2 | 3)
    }

    /// Counts one more reference to `cover`.
    #[inline(always)]
    pub fn hold(&mut self, cover: Cover) {
        if let Some(node) = cover.node() {
            self.nodes[node].1 += 1;
        }
    }

    #[inline(always)]
    pub fn release(&mut self, cover: Cover) {
        if let Some(node) = cover.node() {
            self.nodes[node].1 -= 1;
            if self.nodes[node].1 == 0 {
                self.unheld.push(node);
            }
        }
    }

    /// Frees the nodes that nothing holds.
    pub fn collect_garbage(&mut self) {
        while let Some(node) = self.unheld.pop() {
            let (content, references) = self.nodes[node];
            if references > 0 || content == Content::Empty {
                continue;
            }
            self.by_content.remove(&content);
            self.nodes[node].0 = Content::Empty;
            self.nodes.free(node);
            if let Content::Branch { halves, .. } = content {
                halves.into_iter().for_each(|half| self.release(half));
            }
        }
    }

    /// Copies in the covers of other shapes, whose indices go up by `shapes`. That is a multiple of a
    /// power of two that they were all below, so their tries keep their form. Returns how far the
    /// nodes' indices go up.
    pub fn append(&mut self, other: &Self, shapes: u32) -> u32 {
        let nodes = self.nodes.row_count() as u32;
        self.nodes.append(&other.nodes, 0, |&(content, references)| match content {
            Content::Empty => (content, references),
            Content::Leaf(shape, winding) => (Content::Leaf(ShapeId(shape.0 + shapes), winding), references),
            Content::Branch { split, halves } => (
                Content::Branch { split: split + shapes, halves: halves.map(|half| half.shifted(shapes, nodes)) },
                references,
            ),
        });
        let added = (nodes..self.nodes.row_count() as u32).map(|node| (self.nodes[NodeId(node)].0, NodeId(node)));
        self.by_content.extend(added.filter(|entry| entry.0 != Content::Empty));
        nodes
    }

    /// Whether each node has the right reference count, given all the covers that edges hold.
    pub fn counts_match(&self, held: impl Iterator<Item = Cover>) -> bool {
        let mut counts = vec![0; self.nodes.rows().count()];
        let halves = self.nodes.rows().filter_map(|(_, row)| match row.0 {
            Content::Branch { halves, .. } => Some(halves),
            _ => None,
        });
        held.chain(halves.flatten()).filter_map(Cover::node).for_each(|node| counts[node.0 as usize] += 1);
        self.nodes
            .rows()
            .zip(counts)
            .all(|((_, row), count)| row.1 == count && (count == 0) == (row.0 == Content::Empty))
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + bytes_of_table(&self.by_content) + bytes_of(&self.unheld)
    }
}
