//! Planning: a path to a goal that is proved clear, with times for it.
//!
//! - **Needs:** a quick test of one pose, from `sampler`, and the proof of a whole leg, from `contact`.
//! - **Works** in four steps. `search` finds a path by sampling, `shorten` pulls it tight, `mend` proves each
//!   leg and moves those that graze something, and `timing` adds the times.
//! - **Keeps:** no leg is returned that was not proved. One thread does all of it from one seed, and the
//!   clock only ever ends a search, so the same question gives the same path.

mod error;
mod goal;
mod kinematics;
mod mend;
mod reach;
mod sampler;
mod search;
mod settings;
mod shorten;
mod space;
mod timing;

use web_time::Instant;

use super::error::RobotError;
use super::trajectory::Trajectory;
use super::workcell::{Pair, Part, Workcell};
use crate::model::Key;
pub use error::PlanError;
pub use goal::Goal;
use goal::Target;
use sampler::Sampler;
pub use settings::PlanSettings;
use space::JointSpace;

/// A plan keeps this many steps of the grid past the margins, so that a later check of it, which halves time
/// otherwise, finds no contact either.
const SPARE: f64 = 8.0;
/// How many poses that reach a link's goal are tried at once.
const GOAL_POSES: usize = 4;

/// The poses that a path goes straight between.
type Path = Vec<Vec<f64>>;

struct Planner<'c, K: Key> {
    cell: &'c Workcell<'c, K>,
    pairs: Vec<Pair>,
    space: JointSpace,
    sampler: Sampler<'c, K>,
    random: fastrand::Rng,
    deadline: Option<Instant>,
}

impl<K: Key> Workcell<'_, K> {
    /// A motion from a pose to a goal, with what the robot holds and with the margins. It is proved clear as by
    /// [`Self::first_contact_along`].
    ///
    /// The robot goes straight in joint space between a few corners and stops at each, within the limits of
    /// velocity and acceleration. The path is short, but need not be the shortest.
    ///
    /// ```
    /// # #[cfg(feature = "urdf")] {
    /// use bevy_space_model::formats::{read_srdf, read_urdf};
    /// use bevy_space_model::robot::{Goal, PlanSettings, Workcell};
    /// use bevy_space_model::solid::SolidModel;
    ///
    /// let mut arm = read_urdf("assets/robots/arm.urdf", &[])?;
    /// read_srdf("assets/robots/arm.srdf", &mut arm)?;
    /// let (obstacles, goal) = (SolidModel::<u32>::default(), Goal::link_at("hand", [0.5, 0.2, 0.3].into()));
    /// let motion = Workcell::new(&arm, &obstacles).plan(&arm.rest_pose(), &goal, &PlanSettings::default())?;
    /// println!("it takes {:?} s", motion.times().last());
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan(&self, start: &[f64], goal: &Goal, settings: &PlanSettings) -> Result<Trajectory, PlanError<K>> {
        let cell = self.widened(SPARE);
        let (mut planner, start) = Planner::new(&cell, start, goal, settings)?;
        let limits = timing::Limits::new(&self.robot, settings)?;
        if let Some((link, other)) = planner.contact_in(&start)? {
            return Err(PlanError::StartCollides { link, other });
        }
        let goals = planner.goal_poses(&start, goal, GOAL_POSES)?;
        Ok(limits.time(&self.robot, &planner.find_path(&start, &goals)?)?)
    }

    /// Inverse kinematics: a pose within the limits and clear of collisions that meets a goal, as `near` to a
    /// given pose as was found. A link is then within 0.01 mm and 0.0001 radians of its goal.
    pub fn reach(&self, near: &[f64], goal: &Goal, settings: &PlanSettings) -> Result<Vec<f64>, PlanError<K>> {
        let cell = self.widened(SPARE);
        let (mut planner, near) = Planner::new(&cell, near, goal, settings)?;
        Ok(planner.goal_poses(&near, goal, 1)?.swap_remove(0))
    }
}

impl<'c, K: Key> Planner<'c, K> {
    /// It also gives the start, with the values of a virtual joint if those are needed.
    fn new(
        cell: &'c Workcell<'c, K>,
        start: &[f64],
        goal: &Goal,
        settings: &PlanSettings,
    ) -> Result<(Self, Vec<f64>), RobotError> {
        let (deadline, mut start) = (Instant::now().checked_add(settings.time_limit), start.to_vec());
        cell.place_all(&start)?;
        let space = JointSpace::new(&cell.robot, &mut start, &goal.0, settings)?;
        let (sampler, random) = (Sampler::new(cell, &space), fastrand::Rng::with_seed(settings.seed));
        Ok((Self { cell, pairs: cell.pairs(), space, sampler, random, deadline }, start))
    }

    /// Fails once the time is up, or the work is cancelled.
    fn go_on(&self) -> Result<(), PlanError<K>> {
        self.cell.check_cancelled()?;
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) { Err(PlanError::NoPath) } else { Ok(()) }
    }

    /// The name of a link that is in contact in a pose, and what it meets, as the proof has it.
    fn contact_in(&self, pose: &[f64]) -> Result<Option<(String, Part<K>)>, RobotError> {
        Ok(self
            .cell
            .first_contact(&[pose])?
            .map(|contact| (self.cell.robot.links[contact.link].name.clone(), contact.other)))
    }

    /// From one to `wanted` poses that meet the goal and are clear, the nearest to the start first.
    fn goal_poses(&mut self, start: &[f64], goal: &Goal, wanted: usize) -> Result<Vec<Vec<f64>>, PlanError<K>> {
        match &goal.0 {
            Target::Link(goal) => self.solve(start, goal, wanted),
            Target::Joints(values) => {
                let pose = self.cell.robot.pose_with(start, values.iter().map(|(name, value)| (name, *value)))?;
                match self.contact_in(&pose)? {
                    Some((link, other)) => Err(PlanError::GoalCollides { link, other }),
                    None => Ok(vec![pose]),
                }
            }
        }
    }

    fn find_path(&mut self, start: &[f64], goals: &[Vec<f64>]) -> Result<Path, PlanError<K>> {
        loop {
            let rough = self.search(start, goals)?;
            let short = self.shorten(rough);
            match self.mend(short)? {
                Some(path) => return Ok(path),
                // The samples let the path through something thin.
                None => self.sampler.refine(),
            }
            self.go_on()?;
        }
    }
}
