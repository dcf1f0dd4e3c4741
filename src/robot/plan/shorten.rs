//! Pulling a path tight, by a fixed number of random shortcuts.

use super::space::{between, distance};
use super::{Path, Planner};
use crate::model::Key;

/// How many shortcuts are tried.
const TRIES: usize = 60;
/// One is taken only if it saves this share of the path, as each adds a corner at which the robot stops.
const LEAST_GAIN: f64 = 0.01;

fn length(path: &[Vec<f64>]) -> f64 {
    path.windows(2).map(|leg| distance(&leg[0], &leg[1])).sum()
}

/// The leg that is so far along a path, and the pose there.
fn locate(path: &Path, mut along: f64) -> (usize, Vec<f64>) {
    for (leg, ends) in path.windows(2).enumerate() {
        let length = distance(&ends[0], &ends[1]);
        if along < length {
            return (leg, between(&ends[0], &ends[1], along / length));
        }
        along -= length;
    }
    (path.len() - 2, path[path.len() - 1].clone())
}

impl<K: Key> Planner<'_, K> {
    pub(super) fn shorten(&mut self, mut path: Path) -> Path {
        self.drop_corners(&mut path);
        for round in 0..TRIES {
            if path.len() == 2 {
                break;
            } else if round % 2 == 0 {
                self.cut_across(&mut path);
            } else {
                self.straighten_joint(&mut path);
            }
        }
        self.drop_corners(&mut path);
        path
    }

    /// From each corner, goes straight to the last one that can be reached.
    fn drop_corners(&mut self, path: &mut Path) {
        let mut from = 0;
        while from + 2 < path.len() {
            if let Some(to) = (from + 2..path.len()).rev().find(|&to| self.sampler.is_leg_clear(&path[from], &path[to]))
            {
                path.drain(from + 1..to);
            }
            from += 1;
        }
    }

    /// Joins two random poses of the path.
    fn cut_across(&mut self, path: &mut Path) {
        let (whole, shares) = (length(path), [self.random.f64(), self.random.f64()]);
        let [near, far] = [shares[0].min(shares[1]), shares[0].max(shares[1])].map(|share| share * whole);
        let [(first, from), (last, to)] = [locate(path, near), locate(path, far)];
        let gain = far - near - distance(&from, &to);
        if gain > LEAST_GAIN * whole
            && self.sampler.is_leg_clear(&from, &to)
            && self.sampler.is_clear(&from)
            && self.sampler.is_clear(&to)
        {
            path.splice(first + 1..=last, [from, to]);
        }
    }

    /// Has one joint go at an even rate between two corners, as most of a detour is of no use to most joints.
    fn straighten_joint(&mut self, path: &mut Path) {
        let first = self.any_index(0..path.len() - 2);
        let last = if self.random.bool() { path.len() - 1 } else { self.any_index(first + 2..path.len()) };
        let old = &path[first..=last];
        let straightened = |joint: usize| {
            let (mut new, mut along) = (old.to_vec(), 0.0);
            for corner in 1..old.len() - 1 {
                along += distance(&old[corner - 1], &old[corner]) / length(old);
                new[corner][joint] = old[0][joint] + (old[old.len() - 1][joint] - old[0][joint]) * along.min(1.0);
            }
            new
        };
        let useful = self.space.joints.iter().map(|joint| straightened(joint.0));
        let mut useful: Vec<_> = useful.filter(|new| length(new) < length(old) * (1.0 - LEAST_GAIN / 2.0)).collect();
        if useful.is_empty() {
            return;
        }
        let new = useful.swap_remove(self.any_index(0..useful.len()));
        if new[1..new.len() - 1].iter().all(|corner| self.sampler.is_clear(corner))
            && new.windows(2).all(|leg| self.sampler.is_leg_clear(&leg[0], &leg[1]))
        {
            path.splice(first..=last, new);
        }
    }

    /// `Rng::usize` would give other numbers on a platform of 32 bits.
    fn any_index(&mut self, among: std::ops::Range<usize>) -> usize {
        self.random.u64(among.start as u64..among.end as u64) as usize
    }
}
