//! Guide posts: a sample of the vertices, filed by position, from which walks start.
//!
//! The 1988 paper keeps one post in each block of an even grid, and quarters all blocks when one
//! fills up. Here only the full block is quartered, so clusters and growth cost nothing elsewhere.
//! A post is only a hint: no answer depends on which one a walk starts from.

use std::ops::Range;

use glam::DVec2;
use smallvec::SmallVec;

use super::VertexId;
use crate::plane::pool::{Pool, bytes_of, handle, push_sparingly};
use crate::scratch::Stack;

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
    quarters: Pool<QuartersId, [Square; 4]>,
    blocks: Pool<BlockId, Block>,
    filings: Vec<Filing>,
    loan: Option<Loan>,
}

/// A borrowed strip files nothing, so a post that it finds may be gone.
#[derive(Clone, Debug, Default)]
struct Loan {
    /// A post that is filed here is in the strip.
    xs: Range<u32>,
    /// What became of its posts.
    news: Vec<(VertexId, News)>,
}

#[derive(Clone, Copy, Debug)]
enum News {
    Added(Spot),
    Moved(Spot),
    Removed,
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
            self.follow(vertex, News::Added(spot_of(at)));
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, vertex: VertexId) {
        if is_post(vertex) {
            self.follow(vertex, News::Removed);
        }
    }

    #[inline(always)]
    pub fn moved(&mut self, vertex: VertexId, at: DVec2) {
        if is_post(vertex) {
            self.follow(vertex, News::Moved(spot_of(at)));
        }
    }

    #[inline(always)]
    fn follow(&mut self, post: VertexId, news: News) {
        match (&mut self.loan, news) {
            (Some(loan), _) => loan.news.push((post, news)),
            (None, News::Added(spot)) => self.file(post, spot),
            (None, News::Removed) => self.unfile(post),
            (None, News::Moved(spot)) => {
                let filing = self.filings[(post.0 / SAMPLING) as usize];
                if spot[0].abs_diff(filing.spot[0]).max(spot[1].abs_diff(filing.spot[1])) > filing.slack {
                    self.unfile(post);
                    self.file(post, spot);
                }
            }
        }
    }

    /// Lets `strip` read the posts that are surely between `xs`. It lists its changes to them.
    ///
    /// # Safety
    /// These posts are not used until [`Self::take_back`].
    #[expect(unsafe_code, reason = "see `Rows`")]
    pub unsafe fn lend(&mut self, strip: &mut Self, xs: [f64; 2]) {
        unsafe {
            self.quarters.lend(&mut strip.quarters, 0);
            self.blocks.lend(&mut strip.blocks, 0);
        }
        (strip.root, strip.level) = (self.root, self.level);
        let [left, right] = xs.map(|x| spot_of(DVec2::splat(x))[0]);
        strip.loan.get_or_insert_default().xs =
            left.saturating_add((1 << SLACK_LEVEL) + 1)..right.saturating_sub(1 << SLACK_LEVEL);
    }

    /// Ends a loan, and makes the changes that `strip` has listed. No other strip reads any more.
    pub fn take_back(&mut self, strip: &mut Self) {
        self.quarters.take_back(&mut strip.quarters);
        self.blocks.take_back(&mut strip.blocks);
        let news = strip.loan.iter_mut().flat_map(|loan| loan.news.drain(..));
        news.for_each(|(post, news)| self.follow(post, news));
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
                    let &(post, spot) = self.blocks[block].posts().iter().min_by_key(|post| distance(post.1))?;
                    return self.loan.as_ref().is_none_or(|loan| loan.xs.contains(&spot[0])).then_some(post);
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

    /// Lists the posts that are filed within a box, until `found` is full. Not for a borrowed strip.
    pub fn list_within<const N: usize>(&self, corners: [DVec2; 2], found: &mut SmallVec<[VertexId; N]>) {
        let ([low, high], [from, to]) = (corners.map(spot_of), corners.map(|at| self.within_root(spot_of(at))));
        let mut open = Stack::default();
        open.push((self.root.0, self.level, [0; 2]));
        while let Some((square, level, corner)) = open.pop().filter(|_| found.len() + BLOCK_CAPACITY <= N) {
            match Square(square).content() {
                Content::Empty => {}
                Content::Block(block) => {
                    let is_within = |spot: Spot| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&spot[axis]));
                    found.extend(self.blocks[block].posts().iter().filter(|post| is_within(post.1)).map(|post| post.0));
                }
                Content::Quarters(quarters) => {
                    let half = 1 << (level - 1);
                    for (index, quarter) in (0..).zip(self.quarters[quarters]) {
                        let corner = [corner[0] + half * (index & 1), corner[1] + half * (index >> 1)];
                        if (0..2).all(|axis| corner[axis] <= to[axis] && from[axis] <= corner[axis] + (half - 1)) {
                            open.push((quarter.0, level - 1, corner));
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
        self.quarters.bytes()
            + self.blocks.bytes()
            + bytes_of(&self.filings)
            + self.loan.as_ref().map_or(0, |loan| bytes_of(&loan.news))
    }
}
