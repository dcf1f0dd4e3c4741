//! Guide posts: a sample of the vertices in a quadtree, from which point location starts.
//!
//! - **Needs:** to be told of each vertex that is added, moved or removed.
//! - **Works** as a bucket quadtree round the origin. The 1988 paper keeps one post in each block of
//!   an even grid, and quarters all blocks when one fills. Here only the full leaf is split, so
//!   clusters cost nothing elsewhere. A moving post is filed again only once it has drifted far.
//! - **Keeps:** each filed post is a vertex of the map, near the position that it is filed under. A
//!   post is only a hint: no answer depends on which one a walk starts from.

use glam::DVec2;

use super::VertexId;
use crate::base::arena::{Arena, handle};
use crate::base::memory::{bytes_of, push_sparingly};

/// One vertex in this many rows is a post.
const SAMPLING: u32 = 8;
const LEAF_CAPACITY: usize = 5;
/// The bits of a [`Position`] along each axis, and so the greatest depth of the tree.
const LEVELS: u32 = 32;
/// A post is never further from its filed [`Position`] than 2 to the power of this.
const SLACK_LEVEL: u32 = 14;

handle!(LeafId);
handle!(InnerId);

/// A point in units of 64 steps, with the origin at 2³¹. The grid's whole range then fits in `u32`.
type Position = [u32; 2];

/// A node of the quadtree, which stands for a square: its [`Content`], packed into four bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Node(u32);

enum Content {
    Empty,
    Leaf(LeafId),
    Inner(InnerId),
}

impl Node {
    const EMPTY: Self = Self(0);

    fn leaf(leaf: LeafId) -> Self {
        Self((leaf.0 + 1) << 1)
    }

    fn inner(id: InnerId) -> Self {
        Self(id.0 << 1 | 1)
    }

    #[inline(always)]
    fn content(self) -> Content {
        match self.0 {
            odd if odd & 1 == 1 => Content::Inner(InnerId(odd >> 1)),
            0 => Content::Empty,
            even => Content::Leaf(LeafId((even >> 1) - 1)),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Post {
    vertex: VertexId,
    position: Position,
}

/// The posts of one square, in the size of a cache line.
#[derive(Clone, Copy, Debug)]
struct Leaf {
    posts: [Post; LEAF_CAPACITY],
    len: u32,
}

impl Leaf {
    const EMPTY: Self = Self { posts: [Post { vertex: VertexId::NONE, position: [0; 2] }; LEAF_CAPACITY], len: 0 };

    fn posts(&self) -> &[Post] {
        &self.posts[..self.len as usize]
    }

    fn push(&mut self, post: Post) {
        self.posts[self.len as usize] = post;
        self.len += 1;
    }
}

/// Where a post is filed, and how far it may drift before it is filed again.
#[derive(Clone, Copy, Debug, Default)]
struct Filing {
    position: Position,
    slack: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct GuidePosts {
    /// Its square is centred on the origin, and doubles whenever a post lies outside it.
    root: Node,
    /// The root's width is 2 to the power of this.
    level: u32,
    children: Arena<InnerId, [Node; 4]>,
    leaves: Arena<LeafId, Leaf>,
    /// One for each group of [`SAMPLING`] vertex rows.
    filings: Vec<Filing>,
}

/// One row in each group is a post. A hash picks which, so that shapes with a regular number of
/// corners do not all get their posts at the same corner, or none.
#[inline(always)]
pub(crate) fn is_post(vertex: VertexId) -> bool {
    vertex.0 % SAMPLING == ((vertex.0 / SAMPLING).wrapping_mul(0x9E37_79B9) >> 24) % SAMPLING
}

#[inline(always)]
fn position_of(at: DVec2) -> Position {
    at.to_array().map(|steps| ((steps as i64 >> 6) + (1 << 31)).clamp(0, u32::MAX.into()) as u32)
}

/// The quadrant that holds `position`, in a square of width `2^level`. Bit 0 is x, and bit 1 is y.
#[inline(always)]
fn quadrant_of(position: Position, level: u32) -> usize {
    ((position[0] >> (level - 1) & 1) | (position[1] >> (level - 1) & 1) << 1) as usize
}

impl GuidePosts {
    pub fn clear(&mut self) {
        (self.root, self.level) = (Node::EMPTY, 0);
        self.children.clear();
        self.leaves.clear();
    }

    #[inline(always)]
    pub fn add(&mut self, vertex: VertexId, at: DVec2) {
        if is_post(vertex) {
            self.file(vertex, position_of(at));
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, vertex: VertexId) {
        if is_post(vertex) {
            self.unfile(vertex);
        }
    }

    #[inline(always)]
    pub fn moved(&mut self, vertex: VertexId, at: DVec2) {
        if is_post(vertex) {
            let (filing, position) = (self.filings[(vertex.0 / SAMPLING) as usize], position_of(at));
            if position[0].abs_diff(filing.position[0]).max(position[1].abs_diff(filing.position[1])) > filing.slack {
                self.unfile(vertex);
                self.file(vertex, position);
            }
        }
    }

    /// A post near `at`. Nearness along x counts for more, as that is where walls are passed.
    #[inline]
    pub fn near(&self, at: DVec2) -> Option<VertexId> {
        let wanted = position_of(at);
        let (mut node, mut level, mut position) = (self.root, self.level, self.within_root(wanted));
        loop {
            match node.content() {
                Content::Empty => return None,
                Content::Leaf(leaf) => {
                    let distance = |post: &&Post| {
                        let [x, y] = post.position;
                        2 * u64::from(x.abs_diff(wanted[0])) + u64::from(y.abs_diff(wanted[1]))
                    };
                    return self.leaves[leaf].posts().iter().min_by_key(distance).map(|post| post.vertex);
                }
                Content::Inner(id) => {
                    let (children, quadrant) = (&self.children[id], quadrant_of(position, level));
                    level -= 1;
                    node = children[quadrant];
                    if node == Node::EMPTY {
                        // Take a sibling: the one above or below, the one beside, or the one opposite.
                        let change = [2, 1, 3].into_iter().find(|change| children[quadrant ^ change] != Node::EMPTY)?;
                        node = children[quadrant ^ change];
                        // Go on from the nearest point of that quadrant.
                        for axis in (0..2).filter(|axis| change >> axis & 1 == 1) {
                            position[axis] = if quadrant >> axis & 1 == 1 { u32::MAX } else { 0 };
                        }
                    }
                }
            }
        }
    }

    /// The nearest point of the root to `position`, from the root's lower left corner.
    #[inline(always)]
    fn within_root(&self, [x, y]: Position) -> Position {
        let width = 1u64 << self.level;
        let (low, last) = (((1 << 31) - width / 2) as u32, (width - 1) as u32);
        [x.saturating_sub(low).min(last), y.saturating_sub(low).min(last)]
    }

    /// Doubles the root until it holds `position`.
    fn grow_to(&mut self, position: Position) {
        let needed = (position[0].abs_diff(1 << 31) | position[1].abs_diff(1 << 31) | 2).ilog2() + 2;
        while self.level < needed.min(LEVELS) {
            if let Content::Inner(root) = self.root.content() {
                // An inner child moves down a level, to the quadrant at the origin. A leaf can stay,
                // and just stands for a larger square.
                for (index, child) in self.children[root].into_iter().enumerate() {
                    if let Content::Inner(_) = child.content() {
                        let mut outer = [Node::EMPTY; 4];
                        outer[index ^ 3] = child;
                        self.children[root][index] = Node::inner(self.children.add(outer));
                    }
                }
            }
            self.level += 1;
        }
    }

    fn file(&mut self, vertex: VertexId, position: Position) {
        self.grow_to(position);
        let (mut parent, mut node, mut level, local) = (None, self.root, self.level, self.within_root(position));
        // `node` is the child of `parent` whose square holds the post. An empty or full one is
        // replaced, and looked at again.
        loop {
            node = match node.content() {
                Content::Inner(id) => {
                    let index = quadrant_of(local, level);
                    (parent, level) = (Some((id, index)), level - 1);
                    node = self.children[id][index];
                    continue;
                }
                Content::Empty => Node::leaf(self.leaves.add(Leaf::EMPTY)),
                Content::Leaf(leaf) if self.leaves[leaf].posts().len() < LEAF_CAPACITY => {
                    self.leaves[leaf].push(Post { vertex, position });
                    break;
                }
                // A full leaf of the least size cannot be split, so the post is left out.
                Content::Leaf(_) if level == 0 => break,
                Content::Leaf(leaf) => self.split(leaf, level),
            };
            match parent {
                Some((id, index)) => self.children[id][index] = node,
                None => self.root = node,
            }
        }
        let group = (vertex.0 / SAMPLING) as usize;
        while self.filings.len() <= group {
            push_sparingly(&mut self.filings, Filing::default());
        }
        // It may drift by half the width of its leaf. That is capped, as a lone post has a huge one.
        self.filings[group] = Filing { position, slack: 1 << level.saturating_sub(1).min(SLACK_LEVEL) };
    }

    /// An inner node with the posts of a full leaf, whose slack shrinks with their squares.
    fn split(&mut self, leaf: LeafId, level: u32) -> Node {
        let mut parts = [Leaf::EMPTY; 4];
        for &post in self.leaves[leaf].posts() {
            parts[quadrant_of(self.within_root(post.position), level)].push(post);
            let slack = &mut self.filings[(post.vertex.0 / SAMPLING) as usize].slack;
            *slack = (*slack).min(1 << level.saturating_sub(2));
        }
        self.leaves.free(leaf);
        let nodes = parts.map(|part| if part.len == 0 { Node::EMPTY } else { Node::leaf(self.leaves.add(part)) });
        Node::inner(self.children.add(nodes))
    }

    fn unfile(&mut self, vertex: VertexId) {
        let position = self.within_root(self.filings[(vertex.0 / SAMPLING) as usize].position);
        let mut path = [InnerId::NONE; LEVELS as usize];
        let (mut node, mut depth) = (self.root, 0);
        while let Content::Inner(id) = node.content() {
            path[depth] = id;
            node = self.children[id][quadrant_of(position, self.level - depth as u32)];
            depth += 1;
        }
        let Content::Leaf(id) = node.content() else { return };
        let leaf = &mut self.leaves[id];
        let Some(index) = leaf.posts().iter().position(|post| post.vertex == vertex) else { return };
        leaf.len -= 1;
        leaf.posts[index] = leaf.posts[leaf.len as usize];
        if leaf.len > 0 {
            return;
        }
        self.leaves.free(id);

        // Going up, `node` replaces the child on the path. An inner node that is left with just one
        // leaf, or with nothing, is replaced by that too.
        node = Node::EMPTY;
        while depth > 0 {
            depth -= 1;
            let children = &mut self.children[path[depth]];
            children[quadrant_of(position, self.level - depth as u32)] = node;
            let mut used = children.iter().copied().filter(|&node| node != Node::EMPTY);
            node = used.next().unwrap_or(Node::EMPTY);
            if used.next().is_some() || matches!(node.content(), Content::Inner(_)) {
                return;
            }
            self.children.free(path[depth]);
        }
        self.root = node;
    }

    /// For the validator: a post for which `point` gives none, or one too far from where it is filed.
    pub fn find_stray(&self, point: impl Fn(VertexId) -> Option<DVec2>) -> Option<VertexId> {
        let (mut found, mut open) = (Vec::new(), vec![self.root]);
        while let Some(node) = open.pop() {
            match node.content() {
                Content::Empty => {}
                Content::Leaf(leaf) => found.extend_from_slice(self.leaves[leaf].posts()),
                Content::Inner(id) => open.extend(self.children[id]),
            }
        }
        let is_near = |at: DVec2, filed: Position| {
            (0..2).all(|axis| position_of(at)[axis].abs_diff(filed[axis]) <= 1 << SLACK_LEVEL)
        };
        found.retain(|post| !point(post.vertex).is_some_and(|at| is_near(at, post.position)));
        found.first().map(|post| post.vertex)
    }

    pub fn bytes(&self) -> usize {
        self.children.bytes() + self.leaves.bytes() + bytes_of(&self.filings)
    }
}
