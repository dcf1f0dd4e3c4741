//! The crowd in bare parry: a `Bvh`, and `intersection_test` on compounds of seven convex parts.

use bevy::math::Vec2;
use parry2d::math::{Pose, Vector};
use parry2d::partitioning::{Bvh, BvhBuildStrategy, BvhWorkspace};
use parry2d::query::intersection_test;
use parry2d::shape::SharedShape;

use crate::crowd::Pairs;
use crate::stars::{self, Star};

pub struct ParryCrowd {
    pub shape: SharedShape,
    pub poses: Vec<Pose>,
    pub tree: Bvh,
    workspace: BvhWorkspace,
    /// The colliding pairs that have a mover.
    pub pairs: Pairs,
}

pub fn vector(point: Vec2) -> Vector {
    Vector::new(point.x, point.y)
}

impl ParryCrowd {
    pub fn new(stars: &[Star]) -> Self {
        let part = |part: Vec<Vec2>| {
            (Pose::IDENTITY, SharedShape::convex_hull(&part.into_iter().map(vector).collect::<Vec<_>>()).unwrap())
        };
        let shape = SharedShape::compound(stars::convex_parts().into_iter().map(part).collect());
        let poses: Vec<_> = stars.iter().map(|star| Pose::new(vector(star.position), star.angle)).collect();
        let tree = Bvh::from_leaves(
            BvhBuildStrategy::Binned,
            &poses.iter().map(|pose| shape.compute_aabb(pose)).collect::<Vec<_>>(),
        );
        Self { shape, poses, tree, workspace: BvhWorkspace::default(), pairs: Pairs::new() }
    }

    pub fn advance(&mut self, stars: &[Star], frame: usize) {
        let movers = stars.iter().take_while(|star| star.moves()).count();
        let all_move = movers == stars.len();
        for (index, star) in stars[..movers].iter().map(|star| star.after(frame)).enumerate() {
            self.poses[index] = Pose::new(vector(star.position), star.angle);
            let bounds = self.shape.compute_aabb(&self.poses[index]);
            // Refitting the whole tree pays only if all of it moves.
            if all_move {
                self.tree.insert_or_update_partially(bounds, index as u32, 0.0);
            } else {
                self.tree.insert(bounds, index as u32);
            }
        }
        let mut pairs = Pairs::with_capacity(self.pairs.len());
        let mut test = |a: u32, b: u32| {
            if intersection_test(&self.poses[a as usize], &*self.shape, &self.poses[b as usize], &*self.shape)
                .unwrap()
                .intersecting
            {
                pairs.insert([a.min(b), a.max(b)]);
            }
        };
        if all_move {
            self.tree.refit(&mut self.workspace);
            self.tree.traverse_bvtt_single_tree::<false>(&mut self.workspace, &mut test);
        } else {
            for own in 0..movers as u32 {
                let bounds = self.shape.compute_aabb(&self.poses[own as usize]);
                self.tree.intersect_aabb(&bounds).filter(|&other| other > own).for_each(|other| test(own, other));
            }
        }
        std::hint::black_box(pairs.symmetric_difference(&self.pairs).count());
        self.pairs = pairs;
    }
}
