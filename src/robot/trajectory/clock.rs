//! Trajectories by the clock: seconds and waypoints, a part of one, and several at once.

use smallvec::smallvec;

use super::Trajectory;
use super::bezier::Bezier;

impl Trajectory {
    /// The time in seconds for a time in waypoints, as an [`Approach`](crate::robot::Approach) has it.
    pub fn time_at(&self, waypoint: f64) -> f64 {
        let row = (waypoint as usize).min(self.times.len() - 1);
        self.times[row]
            + self.times.get(row + 1).map_or(0.0, |next| (next - self.times[row]) * waypoint.fract().max(0.0))
    }

    /// The time in waypoints for a time in seconds, as [`Self::pose_at`] takes it. Of waypoints that share a
    /// time, it is the last.
    pub fn waypoint_at(&self, seconds: f64) -> f64 {
        let next = self.times.partition_point(|&time| time <= seconds);
        match next.checked_sub(1).map(|row| (row, self.times.get(next))) {
            Some((row, Some(later))) => row as f64 + (seconds - self.times[row]) / (later - self.times[row]),
            Some((row, None)) => row as f64,
            None => 0.0,
        }
    }

    /// The curve of each joint between two times in waypoints, which lie on one leg.
    fn curves_between(&self, [from, to]: [f64; 2]) -> Vec<Bezier> {
        if from == to {
            return self.pose_at(from).into_iter().map(|value| Bezier(smallvec![value, value])).collect();
        }
        let shares = [from, to].map(|time| time - from.floor());
        (0..self.waypoints[0].len()).map(|index| self.curve(from as usize, index).between(shares)).collect()
    }

    /// The part between two times in waypoints, with `clock` applied to its times in seconds.
    #[cfg(all(feature = "plugin-base", feature = "urdf"))]
    pub(crate) fn part(&self, [from, to]: [f64; 2], clock: impl Fn(f64) -> f64) -> Self {
        let inner = (from as usize + 1..to.ceil() as usize).map(|row| row as f64);
        let stops: Vec<_> = [from].into_iter().chain(inner).chain([to]).collect();
        Self {
            waypoints: stops.iter().map(|&stop| self.pose_at(stop)).collect(),
            times: stops.iter().map(|&stop| clock(self.time_at(stop))).collect(),
            rates: Vec::new(),
            curves: stops.array_windows().map(|&leg| self.curves_between(leg)).collect(),
            quaternions: self.quaternions.clone(),
        }
    }

    /// One trajectory whose poses have the values of each of `tracks` in turn.
    pub(in crate::robot) fn together(tracks: &[Self]) -> Self {
        let (mut quaternions, mut width) = (Vec::new(), 0);
        for track in tracks {
            quaternions.extend(track.quaternions.iter().map(|first| width + first));
            width += track.waypoints[0].len();
        }
        // Where each track is, in its own waypoints.
        let mut places = vec![0.0; tracks.len()];
        let pose =
            |places: &[f64]| tracks.iter().zip(places).flat_map(|(track, &place)| track.pose_at(place)).collect();
        let mut now = tracks.iter().map(|track| track.times[0]).reduce(f64::min).unwrap_or(0.0);
        let mut all = Self {
            waypoints: vec![pose(&places)],
            times: vec![now],
            rates: Vec::new(),
            curves: Vec::new(),
            quaternions,
        };
        // A track that has not begun has its first waypoint still to come.
        let next_row = |track: &Self, place: f64, now: f64| if track.times[0] > now { 0 } else { place as usize + 1 };
        loop {
            let due = tracks
                .iter()
                .zip(&places)
                .filter_map(|(track, &place)| track.times.get(next_row(track, place, now)).copied());
            let Some(then) = due.reduce(f64::min) else { return all };
            let mut curves = Vec::with_capacity(width);
            for (track, place) in tracks.iter().zip(&mut places) {
                let row = next_row(track, *place, now);
                let next = match track.times.get(row) {
                    Some(&time) if time == then => row as f64,
                    Some(_) if row > 0 => track.waypoint_at(then).min((row as f64).next_down()).max(*place),
                    _ => *place,
                };
                curves.extend(track.curves_between([std::mem::replace(place, next), next]));
            }
            all.waypoints.push(pose(&places));
            all.times.push(then);
            all.curves.push(curves);
            now = then;
        }
    }
}
