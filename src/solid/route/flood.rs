//! One search for a sphere's route, from one end, at one resolution.
//!
//! - **Needs:** the octree, which it refines, and leaves for the next search.
//! - **Works** as Theta* does: it is A* over the waypoints, where each is joined straight to the corner before if it
//!   can be. Where a link between two cubes fails, the larger is split.
//! - **Keeps:** each link of a route was tested with the sphere. Each pair of a reached leaf and a neighbour that
//!   is neither reached nor blocked is in the queue, or was given up for its size. So if the queue runs out, and
//!   only the finest were given up, there is no route.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec3;

use super::octree::{Content, CubeId, Octree};
use crate::model::{Key, ShapeError};

/// The way still to go counts this many times, so that in clutter the search keeps to a narrow tube.
const HASTE: f64 = 1.2;

/// What one search is asked to do.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    /// The end that it starts from.
    pub first_end: usize,
    /// A cube is coarse if its side is more than this share of the route through it, so what is far off is split
    /// last. Coarse cubes are split where they stop the search, and others once this is as fine as the sphere.
    pub resolution: f64,
    /// Whether it is after a short route, and so does not turn at the waypoint of a coarse cube.
    pub is_choosy: bool,
    /// How many links it may try.
    pub allowance: usize,
}

/// How a search ended.
pub(super) enum Outcome {
    /// The corners from the first end of the question to the second.
    Found(Vec<DVec3>),
    /// There is no route at this resolution. It `is_sure` if a finer search would split nothing more.
    ShutIn { is_sure: bool },
    /// It tried as many links as it was allowed.
    Unfinished,
}

/// A place that the sphere can get to.
#[derive(Clone, Copy)]
struct Stop {
    at: DVec3,
    /// The index of the corner before. The start is its own.
    before: u32,
    length: f64,
}

/// A link to try. Links are ordered by their estimate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    /// The length of a route along it, as the bits of a number that is not negative.
    estimate: u64,
    /// `None` is the start.
    from: Option<CubeId>,
    /// `None` is the goal.
    to: Option<CubeId>,
    /// It waits once more before a cube is split for it, as another link may get there.
    has_failed: bool,
}

pub(super) struct Flood<'a, 'b, K: Key> {
    octree: &'a mut Octree<'b, K>,
    goal: DVec3,
    /// The start first.
    stops: Vec<Stop>,
    /// For each cube, the index of its stop, or 0 if it has not been reached.
    reached: Vec<u32>,
    queue: BinaryHeap<Reverse<Link>>,
    /// The leaves that hold the start and the goal.
    end_leaves: [CubeId; 2],
    plan: Plan,
    is_sure: bool,
}

impl<'a, 'b, K: Key> Flood<'a, 'b, K> {
    /// Searches, and also says how many links it tried.
    pub fn run(octree: &'a mut Octree<'b, K>, plan: Plan) -> Result<(Outcome, usize), ShapeError> {
        let Plan { first_end, allowance, .. } = plan;
        let [start, goal] = [first_end, 1 - first_end].map(|end| octree.clearance.ends[end]);
        let (end_leaves, reached) = ([start, goal].map(|end| octree.leaf_at(end)), vec![0; octree.len()]);
        let (stops, queue) = (vec![Stop { at: start, before: 0, length: 0.0 }], BinaryHeap::new());
        let mut flood = Self { octree, goal, stops, reached, queue, end_leaves, plan, is_sure: true };
        flood.offer(None, Some(end_leaves[0]));
        for tried in 0..allowance {
            let Some(link) = flood.next_link() else {
                return Ok((Outcome::ShutIn { is_sure: flood.is_sure }, tried));
            };
            match (flood.follow(link), link.to) {
                (Some(stop), Some(cube)) => flood.reach(cube, stop),
                (Some(stop), None) => {
                    let mut route = flood.way_back(stop);
                    if first_end == 0 {
                        route.reverse();
                    }
                    return Ok((Outcome::Found(route), tried));
                }
                (None, _) => flood.fail(link)?,
            }
        }
        Ok((Outcome::Unfinished, allowance))
    }

    /// The best link that is between leaves, and leads somewhere new.
    fn next_link(&mut self) -> Option<Link> {
        let is_wanted = |link: &Link| {
            link.to.is_none_or(|cube| self.reached[cube.index()] == 0)
                && link.from.into_iter().chain(link.to).all(|cube| self.octree.is_leaf(cube))
        };
        std::iter::from_fn(|| self.queue.pop()).map(|Reverse(link)| link).find(is_wanted)
    }

    fn stop_of(&self, from: Option<CubeId>) -> u32 {
        from.map_or(0, |cube| self.reached[cube.index()])
    }

    fn offer(&mut self, from: Option<CubeId>, to: Option<CubeId>) {
        let at = match to.map(|cube| (cube, self.octree.content(cube))) {
            None => self.goal,
            Some((_, Content::Waypoint(at))) => at,
            Some((cube, Content::Unknown)) => self.octree.middle(cube),
            Some((_, Content::Blocked)) => return,
        };
        let corner = self.stops[self.stops[self.stop_of(from) as usize].before as usize];
        // A route through a cube need not go by its waypoint, so large cubes come first and are split if need be.
        let doubt = to.map_or(0.0, |cube| self.octree.side(cube));
        let estimate = (corner.length + corner.at.distance(at) + HASTE * at.distance(self.goal) - doubt).max(0.0);
        self.queue.push(Reverse(Link { estimate: estimate.to_bits(), from, to, has_failed: false }));
    }

    /// The stop at the far end of a link, if the sphere can get there.
    fn follow(&mut self, link: Link) -> Option<Stop> {
        let at = match link.to.map(|cube| self.octree.content(cube)) {
            _ if link.has_failed => return None,
            None => self.goal,
            Some(Content::Waypoint(at)) => at,
            Some(_) => return None,
        };
        let last = self.stop_of(link.from);
        let is_clear = |stop: &u32| self.octree.clearance.is_clear([self.stops[*stop as usize].at, at]);
        // The short link is the cheaper to test, and if it fails the long one nearly always does.
        let last = Some(last).filter(is_clear)?;
        let before = Some(self.stops[last as usize].before).filter(is_clear).unwrap_or(last);
        if self.plan.is_choosy && before == last && link.from.is_some_and(|cube| self.is_coarse(cube, link)) {
            return None;
        }
        let corner = self.stops[before as usize];
        Some(Stop { at, before, length: corner.length + corner.at.distance(at) })
    }

    fn reach(&mut self, cube: CubeId, stop: Stop) {
        self.reached[cube.index()] = self.stops.len() as u32;
        self.stops.push(stop);
        let mut neighbours = Vec::new();
        self.octree.neighbours(cube, &mut neighbours);
        neighbours.retain(|other| self.reached[other.index()] == 0);
        neighbours.into_iter().for_each(|other| self.offer(Some(cube), Some(other)));
        if cube == self.end_leaves[1] {
            self.offer(Some(cube), None);
        }
    }

    /// The side of the smallest cubes that are coarse on a link.
    fn coarse_side(&self, link: Link) -> f64 {
        self.plan.resolution * f64::from_bits(link.estimate).max(self.goal.distance(self.stops[0].at))
    }

    fn is_coarse(&self, cube: CubeId, link: Link) -> bool {
        self.octree.side(cube) > self.coarse_side(link).max(self.octree.clearance.radius)
            && !self.octree.is_finest(cube)
    }

    /// Puts a link off, splits the larger of its cubes, or gives it up.
    fn fail(&mut self, link: Link) -> Result<(), ShapeError> {
        let cubes = link.from.into_iter().chain(link.to);
        let Some(larger) = cubes.max_by(|&a, &b| self.octree.side(a).total_cmp(&self.octree.side(b))) else {
            return Ok(());
        };
        let (side, estimate) = (self.octree.side(larger), f64::from_bits(link.estimate));
        let (least, is_at_end) = (self.coarse_side(link), link.from.is_none() || link.to.is_none());
        // Walls are shut by cubes of about the radius. Smaller ones are needed in few places, and cost little.
        if side <= least && least > self.octree.clearance.radius / 2.0 && !is_at_end {
            self.is_sure = false;
        } else if !(link.has_failed || is_at_end || self.plan.is_choosy && self.is_coarse(larger, link)) {
            self.queue.push(Reverse(Link { estimate: (estimate + 2.0 * side).to_bits(), has_failed: true, ..link }));
        } else if !self.octree.is_finest(larger) {
            self.split(larger)?;
        }
        Ok(())
    }

    /// Splits a leaf, and queues the links into its children.
    fn split(&mut self, cube: CubeId) -> Result<(), ShapeError> {
        let (children, mut neighbours) = (self.octree.split(cube)?, Vec::new());
        self.reached.resize(self.octree.len(), 0);
        for child in children {
            self.octree.neighbours(child, &mut neighbours);
            neighbours.retain(|other| self.reached[other.index()] != 0);
            neighbours.drain(..).for_each(|other| self.offer(Some(other), Some(child)));
        }
        if cube == self.end_leaves[0] {
            self.end_leaves[0] = self.octree.leaf_at(self.stops[0].at);
            self.offer(None, Some(self.end_leaves[0]));
        }
        if cube == self.end_leaves[1] {
            self.end_leaves[1] = self.octree.leaf_at(self.goal);
        }
        Ok(())
    }

    fn way_back(&self, last: Stop) -> Vec<DVec3> {
        let before = |&index: &u32| (index != 0).then(|| self.stops[index as usize].before);
        let corners = std::iter::successors(Some(last.before), before).map(|index| self.stops[index as usize].at);
        [last.at].into_iter().chain(corners).collect()
    }
}
