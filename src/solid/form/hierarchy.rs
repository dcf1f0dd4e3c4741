//! Nested boxes round the triangles of one mesh.

use glam::{DVec3, Vec3A};

use crate::mesh::Bounds;
use crate::plane::pool::{bytes_of, handle};
use crate::solid::search::search;

handle!(
    /// A box of a [`Hierarchy`].
    BoxId
);

/// The least and the greatest corner.
pub(in crate::solid) type Corners = [Vec3A; 2];

/// Past this depth an edited hierarchy is built afresh.
const MAX_DEPTH: usize = 96;

#[derive(Clone, Copy, Debug)]
pub(in crate::solid) struct Node {
    pub centre: Vec3A,
    /// Large enough for the rounding of the centre.
    pub half: Vec3A,
}

impl Node {
    fn around([low, high]: Corners) -> Self {
        let centre = low * 0.5 + high * 0.5;
        Self { centre, half: (high - centre).max(centre - low) * (1.0 + 2.0 * f32::EPSILON) }
    }

    fn corners(&self) -> Corners {
        let reach = self.half + (self.centre.abs() + self.half) * f32::EPSILON;
        [self.centre - reach, self.centre + reach]
    }

    #[inline(always)]
    pub fn wide(&self) -> [DVec3; 2] {
        [self.centre.as_dvec3(), self.half.as_dvec3()]
    }
}

fn union(a: Corners, b: Corners) -> Corners {
    [a[0].min(b[0]), a[1].max(b[1])]
}

#[derive(Clone, Debug, Default)]
pub(in crate::solid) struct Hierarchy {
    nodes: Vec<Node>,
    /// Two halves, or an item and `NONE`.
    links: Vec<[BoxId; 2]>,
    root: Option<BoxId>,
    is_too_deep: bool,
}

impl Hierarchy {
    pub fn new(mut items: Vec<(u32, Corners)>) -> Self {
        let mut hierarchy = Self::default();
        hierarchy.rebuild(&mut items);
        hierarchy
    }

    /// Starts afresh, in the memory that it has.
    pub fn rebuild(&mut self, items: &mut [(u32, Corners)]) {
        self.nodes.clear();
        self.links.clear();
        self.nodes.reserve_exact(2 * items.len());
        self.links.reserve_exact(2 * items.len());
        (self.root, self.is_too_deep) = ((!items.is_empty()).then(|| self.build(items).0), false);
    }

    fn add(&mut self, corners: Corners, links: [BoxId; 2]) -> BoxId {
        self.nodes.push(Node::around(corners));
        self.links.push(links);
        BoxId(self.nodes.len() as u32 - 1)
    }

    fn build(&mut self, items: &mut [(u32, Corners)]) -> (BoxId, Corners) {
        if let [(item, corners)] = *items {
            return (self.add(corners, [BoxId(item), BoxId::NONE]), corners);
        }
        let centre = |item: &(u32, Corners)| item.1[0] * 0.5 + item.1[1] * 0.5;
        let [low, high] = items.iter().fold([centre(&items[0]); 2], |span, item| union(span, [centre(item); 2]));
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
        let corners = union(first.1, second.1);
        (self.add(corners, [first.0, second.0]), corners)
    }

    #[inline(always)]
    pub fn root(&self) -> Option<BoxId> {
        self.root
    }

    #[inline(always)]
    pub fn node(&self, node: BoxId) -> &Node {
        &self.nodes[node.0 as usize]
    }

    #[inline(always)]
    pub fn halves(&self, node: BoxId) -> Option<[BoxId; 2]> {
        Some(self.links[node.0 as usize]).filter(|links| links[1] != BoxId::NONE)
    }

    /// The item of a box that has no halves.
    #[inline(always)]
    pub fn item(&self, leaf: BoxId) -> u32 {
        self.links[leaf.0 as usize][0].0
    }

    pub fn bounds(&self) -> Option<Bounds> {
        let [centre, half] = self.node(self.root?).wide();
        Some(Bounds { low: centre - half, high: centre + half })
    }

    /// [`search`] for items.
    #[inline(always)]
    pub fn search(&self, key: impl Fn(&Node) -> f64, limit: &mut f64, mut visit: impl FnMut(u32, &mut f64)) {
        if let Some(root) = self.root {
            let (key, halves) = (|node| key(self.node(node)), |node| self.halves(node));
            search(root, key, halves, limit, |leaf, _, limit| visit(self.item(leaf), limit));
        }
    }

    /// Takes out the items within `region` that are gone, and adds `items` beside their like.
    pub fn edit(&mut self, region: Corners, is_gone: &impl Fn(u32) -> bool, mut items: Vec<(u32, Corners)>) {
        self.root = self.root.and_then(|root| self.prune(root, &Node::around(region), is_gone));
        if !items.is_empty() {
            let (graft, corners) = self.build(&mut items);
            self.root = Some(self.root.map_or(graft, |root| self.attach(root, graft, corners, 0)));
        }
    }

    fn prune(&mut self, node: BoxId, region: &Node, is_gone: &impl Fn(u32) -> bool) -> Option<BoxId> {
        let ([low, high], own) = (region.corners(), self.node(node).corners());
        if own[0].cmpgt(high).any() || own[1].cmplt(low).any() {
            return Some(node);
        }
        let Some(halves) = self.halves(node) else { return (!is_gone(self.item(node))).then_some(node) };
        match halves.map(|half| self.prune(half, region, is_gone)) {
            [Some(first), Some(second)] => Some(self.join(node, [first, second])),
            [first, second] => first.or(second),
        }
    }

    fn attach(&mut self, node: BoxId, graft: BoxId, corners: Corners, depth: usize) -> BoxId {
        self.is_too_deep |= depth > MAX_DEPTH;
        let size = |corners: Corners| (corners[1] - corners[0]).element_sum();
        let Some(mut halves) = self.halves(node).filter(|_| size(self.node(node).corners()) > 2.0 * size(corners))
        else {
            return self.add(union(self.node(node).corners(), corners), [node, graft]);
        };
        let growth =
            halves.map(|half| self.node(half).corners()).map(|own| 2.0 * size(union(own, corners)) - size(own));
        let best = usize::from(growth[1] < growth[0]);
        halves[best] = self.attach(halves[best], graft, corners, depth + 1);
        self.join(node, halves)
    }

    fn join(&mut self, node: BoxId, halves: [BoxId; 2]) -> BoxId {
        self.nodes[node.0 as usize] =
            Node::around(union(self.node(halves[0]).corners(), self.node(halves[1]).corners()));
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
