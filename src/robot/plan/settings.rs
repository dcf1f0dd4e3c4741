//! How a plan is made.

use std::time::Duration;

/// Which joints a plan moves, how fast, and how long it may be searched for.
#[derive(Clone, Debug, PartialEq)]
pub struct PlanSettings {
    pub(super) joints: Vec<String>,
    pub(super) seed: u64,
    pub(super) time_limit: Duration,
    pub(crate) scales: [f64; 2],
    /// A velocity and an acceleration for each joint that is named.
    pub(super) limits: Vec<(String, [Option<f64>; 2])>,
}

impl Default for PlanSettings {
    fn default() -> Self {
        Self { joints: Vec::new(), seed: 0, time_limit: Duration::from_secs(10), scales: [1.0; 2], limits: Vec::new() }
    }
}

impl PlanSettings {
    /// Moves only these joints, or those of these SRDF groups.
    ///
    /// Without any, a goal for a link moves the joints that lead to it. A goal for joints moves all, but for
    /// those of a gripper and the passive and virtual ones, unless it changes them.
    pub fn with_joints<S: Into<String>>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self { joints: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Another seed gives another path. It is 0 by default.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// When a search gives up; after 10 seconds by default.
    pub fn with_time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Uses only this share of each joint's velocity limit, from over 0 to 1.
    pub fn with_velocity_scale(self, share: f64) -> Self {
        Self { scales: [share, self.scales[1]], ..self }
    }

    /// Uses only this share of each joint's acceleration limit, from over 0 to 1.
    pub fn with_acceleration_scale(self, share: f64) -> Self {
        Self { scales: [self.scales[0], share], ..self }
    }

    /// Sets a joint's greatest velocity or acceleration, in place of its URDF's. Where neither has one, the
    /// limits are 1 and 2, in radians or metres and seconds.
    pub fn with_joint_limits(
        mut self,
        joint: impl Into<String>,
        velocity: Option<f64>,
        acceleration: Option<f64>,
    ) -> Self {
        self.limits.push((joint.into(), [velocity, acceleration]));
        self
    }
}
