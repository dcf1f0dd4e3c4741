//! Union-find: disjoint sets of small numbers, which can be joined.

/// Each member's parent. A set's root is its least member, so it does not depend on the order of joins.
pub(crate) struct UnionFind(Vec<u32>);

impl UnionFind {
    /// Each of `0..count` in a set of its own.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least member of the set that `member` is in. The path there is halved on the way.
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
