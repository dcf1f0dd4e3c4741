//! A binary bounding volume hierarchy (BVH) over items that do not move, such as a mesh's triangles.
//!
//! - **Needs:** a box or a centre for each item.
//! - **Works** from the top down, by cuts across the axis along which the centres are spread the
//!   most. [`FixedBvh::new`] gives each item a leaf with a [`FixedNode`], for searches.
//!   [`FixedBvh::by_medians`] sorts the items into runs, and a node may be any [`Volume`].
//! - **Keeps:** a node's volume holds those of its two halves. An edit prunes and grafts subtrees,
//!   and the rows of pruned nodes stay unused until the tree is built afresh.

use glam::{DVec3, Vec3A};

use super::aabb::{Aabb, Aabb3};
use super::descend::search;
use crate::base::arena::handle;
use crate::base::memory::bytes_of;

handle!(
    /// A node of a [`FixedBvh`].
    FixedNodeId
);

/// Past this depth an edited tree should be built afresh.
const MAX_DEPTH: usize = 96;

/// What a node tells of all the items under it.
pub(crate) trait Volume: Clone {
    fn union(&self, other: &Self) -> Self;
}

/// A box, in the form that tests by separating axes use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FixedNode {
    pub centre: Vec3A,
    /// Half its size, rounded up enough to cover the rounding of the centre.
    pub half: Vec3A,
}

impl FixedNode {
    fn around(Aabb { low, high }: Aabb<Vec3A>) -> Self {
        let centre = low * 0.5 + high * 0.5;
        Self { centre, half: (high - centre).max(centre - low) * (1.0 + 2.0 * f32::EPSILON) }
    }

    #[inline]
    pub fn aabb(&self) -> Aabb<Vec3A> {
        Aabb::at(self.centre).grown(self.half + (self.centre.abs() + self.half) * f32::EPSILON)
    }

    /// The centre and the half size in double precision.
    #[inline(always)]
    pub fn wide(&self) -> [DVec3; 2] {
        [self.centre.as_dvec3(), self.half.as_dvec3()]
    }
}

impl Volume for FixedNode {
    fn union(&self, other: &Self) -> Self {
        Self::around(self.aabb().union(&other.aabb()))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct FixedBvh<V = FixedNode> {
    nodes: Vec<V>,
    /// For each node, its two halves. A leaf has its item, or the first of its run, and `NONE`.
    links: Vec<[FixedNodeId; 2]>,
    root: Option<FixedNodeId>,
    is_too_deep: bool,
}

impl<V> Default for FixedBvh<V> {
    fn default() -> Self {
        Self { nodes: Vec::new(), links: Vec::new(), root: None, is_too_deep: false }
    }
}

impl<V: Volume> FixedBvh<V> {
    /// Halves `items`, each with its centre, until no run is longer than `max_run`. That leaves them in
    /// the order of the leaves. `leaf` gets the index of a run's first item, and the run.
    pub fn by_medians<T>(items: &mut [(DVec3, T)], max_run: usize, leaf: impl Fn(u32, &[(DVec3, T)]) -> V) -> Self {
        let mut bvh = Self::default();
        bvh.root = (!items.is_empty()).then(|| bvh.halve(items, 0, max_run, &leaf));
        bvh
    }

    fn halve<T>(
        &mut self,
        items: &mut [(DVec3, T)],
        first: u32,
        max_run: usize,
        leaf: &impl Fn(u32, &[(DVec3, T)]) -> V,
    ) -> FixedNodeId {
        if items.len() <= max_run {
            return self.add(leaf(first, items), [FixedNodeId(first), FixedNodeId::NONE]);
        }
        let (axis, middle) = (Aabb3::around(items.iter().map(|item| item.0)).size().max_position(), items.len() / 2);
        items.select_nth_unstable_by(middle, |(a, _), (b, _)| a[axis].total_cmp(&b[axis]));
        let (low, high) = items.split_at_mut(middle);
        let halves = [self.halve(low, first, max_run, leaf), self.halve(high, first + middle as u32, max_run, leaf)];
        self.add_parent(halves)
    }

    fn add(&mut self, volume: V, links: [FixedNodeId; 2]) -> FixedNodeId {
        self.nodes.push(volume);
        self.links.push(links);
        FixedNodeId(self.nodes.len() as u32 - 1)
    }

    pub fn add_parent(&mut self, halves: [FixedNodeId; 2]) -> FixedNodeId {
        self.add(self.node(halves[0]).union(self.node(halves[1])), halves)
    }

    /// Gives `node` new halves, fits it round them, and returns it. The nodes over it are left as they are.
    pub fn join(&mut self, node: FixedNodeId, halves: [FixedNodeId; 2]) -> FixedNodeId {
        self.nodes[node.0 as usize] = self.node(halves[0]).union(self.node(halves[1]));
        self.links[node.0 as usize] = halves;
        node
    }

    #[inline(always)]
    pub fn root(&self) -> Option<FixedNodeId> {
        self.root
    }

    #[inline(always)]
    pub fn node(&self, node: FixedNodeId) -> &V {
        &self.nodes[node.0 as usize]
    }

    #[inline(always)]
    pub fn halves(&self, node: FixedNodeId) -> Option<[FixedNodeId; 2]> {
        let links = self.links[node.0 as usize];
        (links[1] != FixedNodeId::NONE).then_some(links)
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.nodes) + bytes_of(&self.links)
    }
}

/// For a tree that is put together from smaller ones.
#[cfg(feature = "plugin-base")]
impl<V: Volume> FixedBvh<V> {
    /// Copies in a tree whose items now start at `first`, and returns its root, which has no parent yet.
    pub fn append(&mut self, other: Self, first: u32, change: impl FnMut(V) -> V) -> Option<FixedNodeId> {
        let shift = self.nodes.len() as u32;
        self.nodes.extend(other.nodes.into_iter().map(change));
        self.links.extend(other.links.into_iter().map(|links| match links {
            [item, FixedNodeId::NONE] => [FixedNodeId(item.0 + first), FixedNodeId::NONE],
            halves => halves.map(|half| FixedNodeId(half.0 + shift)),
        }));
        other.root.map(|root| FixedNodeId(root.0 + shift))
    }

    pub fn set_root(&mut self, root: Option<FixedNodeId>) {
        self.root = root;
    }

    /// Becomes the same as a `later` copy of itself, in which nodes were only added or `joined`.
    pub fn catch_up(&mut self, later: &Self, joined: &[FixedNodeId]) {
        self.nodes.extend_from_slice(&later.nodes[self.nodes.len()..]);
        self.links.extend_from_slice(&later.links[self.links.len()..]);
        for row in joined.iter().map(|node| node.0 as usize) {
            (self.nodes[row], self.links[row]) = (later.nodes[row].clone(), later.links[row]);
        }
        self.root = later.root;
    }
}

impl FixedBvh {
    pub fn new(mut items: Vec<(u32, Aabb<Vec3A>)>) -> Self {
        let mut bvh = Self::default();
        bvh.rebuild(&mut items);
        bvh
    }

    /// Starts afresh, in the memory that it has.
    pub fn rebuild(&mut self, items: &mut [(u32, Aabb<Vec3A>)]) {
        self.nodes.clear();
        self.links.clear();
        self.nodes.reserve_exact(2 * items.len());
        self.links.reserve_exact(2 * items.len());
        (self.root, self.is_too_deep) = ((!items.is_empty()).then(|| self.build(items).0), false);
    }

    fn build(&mut self, items: &mut [(u32, Aabb<Vec3A>)]) -> (FixedNodeId, Aabb<Vec3A>) {
        if let [(item, aabb)] = *items {
            return (self.add(FixedNode::around(aabb), [FixedNodeId(item), FixedNodeId::NONE]), aabb);
        }
        let centre = |item: &(u32, Aabb<Vec3A>)| item.1.centre();
        let Aabb { low, high } = Aabb::around(items.iter().map(centre));
        let axis = (high - low).max_position();
        let (cut, mut middle) = (low[axis].midpoint(high[axis]), 0);
        // A partition with no branch: of the items before `index`, just those before `middle` are low.
        for index in 0..items.len() {
            let is_low = centre(&items[index])[axis] < cut;
            items.swap(index, middle);
            middle += usize::from(is_low);
        }
        // Cutting at the middle of the box gives the tightest boxes, but must not go on lopsidedly.
        if middle.min(items.len() - middle) <= items.len() / 6 {
            middle = items.len() / 2;
            items.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        }
        let (first, second) = items.split_at_mut(middle);
        let ((first, first_box), (second, second_box)) = (self.build(first), self.build(second));
        let aabb = first_box.union(&second_box);
        (self.add(FixedNode::around(aabb), [first, second]), aabb)
    }

    /// The item of a leaf.
    #[inline(always)]
    pub fn item(&self, leaf: FixedNodeId) -> u32 {
        self.links[leaf.0 as usize][0].0
    }

    pub fn bounds(&self) -> Option<Aabb3> {
        let [centre, half] = self.node(self.root?).wide();
        Some(Aabb3 { low: centre - half, high: centre + half })
    }

    /// [`search`] for items.
    #[inline(always)]
    pub fn search(&self, key: impl Fn(&FixedNode) -> f64, limit: &mut f64, mut visit: impl FnMut(u32, &mut f64)) {
        if let Some(root) = self.root {
            let (key, halves) = (|node| key(self.node(node)), |node| self.halves(node));
            search(root, key, halves, limit, |leaf, _, limit| visit(self.item(leaf), limit));
        }
    }

    /// Takes out the items within `region` that are gone, and adds `items` as one subtree.
    pub fn edit(&mut self, region: Aabb<Vec3A>, is_gone: &impl Fn(u32) -> bool, mut items: Vec<(u32, Aabb<Vec3A>)>) {
        self.root = self.root.and_then(|root| self.prune(root, &region, is_gone));
        if !items.is_empty() {
            let (graft, aabb) = self.build(&mut items);
            self.root = Some(self.root.map_or(graft, |root| self.attach(root, graft, aabb, 0)));
        }
    }

    /// What is left of a subtree without the items in `region` that are gone.
    fn prune(
        &mut self,
        node: FixedNodeId,
        region: &Aabb<Vec3A>,
        is_gone: &impl Fn(u32) -> bool,
    ) -> Option<FixedNodeId> {
        if !self.node(node).aabb().meets(region) {
            return Some(node);
        }
        let Some(halves) = self.halves(node) else { return (!is_gone(self.item(node))).then_some(node) };
        match halves.map(|half| self.prune(half, region, is_gone)) {
            [Some(first), Some(second)] => Some(self.join(node, [first, second])),
            [first, second] => first.or(second),
        }
    }

    /// Makes `graft`, whose box is `aabb`, the sibling of a node of about its size under `node`.
    /// Returns what takes the place of `node`.
    fn attach(&mut self, node: FixedNodeId, graft: FixedNodeId, aabb: Aabb<Vec3A>, depth: usize) -> FixedNodeId {
        self.is_too_deep |= depth > MAX_DEPTH;
        let size = |aabb: Aabb<Vec3A>| aabb.size().element_sum();
        let Some(mut halves) = self.halves(node).filter(|_| size(self.node(node).aabb()) > 2.0 * size(aabb)) else {
            return self.add(FixedNode::around(self.node(node).aabb().union(&aabb)), [node, graft]);
        };
        let growth = halves.map(|half| self.node(half).aabb()).map(|old| 2.0 * size(old.union(&aabb)) - size(old));
        let best = usize::from(growth[1] < growth[0]);
        halves[best] = self.attach(halves[best], graft, aabb, depth + 1);
        self.join(node, halves)
    }

    /// Whether edits have left it so deep that it should be built afresh.
    pub fn is_worn(&self) -> bool {
        self.is_too_deep
    }
}
