//! Nested boxes round the triangles of one mesh.

use glam::{DVec3, Vec3A};

use super::aabb::{Aabb, Aabb3};
use super::descend::search;
use crate::base::arena::handle;
use crate::base::memory::bytes_of;

handle!(
    /// A box of a [`FixedBvh`].
    FixedNodeId
);

/// Past this depth an edited bvh is built afresh.
const MAX_DEPTH: usize = 96;

#[derive(Clone, Copy, Debug)]
pub(crate) struct FixedNode {
    pub centre: Vec3A,
    /// Large enough for the rounding of the centre.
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

    #[inline(always)]
    pub fn wide(&self) -> [DVec3; 2] {
        [self.centre.as_dvec3(), self.half.as_dvec3()]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct FixedBvh {
    nodes: Vec<FixedNode>,
    /// Two halves, or an item and `NONE`.
    links: Vec<[FixedNodeId; 2]>,
    root: Option<FixedNodeId>,
    is_too_deep: bool,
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

    fn add(&mut self, aabb: Aabb<Vec3A>, links: [FixedNodeId; 2]) -> FixedNodeId {
        self.nodes.push(FixedNode::around(aabb));
        self.links.push(links);
        FixedNodeId(self.nodes.len() as u32 - 1)
    }

    fn build(&mut self, items: &mut [(u32, Aabb<Vec3A>)]) -> (FixedNodeId, Aabb<Vec3A>) {
        if let [(item, aabb)] = *items {
            return (self.add(aabb, [FixedNodeId(item), FixedNodeId::NONE]), aabb);
        }
        let centre = |item: &(u32, Aabb<Vec3A>)| item.1.centre();
        let Aabb { low, high } = Aabb::around(items.iter().map(centre));
        let axis = (high - low).max_position();
        let (cut, mut middle) = (low[axis].midpoint(high[axis]), 0);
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
        let (first, second) = (self.build(first), self.build(second));
        let aabb = first.1.union(&second.1);
        (self.add(aabb, [first.0, second.0]), aabb)
    }

    #[inline(always)]
    pub fn root(&self) -> Option<FixedNodeId> {
        self.root
    }

    #[inline(always)]
    pub fn node(&self, node: FixedNodeId) -> &FixedNode {
        &self.nodes[node.0 as usize]
    }

    #[inline(always)]
    pub fn halves(&self, node: FixedNodeId) -> Option<[FixedNodeId; 2]> {
        Some(self.links[node.0 as usize]).filter(|links| links[1] != FixedNodeId::NONE)
    }

    /// The item of a box that has no halves.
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

    /// Takes out the items within `region` that are gone, and adds `items` beside their like.
    pub fn edit(&mut self, region: Aabb<Vec3A>, is_gone: &impl Fn(u32) -> bool, mut items: Vec<(u32, Aabb<Vec3A>)>) {
        self.root = self.root.and_then(|root| self.prune(root, &region, is_gone));
        if !items.is_empty() {
            let (graft, aabb) = self.build(&mut items);
            self.root = Some(self.root.map_or(graft, |root| self.attach(root, graft, aabb, 0)));
        }
    }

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

    fn attach(&mut self, node: FixedNodeId, graft: FixedNodeId, aabb: Aabb<Vec3A>, depth: usize) -> FixedNodeId {
        self.is_too_deep |= depth > MAX_DEPTH;
        let size = |aabb: Aabb<Vec3A>| aabb.size().element_sum();
        let Some(mut halves) = self.halves(node).filter(|_| size(self.node(node).aabb()) > 2.0 * size(aabb)) else {
            return self.add(self.node(node).aabb().union(&aabb), [node, graft]);
        };
        let growth = halves.map(|half| self.node(half).aabb()).map(|own| 2.0 * size(own.union(&aabb)) - size(own));
        let best = usize::from(growth[1] < growth[0]);
        halves[best] = self.attach(halves[best], graft, aabb, depth + 1);
        self.join(node, halves)
    }

    fn join(&mut self, node: FixedNodeId, halves: [FixedNodeId; 2]) -> FixedNodeId {
        self.nodes[node.0 as usize] =
            FixedNode::around(self.node(halves[0]).aabb().union(&self.node(halves[1]).aabb()));
        self.links[node.0 as usize] = halves;
        node
    }

    /// Whether edits have left it so deep that it should be built afresh.
    pub fn is_worn(&self) -> bool {
        self.is_too_deep
    }

    pub fn bytes(&self) -> usize {
        bytes_of(&self.nodes) + bytes_of(&self.links)
    }
}
