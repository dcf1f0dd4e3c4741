//! Axis-aligned bounding boxes (AABBs), and bounding volume hierarchies (BVHs) of them.

mod aabb;

mod descend;
mod dynamic;
mod fixed;

pub(crate) use aabb::{Aabb, Aabb2, Aabb3, AabbF32};
pub(crate) use descend::{STOP, search, wanted};
pub(crate) use dynamic::{BoxPath, Bvh, Leaf, NodeId, Subtree, TreeId};
pub(crate) use fixed::{FixedBvh, FixedNode, FixedNodeId, Volume};
