//! Playing a trajectory in time, until its first contact.

mod frame;
mod grasps;

use std::sync::Arc;

use bevy::prelude::*;

use super::Joints;
use crate::robot::{Robot, Trajectory};
pub(super) use frame::play;
use grasps::Step;

/// Plays a trajectory on this robot, from its first time, and stops at its first contact.
///
/// Each frame is checked continuously against the robot itself, what stands still, what has moved since the last
/// frame, and the other robots that play. A shape that moves is taken to go straight and to turn the short way.
/// When it stops, [`PlaybackEnded`] is sent. It stays on the entity; insert another to go on.
#[derive(Component, Clone, Debug)]
pub struct Playback {
    trajectory: Arc<Trajectory>,
    /// In seconds, and in waypoints, which tells apart those that share a time.
    time: f64,
    waypoint: f64,
    speed: f64,
    margin: f64,
    /// In order of time, and how many of them are done.
    steps: Vec<(f64, Step)>,
    steps_done: usize,
    /// Whether the robot has been put on the trajectory.
    is_posed: bool,
    is_playing: bool,
}

impl Playback {
    /// The robot jumps to the trajectory's first pose.
    pub fn new(trajectory: Trajectory) -> Self {
        let (time, trajectory) = (trajectory.times()[0], Arc::new(trajectory));
        Self {
            trajectory,
            time,
            waypoint: 0.0,
            speed: 1.0,
            margin: 0.0,
            steps: Vec::new(),
            steps_done: 0,
            is_posed: false,
            is_playing: true,
        }
    }

    /// Stops this near to anything but the robot itself.
    pub fn with_margin(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// At `time`, `link` takes hold of an entity where that is then, as with
    /// [`RobotLinks::held_by`](super::RobotLinks::held_by). The entity keeps what it ignores.
    ///
    /// That link and those that are `touching` may touch it throughout. A time past the end counts as the end.
    pub fn with_grasp(self, time: f64, entity: Entity, link: &str, touching: &[&str]) -> Self {
        let touching = touching.iter().map(|&name| name.into()).collect();
        self.with_step(time, Step::Grasp { entity, link: link.into(), touching })
    }

    /// At `time`, the robot lets go of an entity, which stays where it is with no parent. The links that could
    /// touch it still may until the end.
    pub fn with_release(self, time: f64, entity: Entity) -> Self {
        self.with_step(time, Step::Release { entity, freed: Vec::new() })
    }

    fn with_step(mut self, time: f64, step: Step) -> Self {
        let time = if time > self.end() { self.end() } else { time };
        self.steps.insert(self.steps.partition_point(|before| before.0 <= time), (time, step));
        self
    }

    /// Sets how many of the trajectory's seconds pass in one of the app's. It is 1 at first, and 0 pauses.
    pub fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
    }

    /// What it plays.
    pub fn trajectory(&self) -> &Trajectory {
        &self.trajectory
    }

    /// How far it has come, in the trajectory's seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// False once it has come to its end or to a contact, or was refused.
    pub fn is_playing(&self) -> bool {
        self.is_playing
    }

    /// The pose that it has come to, if that is what `joints` are at.
    pub(super) fn pose_in(&self, robot: &Robot, joints: &Joints) -> Option<Vec<f64>> {
        let pose = self.trajectory.pose_at(self.waypoint);
        let is_set = robot.joints.iter().zip(&pose).all(|(joint, &value)| joints.get(&joint.name) == Some(value));
        (is_set && joints.0.len() == pose.len() && robot.check_count(&pose).is_ok()).then_some(pose)
    }

    fn end(&self) -> f64 {
        self.trajectory.time_at(f64::INFINITY)
    }
}

/// A [`Playback`] came to its end or to a contact, or was refused. It is triggered for the robot's root, and sent as a message.
#[derive(EntityEvent, Message, Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlaybackEnded {
    /// The robot's root.
    pub entity: Entity,
    /// When, in the trajectory's seconds.
    pub time: f64,
    /// What it ran into, if anything.
    pub contact: Option<PlaybackContact>,
    /// Whether it could not be played. A [`SpaceModelWarning`](crate::plugin::SpaceModelWarning) has the cause.
    pub is_refused: bool,
}

impl PlaybackEnded {
    fn refused(entity: Entity, time: f64) -> Self {
        Self { entity, time, contact: None, is_refused: true }
    }

    /// Whether it came to its end.
    pub fn is_complete(&self) -> bool {
        self.contact.is_none() && !self.is_refused
    }
}

/// What stopped a [`Playback`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlaybackContact {
    /// A link of the robot, or a shape that it holds.
    pub link: Entity,
    /// The shape that it met.
    pub other: Entity,
    /// Where, on the link.
    pub point: Vec3,
}
