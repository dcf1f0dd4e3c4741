//! Finding some path: RRT-Connect (Kuffner and LaValle, 2000), with dynamic domains (Yershova and others, 2005).
//!
//! One tree grows from the start and one from the goals. The smaller takes a step towards a random pose, and the
//! other then heads straight for that step. A node whose step was blocked only takes poses near it from then
//! on, which keeps a tree in a narrow place from spending its steps on the walls.

use super::space::{between, distance};
use super::{Path, PlanError, Planner};
use crate::model::Key;

/// The longest step, and the domain of a node that was blocked, as shares of the diagonal of all poses tried.
const STEP: f64 = 0.07;
const DOMAIN: f64 = 0.3;
/// Trees with this many nodes are begun afresh, as the search for the nearest node reads them all.
const MAX_NODES: usize = 20_000;

struct Tree {
    width: usize,
    /// The poses, one after the other.
    values: Vec<f64>,
    parents: Vec<Option<usize>>,
    domains: Vec<f64>,
}

impl Tree {
    fn new(roots: &[impl AsRef<[f64]>]) -> Self {
        let mut tree =
            Self { width: roots[0].as_ref().len(), values: Vec::new(), parents: Vec::new(), domains: Vec::new() };
        roots.iter().for_each(|root| _ = tree.add(root.as_ref(), None));
        tree
    }

    fn add(&mut self, pose: &[f64], parent: Option<usize>) -> usize {
        self.values.extend(pose);
        self.parents.push(parent);
        self.domains.push(f64::INFINITY);
        self.parents.len() - 1
    }

    fn pose(&self, node: usize) -> &[f64] {
        &self.values[node * self.width..][..self.width]
    }

    /// The node that is nearest to a pose, and its distance.
    fn nearest(&self, pose: &[f64]) -> (usize, f64) {
        let squared = |own: &[f64]| own.iter().zip(pose).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let all = self.values.chunks_exact(self.width).map(squared).enumerate();
        let (node, least) = all.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best });
        (node, least.sqrt())
    }

    /// The poses from a node to its root.
    fn branch(&self, node: usize) -> Path {
        std::iter::successors(Some(node), |&node| self.parents[node]).map(|node| self.pose(node).to_vec()).collect()
    }
}

impl<K: Key> Planner<'_, K> {
    /// A path from the start to one of the goals, of which only samples are known to be clear.
    pub(super) fn search(&mut self, start: &[f64], goals: &[Vec<f64>]) -> Result<Path, PlanError<K>> {
        if let Some(goal) = goals.iter().find(|goal| self.sampler.is_leg_clear(start, goal)) {
            return Ok(vec![start.to_vec(), goal.clone()]);
        }
        let diagonal = self.space.joints.iter().map(|(_, [lower, upper])| (upper - lower).powi(2)).sum::<f64>().sqrt();
        let (step, mut trees) = (STEP * diagonal, [Tree::new(&[start]), Tree::new(goals)]);
        loop {
            self.go_on()?;
            if trees[0].parents.len() + trees[1].parents.len() > MAX_NODES {
                trees = [Tree::new(&[start]), Tree::new(goals)];
            }
            let grown = usize::from(trees[1].parents.len() < trees[0].parents.len());
            let target = self.space.around(start, f64::INFINITY, &mut self.random);
            let (from, gap) = trees[grown].nearest(&target);
            if gap > trees[grown].domains[from] {
                // A domain widens again, so that no pose is shut out for good.
                trees[grown].domains[from] *= 1.001;
                continue;
            }
            // Short steps get on in narrow places, and long ones in the open.
            let length = step * (0.25 + 0.75 * self.random.f64());
            let Some(new) = self.step(&mut trees[grown], from, &target, length) else {
                trees[grown].domains[from] = trees[grown].domains[from].min(DOMAIN * diagonal);
                continue;
            };
            let (target, other) = (trees[grown].pose(new).to_vec(), &mut trees[1 - grown]);
            let mut reached = Some(other.nearest(&target).0);
            while let Some(node) = reached.filter(|&node| other.pose(node) != target) {
                reached = self.step(other, node, &target, step);
            }
            if let Some(met) = reached {
                let ends = if grown == 0 { [new, met] } else { [met, new] };
                let outward = trees[0].branch(ends[0]).into_iter().rev();
                return Ok(outward.chain(trees[1].branch(ends[1]).into_iter().skip(1)).collect());
            }
        }
    }

    /// Adds the node that is up to `length` on from one towards a pose, if the way there seems clear.
    fn step(&mut self, tree: &mut Tree, from: usize, target: &[f64], length: f64) -> Option<usize> {
        let share = length / distance(tree.pose(from), target);
        let pose = if share < 1.0 { between(tree.pose(from), target, share) } else { target.to_vec() };
        (self.sampler.is_clear(&pose) && self.sampler.is_leg_clear(tree.pose(from), &pose))
            .then(|| tree.add(&pose, Some(from)))
    }
}
