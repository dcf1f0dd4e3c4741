//! Which pairs of links are tested against each other.

use std::collections::BTreeSet;

use super::error::RobotError;
use super::tree::Robot;

/// What an SRDF or the user has said. A pair has the lesser link first.
#[derive(Clone, Debug, Default)]
pub(crate) struct PairRules {
    pub disabled: BTreeSet<[usize; 2]>,
    pub enabled: BTreeSet<[usize; 2]>,
    /// The links that are tested only in the pairs that are enabled.
    pub disabled_by_default: BTreeSet<usize>,
}

impl PairRules {
    /// Adds the rules of a robot whose links now start at `first`.
    pub(super) fn append(&mut self, other: &Self, first: usize) {
        self.disabled.extend(other.disabled.iter().map(|pair| pair.map(|link| first + link)));
        self.enabled.extend(other.enabled.iter().map(|pair| pair.map(|link| first + link)));
        self.disabled_by_default.extend(other.disabled_by_default.iter().map(|link| first + link));
    }
}

impl Robot {
    /// Whether two links are tested against each other. The first of these that applies decides:
    ///
    /// 1. A pair that is disabled is not tested, and one that is enabled is.
    /// 2. Links that are welded together are not, nor are those that one joint joins.
    /// 3. A link that is disabled by default is not.
    pub fn can_collide(&self, a: usize, b: usize) -> bool {
        let pair @ [first, last] = [a.min(b), a.max(b)];
        if a == b || last >= self.links.len() || self.rules.disabled.contains(&pair) {
            return false;
        }
        let are_obstacles = self.links[a].is_obstacle && self.links[b].is_obstacle;
        if are_obstacles || self.links[a].member != self.links[b].member {
            return !are_obstacles && self.meets_obstacles(a) && self.meets_obstacles(b);
        }
        let is_disabled = |link: usize| match self.links[first].is_held || self.links[last].is_held {
            true => !self.meets_obstacles(link),
            false => self.rules.disabled_by_default.contains(&link),
        };
        self.rules.enabled.contains(&pair) || !(self.are_adjacent(first, last) || is_disabled(a) || is_disabled(b))
    }

    pub(super) fn solid_links(&self) -> Vec<usize> {
        (0..self.links.len()).filter(|&link| self.links[link].solid.is_some()).collect()
    }

    /// Whether two links are welded together, or have one movable joint and nothing solid between them.
    /// A held object is adjacent only to what it is welded to.
    pub(super) fn are_adjacent(&self, a: usize, b: usize) -> bool {
        let [first, second] = [&self.links[a], &self.links[b]];
        let body_over = |body: usize| self.links[body].parent.map(|parent| self.links[parent].body);
        let is_hinged = body_over(first.body) == Some(second.body) || body_over(second.body) == Some(first.body);
        let is_direct = || {
            let ends_of_joints = self.way(a, Some(b)).into_iter().flatten().filter_map(|link| self.links[link].parent);
            ends_of_joints.filter(|&link| link != a && link != b).all(|link| self.links[link].solid.is_none())
        };
        first.body == second.body || is_hinged && !first.is_held && !second.is_held && is_direct()
    }

    /// Whether a link is tested against obstacles and held objects.
    ///
    /// Makers weld a coarse hull to a link for self-collision alone, and disable it by default. A link that
    /// is the only solid of its body is no such hull, and to skip it could hide a hit.
    pub(crate) fn meets_obstacles(&self, link: usize) -> bool {
        let is_disabled = |link: usize| self.rules.disabled_by_default.contains(&link);
        let stands_in = |other: usize| {
            let found = &self.links[other];
            found.body == self.links[link].body && found.solid.is_some() && !found.is_held && !is_disabled(other)
        };
        !(is_disabled(link) && (0..self.links.len()).any(stands_in))
    }

    /// Stops two links from being tested against each other, as an SRDF does.
    pub fn disable_collisions(&mut self, a: &str, b: &str) -> Result<(), RobotError> {
        let (a, b) = (self.link_index(a)?, self.link_index(b)?);
        self.rules.disabled.insert([a.min(b), a.max(b)]);
        Ok(())
    }

    /// Has two links tested against each other, even if they are joined or were disabled.
    pub fn enable_collisions(&mut self, a: &str, b: &str) -> Result<(), RobotError> {
        let (a, b) = (self.link_index(a)?, self.link_index(b)?);
        self.rules.disabled.remove(&[a.min(b), a.max(b)]);
        self.rules.enabled.insert([a.min(b), a.max(b)]);
        Ok(())
    }
}
