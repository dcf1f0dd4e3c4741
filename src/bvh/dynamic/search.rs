//! The items in a box, along a path, in order of any key, and in pairs.

use std::array::from_fn;
use std::ops::ControlFlow;

use wide::f32x8;

use super::node::{Node, NodeId, WIDTH, lanes_in};
use super::{Bvh, TreeId};
use crate::bvh::aabb::{Aabb, AabbF32, ROUNDING};

/// A box that goes in a straight line from time 0 on. A ray is one of no size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BoxPath<const D: usize> {
    /// Along each axis, where its leading and its trailing side start.
    lead: [f32; D],
    trail: [f32; D],
    /// The time that it takes for a unit along each axis.
    pace: [f32; D],
    is_backwards: [bool; D],
}

impl<const D: usize> BoxPath<D> {
    /// The box round `centre` that goes by `shift` in a unit of time.
    #[inline]
    pub fn new(centre: impl Into<[f64; D]>, half_size: impl Into<[f64; D]>, shift: impl Into<[f64; D]>) -> Self {
        let (centre, half_size, shift) = (centre.into(), half_size.into(), shift.into());
        // The padding covers the rounding of the start.
        let lead_offset: [f64; D] = from_fn(|axis| {
            let padding = (centre[axis].abs() + half_size[axis]) * ROUNDING + 1e-30;
            (half_size[axis] + padding).copysign(shift[axis])
        });
        Self {
            lead: from_fn(|axis| (centre[axis] + lead_offset[axis]) as f32),
            trail: from_fn(|axis| (centre[axis] - lead_offset[axis]) as f32),
            // A finite pace gives no NaN along an axis that the box keeps still on.
            pace: from_fn(|axis| shift[axis].recip().clamp(-1e38, 1e38) as f32),
            is_backwards: from_fn(|axis| shift[axis].is_sign_negative()),
        }
    }

    /// A bit for each lane that it reaches by `latest`, and a time for each that is not too late.
    #[inline(always)]
    fn reaching(&self, node: &Node<D>, latest: f32) -> (u32, [f32; WIDTH]) {
        let (mut enters, mut leaves) = (f32x8::ZERO, f32x8::splat(latest));
        for axis in 0..D {
            let (low, high) = (&node.low[axis], &node.high[axis]);
            let (near, far) = if self.is_backwards[axis] { (high, low) } else { (low, high) };
            enters = enters.fast_max((f32x8::from(*near) - self.lead[axis]) * self.pace[axis]);
            leaves = leaves.fast_min((f32x8::from(*far) - self.trail[axis]) * self.pace[axis]);
        }
        // This covers the three roundings in each time.
        let enters = enters * (1.0 - 8.0 * f32::EPSILON);
        (!leaves.simd_lt(enters).to_bitmask() & node.used(), enters.to_array())
    }
}

/// Takes the lane with the least key out of `mask`, which is not empty.
#[inline(always)]
fn take_least<T: PartialOrd>(mask: &mut u32, keys: &[T; WIDTH]) -> usize {
    let first = mask.trailing_zeros() as usize % WIDTH;
    let least =
        lanes_in(*mask & (*mask - 1)).fold(first, |best, index| if keys[index] < keys[best] { index } else { best });
    *mask ^= 1 << least;
    least
}

impl<const D: usize> Bvh<D> {
    /// Calls `visit` with each item of the wanted trees whose box meets `aabb`.
    #[inline]
    pub fn search_box<B>(
        &self,
        is_wanted: impl Fn(TreeId) -> bool,
        aabb: &AabbF32<D>,
        mut visit: impl FnMut(u32) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.roots(is_wanted).try_for_each(|root| self.search_box_under(root, aabb, &mut visit))
    }

    fn search_box_under<B>(
        &self,
        id: NodeId,
        aabb: &AabbF32<D>,
        visit: &mut impl FnMut(u32) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let node = &self.nodes[id];
        for index in lanes_in(node.meeting(aabb)) {
            match node.height {
                0 => visit(node.children[index])?,
                _ => self.search_box_under(NodeId(node.children[index]), aabb, visit)?,
            }
        }
        ControlFlow::Continue(())
    }

    /// Calls `visit` with each item of the wanted trees whose box `path` reaches by `latest`, which
    /// is at most 1. It also gets a time that is no later than that, and may lower `latest`. Near
    /// items tend to come first.
    #[inline]
    pub fn search_path(
        &self,
        is_wanted: impl Fn(TreeId) -> bool,
        path: &BoxPath<D>,
        latest: &mut f64,
        mut visit: impl FnMut(u32, f64, &mut f64),
    ) {
        self.roots(is_wanted).for_each(|root| self.search_path_under(root, path, latest, &mut visit));
    }

    fn search_path_under(
        &self,
        id: NodeId,
        path: &BoxPath<D>,
        latest: &mut f64,
        visit: &mut impl FnMut(u32, f64, &mut f64),
    ) {
        let node = &self.nodes[id];
        let (mut mask, times) = path.reaching(node, *latest as f32);
        while mask != 0 {
            let index = take_least(&mut mask, &times);
            let time = f64::from(times[index]);
            if time > *latest {
                return;
            }
            match node.height {
                0 => visit(node.children[index], time, latest),
                _ => self.search_path_under(NodeId(node.children[index]), path, latest, visit),
            }
        }
    }

    /// Calls `visit` with each item of the wanted trees whose box has a finite `key` of at most
    /// `limit`, which it may lower. No box may have a lesser key than one round it.
    #[inline]
    pub fn search_by_key(
        &self,
        is_wanted: impl Fn(TreeId) -> bool,
        key: impl Fn(&AabbF32<D>) -> f64,
        limit: &mut f64,
        mut visit: impl FnMut(u32, &mut f64),
    ) {
        *limit = limit.min(f64::MAX);
        self.roots(is_wanted).for_each(|root| self.search_by_key_under(root, &key, limit, &mut visit));
    }

    fn search_by_key_under(
        &self,
        id: NodeId,
        key: &impl Fn(&AabbF32<D>) -> f64,
        limit: &mut f64,
        visit: &mut impl FnMut(u32, &mut f64),
    ) {
        let (node, mut keys, mut mask) = (&self.nodes[id], [0.0; WIDTH], 0);
        for index in lanes_in(node.used()) {
            keys[index] = key(&node.aabb(index));
            mask |= u32::from(keys[index] <= *limit) << index;
        }
        while mask != 0 {
            let index = take_least(&mut mask, &keys);
            if keys[index] > *limit {
                return;
            }
            match node.height {
                0 => visit(node.children[index], limit),
                _ => self.search_by_key_under(NodeId(node.children[index]), key, limit, visit),
            }
        }
    }

    /// Marks items for [`Self::search_pairs`], and lists the nodes that hold them. No edit may come
    /// before [`Self::unmark`].
    pub fn mark(&mut self, items: impl Iterator<Item = u32>, nodes: &mut Vec<NodeId>) {
        for lane in items.map(|item| self.lanes[item as usize]) {
            let node = &mut self.nodes[lane.node()];
            if node.marked == 0 {
                nodes.push(lane.node());
            }
            node.marked |= 1 << lane.index();
        }
    }

    pub fn unmark(&mut self, nodes: &[NodeId]) {
        nodes.iter().for_each(|&id| self.nodes[id].marked = 0);
    }

    /// The marked items of a node.
    #[inline]
    pub fn marked_items(&self, id: NodeId) -> impl Iterator<Item = u32> + '_ {
        let node = &self.nodes[id];
        lanes_in(node.marked.into()).map(|index| node.children[index])
    }

    /// Calls `visit` with each marked item of a node, and each other item whose box meets its own
    /// and whose tree `pairs_with` its own. Over all marked nodes, each pair comes once.
    ///
    /// The node's items go down the trees together, as they are neighbours.
    #[inline]
    pub fn search_pairs(
        &self,
        id: NodeId,
        pairs_with: impl Fn(TreeId, TreeId) -> bool,
        mut visit: impl FnMut(u32, u32),
    ) {
        let own = &self.nodes[id];
        let bounds = match u32::from(own.marked) {
            all if all == own.used() => own.bounds(),
            some => lanes_in(some).fold(Aabb::EMPTY, |bounds, index| bounds.union(&own.aabb(index))),
        };
        for root in self.roots(|tree| pairs_with(own.tree, tree)) {
            self.search_pairs_under(root, (id, own), &bounds, &mut visit);
        }
    }

    fn search_pairs_under(
        &self,
        id: NodeId,
        (own_id, own): (NodeId, &Node<D>),
        bounds: &AabbF32<D>,
        visit: &mut impl FnMut(u32, u32),
    ) {
        let node = &self.nodes[id];
        // A pair of marked items is left to the one in the earlier node, or in the earlier lane.
        let left_to_others = if id < own_id { u32::from(node.marked) } else { 0 };
        for index in lanes_in(node.meeting(bounds) & !left_to_others) {
            let mut meeting = own.meeting(&node.aabb(index)) & u32::from(own.marked);
            if id == own_id && own.marked >> index & 1 == 1 {
                meeting &= (1 << index) - 1;
            }
            if node.height == 0 {
                lanes_in(meeting).for_each(|own_index| visit(own.children[own_index], node.children[index]));
            } else if meeting != 0 {
                self.search_pairs_under(NodeId(node.children[index]), (own_id, own), bounds, visit);
            }
        }
    }
}
