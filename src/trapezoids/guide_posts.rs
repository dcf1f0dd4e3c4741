//! Guide posts: a sample of the vertices, filed by position, from which walks start.
//!
//! The 1988 paper keeps one post in each block of an even grid, and quarters all blocks when one
//! fills up. Here only the full block is quartered, so clusters and growth cost nothing elsewhere.
//! A post is only a hint: no answer depends on which one a walk starts from.

use glam::DVec2;

use super::VertexId;
use crate::base::arena::{Arena, handle};
use crate::base::memory::{bytes_of, push_sparingly};

/// One vertex in this many rows is a post.
const SAMPLING: u32 = 8;
const BLOCK_CAPACITY: usize = 5;
/// Blocks are cut from coordinates of this many bits.
const LEVELS: u32 = 32;
/// A post is never further from where it is filed than 2 to the power of this.
const SLACK_LEVEL: u32 = 14;

handle!(BlockId);
handle!(QuartersId);

type Spot = [u32; 2];

/// What a square of the plane holds: nothing, a [`Block`], or four smaller squares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Square(u32);

enum Content {
    Empty,
    Block(BlockId),
    Quarters(QuartersId),
}

impl Square {
    const EMPTY: Self = Self(0);

    fn block(block: BlockId) -> Self {
        Self((block.0 + 1) << 1)
    }

    fn quarters(quarters: QuartersId) -> Self {
        Self(quarters.0 << 1 | 1)
    }

    #[inline(always)]
    fn content(self) -> Content {
        match self.0 {
            odd if odd & 1 == 1 => Content::Quarters(QuartersId(odd >> 1)),
            0 => Content::Empty,
            even => Content::Block(BlockId((even >> 1) - 1)),
        }
    }
}

/// The posts of one square, in one cache line.
#[derive(Clone, Copy, Debug)]
struct Block {
    posts: [(VertexId, Spot); BLOCK_CAPACITY],
    len: u32,
}

impl Block {
    const EMPTY: Self = Self { posts: [(VertexId::NONE, [0; 2]); BLOCK_CAPACITY], len: 0 };

    fn posts(&self) -> &[(VertexId, Spot)] {
        &self.posts[..self.len as usize]
    }

    fn push(&mut self, post: (VertexId, Spot)) {
        self.posts[self.len as usize] = post;
        self.len += 1;
    }
}

/// Where a post is filed, and how far it may drift before it is filed again.
#[derive(Clone, Copy, Debug, Default)]
struct Filing {
    spot: Spot,
    slack: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct GuidePosts {
    /// A square round the origin, which doubles whenever a post lies outside it.
    root: Square,
    /// Its side is 2 to the power of this.
    level: u32,
    quarters: Arena<QuartersId, [Square; 4]>,
    blocks: Arena<BlockId, Block>,
    filings: Vec<Filing>,
}

/// Which row of each group is the post is scrambled, so that no pattern of shapes goes without.
#[inline(always)]
pub(crate) fn is_post(vertex: VertexId) -> bool {
    vertex.0 % SAMPLING == ((vertex.0 / SAMPLING).wrapping_mul(0x9E37_79B9) >> 24) % SAMPLING
}

#[inline(always)]
fn spot_of(at: DVec2) -> Spot {
    at.to_array().map(|steps| ((steps as i64 >> 6) + (1 << 31)).clamp(0, u32::MAX.into()) as u32)
}

/// The quarter that holds `spot`, in a square whose side is `2^level`. Bit 0 is x.
#[inline(always)]
fn quarter_of(spot: Spot, level: u32) -> usize {
    ((spot[0] >> (level - 1) & 1) | (spot[1] >> (level - 1) & 1) << 1) as usize
}

impl GuidePosts {
    pub fn clear(&mut self) {
        (self.root, self.level) = (Square::EMPTY, 0);
        self.quarters.clear();
        self.blocks.clear();
    }

    #[inline(always)]
    pub fn add(&mut self, vertex: VertexId, at: DVec2) {
        if is_post(vertex) {
            self.file(vertex, spot_of(at));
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
            let (filing, spot) = (self.filings[(vertex.0 / SAMPLING) as usize], spot_of(at));
            if spot[0].abs_diff(filing.spot[0]).max(spot[1].abs_diff(filing.spot[1])) > filing.slack {
                self.unfile(vertex);
                self.file(vertex, spot);
            }
        }
    }

    /// A post near `at`. Nearness along x counts for more, as that is where walls are passed.
    #[inline]
    pub fn near(&self, at: DVec2) -> Option<VertexId> {
        let wanted = spot_of(at);
        let (mut square, mut level, mut spot) = (self.root, self.level, self.within_root(wanted));
        loop {
            match square.content() {
                Content::Empty => return None,
                Content::Block(block) => {
                    let distance = |spot: Spot| {
                        2 * u64::from(spot[0].abs_diff(wanted[0])) + u64::from(spot[1].abs_diff(wanted[1]))
                    };
                    return self.blocks[block].posts().iter().min_by_key(|post| distance(post.1)).map(|post| post.0);
                }
                Content::Quarters(quarters) => {
                    let (quarters, own) = (&self.quarters[quarters], quarter_of(spot, level));
                    level -= 1;
                    square = quarters[own];
                    if square == Square::EMPTY {
                        let change = [2, 1, 3].into_iter().find(|change| quarters[own ^ change] != Square::EMPTY)?;
                        square = quarters[own ^ change];
                        // Go on from the nearest point of that quarter.
                        for axis in (0..2).filter(|axis| change >> axis & 1 == 1) {
                            spot[axis] = if own >> axis & 1 == 1 { u32::MAX } else { 0 };
                        }
                    }
                }
            }
        }
    }

    /// The nearest point of the root to `spot`, from the root's lower left corner.
    #[inline(always)]
    fn within_root(&self, [x, y]: Spot) -> Spot {
        let side = 1u64 << self.level;
        let (low, last) = (((1 << 31) - side / 2) as u32, (side - 1) as u32);
        [x.saturating_sub(low).min(last), y.saturating_sub(low).min(last)]
    }

    /// Doubles the root until it holds `spot`.
    fn grow_to(&mut self, spot: Spot) {
        let reach = (spot[0].abs_diff(1 << 31) | spot[1].abs_diff(1 << 31) | 2).ilog2() + 2;
        while self.level < reach.min(LEVELS) {
            if let Content::Quarters(root) = self.root.content() {
                // Each quarter becomes the innermost quarter of one twice its size.
                for (index, quarter) in self.quarters[root].into_iter().enumerate() {
                    if let Content::Quarters(_) = quarter.content() {
                        let mut outer = [Square::EMPTY; 4];
                        outer[index ^ 3] = quarter;
                        self.quarters[root][index] = Square::quarters(self.quarters.add(outer));
                    }
                }
            }
            self.level += 1;
        }
    }

    fn square_mut(&mut self, parent: Option<(QuartersId, usize)>) -> &mut Square {
        match parent {
            Some((quarters, index)) => &mut self.quarters[quarters][index],
            None => &mut self.root,
        }
    }

    fn file(&mut self, vertex: VertexId, spot: Spot) {
        self.grow_to(spot);
        let (mut parent, mut square, mut level, inner) = (None, self.root, self.level, self.within_root(spot));
        loop {
            square = match square.content() {
                Content::Quarters(quarters) => {
                    let index = quarter_of(inner, level);
                    (parent, level) = (Some((quarters, index)), level - 1);
                    square = self.quarters[quarters][index];
                    continue;
                }
                Content::Empty => Square::block(self.blocks.add(Block::EMPTY)),
                Content::Block(block) if self.blocks[block].posts().len() < BLOCK_CAPACITY => {
                    self.blocks[block].push((vertex, spot));
                    break;
                }
                // The smallest square has posts enough.
                Content::Block(_) if level == 0 => break,
                Content::Block(block) => self.quarter(block, level),
            };
            *self.square_mut(parent) = square;
        }
        let group = (vertex.0 / SAMPLING) as usize;
        while self.filings.len() <= group {
            push_sparingly(&mut self.filings, Filing::default());
        }
        // A lone post is in a huge square now, but may have company later.
        self.filings[group] = Filing { spot, slack: 1 << level.saturating_sub(1).min(SLACK_LEVEL) };
    }

    fn quarter(&mut self, block: BlockId, level: u32) -> Square {
        let mut parts = [Block::EMPTY; 4];
        for &post in self.blocks[block].posts() {
            parts[quarter_of(self.within_root(post.1), level)].push(post);
            let slack = &mut self.filings[(post.0.0 / SAMPLING) as usize].slack;
            *slack = (*slack).min(1 << level.saturating_sub(2));
        }
        self.blocks.free(block);
        let squares =
            parts.map(|part| if part.len == 0 { Square::EMPTY } else { Square::block(self.blocks.add(part)) });
        Square::quarters(self.quarters.add(squares))
    }

    fn unfile(&mut self, vertex: VertexId) {
        let spot = self.within_root(self.filings[(vertex.0 / SAMPLING) as usize].spot);
        let mut path = [QuartersId::NONE; LEVELS as usize];
        let (mut square, mut depth) = (self.root, 0);
        while let Content::Quarters(quarters) = square.content() {
            path[depth] = quarters;
            square = self.quarters[quarters][quarter_of(spot, self.level - depth as u32)];
            depth += 1;
        }
        let Content::Block(id) = square.content() else { return };
        let block = &mut self.blocks[id];
        let Some(index) = block.posts().iter().position(|post| post.0 == vertex) else { return };
        block.len -= 1;
        block.posts[index] = block.posts[block.len as usize];
        if block.len > 0 {
            return;
        }
        self.blocks.free(id);

        // A square with at most one block left in it becomes that block.
        square = Square::EMPTY;
        while depth > 0 {
            depth -= 1;
            let quarters = &mut self.quarters[path[depth]];
            quarters[quarter_of(spot, self.level - depth as u32)] = square;
            let mut used = quarters.iter().copied().filter(|&square| square != Square::EMPTY);
            square = used.next().unwrap_or(Square::EMPTY);
            if used.next().is_some() || matches!(square.content(), Content::Quarters(_)) {
                return;
            }
            self.quarters.free(path[depth]);
        }
        self.root = square;
    }

    /// A post for which `point` gives none, or one too far from where it is filed.
    pub fn find_stray(&self, point: impl Fn(VertexId) -> Option<DVec2>) -> Option<VertexId> {
        let (mut found, mut open) = (Vec::new(), vec![self.root]);
        while let Some(square) = open.pop() {
            match square.content() {
                Content::Empty => {}
                Content::Block(block) => found.extend_from_slice(self.blocks[block].posts()),
                Content::Quarters(quarters) => open.extend(self.quarters[quarters]),
            }
        }
        let is_near =
            |at: DVec2, spot: Spot| (0..2).all(|axis| spot_of(at)[axis].abs_diff(spot[axis]) <= 1 << SLACK_LEVEL);
        found.into_iter().find(|&(post, spot)| !point(post).is_some_and(|at| is_near(at, spot))).map(|post| post.0)
    }

    pub fn bytes(&self) -> usize {
        self.quarters.bytes() + self.blocks.bytes() + bytes_of(&self.filings)
    }
}
